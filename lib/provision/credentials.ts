import { newId } from '../base/ids.ts';
import { Rejection } from '../base/rejection.ts';
import { quote, RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { allDone } from '../base/settled.ts';
import type { Credentials, GivenCredentials } from '../cx/auth/credentials.ts';
import type { Lab } from '../lab/lab.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { credentialsKey, readCredentials, readSqnOfKey, writeCredentials } from '../store/credentials.ts';
import { writeSubscriber } from '../store/items.ts';
import { settledSubscriber } from '../store/move-documents.ts';
import type { SubscriberEntry } from './lab-file.ts';
import { noSuchSubscriber } from './put/put.ts';

// What can be done with credentials besides putting them. Only `withCredentials` gives secrets, and only to a clone.

/** Which kinds of credentials a private identity has. */
export interface CredentialKinds {
  id: string;
  password: boolean;
  aka: boolean;
}

async function existing(lab: Lab, id: string): Promise<StoredSubscriber> {
  const subscriber = await settledSubscriber(lab, id);
  if (!subscriber) throw noSuchSubscriber(id);
  return subscriber;
}

export async function credentialKinds(lab: Lab, subscriberId: string): Promise<CredentialKinds[]> {
  const { profile } = await existing(lab, subscriberId);
  const stored = await readCredentials(lab, subscriberId);
  return profile.privateIdentities.map(({ id }) => {
    const held = stored.find(({ privateIdentity }) => privateIdentity === id);
    return { id, password: held?.password !== undefined, aka: held?.sim !== undefined };
  });
}

/** Of one private identity, or of all. */
export function deleteCredentials(lab: Lab, id: string, privateIdentity: string | undefined): Promise<void> {
  const { store, keyspace } = lab;
  return untilFresh(async () => {
    const before = await existing(lab, id);
    if (privateIdentity && !before.profile.privateIdentities.some((it) => it.id === privateIdentity)) {
      throw new Rejection('notFound', `the subscriber ${quote(id)} has no private identity ${quote(privateIdentity)}`);
    }
    const stored = await readCredentials(lab, id);
    const kept = privateIdentity ? stored.filter((it) => it.privateIdentity !== privateIdentity) : [];
    if (kept.length === stored.length) return undefined;
    const after = { ...before, credentialsTag: newId() };
    const writes = [writeSubscriber(keyspace, id, before, after, before.reset), writeCredentials(keyspace, id, kept)];
    return (await store.commit(writes)).length > 0 ? STALE : undefined;
  }, RESULTS.UNABLE_TO_COMPLY);
}

async function asGiven(lab: Lab, subscriberId: string, held: Credentials): Promise<GivenCredentials> {
  const { privateIdentity, password, sim } = held;
  if (!sim) return { password };
  const { value: sqn } = await readSqnOfKey(lab, { subscriberId, privateIdentity }, sim.k);
  return { password, ...sim, sqn };
}

async function entryWith(lab: Lab, entry: SubscriberEntry, stored: Credentials[]): Promise<SubscriberEntry> {
  const identities = entry.privateIdentities.map(async (identity) => {
    const held = stored.find(({ privateIdentity }) => privateIdentity === identity.id);
    return held ? { ...identity, credentials: await asGiven(lab, entry.id, held) } : identity;
  });
  return { ...entry, privateIdentities: await allDone(identities) };
}

/** Exported entries with their credentials, and the SQN that each key has reached. */
export async function withCredentials(lab: Lab, entries: SubscriberEntry[]): Promise<SubscriberEntry[]> {
  const items = await lab.store.getMany<Credentials[]>(entries.map(({ id }) => credentialsKey(lab.keyspace, id)));
  const completed = entries.map(async (entry, index) => {
    const stored = items[index]?.data;
    return stored ? entryWith(lab, entry, stored) : entry;
  });
  return allDone(completed);
}
