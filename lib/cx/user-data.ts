import type { FilterCriteria, PrivateIdentity, Profile, PublicIdentity } from '../subscriber/profile.ts';
import type { IdentityType } from '../subscriber/vocabulary.ts';

// What an S-CSCF is told of a user (TS 29.228 annex E).

export interface ProfileIdentity
  extends Pick<PublicIdentity, 'barred' | 'servicePriorityLevel' | 'extendedPriority' | 'serviceLevelTraceInfo'> {
  /** As provisioned: for a wildcard, the wildcard. */
  identity: string;
  identityType: IdentityType;
  /** AliasIdentityGroupID. */
  aliasGroup?: string | undefined;
}

/** Identities share one only if they are aliases (TS 29.229 table 7.1.1). */
export interface ServiceProfile {
  publicIdentities: ProfileIdentity[];
  /** By priority, less those that a DSAI masks. */
  initialFilterCriteria: Omit<FilterCriteria, 'dsaiTags'>[];
}

/** One implicit registration set, barred identities included. The first identity is the default one. */
export interface ImsSubscription extends Pick<PrivateIdentity, 'imsi' | 'referenceLocationInformation'> {
  privateId: string;
  serviceProfiles: ServiceProfile[];
}

export type ChargingInformation = NonNullable<Profile['chargingInformation']>;
