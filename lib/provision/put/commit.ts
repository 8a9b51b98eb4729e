import { Rejection } from '../../base/rejection.ts';
import type { Lab } from '../../lab/lab.ts';
import { afterCountConflict, countWrite, isOfCount } from '../../lab/subscriber-quota.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { commitEach } from '../../store/bulk.ts';
import { writeSubscriber } from '../../store/items.ts';
import { isPointer } from '../../store/keys.ts';
import { WRITES_PER_COMMIT } from '../../store/limits.ts';
import { sizeOf, type Write } from '../../store/store.ts';
import { isMoving } from '../../subscriber/assignments.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';
import { checkClaim, checkClaims, type PointerWrites } from './claims.ts';
import { discardStaged, stage } from './staging.ts';

// Stores a subscriber with its pointers and seeds, in as many commits as that takes.

/** A job adds a condition of its own to each commit. */
const MOST_WRITES = WRITES_PER_COMMIT - 1;
const SEED_BYTES_PER_COMMIT = 800_000;

/** Cuts seeds into commits that leave room for so many other writes. */
function inCommits(seeds: Write[], others: number): Write[][] {
  const commits: Write[][] = [];
  let bytes = Infinity;
  for (const write of seeds) {
    if (bytes >= SEED_BYTES_PER_COMMIT || others + (commits.at(-1) as Write[]).length >= MOST_WRITES) {
      commits.push([]);
      bytes = 0;
    }
    commits.at(-1)?.push(write);
    if ('revise' in write) bytes += sizeOf({ ...write.revise, generation: undefined });
  }
  return commits;
}

function fitTogether(others: number, seeds: Write[]): boolean {
  return seeds.length === 0 || (others + seeds.length <= MOST_WRITES && inCommits(seeds, 0).length === 1);
}

/**
 * Commits the subscriber's write, which comes first, and its companions; with as many of `optional` as fit, and then
 * the rest. False if it must be planned again.
 */
export async function commitSubscriber(lab: Lab, id: string, writes: Write[], optional: Write[]): Promise<boolean> {
  const { store } = lab;
  const room = Math.max(0, MOST_WRITES - writes.length);
  const conflicts = await store.commit([...writes, ...optional.slice(0, room)]);
  if (conflicts.length === 0) await commitEach(store, optional.slice(room));
  // If the subscriber itself has changed, the other conflicts mean nothing yet.
  for (const { stored } of conflicts[0]?.index === 0 ? [] : conflicts) {
    if (stored && isOfCount(lab, stored)) await afterCountConflict(lab, stored);
    if (stored && isPointer(stored)) await store.commit(await checkClaim(lab, id, stored));
  }
  return conflicts.length === 0;
}

/** What one attempt is to store. */
export interface Plan {
  after: Subscriber;
  pointers: PointerWrites;
  /** That the service profiles which it has copies of are still the same. */
  checks: Write[];
  /** The documents and subscriptions to create. */
  seeds: Write[];
  /** Told of each commit of a replacement, of which the later ones may yet fail. */
  onCommit?: () => void;
}

/** A new subscriber appears whole: what its commit cannot hold is staged before it. */
export async function create(lab: Lab, { after, pointers, checks, seeds }: Plan): Promise<boolean> {
  const { id } = after.profile;
  const write = writeSubscriber(lab.keyspace, id, undefined, after);
  const companions = [...pointers.required, ...checks, await countWrite(lab, id, 1)];
  if (fitTogether(1 + companions.length, seeds)) return commitSubscriber(lab, id, [write, ...companions, ...seeds], []);
  await checkClaims(lab, id, pointers);
  try {
    const staged = await stage(lab, after, inCommits(seeds, 1));
    return staged !== undefined && (await commitSubscriber(lab, id, [{ ...write, if: staged }, ...companions], []));
  } catch (error) {
    if (error instanceof Rejection) await discardStaged(lab, id);
    throw error;
  }
}

/**
 * Seeds that the subscriber's commit cannot hold follow it. Each of those commits writes the subscriber again, so that a
 * change of its aliases cannot come between, and a subscriber that was reset counts as new until the last.
 */
export async function replace(lab: Lab, plan: Plan, before: StoredSubscriber): Promise<boolean> {
  const { after, pointers, seeds } = plan;
  const { id } = after.profile;
  const { optional } = pointers;
  const required = [...pointers.required, ...plan.checks];
  const fit = fitTogether(1 + required.length, seeds);
  const commits = fit ? [[...required, ...seeds]] : [required, ...inCommits(seeds, 1)];
  let stored = before;
  for (const [index, companions] of commits.entries()) {
    const isUnfinished = index < commits.length - 1 || isMoving(after);
    const write = writeSubscriber(lab.keyspace, id, stored, after, isUnfinished ? before.reset : undefined);
    if (!(await commitSubscriber(lab, id, [write, ...companions], index === 0 ? optional : []))) return false;
    plan.onCommit?.();
    stored = { ...stored, tag: write.revise.tag as string };
  }
  return true;
}
