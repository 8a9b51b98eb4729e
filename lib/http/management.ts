import type { Hono } from 'hono';
import { mountConsole } from '../console/serve.ts';
import { openApiDocument } from './openapi/document.ts';
import { json, type Route } from './route.ts';
import { BRIDGE_ROUTES } from './routes/bridge.ts';
import { CSCF_ROUTES } from './routes/cscfs.ts';
import { JOB_ROUTES } from './routes/jobs.ts';
import { LAB_ROUTES } from './routes/lab.ts';
import { OPERATOR_ROUTES } from './routes/operator.ts';
import { SERVER_ROUTES } from './routes/servers.ts';
import { SERVICE_PROFILE_ROUTES } from './routes/service-profiles.ts';
import { SH_ROUTES } from './routes/sh.ts';
import { SUBSCRIBER_ROUTES } from './routes/subscribers.ts';
import { TRAFFIC_ROUTES } from './routes/traffic.ts';
import { WEBHOOK_ROUTES } from './routes/webhook.ts';

/** Sh for an admin, in the name of any AS of the lab. The console sends its requests here. */
const TRIAL_ROUTES = [...SH_ROUTES, ...WEBHOOK_ROUTES].map(
  (route): Route => ({
    ...route,
    id: `${route.id}AsServer`,
    path: route.path.replace('/v1/', '/v1/admin/as/'),
    access: 'admin',
    tag: 'Sh as an admin',
  }),
);

export const MANAGEMENT_ROUTES: Route[] = [
  ...WEBHOOK_ROUTES,
  ...SUBSCRIBER_ROUTES,
  ...SERVICE_PROFILE_ROUTES,
  ...SERVER_ROUTES,
  ...CSCF_ROUTES,
  ...LAB_ROUTES,
  ...TRAFFIC_ROUTES,
  ...TRIAL_ROUTES,
  ...OPERATOR_ROUTES,
  ...JOB_ROUTES,
  ...BRIDGE_ROUTES,
];

/** What needs no key. */
export function mountPages(app: Hono, routes: Route[]): void {
  mountConsole(app);
  let document: object | undefined;
  app.get('/openapi.json', () => {
    document ??= openApiDocument(routes);
    return json(document);
  });
}
