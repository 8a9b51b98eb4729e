import { Rejection } from '../base/rejection.ts';
import { pause } from '../base/retry.ts';
import { counterKey, SHARDS, shardOf } from '../store/keys.ts';
import { ABSENT, type Item, type Key, unchanged, type Write } from '../store/store.ts';
import type { JobKind } from './jobs/kind.ts';
import { type Position, shardsOf, walk } from './jobs/partitions.ts';
import type { Lab } from './lab.ts';

// Subscribers are counted only in a lab that has a quota for them, so that elsewhere no item is written by every
// creation. Each commit that creates or deletes one either moves the counter, or checks that the lab is not counted.

const SUBSCRIBER_COUNT = 'subscribers';
/** The counter's value while a job counts. It refuses creations and deletions, so the count is exact. */
const COUNTING = 2 ** 48;
const COUNTING_PAUSE_MILLISECONDS = 50;

/** Present in a lab that is counted. One for each shard, since DynamoDB cancels transactions that share an item. */
function markKey(keyspace: string, shard: number): Key {
  return { pk: `${counterKey(keyspace, '').pk}#${shard}`, sk: 'counted' };
}

function quotaMarks(keyspace: string): Key[] {
  return Array.from({ length: SHARDS }, (_, shard) => markKey(keyspace, shard));
}

/** Belongs in the commit that creates (1) or deletes (-1) a subscriber. */
export async function countWrite(lab: Lab, id: string, step: 1 | -1): Promise<Write> {
  const { keyspace, record } = await lab.latest();
  const quota = record.quotas?.subscribers;
  if (quota === undefined) return { check: markKey(keyspace, shardOf(id)), if: ABSENT };
  const versionBelow = step > 0 ? Math.min(quota, COUNTING) : COUNTING;
  return { revise: { ...counterKey(keyspace, SUBSCRIBER_COUNT), step }, if: { versionBelow } };
}

/** How many more subscribers the quota allows. While a job counts them, that is only known to be at most the quota. */
export async function roomInQuota({ store, keyspace, record }: Lab): Promise<number> {
  const quota = record.quotas?.subscribers;
  if (quota === undefined) return Number.MAX_SAFE_INTEGER;
  const count = (await store.get(counterKey(keyspace, SUBSCRIBER_COUNT)))?.version ?? 0;
  return count >= COUNTING ? quota : quota - count;
}

export function isOfCount({ keyspace }: Lab, { pk }: Key): boolean {
  return pk.startsWith(counterKey(keyspace, '').pk);
}

/** For a `countWrite` that failed on `stored`: refuses the change, or prepares for trying it again. */
export async function afterCountConflict(planned: Lab, stored: Item): Promise<void> {
  const lab = await planned.reload();
  const quota = lab.record.quotas?.subscribers;
  const count = stored.version ?? 0;
  if (stored.sk !== SUBSCRIBER_COUNT) {
    // A mark outlives a quota that version 0.1.0 has lifted.
    if (quota === undefined) await lab.store.commit([{ delete: stored, if: unchanged(stored) }]);
  } else if (count >= COUNTING) await pause(COUNTING_PAUSE_MILLISECONDS);
  else if (quota !== undefined && count >= quota) {
    throw new Rejection('quota', `the lab has reached its quota of ${quota} subscribers`);
  }
}

/** Goes with giving a lab a quota. From then on nobody creates or deletes a subscriber until the job has counted them. */
export function startCounting(keyspace: string, job: string): Write[] {
  return [
    { put: { ...counterKey(keyspace, SUBSCRIBER_COUNT), version: COUNTING, tag: job } },
    ...quotaMarks(keyspace).map((key) => ({ put: { ...key, tag: job } })),
  ];
}

/** For a job that knows how many subscribers there are. It overrides a count that is under way. */
export function setCount(keyspace: string, subscribers: number): Write {
  return { put: { ...counterKey(keyspace, SUBSCRIBER_COUNT), version: subscribers } };
}

export function stopCounting(keyspace: string): Write[] {
  return quotaMarks(keyspace).map((key) => ({ delete: key }));
}

export const count: JobKind<{ position?: Position; subscribers?: number }> = {
  async *run({ position: from, subscribers = 0 }, { id, keyspace, store, labs }) {
    const visit = async (items: Item[]): Promise<void> => {
      subscribers += items.filter(({ tag }) => tag).length;
    };
    const stage = { partitions: shardsOf(keyspace, 'subscriber'), visit };
    for await (const { position, done, total } of walk(store, [stage], from)) {
      yield { state: { position, subscribers }, done, total };
    }
    // The condition fails if a later change of the quota has begun to count, or if this has run before.
    await store.commit([{ ...setCount(keyspace, subscribers), if: { tag: [id] } }]);
    return { result: (await labs.reload(keyspace))?.record };
  },
};
