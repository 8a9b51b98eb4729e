import { RESULTS, type Result } from '../base/results.ts';
import { deregister, type ImsUser, serveUnregistered, withScscf } from '../subscriber/ims-changes.ts';
import { isServed } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import type { Author, Subscriber } from '../subscriber/subscriber.ts';
import { hasOtherScscf } from './checks.ts';
import type { Push, RegistrationTermination } from './gateway.ts';
import { CX_RESULTS } from './results.ts';

// What an RTA or a PPA changes in the HSS.

export interface PushOutcome {
  /** The S-CSCF that answered. */
  originHost: string;
  result: Result;
  /** Canonical. */
  emergencyIdentities: string[];
}

function usersNamed({ profile, state }: Subscriber, uris: string[]): ImsUser[] {
  const named = profile.publicIdentities.filter(({ uri }) => uris.includes(uri));
  return named.map((publicIdentity) => ({ profile, state, publicIdentity }));
}

/** TS 29.228 6.1.3.1: an identity with an emergency registration keeps its S-CSCF, as unregistered. */
function afterTermination(subscriber: Subscriber, cx: RegistrationTermination, outcome: PushOutcome): State {
  const mayBeKept = cx.reasonCode === 'PERMANENT_TERMINATION' || cx.reasonCode === 'REMOVE_S-CSCF';
  let { state } = subscriber;
  if (!mayBeKept || hasOtherScscf(state, cx.serverName)) return state;
  const kept = cx.identities.filter((uri) => outcome.emergencyIdentities.includes(uri));
  for (const user of usersNamed(subscriber, kept)) {
    if (isServed(state, user.publicIdentity.uri)) continue;
    state = serveUnregistered({ ...user, state: withScscf(state, cx.serverName, outcome.originHost) });
  }
  return state;
}

/** 6.2.2.1: a user that the S-CSCF does not know is not registered. One whose profile it refuses must register elsewhere. */
export function afterPushAnswer(subscriber: Subscriber, push: Push, outcome: PushOutcome): Subscriber {
  const { result, originHost } = outcome;
  const changed = (state: State, cx: Author['cx']): Subscriber => ({
    ...subscriber,
    state,
    author: { originHost, dataReferences: [], cx },
  });
  if (push.cx.command === 'RTR') return changed(afterTermination(subscriber, push.cx, outcome), 'answer');
  const [user] = usersNamed(subscriber, [push.identity]);
  if (!user || user.state.scscfHost !== originHost) return subscriber;
  if (result === CX_RESULTS.ERROR_USER_UNKNOWN) return changed(deregister(user, push.privateIdentity), 'answer');
  return refusesProfile(result) ? changed(deregister(user, undefined), 'refusal') : subscriber;
}

function refusesProfile(result: Result): boolean {
  return result === CX_RESULTS.ERROR_TOO_MUCH_DATA || result === CX_RESULTS.ERROR_NOT_SUPPORTED_USER_DATA;
}

/** An RTA that lists emergency registrations has 2002 if there were others too, and 5012 if not. */
export function isAccepted({ result, emergencyIdentities }: PushOutcome): boolean {
  if (result === RESULTS.SUCCESS || result === RESULTS.LIMITED_SUCCESS) return true;
  return result === RESULTS.UNABLE_TO_COMPLY && emergencyIdentities.length > 0;
}
