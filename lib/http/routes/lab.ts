import * as z from 'zod';
import { strict } from '../../base/schema.ts';
import { type Lab, originHostOf, realmOf } from '../../lab/lab.ts';
import { settings } from '../../lab/schemas.ts';
import { patchSettings } from '../../lab/settings.ts';
import { exportAll, exportPage } from '../../provision/export.ts';
import { labFile } from '../../provision/lab-file.ts';
import { labFileText } from '../../provision/lab-file-text.ts';
import { startReset } from '../../provision/reset.ts';
import { paging } from '../answers.ts';
import { diameterOf, diameterStatus, withOwnPort } from '../diameter.ts';
import { answerGatedJob, callerOf } from '../jobs.ts';
import { type Call, type Route, route, successHeaders } from '../route.ts';
import { IMPORT_ROUTES } from './import.ts';
import { orEmpty } from './named.ts';
import { OVERVIEW_ROUTE } from './overview.ts';
import { SNAPSHOT_ROUTES } from './snapshots.ts';

const admin = { access: 'admin', tag: 'Lab' } as const;
const nullable = Object.entries(settings.shape).map(([name, schema]) => [name, schema.nullable()]);

export const quotas = strict({ subscribers: z.int().min(1), requestsPerSecond: z.int().min(1) }).partial();
export const labRecord = () =>
  z.object({
    id: z.string(),
    createdAt: z.string().optional(),
    expiresAt: z.string().optional(),
    quotas: quotas.optional(),
    diameterPort: z.int().optional().describe('Where the gateway serves Diameter for this lab.'),
  });

export const resetting = {
  method: 'POST',
  description:
    'Removes repository data, subscriptions, notifications, network state, faults and the trace. Nobody is notified. ' +
    'Import the lab file again for its repository data and state.',
  body: strict({ deleteSubscribers: z.boolean().optional().describe('Leave only the settings, ASs and keys.') }),
  prepare: orEmpty,
  job: true,
} as const;

export async function resetResponse(call: Call, lab: Lab, deleteSubscribers = false): Promise<Response> {
  const job = await startReset(call.core.jobs, lab, { ...callerOf(call), deleteSubscribers });
  return answerGatedJob(call, job, { shared: true });
}

export const exporting = {
  method: 'GET',
  description:
    'It holds no keys or secrets. With limit, each page is a lab file, and the header Sh-Next-Cursor leads on. ' +
    'A subscriber that fits no page goes on in the next, under the same id.',
  query: strict({ ...paging, limit: paging.limit.unwrap().optional() }),
  answer: () => labFile,
} as const;

export async function exportResponse(lab: Lab, { limit, cursor }: z.output<typeof exporting.query>): Promise<Response> {
  const headers = successHeaders('application/json');
  if (limit !== undefined || cursor !== undefined) {
    const page = await exportPage(lab, { limit: limit ?? 100, cursor });
    return new Response(JSON.stringify(page.file), {
      headers: { ...headers, ...(page.cursor && { 'Sh-Next-Cursor': page.cursor }) },
    });
  }
  const pieces = labFileText(exportAll(lab), { indented: false });
  // The first is awaited here, so that a store that is down gives a problem and not half a file.
  let next = await pieces.next();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      if (next.done) return controller.close();
      controller.enqueue(Buffer.from(next.value));
      next = await pieces.next();
    },
  });
  return new Response(body, { headers });
}

export const LAB_ROUTES: Route[] = [
  route({
    ...admin,
    id: 'getOwnLab',
    method: 'GET',
    path: '/v1/admin/lab',
    summary: "Read the key's lab: its terms and settings",
    answer: () =>
      labRecord().extend({
        role: z.enum(['admin', 'operator']),
        realm: z.string(),
        originHost: z.string(),
        settings,
        diameter: diameterStatus().describe("The lab's port, in the process that answers."),
      }),
    handle: async ({ lab, host, principal: { role } }) => ({
      ...withOwnPort(host, lab.record),
      role,
      realm: realmOf(lab),
      originHost: originHostOf(lab),
      settings: lab.settings,
      diameter: diameterOf(host, lab),
    }),
  }),
  route({
    ...admin,
    id: 'patchSettings',
    reloadsLab: true,
    method: 'PATCH',
    path: '/v1/admin/settings',
    summary: 'Change settings, such as switching the trace on',
    description: 'Null takes a setting back to its default.',
    body: strict(Object.fromEntries(nullable)),
    answer: () => settings,
    handle: ({ lab, body }) => patchSettings(lab, body),
  }),
  OVERVIEW_ROUTE,
  ...IMPORT_ROUTES,
  ...SNAPSHOT_ROUTES,
  route({
    ...admin,
    ...exporting,
    id: 'exportOwnLab',
    path: '/v1/admin/export',
    summary: 'Export the lab as a lab file',
    needsOpenLab: true,
    handle: ({ lab, query }) => exportResponse(lab, query),
  }),
  route({
    ...admin,
    ...resetting,
    id: 'resetOwnLab',
    path: '/v1/admin/reset',
    summary: 'Reset the lab',
    handle: (call) => resetResponse(call, call.lab, call.body.deleteSubscribers),
  }),
];
