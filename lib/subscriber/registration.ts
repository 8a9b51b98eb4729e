import type { Registration, State } from './state.ts';
import type { ImsUserState } from './vocabulary.ts';

export function registrationOf(state: State, identity: string): Registration | undefined {
  return state.registrations?.find((registration) => registration.identity === identity);
}

/** TS 29.328 7.6.3: the most registered state over all private identities. */
function mostRegistered(registration: Registration | undefined): ImsUserState {
  if (registration?.registered?.length) return 'REGISTERED';
  if (registration?.unregisteredServices) return 'REGISTERED_UNREG_SERVICES';
  return registration?.authenticating?.length ? 'AUTHENTICATION_PENDING' : 'NOT_REGISTERED';
}

export function imsUserState(state: State, identity: string): ImsUserState {
  return mostRegistered(registrationOf(state, identity));
}

/** Whether an S-CSCF holds the identity's profile: it is registered, or served while unregistered. */
export function isServed(state: State, identity: string): boolean {
  const current = imsUserState(state, identity);
  return current === 'REGISTERED' || current === 'REGISTERED_UNREG_SERVICES';
}

/** TS 29.328 6.1.4.1: for notifications, AUTHENTICATION_PENDING counts as the state before it. */
export function settledImsUserState(state: State, identity: string): ImsUserState {
  const current = imsUserState(state, identity);
  if (current !== 'AUTHENTICATION_PENDING') return current;
  return registrationOf(state, identity)?.beforePending ?? 'NOT_REGISTERED';
}

/** Changes the registrations of some identities. With the last one gone, the subscription has no S-CSCF. */
export function withRegistrations(
  state: State,
  identities: string[],
  change: (before: Registration) => Registration,
): State {
  const others = (state.registrations ?? []).filter(({ identity }) => !identities.includes(identity));
  const changed = identities.map((identity) => {
    const { beforePending: _, ...after } = change(registrationOf(state, identity) ?? { identity });
    const pending = mostRegistered(after) === 'AUTHENTICATION_PENDING';
    return pending ? { ...after, beforePending: settledImsUserState(state, identity) } : after;
  });
  const registrations = [...others, ...changed]
    .filter((registration) => mostRegistered(registration) !== 'NOT_REGISTERED')
    .sort((left, right) => (left.identity < right.identity ? -1 : 1));
  const { scscfName: _name, scscfHost: _host, registrations: _registrations, ...rest } = state;
  return registrations.length > 0 ? { ...state, registrations } : rest;
}

export function deregistered(state: State, identities: string[]): State {
  return withRegistrations(state, identities, ({ identity }) => ({ identity }));
}
