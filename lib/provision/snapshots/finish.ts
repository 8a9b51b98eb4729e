import type { Stage } from '../../lab/jobs/partitions.ts';
import type { Lab } from '../../lab/lab.ts';
import { commitEach } from '../../store/bulk.ts';
import { documentIn, subscriberIn } from '../../store/items.ts';
import { subscriberIdIn, subscriberKey } from '../../store/keys.ts';
import { serviceProfileKey } from '../../store/service-profiles.ts';
import { copiesPartitions, copiesPrefix, copyKey, copyOf, kindOf, originalIn } from '../../store/snapshots/copies.ts';
import type { Item, Key, Write } from '../../store/store.ts';
import { subscriptionIn } from '../../store/subscriptions.ts';
import { carryDsai } from '../../subscriber/carry-state.ts';
import { withCopies } from '../../subscriber/criteria/service-profile.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';
import { isReachable, type Subscriber } from '../../subscriber/subscriber.ts';
import { isInForce } from '../subscriptions.ts';
import type { SnapshotCounts } from './records.ts';

// A snapshot may fall in the middle of work that takes several commits, and nobody would finish that after a restore.
// So once all is copied, this goes through the copies, does what was still to do, and counts them.

/** The store also holds what has only not been removed yet, and the seeds of a subscriber that is being created. */
function isInUse(lab: Lab, item: Item, owner: Subscriber | undefined): boolean {
  if (kindOf(item) === 'subscription') {
    const subscription = subscriptionIn(item);
    return isInForce(lab, subscription) && owner?.assignments[subscription.key]?.id === subscription.assignment;
  }
  const { repository, serviceIndication } = documentIn(item);
  const isArriving = Object.values(owner?.assignments ?? {}).some(({ movingTo }) => movingTo === repository);
  return isArriving || isReachable(owner, repository, serviceIndication);
}

/** A subscriber once the changes of its service profiles have reached it. Nothing if they had. */
function withCurrentProfiles(item: Item, byName: Map<string, ServiceProfile>): Item | undefined {
  const before = subscriberIn(item) as Subscriber;
  const profile = withCopies(before.profile, byName);
  if (JSON.stringify(profile.shared) === JSON.stringify(before.profile.shared)) return undefined;
  const state = { ...before.state, dsai: carryDsai(before.profile, profile, before.state) };
  return { ...item, data: { ...(item.data as object), profile, state } };
}

export function finishingStage(cached: Lab, snapshotId: string, counts: SnapshotCounts): Stage {
  const { store, keyspace } = cached;
  const readSnapshot = async (keys: Key[]): Promise<(Item | undefined)[]> =>
    (await store.getMany(keys.map((key) => copyKey(snapshotId, key)))).map(originalIn);

  const finishSubscribers = async (items: Item[]): Promise<Write[]> => {
    const names = new Set(items.flatMap((item) => subscriberIn(item)?.profile.serviceProfiles ?? []));
    const found = await readSnapshot([...names].map((name) => serviceProfileKey(keyspace, name)));
    const byName = new Map(found.flatMap((item) => (item ? [[item.sk, item.data as ServiceProfile]] : [])));
    const changed = items.flatMap((item) => withCurrentProfiles(item, byName) ?? []);
    return changed.map((item) => ({ put: copyOf(snapshotId, item, item) }));
  };

  const finishOwned = async (items: Item[]): Promise<Write[]> => {
    const owners = await readSnapshot(items.map((item) => subscriberKey(keyspace, subscriberIdIn(item))));
    const lab = await cached.latest();
    const writes: Write[] = [];
    for (const [index, item] of items.entries()) {
      if (!isInUse(lab, item, subscriberIn(owners[index]))) writes.push({ put: copyOf(snapshotId, item, undefined) });
      else if (kindOf(item) === 'subscription') counts.subscriptions++;
      else if (item.text !== undefined) counts.documents++;
    }
    return writes;
  };

  const visit = async (copies: Item[]): Promise<void> => {
    const items = copies.flatMap((copy) => originalIn(copy) ?? []);
    const ofKinds = (...kinds: string[]): Item[] => items.filter((item) => kinds.includes(kindOf(item)));
    counts.subscribers += ofKinds('subscriber').length;
    counts.serviceProfiles += ofKinds('service-profile').length;
    await commitEach(store, await finishSubscribers(ofKinds('subscriber')));
    await commitEach(store, await finishOwned(ofKinds('document', 'subscription')));
  };
  return { partitions: copiesPartitions(keyspace), prefix: copiesPrefix(snapshotId), visit };
}
