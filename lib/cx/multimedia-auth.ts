import { invalid, quote, RESULTS, ShError } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { implicitSetOf } from '../subscriber/groups.ts';
import { hostOf } from '../subscriber/identity.ts';
import { beginAuthentication, withScscf } from '../subscriber/ims-changes.ts';
import { deregistered, registrationOf } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import { akaItems, digestMd5Item, sipDigestItem } from './auth/items.ts';
import { findRegistrant, hasOtherScscf, stateChange, type User } from './checks.ts';
import type { AuthDataItem, CxAnswer } from './gateway.ts';
import type { CxChange, CxContext } from './hss.ts';
import type { MultimediaAuthRequest } from './requests.ts';
import { CX_RESULTS } from './results.ts';
import { SCHEME } from './vocabulary.ts';

/** The items of an answer, and the SQN that must be stored before they are given out. */
interface Challenge extends Pick<CxChange, 'sqn'> {
  items: AuthDataItem[];
}

function unsupported(why: string): ShError {
  return new ShError(CX_RESULTS.ERROR_AUTH_SCHEME_NOT_SUPPORTED, why);
}

/** Steps 3 and 4. */
async function challenge({ hss, realm }: CxContext, user: User, request: MultimediaAuthRequest): Promise<Challenge> {
  const { privateIdentity } = request;
  const scheme = Object.values(SCHEME).find((name) => name.toLowerCase() === request.scheme.toLowerCase());
  if (!scheme) throw unsupported(`${quote(request.scheme)} is none of ${Object.values(SCHEME).join(', ')}`);
  const stored = await hss.credentials(user.profile.id);
  const { password, sim } = stored.find((it) => it.privateIdentity === privateIdentity) ?? {};

  if (scheme !== SCHEME.aka) {
    if (!password) throw unsupported(`${quote(privateIdentity)} has no password in its credentials`);
    if (scheme === SCHEME.digestMd5) return { items: [digestMd5Item(password)] };
    // Kamailio challenges with the domain that the phone registers in, whatever Digest-Realm says.
    const domain = hostOf(user.publicIdentity.uri) || realm;
    return { items: [sipDigestItem(privateIdentity, domain, password)] };
  }
  if (!sim) throw unsupported(`${quote(privateIdentity)} has no k in its credentials`);
  if (request.authorization && hasOtherScscf(user.state, request.serverName)) {
    throw new ShError(RESULTS.UNABLE_TO_COMPLY, `only the user's S-CSCF, ${user.state.scscfName}, may resynchronise`);
  }
  const before = await hss.sqn({ subscriberId: user.profile.id, privateIdentity }, sim.k);
  const { items, sqn } = akaItems(sim, before.value, request);
  return { items, sqn: { before, after: sqn } };
}

/** 8.1.1: the old S-CSCF is told to drop the subscriber's other registrations, which then begin again at the new one. */
function withoutOtherSets({ profile, state, publicIdentity }: User): State {
  const set = implicitSetOf(profile, publicIdentity);
  const others = profile.publicIdentities.filter((identity) => !set.includes(identity)).map(({ uri }) => uri);
  return deregistered(state, others);
}

/** Step 5. */
function stateAfter({ caller }: CxContext, user: User, { privateIdentity, serverName }: MultimediaAuthRequest): State {
  const { scscfHost = caller.originHost } = user.state;
  const isNewScscf = hasOtherScscf(user.state, serverName);
  const kept = isNewScscf && scscfHost !== caller.originHost ? withoutOtherSets(user) : user.state;
  const state = withScscf(kept, serverName, caller.originHost);
  const isRegistered = registrationOf(state, user.publicIdentity.uri)?.registered?.includes(privateIdentity);
  return isRegistered && !isNewScscf ? state : beginAuthentication({ ...user, state }, privateIdentity);
}

/** A bridge gets the HA1 for a PPR only in the name of the S-CSCF that the PPR goes to. */
function checkPush({ caller }: CxContext, { state }: User, { scheme }: MultimediaAuthRequest): void {
  if (scheme !== SCHEME.sipDigest) throw invalid('scheme', `must be ${SCHEME.sipDigest} with forPush`);
  if (state.scscfHost === caller.originHost) return;
  throw new ShError(CX_RESULTS.ERROR_IDENTITY_NOT_REGISTERED, `${caller.originHost} is not the user's S-CSCF`);
}

/** Authentication (TS 29.228 6.3.1). The SQN and the state are one commit, which is durable before the answer. */
export function multimediaAuth(context: CxContext, request: MultimediaAuthRequest): Promise<CxAnswer> {
  const { identity, privateIdentity, forPush } = request;
  if (request.numberOfItems === 0) throw invalid('numberOfItems', 'must be at least 1');
  return untilFresh(async () => {
    const user = await findRegistrant(context, identity, privateIdentity);
    if (forPush) checkPush(context, user, request);
    const { items, sqn } = await challenge(context, user, request);
    const subscriber = forPush ? undefined : stateChange(context, user.subscriber, stateAfter(context, user, request));
    if (!(await context.hss.commit({ subscriber, sqn }))) return STALE;
    return { result: RESULTS.SUCCESS, privateIdentity, identity, authDataItems: items };
  }, RESULTS.UNABLE_TO_COMPLY);
}
