import { Rejection } from '../base/rejection.ts';
import { quote } from '../base/results.ts';
import { allDone } from '../base/settled.ts';
import type { Jobs } from '../lab/jobs/jobs.ts';
import type { JobKind } from '../lab/jobs/kind.ts';
import { deletion, type Position, type Stage, shardsOf, walk } from '../lab/jobs/partitions.ts';
import type { Job, NewJob } from '../lab/jobs/record.ts';
import { removeKeys } from '../lab/keys.ts';
import { CONFIG, DEFAULT_LAB, type KeyRecord, type Lab } from '../lab/lab.ts';
import { releasePortsOf } from '../lab/ports.ts';
import { stopCounting } from '../lab/subscriber-quota.ts';
import { commitEach } from '../store/bulk.ts';
import { secretPartitions } from '../store/credentials.ts';
import { subscriberIn } from '../store/items.ts';
import { configKey, counterKey, historyKey, pointerKey, SHARDED, systemKey } from '../store/keys.ts';
import { claimedKeys } from '../store/pointers.ts';
import { touchConfig } from '../store/revision.ts';
import { serviceProfileMarks, serviceProfilePartition } from '../store/service-profiles.ts';
import { copiesPartitions } from '../store/snapshots/copies.ts';
import type { Item, Store, Write } from '../store/store.ts';
import { journalPartitions } from '../trace/journal.ts';

// A lab ends in one commit, and its keyspace is never used again. A job then removes its items.

export function purgeOf(keyspace: string): NewJob {
  return { kind: 'deletion', keyspace, state: {} };
}

/** Ends a lab. The note has the sweep purge it once more, after the last process has stopped writing to it. */
export function endLab(keyspace: string): Write[] {
  if (keyspace === DEFAULT_LAB) throw new Rejection('conflict', 'the lab default cannot be deleted; reset it instead');
  return [
    { delete: configKey(keyspace, CONFIG.lab) },
    touchConfig(keyspace),
    { put: { ...systemKey('garbage', keyspace), data: Date.now() } },
  ];
}

/** Ends a lab that is listed, and frees its id. Fails if someone else has done so. */
export function retireLab(id: string, keyspace: string): Write[] {
  return [{ delete: systemKey('lab', id), if: { tag: [keyspace] } }, ...endLab(keyspace)];
}

export async function startDeletion(jobs: Jobs, { record, keyspace, source }: Lab, callerKey: string): Promise<Job> {
  const job = await jobs.start({ ...purgeOf(keyspace), callerKey, writes: retireLab(record.id, keyspace) });
  await source.reload(keyspace);
  if (!job) throw new Rejection('notFound', `there is no lab ${quote(record.id)}`);
  return job;
}

/** Frees a lab's keys, which another lab may then choose. */
export function keysStage(store: Store, keyspace: string): Stage {
  const { pk, sk: prefix } = configKey(keyspace, CONFIG.key);
  const keyIn = ({ sk, data }: Item): [string, KeyRecord] => [sk.slice(prefix.length), data as KeyRecord];
  return { partitions: [pk], prefix, visit: (items) => commitEach(store, removeKeys(keyspace, items.map(keyIn))) };
}

function subscribersStage(store: Store, keyspace: string): Stage {
  // Pointers can be found only through their subscriber, so they go with it.
  const remove = (item: Item): Promise<unknown> => {
    const pointers = claimedKeys(subscriberIn(item)).map((key) => pointerKey(keyspace, key));
    return store.commit([{ pk: item.pk, sk: item.sk }, ...pointers].map((key) => ({ delete: key })));
  };
  return { partitions: shardsOf(keyspace, 'subscriber'), visit: (items) => allDone(items.map(remove)) };
}

export const purge: JobKind<{ position?: Position }> = {
  async *run(state, { keyspace, store }) {
    const others = SHARDED.filter((kind) => kind !== 'subscriber').flatMap((kind) => shardsOf(keyspace, kind));
    const secrets = [...secretPartitions(keyspace, 'credentials'), ...secretPartitions(keyspace, 'sqn')];
    const single = [counterKey(keyspace, '').pk, historyKey(keyspace, '').pk, serviceProfilePartition(keyspace)];
    const stages = [
      keysStage(store, keyspace),
      subscribersStage(store, keyspace),
      deletion(store, [
        ...others,
        ...secrets,
        ...journalPartitions(keyspace),
        ...copiesPartitions(keyspace),
        ...single,
      ]),
      deletion(store, [configKey(keyspace, '').pk]),
    ];
    for await (const { position, done, total } of walk(store, stages, state.position)) {
      yield { state: { position }, done, total };
    }
    await releasePortsOf(store, keyspace);
    const marks = serviceProfileMarks(keyspace).map((key) => ({ delete: key }));
    return { writes: [...stopCounting(keyspace), ...marks] };
  },
};
