import { quote, RESULTS, ShError } from '../base/results.ts';
import { implicitSetOf } from '../subscriber/groups.ts';
import { imsUserState } from '../subscriber/registration.ts';
import { capabilities, findRegistrant, type User } from './checks.ts';
import type { CxAnswer } from './gateway.ts';
import type { CxContext } from './hss.ts';
import type { UserAuthorizationRequest } from './requests.ts';
import { CX_RESULTS } from './results.ts';

/** Step 3. */
function checkBarring({ profile, publicIdentity }: User): void {
  if (implicitSetOf(profile, publicIdentity).some(({ barred }) => !barred)) return;
  const why = `${quote(publicIdentity.uri)} is barred, and so is the rest of its implicit set`;
  throw new ShError(RESULTS.AUTHORIZATION_REJECTED, why);
}

/** Step 4. A P-CSCF may name its network in quotes (RFC 7315 4.3). */
function checkAllowed({ realm }: CxContext, { profile }: User, visitedNetwork: string): void {
  const network = visitedNetwork.replace(/^"(.*)"$/, '$1').toLowerCase();
  const mayRoam = profile.visitedNetworks?.some((allowed) => allowed.toLowerCase() === network) ?? true;
  if (network !== realm && !mayRoam) {
    const why = `${quote(network)} is not among the visitedNetworks of the subscriber ${quote(profile.id)}`;
    throw new ShError(CX_RESULTS.ERROR_ROAMING_NOT_ALLOWED, why);
  }
  if (profile.mayRegister === false) {
    throw new ShError(RESULTS.AUTHORIZATION_REJECTED, `the subscriber ${quote(profile.id)} may not register`);
  }
}

/** The user registration status query (TS 29.228 6.1.1.1). It changes nothing. */
export async function userAuthorization(context: CxContext, request: UserAuthorizationRequest): Promise<CxAnswer> {
  const { userAuthorizationType: type = 'REGISTRATION', emergency } = request;
  const user = await findRegistrant(context, request.identity, request.privateIdentity);
  if (!emergency) checkBarring(user);
  if (!emergency && type !== 'DE_REGISTRATION') checkAllowed(context, user, request.visitedNetwork);

  const { state, publicIdentity } = user;
  const serverName = state.scscfName;
  if (type === 'REGISTRATION_AND_CAPABILITIES') return { result: RESULTS.SUCCESS, ...capabilities(context) };
  if (type === 'REGISTRATION') {
    if (serverName) return { result: CX_RESULTS.SUBSEQUENT_REGISTRATION, serverName };
    return { result: CX_RESULTS.FIRST_REGISTRATION, ...capabilities(context) };
  }
  if (serverName && imsUserState(state, publicIdentity.uri) !== 'NOT_REGISTERED') {
    return { result: RESULTS.SUCCESS, serverName };
  }
  throw new ShError(CX_RESULTS.ERROR_IDENTITY_NOT_REGISTERED, `${quote(publicIdentity.uri)} is not registered`);
}
