import { LIMITS } from '../base/limits.ts';
import { ShError } from '../base/results.ts';
import type { Lab } from '../lab/lab.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { subscriberIn } from '../store/items.ts';
import { pointerKey } from '../store/keys.ts';
import { listPage, type Page, type PageRequest } from '../store/paging.ts';
import { claimedKeys, claimIn } from '../store/pointers.ts';
import { withoutCopies } from '../subscriber/criteria/service-profile.ts';
import { identityKey, parseIdentity } from '../subscriber/identity.ts';
import type { Pointer, Subscriber } from '../subscriber/subscriber.ts';
import type { SubscriberEntry } from './lab-file.ts';
import { readSubscriber } from './put/put.ts';

// Subscribers as an admin reads them.

export function entryOf({ profile, state }: Subscriber): SubscriberEntry {
  const shown = withoutCopies(profile);
  return Object.values(state).some((part) => part !== undefined) ? { ...shown, state } : shown;
}

/** Private identities have no fixed form, so a text that is no other identity may still be one. */
async function locate(lab: Lab, text: string): Promise<Pointer | undefined> {
  try {
    return await lab.hss.locate(parseIdentity(text));
  } catch (error) {
    if (error instanceof ShError && error.details.field) return undefined;
    throw error;
  }
}

/** By any identity that a request can name, or by an IMPI or an IMSI. */
export async function findSubscriber(lab: Lab, identity: string): Promise<SubscriberEntry | undefined> {
  if (Buffer.byteLength(identity) > LIMITS.identityBytes || /[\p{Cc}\p{Cs}]/u.test(identity)) return undefined;
  const keys = (['private', 'imsi'] as const).map((type) =>
    pointerKey(lab.keyspace, identityKey({ type, value: identity })),
  );
  const claim =
    (await locate(lab, identity)) ?? (await lab.store.getMany(keys)).flatMap((it) => (it ? claimIn(it) : []))[0];
  const subscriber = claim && (await readSubscriber(lab, claim.subscriberId));
  return subscriber && claimedKeys(subscriber).includes(claim.key) ? entryOf(subscriber) : undefined;
}

export function listSubscribers({ store, keyspace }: Lab, page: PageRequest): Promise<Page<StoredSubscriber>> {
  return listPage(store, keyspace, 'subscriber', page, subscriberIn);
}
