import * as z from 'zod';
import { invalid } from '../../base/results.ts';
import { strict } from '../../base/schema.ts';
import { importReport } from '../../import/schemas.ts';
import { createKey } from '../../lab/keys.ts';
import { changeTerms, getLab, LAB_ID, listLabs } from '../../lab/labs.ts';
import type { UndispatchedChange } from '../../notify/dispatch/set-aside.ts';
import { listUndispatched } from '../../notify/dispatch/set-aside.ts';
import {
  claimCreation,
  createEmptyLab,
  type LabRequest,
  startCreation,
  unansweredCreation,
} from '../../provision/create-lab.ts';
import { startDeletion } from '../../provision/delete-lab.ts';
import { keyIn } from '../access.ts';
import { withDiameterPort, withOwnPort } from '../diameter.ts';
import { answerJob } from '../jobs.ts';
import { type Call, json, type Route, route } from '../route.ts';
import { exporting, exportResponse, labRecord, quotas, resetResponse, resetting } from './lab.ts';
import { orEmpty } from './named.ts';
import { issuedKey, keyLifetime } from './servers.ts';

const TEN_YEARS = 10 * 366 * 86_400;
const labId = z.string().regex(LAB_ID, 'must be up to 63 letters, digits, - and _, and begin with a letter or digit');
const terms = {
  lifetimeSeconds: z.int().min(1).max(TEN_YEARS).nullable().optional().describe('From now. Then the lab is deleted.'),
  quotas: quotas.optional(),
  diameterPort: z
    .int()
    .min(0)
    .max(65_535)
    .nullable()
    .optional()
    .describe('A Diameter port for the lab, where the gateway can open one. 0 picks a free one, and null closes it.'),
};
const operator = { access: 'operator', tag: 'Labs' } as const;
const one = { ...operator, path: '/v1/labs/{id}', params: strict({ id: labId }) };

async function create(call: Call<unknown, unknown, LabRequest>): Promise<Response> {
  const { core, host, body } = call;
  const { cloneFrom, lab: file } = body;
  if (cloneFrom && file) throw invalid('cloneFrom', 'cannot be given together with lab');
  const withPort = <Outcome>(store: (port: number | undefined) => Promise<Outcome>): Promise<Outcome> =>
    withDiameterPort(host, body.diameterPort, undefined, (port) => store(port ?? undefined));
  if (!cloneFrom && !file) {
    const created = await withPort((port) => createEmptyLab(core, body, port));
    return json({ ...created, credentials: [], warnings: [] }, 201);
  }
  const key = keyIn(call.context.req);
  const job =
    (await unansweredCreation(core, body, key)) ?? (await withPort((port) => startCreation(core, body, key, port)));
  return answerJob(call, job, { status: 201, beforeAnswer: () => claimCreation(core.store, body, key, job) });
}

const undispatchedChange = (): z.ZodType<UndispatchedChange> =>
  z.object({
    time: z.string().describe('When it was set aside.'),
    lab: z.string().describe("The lab's id."),
    subscriberId: z.string().describe('Whose data changed.'),
    serviceIndication: z.string().optional().describe('The document. Absent for other data.'),
    version: z.int().optional().describe('The version that its notifications would have had.'),
    originHost: z.string().optional().describe('The AS that was not told. Absent if none was.'),
    cause: z.string().describe('The error.'),
  });

export const OPERATOR_ROUTES: Route[] = [
  route({
    ...operator,
    id: 'createLab',
    method: 'POST',
    path: '/v1/labs',
    summary: 'Create or clone a lab',
    description:
      'Its keys are shown once. If it cannot be filled whole, it is not created. ' +
      'If the call was cut off, the same request gets its result.',
    body: strict({
      id: labId,
      ...terms,
      cloneFrom: labId.optional().describe('A lab to copy. The copy gets keys and secrets of its own.'),
      lab: z.looseObject({}).optional().describe('A lab file to start from.'),
    }),
    answer: () =>
      labRecord().extend({
        adminKey: z.string(),
        bridgeKey: z.string(),
        ...importReport.pick({ credentials: true, warnings: true }).shape,
      }),
    statuses: [201],
    job: true,
    handle: create,
  }),
  route({
    ...operator,
    id: 'listLabs',
    method: 'GET',
    path: '/v1/labs',
    summary: 'List labs',
    answer: () => z.object({ labs: z.array(labRecord()) }),
    handle: async ({ core, host }) => ({ labs: (await listLabs(core.labs)).map((it) => withOwnPort(host, it)) }),
  }),
  route({
    ...one,
    id: 'getLab',
    method: 'GET',
    summary: 'Read a lab',
    answer: labRecord,
    handle: async ({ core, host, params }) => withOwnPort(host, (await getLab(core.labs, params.id)).record),
  }),
  route({
    ...one,
    id: 'patchLab',
    method: 'PATCH',
    summary: "Change a lab's lifetime, quotas or Diameter port",
    body: strict(terms),
    answer: labRecord,
    job: true,
    handle: async (call) => {
      const { core, host, params, body } = call;
      const lab = await getLab(core.labs, params.id);
      const { record, job } = await withDiameterPort(host, body.diameterPort, lab.keyspace, (diameterPort) =>
        changeTerms(lab, { ...body, diameterPort }, keyIn(call.context.req)),
      );
      return job ? answerJob(call, job) : withOwnPort(host, record);
    },
  }),
  route({
    ...one,
    id: 'deleteLab',
    method: 'DELETE',
    summary: 'Delete a lab whole',
    job: true,
    handle: async (call) => {
      const lab = await getLab(call.core.labs, call.params.id);
      const job = await startDeletion(call.core.jobs, lab, keyIn(call.context.req));
      await call.host.diameter?.update(lab.keyspace);
      return answerJob(call, job);
    },
  }),
  route({
    ...one,
    id: 'createAdminKey',
    method: 'POST',
    path: '/v1/labs/{id}/admin-keys',
    summary: 'Issue a further admin key for a lab',
    body: strict({ lifetimeSeconds: keyLifetime }),
    prepare: orEmpty,
    answer: issuedKey,
    statuses: [201],
    handle: async ({ core, params, body }) => {
      const lab = await getLab(core.labs, params.id);
      return json(await createKey(lab, 'admin', undefined, body.lifetimeSeconds), 201);
    },
  }),
  route({
    ...one,
    ...exporting,
    id: 'exportLab',
    path: '/v1/labs/{id}/export',
    summary: 'Export a lab',
    handle: async ({ core, params, query }) => {
      const lab = await getLab(core.labs, params.id);
      await core.gates.checkOpen(lab.keyspace);
      return exportResponse(lab, query);
    },
  }),
  route({
    ...one,
    ...resetting,
    id: 'resetLab',
    path: '/v1/labs/{id}/reset',
    summary: 'Reset a lab',
    handle: async (call) =>
      resetResponse(call, await getLab(call.core.labs, call.params.id), call.body.deleteSubscribers),
  }),
  route({
    ...operator,
    id: 'listUndispatched',
    method: 'GET',
    path: '/v1/undispatched',
    summary: 'List the changes that could not be dispatched',
    description: 'Of all labs, for 7 days. Their subscribers were not notified, and should read the data again.',
    answer: () => z.object({ changes: z.array(undispatchedChange()).describe('Newest first.') }),
    handle: async ({ core }) => ({ changes: await listUndispatched(core.store) }),
  }),
];
