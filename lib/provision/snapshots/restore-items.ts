import { newId } from '../../base/ids.ts';
import { allDone } from '../../base/settled.ts';
import { rememberDestination } from '../../lab/context.ts';
import type { Lab } from '../../lab/lab.ts';
import type { Subscription } from '../../sh/hss.ts';
import { hasExpired } from '../../sh/subscribe.ts';
import { commitEach } from '../../store/bulk.ts';
import { documentIn, subscriberIn, tombstoneExpiry } from '../../store/items.ts';
import { documentItemKey, subscriberKey } from '../../store/keys.ts';
import { changedPointers, droppedPointers } from '../../store/pointers.ts';
import { isPresent, kindOf, RESTORED } from '../../store/snapshots/copies.ts';
import { expireDocument } from '../../store/snapshots/versions.ts';
import type { Item, Key, Write } from '../../store/store.ts';
import { subscriptionIn, writeSubscription } from '../../store/subscriptions.ts';
import { isStaging } from '../put/staging.ts';

// What a restore does to each kind of item. Only what differs from the snapshot is written, and each step may run twice.

/** An item as the snapshot has it, and what the lab has under its key. */
export interface Pair {
  wanted: Item;
  stored: Item | undefined;
}

const keyIn = ({ pk, sk }: Key): Key => ({ pk, sk });
const sameJson = (left: unknown, right: unknown): boolean => JSON.stringify(left) === JSON.stringify(right);

/** Removes items that the snapshot does not have. Subscribers and documents leave their versions behind. */
export async function removeItems({ store, keyspace }: Lab, items: Item[]): Promise<void> {
  const writesFor = (item: Item): Write[] => {
    if (kindOf(item) === 'document') return expireDocument(item);
    if (kindOf(item) !== 'subscriber') return [{ delete: keyIn(item) }];
    if (!isPresent(item) && !isStaging(item)) return [];
    const tombstone = { ...keyIn(item), data: RESTORED, generation: null, ttl: tombstoneExpiry() };
    // Pointers can be found only through their subscriber, so they go first.
    return [...droppedPointers(keyspace, subscriberIn(item), undefined), { revise: tombstone }];
  };
  await commitEach(store, items.flatMap(writesFor));
}

function isSameDocument({ wanted, stored }: Pair): boolean {
  // A document that is about to move needs a version above whatever was removed from its new place.
  if (!isPresent(stored) || documentIn(wanted).isHeld) return false;
  const members = ['tag', 'generation', 'text'] as const;
  return members.every((name) => stored[name] === wanted[name]) && sameJson(stored.data, wanted.data);
}

export function restoreDocuments({ store }: Lab, pairs: Pair[], version: number): Promise<void> {
  const changed = pairs.filter((pair) => !isSameDocument(pair));
  return commitEach(
    store,
    changed.map(({ wanted }) => ({ put: { ...wanted, version } })),
  );
}

/** For credentials and service profiles, which have no versions. A deletion that had flagged a profile is called off. */
export function restorePlainItems({ store }: Lab, pairs: Pair[]): Promise<void> {
  const changed = pairs.filter(({ wanted, stored }) => stored?.generation || !sameJson(stored?.data, wanted.data));
  return commitEach(
    store,
    changed.map(({ wanted }) => ({ put: { ...wanted, generation: undefined } })),
  );
}

async function restoreSubscriber({ store, keyspace }: Lab, { wanted, stored }: Pair, version: number): Promise<void> {
  const data = { ...(wanted.data as object), ...RESTORED };
  if (isPresent(stored) && sameJson({ ...(stored.data as object), ...RESTORED }, data)) return;
  const [before, after] = [subscriberIn(stored), subscriberIn(wanted)];
  // An identity that has moved is taken from its holder, who in turn drops the pointer only if it is still its own.
  await commitEach(store, droppedPointers(keyspace, before, after));
  const pointers = changedPointers(keyspace, before, after).map((write) => ({ ...write, if: undefined }) as Write);
  await store.commit([{ put: { ...keyIn(wanted), data, tag: newId(), version } }, ...pointers]);
}

export async function restoreSubscribers(lab: Lab, pairs: Pair[], version: number): Promise<void> {
  await allDone(pairs.map((pair) => restoreSubscriber(lab, pair, version)));
}

function watchedKey(keyspace: string, { subscriberId, document, serviceIndication = '' }: Subscription): Key {
  if (!document) return subscriberKey(keyspace, subscriberId);
  return documentItemKey(keyspace, { subscriberId, repository: document.repository, serviceIndication });
}

/**
 * A subscription under the permission that its AS has now, and up to date with what it watches, so that no change from
 * before the restore is notified. Nothing if it has expired, or is not permitted (TS 29.328 6.2).
 */
function resumed(lab: Lab, subscription: Subscription, watched: Item | undefined): Subscription | undefined {
  const { destinationHost, dataReference, document } = subscription;
  const server = lab.serverOf(destinationHost);
  const grant = server?.grants[dataReference];
  if (!server || !grant || hasExpired(subscription, Date.now())) return undefined;
  if (!watched || watched.generation !== document?.generation) return undefined;
  const { originHost } = server;
  // Its host may have joined or left an AS, and the key names the AS.
  const storedAs = originHost === subscription.originHost ? subscription.storedAs : undefined;
  const since = watched.version as number;
  return { ...subscription, originHost, grant, storedAs, since, earlier: undefined, renewedAt: undefined };
}

/** For subscriptions whose subscribers and documents have been restored. Gives how many are left out. */
export async function restoreSubscriptions(lab: Lab, pairs: Pair[]): Promise<number> {
  const { store, keyspace } = lab;
  const watched = await store.getMany(pairs.map(({ wanted }) => watchedKey(keyspace, subscriptionIn(wanted))));
  const writes: Write[] = [];
  let leftOut = 0;
  for (const [index, { wanted, stored }] of pairs.entries()) {
    const subscription = resumed(lab, subscriptionIn(wanted), watched[index]);
    if (stored && !subscription?.storedAs) writes.push({ delete: keyIn(stored) });
    if (!subscription) {
      leftOut++;
      continue;
    }
    const { destinationHost: originHost, diameter } = subscription;
    if (!lab.destinations.has(originHost)) await rememberDestination(lab, { originHost, diameter });
    const { put } = writeSubscription(lab, subscription) as { put: Item };
    if (!sameJson(put.data, stored?.data)) writes.push({ put });
  }
  await commitEach(store, writes);
  return leftOut;
}
