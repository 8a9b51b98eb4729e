import { msisdnsOf, privateIdsOf } from './groups.ts';
import { identityKey, type UserIdentity, wildcardParts } from './identity.ts';
import type { PrivateIdentity, Profile, PublicIdentity } from './profile.ts';
import type { State } from './state.ts';
import type { DataReferenceName, IdentityType } from './vocabulary.ts';

/** One subscriber's assignment of one identity. Provisioned again, the identity gets new ids and inherits nothing. */
export interface Assignment {
  /** What subscriptions are bound to. */
  id: string;
  /** What repository data is stored under. Public identities have one, and aliases share it. */
  repository?: string;
  /** Its alias group has changed, and its documents are on their way to this repository. */
  movingTo?: string;
}

/** Repository data of one service, shared among associated public identities. */
export interface Association {
  serviceIndication: string;
  /** Where the document is. */
  repository: string;
  /** The repositories of the identities that share it. */
  members: string[];
}

/** The AS or S-CSCF that made a change, which is not told of it (TS 29.328 6.1.2.1). */
export interface Author {
  originHost: string;
  dataReferences: DataReferenceName[];
  /** How an S-CSCF made it. One that refuses a profile is told all the same, since it must drop the user. */
  cx?: 'request' | 'answer' | 'refusal';
}

export interface Subscriber {
  profile: Profile;
  state: State;
  /** By `identityKey`. */
  assignments: Record<string, Assignment>;
  associations?: Association[];
  author?: Author;
  /** Passwords are stored elsewhere. A new `id` shows dispatch that those of these private identities have changed. */
  passwordChange?: { id: string; privateIdentities: string[] } | undefined;
  /** New whenever an edit changes its credentials, which are stored apart, so that its entity tag changes too. */
  credentialsTag?: string | undefined;
}

/** The identity kinds of table 7.6.1: public user identity, public service identity, MSISDN, external identifier. */
export type IdentityKind = 'U' | 'S' | 'M' | 'E';

/** All that the checks of a request need to know of an identity, without its subscriber. */
export interface Pointer {
  subscriberId: string;
  /** The provisioned identity, as its `identityKey`: for a match, the wildcard. */
  key: string;
  kind: IdentityKind;
  assignment: Assignment;
  privateIdentities: { id: string; imsi?: string }[];
  shared?: { serviceIndication: string; repository: string; identities: string[] }[];
}

/** Whom a request is about. */
export interface Target {
  profile: Profile;
  state: State;
  /** As the AS named it. */
  identity: UserIdentity;
  /** As provisioned. Absent for an MSISDN or an external identifier. */
  publicIdentity: PublicIdentity | undefined;
  /** Those behind the identity, or the one that the request named. */
  privateIdentities: PrivateIdentity[];
}

export function identityTypeOf({ uri, type }: PublicIdentity): IdentityType {
  if (wildcardParts(uri)) return type === 'service' ? 'WILDCARDED_PSI' : 'WILDCARDED_IMPU';
  return type === 'service' ? 'DISTINCT_PSI' : 'PUBLIC_USER_IDENTITY';
}

function numberKeysOf(identity: PrivateIdentity): string[] {
  const keys = msisdnsOf(identity).map((value) => identityKey({ type: 'msisdn', value }));
  for (const value of identity.externalIdentifiers ?? []) keys.push(identityKey({ type: 'external', value }));
  return keys;
}

/** The keys of the identities that a request can name. */
export function addressableKeys(profile: Profile): string[] {
  const numbers = new Set<string>();
  for (const identity of profile.privateIdentities) for (const key of numberKeysOf(identity)) numbers.add(key);
  return [...profile.publicIdentities.map(({ uri }) => uri), ...numbers];
}

/** The keys of a subscriber's private identities and IMSIs, which no other subscriber may hold either. */
export function privateKeys(profile: Profile): string[] {
  const keys = new Set<string>();
  for (const { id, imsi } of profile.privateIdentities) {
    keys.add(identityKey({ type: 'private', value: id }));
    if (imsi) keys.add(identityKey({ type: 'imsi', value: imsi }));
  }
  return [...keys];
}

function behind(profile: Profile, key: string, identity: PublicIdentity | undefined): PrivateIdentity[] {
  if (!identity) return profile.privateIdentities.filter((candidate) => numberKeysOf(candidate).includes(key));
  if (!identity.privateIdentities) return profile.privateIdentities;
  return profile.privateIdentities.filter(({ id }) => privateIdsOf(profile, identity).includes(id));
}

export function targetOf(
  { profile, state }: Subscriber,
  key: string,
  identity: UserIdentity,
  privateId?: string,
): Target {
  const publicIdentity = profile.publicIdentities.find(({ uri }) => uri === key);
  const all = behind(profile, key, publicIdentity);
  const privateIdentities = privateId === undefined ? all : all.filter(({ id }) => id === privateId);
  return { profile, state, identity, publicIdentity, privateIdentities };
}

export function pointerOf({ profile, assignments, associations }: Subscriber, key: string): Pointer {
  const identity = profile.publicIdentities.find(({ uri }) => uri === key);
  const assignment = assignments[key] as Assignment;
  const shared = associations
    ?.filter(({ members }) => members.includes(assignment.repository ?? ''))
    .map(({ serviceIndication, repository, members }) => ({
      serviceIndication,
      repository,
      identities: profile.publicIdentities
        .map(({ uri }) => uri)
        .filter((uri) => members.includes(assignments[uri]?.repository ?? '')),
    }));
  return {
    subscriberId: profile.id,
    key,
    kind: identity ? (identity.type === 'service' ? 'S' : 'U') : key.startsWith('msisdn:') ? 'M' : 'E',
    assignment,
    privateIdentities: behind(profile, key, identity).map(({ id, imsi }) => (imsi ? { id, imsi } : { id })),
    ...(shared?.length ? { shared } : {}),
  };
}

/** Whether identities share, by association, the document that a repository holds for a service. */
export function isAssociated(
  subscriber: Subscriber | undefined,
  repository: string,
  serviceIndication: string,
): boolean {
  const associations = subscriber?.associations ?? [];
  return associations.some((it) => it.repository === repository && it.serviceIndication === serviceIndication);
}

/** Whether any identity of the subscriber reads the document that a repository holds for a service. */
export function isReachable(
  subscriber: Subscriber | undefined,
  repository: string,
  serviceIndication: string,
): boolean {
  const isOwn = Object.values(subscriber?.assignments ?? {}).some((it) => it.repository === repository);
  return isOwn || isAssociated(subscriber, repository, serviceIndication);
}

export function psiActivationOf({
  state,
  publicIdentity,
}: Pick<Target, 'state' | 'publicIdentity'>): 'ACTIVE' | 'INACTIVE' {
  const updated = state.psiActivation?.find(({ identity }) => identity === publicIdentity?.uri);
  return (updated ?? publicIdentity)?.psiActivation ?? 'ACTIVE';
}
