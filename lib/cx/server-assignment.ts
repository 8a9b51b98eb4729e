import { missing, quote, RESULTS, ShError } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { privateIdsOf } from '../subscriber/groups.ts';
import { deregister, endAuthentication, register, serveUnregistered, withScscf } from '../subscriber/ims-changes.ts';
import { imsUserState, isServed, registrationOf } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import { admitAssignment, type Users } from './assignment-checks.ts';
import { stateChange, type User, wildcardOf } from './checks.ts';
import type { CxAnswer } from './gateway.ts';
import type { CxContext } from './hss.ts';
import { userDataOf } from './profile.ts';
import type { ServerAssignmentRequest } from './requests.ts';
import { CX_RESULTS } from './results.ts';
import type { ServerAssignmentType } from './vocabulary.ts';

const WITH_PROFILE: ServerAssignmentType[] = ['NO_ASSIGNMENT', 'REGISTRATION', 'RE_REGISTRATION', 'UNREGISTERED_USER'];

function keepsServerName({ serverAssignmentType }: ServerAssignmentRequest): boolean {
  return serverAssignmentType.endsWith('STORE_SERVER_NAME');
}

/** The private identity that acts. A SAR may leave it out if there can be only one. */
function actorOf({ profile, publicIdentity }: User, { privateIdentity }: ServerAssignmentRequest): string {
  if (privateIdentity !== undefined) return privateIdentity;
  const [only, another] = privateIdsOf(profile, publicIdentity);
  if (!only || another) throw missing('privateIdentity', `${quote(publicIdentity.uri)} has several`);
  return only;
}

/** The S-CSCF has no contact for the user, so a registration that the HSS still shows has ended. */
function asUnregistered({ caller }: CxContext, user: User, request: ServerAssignmentRequest): State {
  const wildcardedIdentity = wildcardOf(user);
  const isRegisteredWildcard = wildcardedIdentity && imsUserState(user.state, wildcardedIdentity) === 'REGISTERED';
  if (isRegisteredWildcard && !request.wildcardedIdentity) {
    const why = `the identity falls in ${quote(wildcardedIdentity)}, which is registered`;
    throw new ShError(CX_RESULTS.ERROR_IN_ASSIGNMENT_TYPE, why, { wildcardedIdentity });
  }
  const isRegistered = imsUserState(user.state, user.publicIdentity.uri) === 'REGISTERED';
  const state = isRegistered ? deregister(user, undefined) : user.state;
  return serveUnregistered({ ...user, state: withScscf(state, request.serverName, caller.originHost) });
}

function afterDeregistration(users: Users, request: ServerAssignmentRequest): State {
  let { state } = users[0];
  for (const user of users) {
    const { uri } = user.publicIdentity;
    const registered = registrationOf(state, uri)?.registered ?? [];
    if (request.privateIdentity === undefined && registered.length > 1) {
      throw missing('privateIdentity', `several have registered ${quote(uri)}`);
    }
    const isKept = keepsServerName(request) && isServed(state, uri);
    state = deregister({ ...user, state }, request.privateIdentity, isKept);
  }
  return state;
}

/** Step 5. */
function stateAfter(context: CxContext, users: Users, request: ServerAssignmentRequest): State {
  const [user] = users;
  switch (request.serverAssignmentType) {
    case 'NO_ASSIGNMENT':
      return user.state;
    case 'REGISTRATION':
    case 'RE_REGISTRATION': {
      const state = withScscf(user.state, request.serverName, context.caller.originHost);
      return register({ ...user, state }, actorOf(user, request));
    }
    case 'UNREGISTERED_USER':
      return asUnregistered(context, user, request);
    case 'AUTHENTICATION_FAILURE':
    case 'AUTHENTICATION_TIMEOUT':
      return endAuthentication(user, actorOf(user, request));
    default:
      return afterDeregistration(users, request);
  }
}

/** `user` has the state that the request leaves. */
function answerOf(user: User, request: ServerAssignmentRequest): CxAnswer {
  const { profile, state, publicIdentity } = user;
  const isNameLost = keepsServerName(request) && state.scscfName === undefined;
  const privateIdentity = request.privateIdentity ?? (privateIdsOf(profile, publicIdentity)[0] as string);
  const answer: CxAnswer = {
    result: isNameLost ? CX_RESULTS.SUCCESS_SERVER_NAME_NOT_STORED : RESULTS.SUCCESS,
    privateIdentity,
  };
  if (profile.privateIdentities.length > 1) {
    answer.associatedPrivateIdentities = profile.privateIdentities.map(({ id }) => id);
  }
  if (!WITH_PROFILE.includes(request.serverAssignmentType)) return answer;
  answer.wildcardedIdentity = wildcardOf(user);
  // 6.6: an S-CSCF that has the profile is kept up to date by PPR.
  if (request.userDataAlreadyAvailable) return answer;
  return { ...answer, userData: userDataOf(user, privateIdentity), chargingInformation: profile.chargingInformation };
}

/** S-CSCF registration and deregistration notification (TS 29.228 6.1.2.1), in at most one commit. */
export function serverAssignment(context: CxContext, request: ServerAssignmentRequest): Promise<CxAnswer> {
  return untilFresh(async () => {
    const users = await admitAssignment(context, request);
    const [user] = users;
    const state = stateAfter(context, users, request);
    const isStored = await context.hss.commit({ subscriber: stateChange(context, user.subscriber, state) });
    return isStored ? answerOf({ ...user, state }, request) : STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}
