import { Rejection } from '../../base/rejection.ts';
import { quote } from '../../base/results.ts';
import type { Lab } from '../../lab/lab.ts';
import { subscriberIn } from '../../store/items.ts';
import { pointerKey, subscriberKey } from '../../store/keys.ts';
import { claimedKeys, claimIn, droppedPointers, newPointers, pointerItemsOf } from '../../store/pointers.ts';
import { ABSENT, type Condition, type Item, type Key, keyOf, unchanged, type Write } from '../../store/store.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';
import { joinsOf } from './regroup.ts';

// The pointers of a subscriber's identities, each of which only one subscriber may have.

/** Refuses an identity that another subscriber holds. For a pointer that was left behind, gives what removes it. */
export async function checkClaim(lab: Lab, id: string, pointer: Item): Promise<Write[]> {
  const { subscriberId, key } = claimIn(pointer);
  const holder = subscriberIn(await lab.store.get(subscriberKey(lab.keyspace, subscriberId)));
  if (!claimedKeys(holder).includes(key)) {
    return [
      { delete: pointer, if: unchanged(pointer) },
      { check: subscriberKey(lab.keyspace, subscriberId), if: unchanged(holder) },
    ];
  }
  if (subscriberId === id) return [];
  const identity = key.replace(/^(private|imsi|msisdn|external):/, '');
  throw new Rejection('conflict', `the identity ${quote(identity)} belongs to the subscriber ${quote(subscriberId)}`);
}

export interface PointerWrites {
  /** They belong in the subscriber's commit. */
  required: Write[];
  /** Deletions that may follow it. Dispatch repeats them, if they are cut off. */
  optional: Write[];
}

/**
 * What makes the stored pointers those of `after`, also where one has been lost. Where aliases join, each write
 * also requires that no update has touched the pointer since this read.
 */
export async function pointerWrites(
  lab: Lab,
  before: Subscriber | undefined,
  after: Subscriber,
): Promise<PointerWrites> {
  const { store, keyspace } = lab;
  if (!before) return { required: newPointers(keyspace, after), optional: [] };
  const wanted = [...pointerItemsOf(keyspace, after).values()];
  const dropped = droppedPointers(keyspace, before, after);
  const joining = new Set(joinsOf(after).flatMap((join) => [...join.keys()]));
  // An alias that is removed could still write to a repository that joins.
  const leaving = Object.entries(before.assignments)
    .filter(([key, { repository = '' }]) => joining.has(repository) && !after.assignments[key])
    .map(([key]) => pointerKey(keyspace, key));
  const stored = await store.getMany([...wanted, ...leaving]);
  const isOwn = (item: Item | undefined): item is Item =>
    item !== undefined && claimIn(item).subscriberId === after.profile.id;
  const untouched = (item: Item): Condition => ({ versionBelow: (item.version ?? 0) + 1 });
  const had = new Set(claimedKeys(before));

  const required = wanted.flatMap((put, index): Write | [] => {
    const item = stored[index];
    if (!isOwn(item)) return { put, if: ABSENT };
    if (item.tag === put.tag && had.has(claimIn(put).key)) return [];
    return { put, if: joining.size > 0 && had.has(claimIn(put).key) ? untouched(item) : unchanged(item) };
  });
  for (const item of stored.slice(wanted.length).filter(isOwn)) required.push({ delete: item, if: untouched(item) });
  const isLeaving = ({ pk, sk }: Key): boolean => leaving.some((key) => key.pk === pk && key.sk === sk);
  return { required, optional: dropped.filter((write) => !isLeaving(keyOf(write))) };
}

export async function checkClaims(lab: Lab, id: string, { required }: PointerWrites): Promise<void> {
  for (const held of await lab.store.getMany(required.map(keyOf))) if (held) await checkClaim(lab, id, held);
}
