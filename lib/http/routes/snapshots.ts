import * as z from 'zod';
import { strict } from '../../base/schema.ts';
import { getSnapshot, listSnapshots, startSnapshotDeletion } from '../../provision/snapshots/records.ts';
import { startRestore } from '../../provision/snapshots/restore.ts';
import { SNAPSHOTS_PER_LAB, startSnapshot, type Taking } from '../../provision/snapshots/take.ts';
import { subscriberId } from '../../subscriber/profile.ts';
import { keyIn } from '../access.ts';
import { answerGatedJob, answerJob, callerOf } from '../jobs.ts';
import { type Route, route } from '../route.ts';

const name = subscriberId.describe("The snapshot's name.");

const summary = () =>
  z.object({
    name,
    createdAt: z.string().describe('The moment that it shows.'),
    subscribers: z.int().describe('How many subscribers it holds.'),
    serviceProfiles: z.int().describe('How many shared service profiles it holds.'),
    documents: z.int().describe('How many repository documents it holds.'),
    subscriptions: z.int().describe('How many subscriptions it holds.'),
  });

const all = { access: 'admin', tag: 'Snapshots', path: '/v1/admin/snapshots' } as const;
const one = { ...all, path: '/v1/admin/snapshots/{name}', params: strict({ name }) } as const;

export const SNAPSHOT_ROUTES: Route[] = [
  route({
    ...all,
    id: 'listSnapshots',
    method: 'GET',
    summary: "List the lab's snapshots",
    description: 'In the order of their names. One that is being taken is listed once it is whole.',
    answer: () => z.object({ snapshots: z.array(summary()).describe('All of them.') }),
    handle: async ({ lab }) => ({ snapshots: await listSnapshots(lab) }),
  }),
  route({
    ...one,
    id: 'putSnapshot',
    method: 'PUT',
    summary: 'Take a snapshot',
    description:
      'Of the subscribers, service profiles, documents, network state and subscriptions at one moment, while the lab ' +
      `is served. One of the same name is replaced once this one is whole. A lab holds ${SNAPSHOTS_PER_LAB}.`,
    answer: summary,
    statuses: [200, 201],
    job: true,
    handle: async (call) => {
      const job = await startSnapshot(call.core.jobs, call.lab, call.params.name, callerOf(call));
      return answerGatedJob(call, job, { status: (job.state as Taking).replaces ? 200 : 201 });
    },
  }),
  route({
    ...one,
    id: 'getSnapshot',
    method: 'GET',
    summary: 'Read when a snapshot was taken, and how much it holds',
    description: 'Its contents are read by restoring it.',
    answer: summary,
    handle: async ({ lab, params }) => (await getSnapshot(lab, params.name)).summary,
  }),
  route({
    ...one,
    id: 'deleteSnapshot',
    method: 'DELETE',
    summary: 'Delete a snapshot',
    description: 'While it is being restored or taken again, the answer is 409.',
    job: true,
    handle: async (call) => {
      const { core, lab, params, context } = call;
      return answerJob(call, await startSnapshotDeletion(core.jobs, lab, params.name, keyIn(context.req)));
    },
  }),
  route({
    ...one,
    id: 'restoreSnapshot',
    method: 'POST',
    path: '/v1/admin/snapshots/{name}/restore',
    summary: 'Make the lab what a snapshot shows',
    description:
      'Nobody is notified, and notifications that wait or have failed are removed. Keys, secrets, ASs, settings, ' +
      'faults and the trace stay. Meanwhile requests get 503.',
    answer: () =>
      summary().extend({
        subscriptionsLeftOut: z.int().describe('Those that have expired since, or whose AS may no longer subscribe.'),
      }),
    job: true,
    handle: async (call) => {
      const job = await startRestore(call.core.jobs, call.lab, call.params.name, callerOf(call));
      return answerGatedJob(call, job, { shared: true });
    },
  }),
];
