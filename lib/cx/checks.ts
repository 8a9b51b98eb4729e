import { quote, RESULTS, ShError } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { userUnknown } from '../sh/checks.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { privateIdsOf } from '../subscriber/groups.ts';
import { canonicalUri, type UserIdentity, wildcardParts } from '../subscriber/identity.ts';
import type { ImsUser } from '../subscriber/ims-changes.ts';
import type { PublicIdentity } from '../subscriber/profile.ts';
import type { State } from '../subscriber/state.ts';
import { psiActivationOf } from '../subscriber/subscriber.ts';
import type { CxAnswer } from './gateway.ts';
import type { CxChange, CxContext } from './hss.ts';
import { CX_RESULTS } from './results.ts';

// The steps that the procedures of TS 29.228 6 have in common.

/** A public identity as it is provisioned, with its subscriber. */
export interface User extends ImsUser {
  subscriber: StoredSubscriber;
}

export function publicIdentityOf(text: string, field = 'identity'): UserIdentity {
  return { type: 'public', value: canonicalUri(text, field) };
}

export function userOf(subscriber: StoredSubscriber, publicIdentity: PublicIdentity): User {
  return { subscriber, profile: subscriber.profile, state: subscriber.state, publicIdentity };
}

/** Finds an identity, or else the wildcard that it matches. */
export function findUser({ hss }: CxContext, identity: UserIdentity): Promise<User> {
  return untilFresh(async () => {
    const pointer = await hss.locate(identity);
    if (!pointer) throw userUnknown(identity);
    const subscriber = await hss.subscriber(pointer.subscriberId);
    const publicIdentity = subscriber?.profile.publicIdentities.find(({ uri }) => uri === pointer.key);
    return subscriber && publicIdentity ? userOf(subscriber, publicIdentity) : STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}

export function privateIdentityUnknown(privateIdentity: string): ShError {
  return new ShError(CX_RESULTS.ERROR_USER_UNKNOWN, `no subscriber has the private identity ${quote(privateIdentity)}`);
}

export async function checkPair({ hss }: CxContext, user: User, privateIdentity: string): Promise<void> {
  const { profile, publicIdentity } = user;
  if (privateIdsOf(profile, publicIdentity).includes(privateIdentity)) return;
  if (!(await hss.holderOf(privateIdentity))) throw privateIdentityUnknown(privateIdentity);
  const why = `the private identity ${quote(privateIdentity)} does not belong to ${quote(publicIdentity.uri)}`;
  throw new ShError(CX_RESULTS.ERROR_IDENTITIES_DONT_MATCH, why);
}

/** The wildcard that the user is, if it is one. */
export function wildcardOf({ publicIdentity: { uri } }: ImsUser): string | undefined {
  return wildcardParts(uri) && uri;
}

export function isDistinctUser(user: ImsUser): boolean {
  return user.publicIdentity.type !== 'service' && !wildcardOf(user);
}

/** Steps 1 and 2 of 6.1.1.1 and of 6.3.1. */
export async function findRegistrant(context: CxContext, identity: string, privateIdentity: string): Promise<User> {
  const user = await findUser(context, publicIdentityOf(identity));
  if (!isDistinctUser(user)) {
    const why = `${quote(identity)} is a service identity or falls in a wildcard, and neither registers`;
    throw new ShError(CX_RESULTS.ERROR_USER_UNKNOWN, why);
  }
  await checkPair(context, user, privateIdentity);
  return user;
}

export function checkActive(user: User): void {
  if (psiActivationOf(user) === 'ACTIVE') return;
  throw new ShError(
    CX_RESULTS.ERROR_USER_UNKNOWN,
    `the service identity ${quote(user.publicIdentity.uri)} is inactive`,
  );
}

/** Whether an S-CSCF is stored, and is not this one. */
export function hasOtherScscf({ scscfName }: State, serverName: string): boolean {
  if (scscfName === undefined || scscfName === serverName) return false;
  return canonicalUri(scscfName, 'scscfName') !== canonicalUri(serverName, 'serverName');
}

/** Without them, an I-CSCF picks any S-CSCF that it knows. */
export function capabilities({ serverNames }: CxContext): Pick<CxAnswer, 'serverCapabilities'> {
  return serverNames.length > 0 ? { serverCapabilities: { serverNames } } : {};
}

/** A CSCF's change of a subscriber's state. Nothing if it changes nothing. */
export function stateChange({ caller }: CxContext, before: StoredSubscriber, state: State): CxChange['subscriber'] {
  if (JSON.stringify(state) === JSON.stringify(before.state)) return undefined;
  const author = { originHost: caller.originHost, dataReferences: [], cx: 'request' as const };
  return { before, after: { ...before, state, author } };
}
