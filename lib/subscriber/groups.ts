import { wildcardParts } from './identity.ts';
import type { PrivateIdentity, Profile, PublicIdentity } from './profile.ts';

// Which identities of a profile belong together. Apart from profile.ts, so that a read builds none of its schemas.

export function privateIdsOf(profile: Profile, identity: PublicIdentity): string[] {
  return identity.privateIdentities ?? profile.privateIdentities.map(({ id }) => id);
}

export function msisdnsOf({ msisdn, additionalMsisdn }: PrivateIdentity): string[] {
  return [msisdn, additionalMsisdn].filter((number) => number !== undefined);
}

/** A service identity stands alone. User identities without a named set share one. */
export function implicitSetOf(profile: Profile, identity: PublicIdentity): PublicIdentity[] {
  if (identity.type === 'service') return [identity];
  return profile.publicIdentities.filter(
    (other) => other.type !== 'service' && other.implicitSet === identity.implicitSet,
  );
}

/** TS 29.228 6.5.1.1: the first of an implicit set that is neither barred nor a wildcard. */
export function defaultIdentityOf(set: PublicIdentity[]): PublicIdentity | undefined {
  return set.find(({ uri, barred }) => !barred && !wildcardParts(uri));
}

export function aliasesOf(profile: Profile, identity: PublicIdentity): PublicIdentity[] {
  if (identity.aliasGroup === undefined) return [identity];
  return profile.publicIdentities.filter((other) => other.aliasGroup === identity.aliasGroup);
}
