import { groupBy } from '../base/lists.ts';
import { defaultIdentityOf, implicitSetOf, privateIdsOf } from '../subscriber/groups.ts';
import { wildcardParts } from '../subscriber/identity.ts';
import type { ImsUser } from '../subscriber/ims-changes.ts';
import type { PublicIdentity } from '../subscriber/profile.ts';
import { isServed, registrationOf } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import type { Subscriber } from '../subscriber/subscriber.ts';
import type { Push, PushProfile } from './gateway.ts';
import { userDataOf } from './profile.ts';
import type { ImsSubscription } from './user-data.ts';

// The update of a profile (TS 29.228 6.2.2.1). A PPR notes only which parts have changed, and is filled from the
// subscriber whenever it is sent. So PPRs need no order, and one that is never answered holds up no other.

const differ = (left: unknown, right: unknown): boolean => JSON.stringify(left) !== JSON.stringify(right);

/** A PPR never changes the IMSI. */
function pushedUserData(user: ImsUser, privateId: string): ImsSubscription {
  return { ...userDataOf(user, privateId), imsi: undefined };
}

/** A private identity that the S-CSCF knows the user by. */
function knownPrivateId({ profile, state, publicIdentity }: ImsUser, preferred = ''): string {
  const registered = registrationOf(state, publicIdentity.uri)?.registered ?? [];
  if (registered.includes(preferred)) return preferred;
  return registered[0] ?? (privateIdsOf(profile, publicIdentity)[0] as string);
}

/** The members of each implicit set that the S-CSCF serves. */
function servedSets({ profile, state }: Subscriber): PublicIdentity[][] {
  const served = profile.publicIdentities.filter(({ uri }) => isServed(state, uri));
  return groupBy(served, (identity) => implicitSetOf(profile, identity)[0]?.uri ?? '');
}

function pushForSet(before: Subscriber, after: Subscriber, set: PublicIdentity[]): Push[] {
  const wasServed = ({ uri }: PublicIdentity): boolean =>
    isServed(before.state, uri) && set.some((it) => it.uri === uri);
  const was = before.profile.publicIdentities.find(wasServed);
  const publicIdentity = defaultIdentityOf(set) ?? set[0];
  if (!was || !publicIdentity) return [];
  const user = { ...after, publicIdentity };
  const privateIdentity = knownPrivateId(user);
  const changed: PushProfile['changed'] = [];
  const earlier = pushedUserData({ ...before, publicIdentity: was }, privateIdentity);
  if (differ(earlier, pushedUserData(user, privateIdentity))) changed.push('userData');
  const { chargingInformation } = after.profile;
  if (chargingInformation && differ(before.profile.chargingInformation, chargingInformation)) {
    changed.push('chargingInformation');
  }
  return changed.length > 0 ? [{ identity: publicIdentity.uri, privateIdentity, cx: { command: 'PPR', changed } }] : [];
}

/** A distinct identity that a private identity has registered, or is authenticating for. */
function identityInUse({ registrations = [] }: State, privateIdentity: string): string | undefined {
  const inUse = registrations.filter(({ registered = [], authenticating = [] }) =>
    [...registered, ...authenticating].includes(privateIdentity),
  );
  return inUse.find(({ identity }) => !wildcardParts(identity))?.identity;
}

function passwordPushes(before: Subscriber, { state, passwordChange }: Subscriber): Push[] {
  if (!passwordChange || passwordChange.id === before.passwordChange?.id) return [];
  return passwordChange.privateIdentities.flatMap((privateIdentity) => {
    const identity = identityInUse(state, privateIdentity);
    return identity ? { identity, privateIdentity, cx: { command: 'PPR', changed: ['digest'] } } : [];
  });
}

/** One PPR for each implicit set whose profile has changed, and one for each new password. */
export function profilePushes(before: Subscriber, after: Subscriber | undefined): Push[] {
  if (!after || after.state.scscfHost !== before.state.scscfHost) return [];
  const mayDiffer = differ([before.profile, before.state.dsai], [after.profile, after.state.dsai]);
  const ofSets = mayDiffer ? servedSets(after).flatMap((set) => pushForSet(before, after, set)) : [];
  return [...ofSets, ...passwordPushes(before, after)];
}

/** A PPR with its parts as they are now. Nothing if the S-CSCF does not serve the user any more. */
export function currentProfilePush(push: Push<PushProfile>, subscriber: Subscriber, host: string): Push | undefined {
  const { profile, state } = subscriber;
  const { changed } = push.cx;
  if (state.scscfHost !== host || !state.scscfName) return undefined;
  if (changed.includes('digest')) {
    const identity = identityInUse(state, push.privateIdentity);
    return identity ? { ...push, identity, cx: { ...push.cx, digest: { serverName: state.scscfName } } } : undefined;
  }
  const publicIdentity = profile.publicIdentities.find(({ uri }) => uri === push.identity);
  if (!publicIdentity || !isServed(state, push.identity)) return undefined;
  const user = { profile, state, publicIdentity };
  const privateIdentity = knownPrivateId(user, push.privateIdentity);
  const userData = changed.includes('userData') ? pushedUserData(user, privateIdentity) : undefined;
  const chargingInformation = changed.includes('chargingInformation') ? profile.chargingInformation : undefined;
  if (!userData && !chargingInformation) return undefined;
  return { identity: push.identity, privateIdentity, cx: { ...push.cx, userData, chargingInformation } };
}
