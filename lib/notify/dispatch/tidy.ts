import { RESULTS, ShError } from '../../base/results.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { commitEach, pages } from '../../store/bulk.ts';
import { withCommit } from '../../store/intercept.ts';
import { documentIn, subscriberIn } from '../../store/items.ts';
import { documentsOf, pointerKey } from '../../store/keys.ts';
import { discardDocuments, rememberVersion } from '../../store/snapshots/versions.ts';
import { type Change, type Item, type Key, type Store, unchanged } from '../../store/store.ts';
import type { LabStore } from '../../store/subscriptions.ts';
import { isReachable, type Subscriber } from '../../subscriber/subscriber.ts';

/** A store whose commits hold only while an item is as it was read. Otherwise they throw, and the change comes again. */
function whileUnchanged(store: Store, { pk, sk }: Key, item: Item | undefined): Store {
  return withCommit(store, async (writes) => {
    const conflicts = await store.commit([...writes, { check: { pk, sk }, if: unchanged(item) }]);
    if (conflicts.every(({ index }) => index < writes.length)) return conflicts;
    throw new ShError(RESULTS.UNABLE_TO_COMPLY, 'the subscriber changed while its leftovers were being removed');
  });
}

/** Removes the pointers and documents that `before` had, and none of `later` has. */
async function removeLeftovers(lab: LabStore, before: Subscriber, later: (Subscriber | undefined)[]): Promise<void> {
  const { store, keyspace } = lab;
  const gone = Object.entries(before.assignments).filter(([key, { id }]) =>
    later.every((subscriber) => subscriber?.assignments[key]?.id !== id),
  );
  await commitEach(
    store,
    gone.map(([key, { id }]) => ({ delete: pointerKey(keyspace, key), if: { generation: id } })),
  );
  const isOrphan = (item: Item): boolean => {
    const { repository, serviceIndication } = documentIn(item);
    const reads = (subscriber: Subscriber | undefined): boolean =>
      isReachable(subscriber, repository, serviceIndication);
    // A document that has been moved expires by itself.
    return item.ttl === undefined && reads(before) && !later.some(reads);
  };
  const { pk, sk } = documentsOf(keyspace, before.profile.id);
  for await (const items of pages(store, pk, sk)) await discardDocuments(lab, items.filter(isOrphan));
}

/**
 * Removes what a change of a subscriber left behind, and what would not fit its commit: the documents and pointers of
 * identities that went. Their ids are used again only by a restore, so without snapshots this is safe however late it runs.
 */
export async function tidyUp(lab: LabStore, change: Change): Promise<void> {
  const [before, after] = [subscriberIn(change.before) as StoredSubscriber, subscriberIn(change.after)];
  if (
    JSON.stringify([before.assignments, before.associations]) ===
    JSON.stringify([after?.assignments, after?.associations])
  ) {
    return;
  }
  // The tombstone of a subscriber expires, and its version with it.
  const hadSnapshot = (await rememberVersion(lab, change.after.version as number)) !== undefined;
  if (!hadSnapshot) return removeLeftovers(lab, before, [after]);
  const current = await lab.store.get(change.after);
  const store = whileUnchanged(lab.store, change.after, current);
  await removeLeftovers({ store, keyspace: lab.keyspace }, before, [after, subscriberIn(current)]);
}
