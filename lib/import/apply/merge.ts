import { type SubscriberEntry, subscriberEntry } from '../../provision/lab-file.ts';
import { privateIdsOf } from '../../subscriber/groups.ts';
import type { PrivateIdentity, Profile } from '../../subscriber/profile.ts';
import {
  impliedIdentities,
  impliedPrivateId,
  isNational,
  nameFrom,
  type PartialSubscriber,
  type StatedIdentity,
  withPlus,
} from '../partial.ts';
import { FileError, type Warn } from '../problems.ts';
import { validateLong } from '../validate.ts';
import { aliasMadeUp, withHeldLabels } from './aliases.ts';

/** The private identity that facts are about, if the subscriber has it already. */
function matchOf(
  profile: Profile,
  facts: Partial<PrivateIdentity>,
  partial: PartialSubscriber,
): PrivateIdentity | undefined {
  const held = profile.privateIdentities;
  if (facts.id) {
    const isMadeUp = ({ id, imsi }: PrivateIdentity): boolean =>
      imsi !== undefined && imsi === facts.imsi && id === `${imsi}@${partial.domain}`;
    const isStated = ({ id }: PrivateIdentity): boolean => partial.privateIdentities.some((it) => it.id === id);
    return held.find(({ id }) => id === facts.id) ?? held.find((it) => isMadeUp(it) && !isStated(it));
  }
  const named = profile.publicIdentities.find(({ uri }) => partial.publicIdentities.some((it) => it.uri === uri));
  const candidates = [
    held.filter(({ imsi }) => imsi && imsi === facts.imsi),
    held.filter(({ id }) => id === impliedPrivateId(facts, partial)),
    held.filter(({ msisdn }) => msisdn && msisdn === facts.msisdn),
    held.filter(({ id }) => !named || privateIdsOf(profile, named).includes(id)),
  ];
  const match = candidates.find((list) => list.length === 1)?.[0];
  if (match || held.length === 0) return match;
  throw new FileError('it has several private identities, and the file does not say which one is meant');
}

/** A private identity that an earlier import made up gives way to the real one. */
function rename(profile: Profile, from: string, to: string, warn: Warn): void {
  warn(`the private identity ${to} takes the place of ${from}, which has the same IMSI`);
  for (const identity of profile.publicIdentities) {
    identity.privateIdentities &&= identity.privateIdentities.map((id) => (id === from ? to : id));
  }
}

/** A number that changes takes with it the public identities that were made of it. */
function renumber(profile: Profile, from: string, to: string, partial: PartialSubscriber, warn: Warn): void {
  if (profile.privateIdentities.some((it) => it.msisdn === from || it.additionalMsisdn === from)) return;
  const madeOfIt = new RegExp(`^(tel:|sips?:)(\\+?)${from}(?=@|$)`);
  const renumbered = (_match: string, scheme: string, plus: string): string =>
    scheme + (plus || isNational(from) ? withPlus(to) : to);
  for (const identity of profile.publicIdentities) if (identity.aliasGroup === from) identity.aliasGroup = to;
  profile.publicIdentities = profile.publicIdentities.flatMap((identity, _, all) => {
    const uri = identity.uri.replace(madeOfIt, renumbered);
    if (uri === identity.uri || partial.publicIdentities.some((it) => it.uri === identity.uri)) return identity;
    warn(`the MSISDN has changed, so ${uri} takes the place of ${identity.uri}`);
    return all.some((it) => it.uri === uri) ? [] : { ...identity, uri };
  });
}

/** A SIM that has only the identity made of its IMSI gets those of its first number, as if one file had had both. */
function identitiesOfFirstNumber(profile: Profile, sim: PrivateIdentity, partial: PartialSubscriber): StatedIdentity[] {
  const isBare = profile.publicIdentities.every(({ uri }) => uri.startsWith(`sip:${sim.imsi}@`));
  if (!isBare || partial.publicIdentities.length > 0) return [];
  return impliedIdentities(sim, partial.domain).filter(({ madeFor }) => madeFor);
}

function mergePrivate(
  profile: Profile,
  facts: Partial<PrivateIdentity>,
  partial: PartialSubscriber,
  warn: Warn,
): StatedIdentity[] {
  if (Object.keys(facts).length === 0 && profile.privateIdentities.length > 0) return [];
  const held = profile.privateIdentities.length > 0 ? matchOf(profile, facts, partial) : undefined;
  if (held) {
    const before = held.msisdn;
    if (facts.id && facts.id !== held.id) rename(profile, held.id, facts.id, warn);
    Object.assign(held, facts);
    if (before && held.msisdn && before !== held.msisdn) renumber(profile, before, held.msisdn, partial, warn);
    return !before && held.msisdn ? identitiesOfFirstNumber(profile, held, partial) : [];
  }
  const added = Object.assign({}, facts, { id: impliedPrivateId(facts, partial) });
  profile.privateIdentities.push(added);
  if (partial.publicIdentities.some((it) => it.privateIdentities?.includes(added.id) ?? true)) return [];
  return impliedIdentities(added, partial.domain).map((identity) => ({ ...identity, privateIdentities: [added.id] }));
}

function mergePublic(profile: Profile, stated: StatedIdentity[], wholeSet: boolean): void {
  const held = new Map(profile.publicIdentities.map((identity) => [identity.uri, identity]));
  const known = stated.map(({ uri }) => held.get(uri)).find(Boolean);
  const ownSet = wholeSet && held.size > 0 && stated[0] ? nameFrom(stated[0].uri) : undefined;
  const implicitSet = known ? known.implicitSet : ownSet;
  const earlier = new Set(held.keys());
  for (const { privateIdentities: owners, madeFor: _, ...members } of withHeldLabels(profile, stated)) {
    const before = held.get(members.uri);
    const identity = Object.assign({}, before ?? (members.type !== 'service' && { implicitSet }), members);
    const all = before ? before.privateIdentities && [...before.privateIdentities, ...(owners ?? [])] : owners;
    const ids = [...new Set(all)];
    const isDefault = !before?.privateIdentities && ids.length >= profile.privateIdentities.length;
    held.set(members.uri, all && !isDefault ? { ...identity, privateIdentities: ids } : identity);
  }
  profile.publicIdentities = [...held.values()];
  aliasMadeUp(profile, stated, earlier);
}

/** The entry that a partial subscriber makes of a subscriber, or of nothing. What it is silent on stays as it was. */
export async function merged(
  partial: PartialSubscriber,
  existing: Profile | undefined,
  warn: Warn,
): Promise<SubscriberEntry> {
  const id = partial.id ?? partial.name ?? nameFrom(impliedPrivateId(partial.privateIdentities[0] ?? {}, partial));
  const entry: SubscriberEntry = existing
    ? structuredClone(existing)
    : { id, privateIdentities: [], publicIdentities: [] };
  const stated = [...partial.publicIdentities];
  for (const facts of partial.privateIdentities) stated.push(...mergePrivate(entry, facts, partial, warn));
  mergePublic(entry, stated, partial.wholeSet ?? false);
  partial.amend?.(entry, !existing, warn);
  return validateLong(subscriberEntry, entry, 'subscriber');
}
