import type { StoredSubscriber, Subscription } from '../../sh/hss.ts';
import { type Consequences, onDocumentChange, onSubscriberChange, watches } from '../../sh/notify.ts';
import { documentIn, subscriberIn } from '../../store/items.ts';
import { subscriberIdIn, subscriberKey, WATCHED } from '../../store/keys.ts';
import type { Change } from '../../store/store.ts';
import { scopeOf } from '../../store/subscriptions.ts';
import type { Assignment } from '../../subscriber/subscriber.ts';
import type { Tenant } from '../tenant.ts';

// Reads the store's changes as what the rules of Sh-Notif take.

/** A change, ready to be put to the subscriptions of one AS to one identity. */
export interface ReadChange {
  change: Change;
  consequences(subscriptions: Subscription[]): Consequences;
}

export const isOfSubscriber = ({ after }: Change): boolean => after.sk.startsWith(WATCHED.subscriber);

export function subscriberIdOf(change: Change): string {
  return subscriberIdIn(change.after);
}

/** The assignments that a subscriber's change ended, by their identities' keys. */
function endedAssignments(change: Change): [key: string, assignment: Assignment][] {
  const kept = subscriberIn(change.after)?.assignments ?? {};
  return Object.entries(subscriberIn(change.before)?.assignments ?? {}).filter(([key, { id }]) => kept[key]?.id !== id);
}

function removesIdentity(change: Change): boolean {
  return isOfSubscriber(change) && endedAssignments(change).length > 0;
}

/** Only a restore brings back an assignment that has ended, and nobody is to hear of what it has undone. */
function isUndone(change: Change, current: StoredSubscriber | undefined): boolean {
  return endedAssignments(change).some(([key, { id }]) => current?.assignments[key]?.id === id);
}

/** Gives the starts of the keys of the subscriptions that the changes concern. Nothing if that may be any. */
export function scopesOf(changes: Change[]): (() => string[]) | undefined {
  if (changes.some(removesIdentity)) return undefined;
  return () => changes.map((it) => scopeOf(isOfSubscriber(it) ? undefined : documentIn(it.after).serviceIndication));
}

/** The changes of one subscriber that may concern these subscriptions. */
export async function readChanges(
  tenant: Tenant,
  changes: Change[],
  subscriptions: Subscription[],
): Promise<ReadChange[]> {
  const found: ReadChange[] = [];
  let current: Promise<StoredSubscriber | undefined> | undefined;
  const readCurrent = (change: Change): Promise<StoredSubscriber | undefined> => {
    current ??= tenant.store.get(subscriberKey(tenant.keyspace, subscriberIdOf(change))).then(subscriberIn);
    return current;
  };
  for (const change of changes) {
    if (isOfSubscriber(change)) {
      if (removesIdentity(change) && isUndone(change, await readCurrent(change))) continue;
      const before = subscriberIn(change.before) as StoredSubscriber;
      const images = { version: change.after.version as number, before, after: subscriberIn(change.after) };
      found.push({ change, consequences: (held) => onSubscriberChange(images, held) });
      continue;
    }
    const images = { before: documentIn(change.before), after: documentIn(change.after) };
    if (!subscriptions.some((subscription) => watches(subscription, images))) continue;
    const subscriber = await readCurrent(change);
    found.push({ change, consequences: (held) => onDocumentChange(images, held, subscriber) });
  }
  return found;
}
