import { implicitSetOf, privateIdsOf } from './groups.ts';
import type { Profile, PublicIdentity } from './profile.ts';
import { withRegistrations } from './registration.ts';
import type { Registration, State } from './state.ts';

// The changes of IMS registration, which a posted event and a request over Cx both make. Each applies to a whole
// implicit set (TS 29.228 6.5.1).

export interface ImsUser {
  profile: Profile;
  state: State;
  publicIdentity: PublicIdentity;
}

/** With a private identity, only the members of the set that it may use. */
function changeSet(user: ImsUser, privateId: string | undefined, change: (was: Registration) => Registration): State {
  const { profile, state, publicIdentity } = user;
  const members = implicitSetOf(profile, publicIdentity).filter(
    (member) => privateId === undefined || privateIdsOf(profile, member).includes(privateId),
  );
  const uris = members.map(({ uri }) => uri);
  return withRegistrations(state, uris, change);
}

/** Undefined stands for every private identity. */
function without(privateId: string | undefined, ids: string[] = []): string[] {
  return privateId === undefined ? [] : ids.filter((id) => id !== privateId);
}

/** Assigns an S-CSCF. `scscfHost` is the Origin-Host that does so over Cx; another S-CSCF does not inherit it. */
export function withScscf(state: State, scscfName: string | undefined, scscfHost?: string): State {
  if (scscfHost) return { ...state, scscfName, scscfHost };
  if (scscfName === state.scscfName) return state;
  const { scscfHost: _, ...rest } = state;
  return { ...rest, scscfName };
}

export function beginAuthentication(user: ImsUser, privateId: string): State {
  return changeSet(user, privateId, (was) => ({
    ...was,
    authenticating: [...without(privateId, was.authenticating), privateId],
  }));
}

export function endAuthentication(user: ImsUser, privateId: string): State {
  return changeSet(user, privateId, (was) => ({ ...was, authenticating: without(privateId, was.authenticating) }));
}

export function register(user: ImsUser, privateId: string): State {
  return changeSet(user, privateId, (was) => ({
    identity: was.identity,
    registered: [...without(privateId, was.registered), privateId].sort(),
    authenticating: without(privateId, was.authenticating),
  }));
}

/** Of one private identity, or of all. With `keepScscf`, the last one leaves the set unregistered at its S-CSCF. */
export function deregister(user: ImsUser, privateId: string | undefined, keepScscf = false): State {
  return changeSet(user, privateId, (was) => {
    const registered = without(privateId, was.registered);
    const authenticating = without(privateId, was.authenticating);
    const isKept = keepScscf && registered.length === 0 && user.state.scscfName !== undefined;
    return { identity: was.identity, registered, authenticating, ...(isKept && { unregisteredServices: true }) };
  });
}

/** An S-CSCF serves the set, unless it is registered. */
export function serveUnregistered(user: ImsUser): State {
  return changeSet(user, undefined, (was) => ({ ...was, unregisteredServices: !was.registered?.length }));
}
