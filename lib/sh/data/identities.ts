import { missing } from '../../base/results.ts';
import { aliasesOf, implicitSetOf, privateIdsOf } from '../../subscriber/groups.ts';
import type { PrivateIdentity, PublicIdentity } from '../../subscriber/profile.ts';
import { imsUserState } from '../../subscriber/registration.ts';
import { identityTypeOf, type Target } from '../../subscriber/subscriber.ts';
import type { IdentitySet } from '../../subscriber/vocabulary.ts';
import type { Identities, ShData } from '../sh-data.ts';

export const NAMED_SETS = {
  ALL_IDENTITIES: 'allIdentities',
  REGISTERED_IDENTITIES: 'registeredIdentities',
  IMPLICIT_IDENTITIES: 'implicitIdentities',
  ALIAS_IDENTITIES: 'aliasIdentities',
} as const;

/** Table 6.1.1.1, Requested Identity set. */
function membersOf({ profile, state, publicIdentity, privateIdentities }: Target, set: IdentitySet): PublicIdentity[] {
  if (set === 'IMPLICIT_IDENTITIES') return publicIdentity ? implicitSetOf(profile, publicIdentity) : [];
  if (set === 'ALIAS_IDENTITIES') return publicIdentity ? aliasesOf(profile, publicIdentity) : [];
  const all = profile.publicIdentities.filter((identity) =>
    privateIdentities.some(({ id }) => privateIdsOf(profile, identity).includes(id)),
  );
  if (set === 'ALL_IDENTITIES') return all;
  return publicIdentity?.type === 'service' ? [] : all.filter(({ uri }) => imsUserState(state, uri) === 'REGISTERED');
}

function wildcardOf(identity: PublicIdentity): Identities {
  const type = identityTypeOf(identity);
  if (type === 'WILDCARDED_PSI') return { wildcardedPsi: identity.uri };
  return type === 'WILDCARDED_IMPU' ? { wildcardedImpu: identity.uri } : {};
}

/** TS 29.328 7.6.2: an identity that matched a wildcard is listed as it was asked for, with the wildcard beside it. */
export function identitySet(target: Target, set: IdentitySet): Identities | undefined {
  const members = membersOf(target, set).filter(({ barred }) => !barred);
  const listed = members.map((identity) => ({
    imsPublicIdentity: identity === target.publicIdentity ? target.identity.value : identity.uri,
    identityType: identityTypeOf(identity),
  }));
  const type = listed[0]?.identityType;
  if (!type) return undefined;
  const identities: Identities = { imsPublicIdentity: listed.map(({ imsPublicIdentity }) => imsPublicIdentity) };
  if (listed.some(({ identityType }) => identityType !== type)) identities.enhancedImsPublicIdentifiers = listed;
  else if (type !== 'PUBLIC_USER_IDENTITY') identities.identityType = type;
  const own = members.find((identity) => identity === target.publicIdentity);
  return own ? { ...identities, ...wildcardOf(own) } : identities;
}

/** What DeletedIdentities says of an identity. Without an IdentityType it is a user identity (Annex C.2). */
export function deletedIdentities({ identity, publicIdentity }: Target): Identities {
  // The schema has no element for an external identifier.
  if (!publicIdentity) return identity.type === 'msisdn' ? { msisdn: [identity.value] } : {};
  const imsPublicIdentity = [publicIdentity.uri];
  const identityType = identityTypeOf(publicIdentity);
  if (identityType === 'PUBLIC_USER_IDENTITY') return { imsPublicIdentity };
  return { imsPublicIdentity, identityType, ...wildcardOf(publicIdentity) };
}

/** Annex C.1: where several sets are read or subscribed to, each goes under its own name. */
export function placed(identities: Identities, set: IdentitySet, several: boolean): ShData {
  return { [several ? NAMED_SETS[set] : 'publicIdentifiers']: identities };
}

/** TS 29.328 7.6.9. MSISDN holds the basic numbers; Additional-MSISDN adds every number with its type. */
export function msisdns({ privateIdentities, publicIdentity }: Target, extended: boolean): ShData | undefined {
  const distinct = (pick: (identity: PrivateIdentity) => string | undefined): string[] => [
    ...new Set(privateIdentities.flatMap((identity) => pick(identity) ?? [])),
  ];
  const basic = distinct(({ msisdn }) => msisdn);
  const additional = distinct(({ additionalMsisdn }) => additionalMsisdn);
  if (basic.length === 0) return undefined;
  // Only a shared public identity has several.
  if (basic.length > 1 && !publicIdentity) {
    throw missing('privateIdentity', 'the private identities behind the identity have different MSISDNs');
  }
  if (!extended || additional.length === 0) return { publicIdentifiers: { msisdn: basic } };
  const extendedMsisdn = [
    ...basic.map((msisdn) => ({ msisdn, msisdnType: 'BASIC' as const })),
    ...additional.map((msisdn) => ({ msisdn, msisdnType: 'ADDITIONAL' as const })),
  ];
  return { publicIdentifiers: { msisdn: basic, extendedMsisdn } };
}
