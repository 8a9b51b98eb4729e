import type { ImsSubscription, ProfileIdentity } from '../cx/user-data.ts';
import { SERVICE_PRIORITY_LEVEL } from '../subscriber/vocabulary.ts';
import {
  EXTENDED_PRIORITY,
  extended,
  INITIAL_FILTER_CRITERIA,
  type Layout,
  many,
  one,
  REFERENCE_LOCATION_INFORMATION,
} from './layout.ts';
import { writeDocument } from './write.ts';

// The user profile that an S-CSCF is sent (TS 29.228 annex E).

/** Unlike on Sh, 3 is an identity that a wildcarded IMPU matches, and 4 the wildcard itself. */
const IDENTITY_TYPE = { PUBLIC_USER_IDENTITY: 0, DISTINCT_PSI: 1, WILDCARDED_PSI: 2, WILDCARDED_IMPU: 4 };

const PUBLIC_IDENTITY = extended(
  [one('BarringIndication', 'barred', 'boolean'), one('Identity', 'identity', 'uri')],
  [one('IdentityType', 'identityType', IDENTITY_TYPE), one('WildcardedPSI', 'wildcardedPsi', 'uri')],
  [one('AliasIdentityGroupID', 'aliasGroup', 'text')],
  [
    one('WildcardedIMPU', 'wildcardedImpu', 'uri'),
    one('ServiceLevelTraceInfo', 'serviceLevelTraceInfo', 'text'),
    one('ServicePriorityLevel', 'servicePriorityLevel', SERVICE_PRIORITY_LEVEL),
  ],
  [EXTENDED_PRIORITY],
);

const SERVICE_PROFILE: Layout = [
  many('PublicIdentity', 'publicIdentities', PUBLIC_IDENTITY),
  many('InitialFilterCriteria', 'initialFilterCriteria', INITIAL_FILTER_CRITERIA),
];

const IMS_SUBSCRIPTION = extended(
  [one('PrivateID', 'privateId', 'uri'), many('ServiceProfile', 'serviceProfiles', SERVICE_PROFILE)],
  [one('IMSI', 'imsi')],
  [one('ReferenceLocationInformation', 'referenceLocationInformation', REFERENCE_LOCATION_INFORMATION)],
);

function asWritten(publicIdentity: ProfileIdentity): object {
  const { identity, identityType, barred = false } = publicIdentity;
  return {
    ...publicIdentity,
    barred,
    wildcardedPsi: identityType === 'WILDCARDED_PSI' ? identity : undefined,
    wildcardedImpu: identityType === 'WILDCARDED_IMPU' ? identity : undefined,
  };
}

/** The IMSSubscription document, to be sent as UTF-8. */
export function writeImsSubscription(subscription: ImsSubscription): string {
  const serviceProfiles = subscription.serviceProfiles.map((profile) => ({
    ...profile,
    publicIdentities: profile.publicIdentities.map(asWritten),
  }));
  return writeDocument('IMSSubscription', IMS_SUBSCRIPTION, { ...subscription, serviceProfiles });
}
