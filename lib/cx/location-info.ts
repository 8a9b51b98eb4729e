import { quote, RESULTS, ShError } from '../base/results.ts';
import { unmaskedCriteria } from '../subscriber/criteria/effective.ts';
import { isServed } from '../subscriber/registration.ts';
import { capabilities, checkActive, findUser, publicIdentityOf, type User, wildcardOf } from './checks.ts';
import type { CxAnswer } from './gateway.ts';
import type { CxContext } from './hss.ts';
import type { LocationInfoRequest } from './requests.ts';
import { CX_RESULTS } from './results.ts';

/** A criterion without a ProfilePartIndicator applies in both states. */
function hasUnregisteredServices(user: User): boolean {
  return unmaskedCriteria(user).some(({ profilePartIndicator }) => profilePartIndicator !== 'REGISTERED');
}

function locate(context: CxContext, user: User, originating: boolean | undefined): CxAnswer {
  const { state, publicIdentity } = user;
  const { uri, applicationServerName, scscfName: preconfigured } = publicIdentity;
  if (applicationServerName && !originating) return { result: RESULTS.SUCCESS, serverName: applicationServerName };

  const isWanted = isServed(state, uri) || preconfigured || originating || hasUnregisteredServices(user);
  if (!isWanted) {
    const why = `${quote(uri)} is not registered, and has no filter criteria for the unregistered state`;
    throw new ShError(CX_RESULTS.ERROR_IDENTITY_NOT_REGISTERED, why);
  }
  const serverName = state.scscfName ?? preconfigured;
  if (serverName) return { result: RESULTS.SUCCESS, serverName };
  return { result: CX_RESULTS.UNREGISTERED_SERVICE, ...capabilities(context) };
}

/** The user location query (TS 29.228 6.1.4.1). It changes nothing. */
export async function locationInfo(context: CxContext, request: LocationInfoRequest): Promise<CxAnswer> {
  const user = await findUser(context, publicIdentityOf(request.identity));
  checkActive(user);
  return { ...locate(context, user, request.originating), wildcardedIdentity: wildcardOf(user) };
}
