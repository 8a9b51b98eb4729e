import { groupBy } from '../base/lists.ts';
import { unmaskedCriteria } from '../subscriber/criteria/effective.ts';
import { defaultIdentityOf, implicitSetOf, privateIdsOf } from '../subscriber/groups.ts';
import type { ImsUser } from '../subscriber/ims-changes.ts';
import type { Profile, PublicIdentity } from '../subscriber/profile.ts';
import { isServed } from '../subscriber/registration.ts';
import { identityTypeOf } from '../subscriber/subscriber.ts';
import type { ImsSubscription, ProfileIdentity, ServiceProfile } from './user-data.ts';

// The profile that an S-CSCF gets (TS 29.228 6.5.1.1, annex B).

function profileIdentity(profile: Profile, identity: PublicIdentity): ProfileIdentity {
  return {
    identity: identity.uri,
    identityType: identityTypeOf(identity),
    barred: identity.barred,
    aliasGroup: identity.aliasGroup,
    servicePriorityLevel: identity.servicePriorityLevel ?? profile.servicePriorityLevel,
    extendedPriority: identity.extendedPriority ?? profile.extendedPriority,
    serviceLevelTraceInfo: identity.serviceLevelTraceInfo ?? profile.serviceLevelTraceInfo,
  };
}

/** Aliases share a service profile, unless their criteria differ. */
function serviceProfilesOf({ profile, state }: ImsUser, identities: PublicIdentity[]): ServiceProfile[] {
  const members = identities.map((publicIdentity) => ({
    identity: profileIdentity(profile, publicIdentity),
    criteria: unmaskedCriteria({ profile, state, publicIdentity }),
  }));
  const groups = groupBy(members, ({ identity, criteria }) =>
    identity.aliasGroup === undefined ? identity.identity : JSON.stringify([identity.aliasGroup, criteria]),
  );
  return groups.map((group) => ({
    publicIdentities: group.map(({ identity }) => identity),
    initialFilterCriteria: group[0]?.criteria ?? [],
  }));
}

/** The user's implicit set, less what is neither this private identity's to use nor served already. */
export function userDataOf(user: ImsUser, privateId: string): ImsSubscription {
  const { profile, state, publicIdentity } = user;
  const set = implicitSetOf(profile, publicIdentity).filter(
    (member) => privateIdsOf(profile, member).includes(privateId) || isServed(state, member.uri),
  );
  const first = defaultIdentityOf(set);
  const ordered = first ? [first, ...set.filter((member) => member !== first)] : set;
  const { imsi, referenceLocationInformation } = profile.privateIdentities.find(({ id }) => id === privateId) ?? {};
  return { privateId, serviceProfiles: serviceProfilesOf(user, ordered), imsi, referenceLocationInformation };
}
