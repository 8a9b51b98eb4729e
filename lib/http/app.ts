import { type Context, Hono } from 'hono';
import { newId } from '../base/ids.ts';
import { Rejection } from '../base/rejection.ts';
import { quote, RESULTS, ShError } from '../base/results.ts';
import type { Core } from '../core/core.ts';
import { Authenticator } from '../lab/authenticate.ts';
import { DEFAULT_LAB } from '../lab/lab.ts';
import type { GuardedFetch } from '../lab/tokens/issuer.ts';
import { mount } from './mount.ts';
import { problemResponse } from './problem.ts';
import { type Host, json, type Route } from './route.ts';
import { SH_ROUTES } from './routes/sh.ts';

export interface AppOptions extends Host {
  /** Logs a line for each request, without its query or the values in its path. */
  logRequests?: boolean | undefined;
  /** The platform's id of a request, if it has one. */
  requestId?: ((context: Context) => string | undefined) | undefined;
  /** Reaches the issuers of labs' access tokens. */
  fetchFromIssuer?: GuardedFetch | undefined;
  /** The text of `/metrics`, where a process collects them. */
  metrics?: (() => Promise<string>) | undefined;
}

function routesAt(routes: Route[], path: string): Route[] {
  return routes.filter((route) => new RegExp(`^${route.path.replace(/\{\w+\}/g, '[^/]+')}$`).test(path));
}

function noRoute(routes: Route[], { req }: Context): Response {
  const allowed = routesAt(routes, req.path).map(({ method }) => method);
  if (allowed.length === 0) {
    return problemResponse(new Rejection('notFound', `there is no route ${quote(req.path)}; /openapi.json lists them`));
  }
  const error = new ShError(RESULTS.COMMAND_UNSUPPORTED, `this route takes ${allowed.join(', ')}, not ${req.method}`);
  return problemResponse(error, 405, { Allow: allowed.join(', ') });
}

/** The HTTP API, for any platform that speaks Request and Response. */
export function createApp(core: Core, options: AppOptions = {}): Hono {
  const services = { core, authenticator: new Authenticator(core.labs, options.fetchFromIssuer), host: options };
  const newApp = (): Hono =>
    new Hono().onError((error, context) => {
      if (!(error instanceof ShError) || error.cause) {
        core.logFailure(error, 'a request failed', { requestId: options.requestId?.(context) });
      }
      if (error instanceof ShError) return problemResponse(error);
      return problemResponse(new ShError(RESULTS.UNABLE_TO_COMPLY, 'the gateway failed; its log has the cause'), 500);
    });

  // All but Sh is loaded on first use, which keeps it out of a cold start.
  let rest: { app: Hono; routes: Route[] } | undefined;
  const loadRest = async (): Promise<NonNullable<typeof rest>> => {
    const { MANAGEMENT_ROUTES, mountPages } = await import('./management.ts');
    const [app, routes] = [newApp(), [...SH_ROUTES, ...MANAGEMENT_ROUTES]];
    mount(app, MANAGEMENT_ROUTES, services);
    mountPages(app, routes);
    return { app: app.notFound((context) => noRoute(routes, context)), routes };
  };

  const app = newApp();
  if (options.logRequests) {
    app.use(async (context, next) => {
      const [requestId, startedAt] = [options.requestId?.(context) ?? newId(), Date.now()];
      await next();
      const { req, res } = context;
      const route = routesAt(rest?.routes ?? SH_ROUTES, req.path)[0]?.path;
      const result = Number(res.headers.get('Sh-Result-Code')) || undefined;
      const milliseconds = Date.now() - startedAt;
      core.logger.info({ requestId, method: req.method, route, status: res.status, result, milliseconds }, 'request');
      context.header('X-Request-Id', requestId);
    });
  }
  mount(app, SH_ROUTES, services);
  app.get('/healthz', async () => {
    await core.labs.get(DEFAULT_LAB);
    return json({ status: 'ok', upstreamReachable: core.front?.isReachable });
  });
  const { metrics } = options;
  if (metrics)
    app.get('/metrics', async (context) =>
      context.text(await metrics(), 200, { 'Content-Type': 'text/plain; version=0.0.4' }),
    );
  return app.notFound(async (context) => {
    rest ??= await loadRest();
    return rest.app.fetch(context.req.raw, context.env);
  });
}
