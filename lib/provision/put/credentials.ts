import { newId } from '../../base/ids.ts';
import { allDone } from '../../base/settled.ts';
import { type Credentials, withGiven } from '../../cx/auth/credentials.ts';
import type { Lab } from '../../lab/lab.ts';
import { readCredentials, readSqn, writeCredentials, writeSqn } from '../../store/credentials.ts';
import type { Write } from '../../store/store.ts';
import type { PrivateIdentity } from '../../subscriber/profile.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';
import type { SubscriberEntry } from '../lab-file.ts';

type Given = Pick<SubscriberEntry, 'id' | 'privateIdentities'>;

export interface CredentialsChange extends Pick<Subscriber, 'passwordChange'> {
  /** They belong in the subscriber's commit. */
  writes: Write[];
}

const NO_CHANGE: CredentialsChange = { writes: [] };

export function hasCredentials({ privateIdentities }: Given): boolean {
  return privateIdentities.some(({ credentials }) => credentials !== undefined);
}

export function withoutCredentials<Entry extends Given>(entry: Entry): Entry {
  if (!hasCredentials(entry)) return entry;
  return { ...entry, privateIdentities: entry.privateIdentities.map(({ credentials: _, ...identity }) => identity) };
}

/** The private identities that the entry takes from its subscriber. */
function removedIdentities(before: Subscriber | undefined, { privateIdentities }: Given): PrivateIdentity[] {
  return before?.profile.privateIdentities.filter(({ id }) => !privateIdentities.some((it) => it.id === id)) ?? [];
}

/** A key goes on from the given SQN, and from that of a private identity which had it and is removed. */
async function raisedSqn(lab: Lab, after: Credentials, given: number, removed: Credentials[]): Promise<Write[]> {
  const k = after.sim?.k;
  if (!k) return [];
  const earlier = removed.filter(({ sim }) => sim?.k === k).map((it) => readSqn(lab, it.privateIdentity, k));
  const least = Math.max(given, ...(await allDone(earlier)).map(({ value }) => value));
  const counter = least > 0 ? await readSqn(lab, after.privateIdentity, k) : undefined;
  return counter && least > counter.value ? [writeSqn(lab.keyspace, counter, least)] : [];
}

/**
 * What an entry does to its subscriber's credentials. `wasDeleted` says that an earlier subscriber had its id: version
 * 0.1.0 deletes one without its credentials, which the new one must not inherit.
 */
export async function credentialsChange(
  lab: Lab,
  entry: Given,
  before: Subscriber | undefined,
  wasDeleted: boolean,
): Promise<CredentialsChange> {
  const removed = removedIdentities(before, entry);
  if (removed.length === 0 && !wasDeleted && !hasCredentials(entry)) return NO_CHANGE;

  const stored = before || wasDeleted ? await readCredentials(lab, entry.id) : [];
  const held = before ? stored : [];
  const heldBy = (id: string | undefined): Credentials | undefined => held.find((it) => it.privateIdentity === id);
  const ofRemoved = removed.flatMap(({ id }) => heldBy(id) ?? []);
  const after: Credentials[] = [];
  const writes: Write[] = [];
  for (const { id, imsi, credentials } of entry.privateIdentities) {
    // A private identity that is renamed and keeps its IMSI is the same SIM.
    const renamed = removed.find((it) => imsi !== undefined && it.imsi === imsi);
    const own = withGiven({ ...(heldBy(id) ?? heldBy(renamed?.id)), privateIdentity: id }, credentials);
    if (own.password ?? own.sim) after.push(own);
    writes.push(...(await raisedSqn(lab, own, credentials?.sqn ?? 0, ofRemoved)));
  }
  if (JSON.stringify(after) !== JSON.stringify(stored)) writes.unshift(writeCredentials(lab.keyspace, entry.id, after));

  const privateIdentities = after
    .filter(({ privateIdentity, password }) => password && password !== heldBy(privateIdentity)?.password)
    .map(({ privateIdentity }) => privateIdentity);
  const isToBePushed = before?.state.scscfHost && privateIdentities.length > 0;
  return isToBePushed ? { writes, passwordChange: { id: newId(), privateIdentities } } : { writes };
}
