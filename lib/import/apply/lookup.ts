import { derivedId } from '../../base/ids.ts';
import { LIMITS } from '../../base/limits.ts';
import { quote } from '../../base/results.ts';
import type { Lab } from '../../lab/lab.ts';
import type { SubscriberEntry } from '../../provision/lab-file.ts';
import { readSubscriber } from '../../provision/put/put.ts';
import { subscriberIn } from '../../store/items.ts';
import { pointerKey, subscriberKey } from '../../store/keys.ts';
import { claimIn } from '../../store/pointers.ts';
import { withoutCopies } from '../../subscriber/criteria/service-profile.ts';
import type { Profile } from '../../subscriber/profile.ts';
import { addressableKeys, privateKeys } from '../../subscriber/subscriber.ts';
import { LISTED_PROBLEMS } from '../limits.ts';
import { impliedPrivateId, isMadeOf, type PartialSubscriber, statedKeys } from '../partial.ts';
import { FileError, type Warn } from '../problems.ts';
import type { Row } from '../reader.ts';
import { merged } from './merge.ts';

/** A file may name an identity many times. Past this it cannot be valid, and merging it would take long. */
const MOST_STATED = 2000;

const KINDS: Record<string, string> = {
  id: 'id',
  private: 'private identity',
  imsi: 'IMSI',
  msisdn: 'MSISDN',
  external: 'external identifier',
};

export function identityKeys(profile: Profile): string[] {
  return [...privateKeys(profile), ...addressableKeys(profile)];
}

/** What no two subscribers of a file may share. */
export function claimsOf(profile: Profile): string[] {
  return [...identityKeys(profile), `id:${profile.id}`];
}

export function described(claim: string): string {
  const colon = claim.indexOf(':');
  const kind = KINDS[claim.slice(0, colon)];
  return kind ? `the ${kind} ${quote(claim.slice(colon + 1))}` : `the identity ${quote(claim)}`;
}

/** An identity, by its key, and the subscriber that holds it. */
export interface Holding {
  id: string;
  key: string;
}

export async function profileOf(lab: Lab, id: string): Promise<Profile | undefined> {
  const subscriber = await readSubscriber(lab, id);
  return subscriber && withoutCopies(subscriber.profile);
}

/** A subscriber as it was before a step wrote it. */
export interface Before {
  version: number;
  /** A digest. Absent if there was no subscriber. */
  profile?: string | undefined;
}

export async function readBefore({ store, keyspace }: Lab, id: string): Promise<Before> {
  // A deletion leaves a version too.
  const item = await store.get(subscriberKey(keyspace, id));
  const profile = subscriberIn(item)?.profile;
  return { version: item?.version ?? 0, profile: profile && derivedId(withoutCopies(profile)) };
}

/** By the exact key: an identity that only matches a wildcard is not held, and an IMSI is no MSISDN. */
async function holderOf(lab: Lab, key: string): Promise<Profile | undefined> {
  const pointer = await lab.store.get(pointerKey(lab.keyspace, key));
  const profile = pointer && (await profileOf(lab, claimIn(pointer).subscriberId));
  return profile && identityKeys(profile).includes(key) ? profile : undefined;
}

export async function holdingsAgainst(lab: Lab, entry: Profile): Promise<Holding[]> {
  const holdings: Holding[] = [];
  for (const key of identityKeys(entry)) {
    const holder = await holderOf(lab, key);
    if (holder && holder.id !== entry.id) holdings.push({ id: holder.id, key });
  }
  return holdings;
}

/** An entry to provision, and what no other row of the file may name. */
interface Resolved {
  entry: SubscriberEntry;
  claims: string[];
  before: Before;
  warnings: string[];
}

/** A new IMPI finds a subscriber by its IMSI, unless both have names of their own: then one IMSI is wrong. */
async function holderOfSim(lab: Lab, privateId: string, imsi: string): Promise<Profile | undefined> {
  const holder = await holderOf(lab, `imsi:${imsi}`);
  const held = holder?.privateIdentities.find((it) => it.imsi === imsi);
  return held && (isMadeOf(privateId, imsi) || isMadeOf(held.id, imsi)) ? holder : undefined;
}

/** Only the most telling kind of identity counts: a new IMPI with another's MSISDN is a clash, not an update. */
async function existingOf(lab: Lab, partial: PartialSubscriber): Promise<Profile | undefined> {
  const stated = statedKeys(partial);
  const [facts = {}] = partial.privateIdentities;
  if (partial.id !== undefined) {
    const profile = await profileOf(lab, partial.id);
    // Two files may each number their rows from 1.
    if (profile && (facts.id ?? facts.imsi) && !identityKeys(profile).some((key) => stated.flat().includes(key))) {
      throw new FileError('a subscriber with this id exists, and has none of these identities; choose another id');
    }
    return profile;
  }
  const keys = [...(stated[0] ?? [])];
  if (!facts.id) keys.push(`private:${impliedPrivateId(facts, partial)}`);
  for (const key of keys) {
    const holder = await holderOf(lab, key);
    if (holder) return holder;
  }
  return facts.id && facts.imsi ? holderOfSim(lab, facts.id, facts.imsi) : undefined;
}

export async function resolve(lab: Lab, row: Row): Promise<Resolved> {
  const warnings: string[] = [];
  const warn: Warn = (message) => void (warnings.length < LISTED_PROBLEMS && warnings.push(message));
  const read = await row.read(warn);
  if ('entry' in read) {
    const { entry } = read;
    return { entry, claims: claimsOf(entry), before: await readBefore(lab, entry.id), warnings };
  }
  const { partial } = read;
  if (partial.privateIdentities.length + partial.publicIdentities.length > MOST_STATED) {
    throw new FileError(`it has more than the limit of ${LIMITS.identities} identities`);
  }
  const existing = await existingOf(lab, partial);
  const entry = await merged(partial, existing, warn);
  const before = await readBefore(lab, entry.id);
  if (existing) {
    const held = identityKeys(existing);
    const added = identityKeys(entry).filter((key) => !held.includes(key));
    return {
      entry,
      before,
      warnings,
      claims: [...statedKeys(partial).flat(), ...added, ...(partial.id ? [`id:${partial.id}`] : [])],
    };
  }
  if (partial.id === undefined && before.profile) {
    throw new FileError(`its id would be ${quote(entry.id)}, which a subscriber with other identities has`);
  }
  return { entry, claims: claimsOf(entry), before, warnings };
}
