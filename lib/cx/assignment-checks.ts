import { invalid, missing, quote, RESULTS, ShError } from '../base/results.ts';
import { userUnknown } from '../sh/checks.ts';
import { unescapeWildcard } from '../subscriber/any-uri.ts';
import { privateIdsOf } from '../subscriber/groups.ts';
import { matchesWildcard } from '../subscriber/wildcard.ts';
import {
  checkActive,
  checkPair,
  findUser,
  hasOtherScscf,
  isDistinctUser,
  privateIdentityUnknown,
  publicIdentityOf,
  type User,
  userOf,
} from './checks.ts';
import type { CxContext } from './hss.ts';
import type { ServerAssignmentRequest } from './requests.ts';
import { CX_RESULTS } from './results.ts';
import type { ServerAssignmentType } from './vocabulary.ts';

// Steps 1 to 4 of TS 29.228 6.1.2.1: whom a SAR is about, and whether its S-CSCF may send it.

export type Users = [User, ...User[]];

const FOR_DISTINCT_USERS: ServerAssignmentType[] = [
  'REGISTRATION',
  'RE_REGISTRATION',
  'USER_DEREGISTRATION',
  'USER_DEREGISTRATION_STORE_SERVER_NAME',
  'AUTHENTICATION_FAILURE',
  'AUTHENTICATION_TIMEOUT',
];

function checkCount({ identities, privateIdentity, serverAssignmentType: type }: ServerAssignmentRequest): void {
  const isDeregistration = type.includes('DEREGISTRATION');
  if (identities.length === 0 && !isDeregistration) throw missing('identities', `${type} needs one public identity`);
  if (identities.length === 0 && privateIdentity === undefined) {
    throw missing('privateIdentity', 'a deregistration needs it, or public identities');
  }
  if (identities.length > 1 && !isDeregistration) {
    const why = `${type} takes one public identity; got ${identities.length}`;
    throw new ShError(RESULTS.AVP_OCCURS_TOO_MANY_TIMES, why, { field: 'identities' });
  }
}

/** The identities that a private identity may use. */
async function usersOf({ hss }: CxContext, privateIdentity: string): Promise<User[]> {
  const id = await hss.holderOf(privateIdentity);
  const subscriber = id === undefined ? undefined : await hss.subscriber(id);
  if (!subscriber?.profile.privateIdentities.some((it) => it.id === privateIdentity)) {
    throw privateIdentityUnknown(privateIdentity);
  }
  return subscriber.profile.publicIdentities
    .filter((identity) => privateIdsOf(subscriber.profile, identity).includes(privateIdentity))
    .map((identity) => userOf(subscriber, identity));
}

/** An S-CSCF may name a wildcard as it read it in the profile, with escapes in its expression. */
async function findByWildcard(context: CxContext, identity: string, wildcardedIdentity: string): Promise<User> {
  const wildcard = publicIdentityOf(wildcardedIdentity, 'wildcardedIdentity');
  const unescaped = { ...wildcard, value: unescapeWildcard(wildcard.value) };
  const isEscaped =
    unescaped.value !== wildcard.value && (await context.hss.locate(unescaped))?.key === unescaped.value;
  const sought = isEscaped ? unescaped : wildcard;
  const user = await findUser(context, sought);
  if (user.publicIdentity.uri !== sought.value) throw userUnknown(sought);
  const { value } = publicIdentityOf(identity, 'identities');
  if (value === wildcard.value || matchesWildcard(sought.value, value)) return user;
  throw invalid('wildcardedIdentity', `${quote(sought.value)} is no wildcard that the identity matches`);
}

async function namedUsers(context: CxContext, request: ServerAssignmentRequest): Promise<User[]> {
  const { identities, privateIdentity, wildcardedIdentity, serverAssignmentType: type } = request;
  const users: User[] = [];
  for (const [index, identity] of identities.entries()) {
    const byWildcard = wildcardedIdentity !== undefined && identities.length === 1;
    const user = await (byWildcard
      ? findByWildcard(context, identity, wildcardedIdentity)
      : findUser(context, publicIdentityOf(identity, `identities[${index}]`)));
    if (privateIdentity !== undefined) await checkPair(context, user, privateIdentity);
    users.push(user);
  }
  for (const user of users) {
    if (user.profile.id !== users[0]?.profile.id) {
      throw new ShError(CX_RESULTS.ERROR_IDENTITIES_DONT_MATCH, 'the public identities are of different subscribers');
    }
    if (FOR_DISTINCT_USERS.includes(type) && !isDistinctUser(user)) {
      const why = `${type} does not apply to ${quote(user.publicIdentity.uri)}, a service identity or a wildcard`;
      throw new ShError(CX_RESULTS.ERROR_IN_ASSIGNMENT_TYPE, why);
    }
    checkActive(user);
  }
  return users;
}

/** 8.1.2: a SAR never overwrites the name of another S-CSCF. */
function checkScscf({ state }: User, { serverName, serverAssignmentType: type }: ServerAssignmentRequest): void {
  if (!hasOtherScscf(state, serverName)) return;
  const why = `the user's S-CSCF is ${state.scscfName}`;
  if (type === 'NO_ASSIGNMENT') throw new ShError(RESULTS.UNABLE_TO_COMPLY, why);
  throw new ShError(CX_RESULTS.ERROR_IDENTITY_ALREADY_REGISTERED, why, { serverName: state.scscfName });
}

/** The users of a SAR, all of one subscriber. */
export async function admitAssignment(context: CxContext, request: ServerAssignmentRequest): Promise<Users> {
  const { identities, privateIdentity = '' } = request;
  checkCount(request);
  const [first, ...rest] = await (identities.length > 0
    ? namedUsers(context, request)
    : usersOf(context, privateIdentity));
  if (!first) {
    const why = `the private identity ${quote(privateIdentity)} has no public identity`;
    throw new ShError(CX_RESULTS.ERROR_IDENTITIES_DONT_MATCH, why);
  }
  checkScscf(first, request);
  return [first, ...rest];
}
