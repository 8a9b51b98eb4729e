import { newId } from '../../base/ids.ts';
import { allDone } from '../../base/settled.ts';
import { type Credentials, withGiven } from '../../cx/auth/credentials.ts';
import type { Lab } from '../../lab/lab.ts';
import { readCredentials, readSqn, writeCredentials, writeSqn } from '../../store/credentials.ts';
import type { Write } from '../../store/store.ts';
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

async function raisedSqns(lab: Lab, { privateIdentities }: Given): Promise<Write[]> {
  const raising = privateIdentities.map(async ({ id, credentials }) => {
    if (!credentials?.k || !credentials.sqn) return [];
    const counter = await readSqn(lab, id, credentials.k);
    return credentials.sqn > counter.value ? [writeSqn(lab.keyspace, counter, credentials.sqn)] : [];
  });
  return (await allDone(raising)).flat();
}

function losesPrivateIdentity({ profile }: Subscriber, { privateIdentities }: Given): boolean {
  return profile.privateIdentities.some(({ id }) => !privateIdentities.some((it) => it.id === id));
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
  const mayHaveOrphans = before ? losesPrivateIdentity(before, entry) : wasDeleted;
  if (!mayHaveOrphans && !hasCredentials(entry)) return NO_CHANGE;

  const stored = before || wasDeleted ? await readCredentials(lab, entry.id) : [];
  const heldBy = (privateIdentity: string): Credentials =>
    (before && stored.find((it) => it.privateIdentity === privateIdentity)) ?? { privateIdentity };
  const after = entry.privateIdentities
    .map(({ id, credentials }) => withGiven(heldBy(id), credentials))
    .filter(({ password, sim }) => password ?? sim);
  const writes = await raisedSqns(lab, entry);
  if (JSON.stringify(after) !== JSON.stringify(stored)) writes.unshift(writeCredentials(lab.keyspace, entry.id, after));

  const privateIdentities = after
    .filter(({ privateIdentity, password }) => password && password !== heldBy(privateIdentity).password)
    .map(({ privateIdentity }) => privateIdentity);
  const isToBePushed = before?.state.scscfHost && privateIdentities.length > 0;
  return isToBePushed ? { writes, passwordChange: { id: newId(), privateIdentities } } : { writes };
}
