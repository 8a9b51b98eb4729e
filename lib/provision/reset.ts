import { Rejection } from '../base/rejection.ts';
import { RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { allDone } from '../base/settled.ts';
import { openGate, untilClosedEverywhere } from '../lab/gate.ts';
import { type JobCaller, startGated } from '../lab/jobs/gated.ts';
import type { Jobs } from '../lab/jobs/jobs.ts';
import type { JobKind } from '../lab/jobs/kind.ts';
import { deletion, type Position, type Stage, shardsOf, walk } from '../lab/jobs/partitions.ts';
import type { Job } from '../lab/jobs/record.ts';
import { CONFIG, type Lab } from '../lab/lab.ts';
import { commitEach } from '../store/bulk.ts';
import { subscriberIn, writeSubscriber } from '../store/items.ts';
import { configKey, SHARDED, type Sharded } from '../store/keys.ts';
import { changedPointers } from '../store/pointers.ts';
import { touchConfig } from '../store/revision.ts';
import { discardDocuments, highestVersionIn, rememberVersion } from '../store/snapshots/versions.ts';
import { ABSENT, type Item } from '../store/store.ts';
import { assignIdentities } from '../subscriber/assignments.ts';
import { journalPartitions } from '../trace/journal.ts';
import { deleteSubscriber, readSubscriber } from './put/put.ts';

// A reset undoes all that ASs and the network have done, behind a closed gate: writes are refused, and nothing is
// dispatched or delivered.

interface Reset {
  deleteSubscribers: boolean;
  position?: Position;
}

/**
 * Gives a subscriber new assignments and no state, in one commit. Its documents and subscriptions are then out of
 * reach, a write that was planned earlier fails its conditions, and an earlier change concerns no later subscription.
 */
async function renew(lab: Lab, item: Item): Promise<void> {
  const { store, keyspace } = lab;
  let before = subscriberIn(item);
  await untilFresh(async () => {
    if (!before) return undefined;
    const { profile } = before;
    const after = { profile, assignments: assignIdentities(undefined, profile), state: {} };
    const write = writeSubscriber(keyspace, profile.id, before, after, true);
    if ((await store.commit([write, ...changedPointers(keyspace, before, after)])).length === 0) return undefined;
    before = await readSubscriber(lab, profile.id);
    return STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}

async function remove(lab: Lab, items: Item[]): Promise<void> {
  const ids = items.flatMap((item) => subscriberIn(item)?.profile.id ?? []);
  const unlessGone = (error: unknown): void => {
    if (!(error instanceof Rejection && error.kind === 'notFound')) throw error;
  };
  await allDone(ids.map((id) => deleteSubscriber(lab, id).catch(unlessGone)));
  await rememberVersion(lab, highestVersionIn(items));
  const tombstones = items.map(({ pk, sk }) => ({ delete: { pk, sk }, if: ABSENT }));
  await commitEach(lab.store, tombstones);
}

function stagesOf(lab: Lab, deleteSubscribers: boolean): Stage[] {
  const { store, keyspace } = lab;
  const visit = (items: Item[]): Promise<unknown> =>
    deleteSubscribers ? remove(lab, items) : allDone(items.map((item) => renew(lab, item)));
  const discard = (items: Item[]): Promise<void> => discardDocuments(lab, items);
  const removal = (kind: Sharded): Stage => {
    const partitions = shardsOf(keyspace, kind);
    return kind === 'document' ? { partitions, visit: discard } : deletion(store, partitions);
  };
  return [
    // Subscriptions go first, for functions of the last release, which know no gate and would notify them.
    deletion(store, shardsOf(keyspace, 'subscription')),
    { partitions: shardsOf(keyspace, 'subscriber'), visit },
    // From here on no write that was under way can land. Records follow the subscriptions that they are made for.
    ...SHARDED.filter((kind) => kind !== 'subscriber').map(removal),
    deletion(store, journalPartitions(keyspace)),
  ];
}

export const reset: JobKind<Reset> = {
  async *run({ deleteSubscribers, position: from }, { id, keyspace, store, labs }) {
    const lab = await labs.reload(keyspace);
    if (!lab) return {};
    if (!from) await untilClosedEverywhere(store);
    for await (const { position, done, total } of walk(store, stagesOf(lab, deleteSubscribers), from)) {
      yield { state: { deleteSubscribers, position }, done, total };
    }
    return { writes: (await labs.reload(keyspace)) && openGate(keyspace, id) };
  },
  // Each subscriber is as it was or as new, so the lab can be served, and reset again.
  onFailure: (_, { id, keyspace }) => openGate(keyspace, id),
};

/** Closes the lab and stores the job. Nothing is written during a reset, so one that is running serves as well. */
export function startReset(jobs: Jobs, lab: Lab, request: JobCaller & { deleteSubscribers: boolean }): Promise<Job> {
  const { deleteSubscribers } = request;
  const { store, keyspace } = lab;
  const clearFaults = [{ delete: configKey(keyspace, CONFIG.faults) }, touchConfig(keyspace)];
  return startGated(jobs, lab, request, {
    async joins({ kind, state }) {
      if (kind !== 'reset' || (deleteSubscribers && !(state as Reset).deleteSubscribers)) return false;
      await store.commit(clearFaults);
      return true;
    },
    plan: async (id) => ({
      kind: 'reset',
      state: { deleteSubscribers },
      gate: { job: id, closed: 'reset' },
      writes: clearFaults,
    }),
  });
}
