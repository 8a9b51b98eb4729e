import { LIMITS } from '../base/limits.ts';
import { distinct } from '../base/lists.ts';
import { invalid, missing, quote, RESULTS, ShError } from '../base/results.ts';
import { unescapeWildcard } from '../subscriber/any-uri.ts';
import { canonicalUri, parseIdentity, type UserIdentity, wildcardParts } from '../subscriber/identity.ts';
import type { IdentityKind, Pointer } from '../subscriber/subscriber.ts';
import type { DataReferenceName } from '../subscriber/vocabulary.ts';
import { findMatch, matchesWildcard } from '../subscriber/wildcard.ts';
import { type ApplicationServer, isPermitted, type Operation } from './application-server.ts';
import { normalDiameterUri } from './data/normal-forms.ts';
import type { WildcardMatch } from './gateway.ts';
import type { Context } from './hss.ts';
import { type DataKey, REFERENCES } from './references.ts';
import type { ShRequest } from './requests.ts';

// The steps with which TS 29.328 6.1.1.1, 6.1.2.1 and 6.1.3.1 all begin, in their order.

const DENIALS = {
  pull: RESULTS.ERROR_USER_DATA_CANNOT_BE_READ,
  update: RESULTS.ERROR_USER_DATA_CANNOT_BE_MODIFIED,
  subscribe: RESULTS.ERROR_USER_DATA_CANNOT_BE_NOTIFIED,
};

const KINDS: Record<IdentityKind, string> = {
  U: 'a public user identity',
  S: 'a public service identity',
  M: 'an MSISDN',
  E: 'an external identifier',
};

/** A request that has passed steps 1 to 3. */
export interface Admitted {
  server: ApplicationServer;
  identity: UserIdentity;
  pointer: Pointer;
  /** The IMPI that the request named, by itself or by its IMSI. */
  privateId: string | undefined;
}

export function checkItemCount(count: number, field: string): void {
  if (count > LIMITS.itemsPerRequest) {
    throw invalid(field, `the request has ${count} items; the limit is ${LIMITS.itemsPerRequest}`);
  }
}

/** Splits a read or a subscription into single pieces of data. A missing access key is 5005 (TS 29.328 6). */
export function dataKeys(request: ShRequest, operation: Operation): DataKey[] {
  const keys: DataKey[] = [];
  for (const dataReference of distinct(request.dataReference)) {
    let variants: DataKey[] = [{ dataReference }];
    const { operations, keys: names = [] } = REFERENCES[dataReference];
    // An operation that the table does not allow needs no keys to be refused.
    for (const name of operations.includes(operation) ? names : []) {
      const given = request[name];
      if (!given?.length) {
        if (name === 'identitySet' && operation === 'pull') continue;
        throw missing(name, `${dataReference} needs it as a key`);
      }
      if (name === 'requestedDomain' || name === 'currentLocation') continue;
      const values = typeof given === 'string' ? [canonicalUri(given, name)] : distinct<string>(given);
      const combined: DataKey[] = [];
      for (const variant of variants) for (const value of values) combined.push({ [name]: value, ...variant });
      variants = combined;
    }
    keys.push(...variants);
  }
  checkItemCount(keys.length, 'dataReference');
  return keys;
}

/** Step 1. Table 7.6.1 bounds what the permission list can give (6.2). */
export function checkPermission(
  { server, caller }: Pick<Context, 'server' | 'caller'>,
  operation: Operation,
  references: DataReferenceName[],
): ApplicationServer {
  for (const dataReference of references) {
    let why: string | undefined;
    if (!REFERENCES[dataReference].operations.includes(operation)) why = `Sh has no ${operation} of ${dataReference}`;
    else if (!server) why = `${caller.originHost} is not on the AS permission list; add it as an application server`;
    else if (!isPermitted(server, operation, dataReference)) {
      why = `${server.originHost} may not ${operation} ${dataReference}; add it to that AS's permissions.${operation}`;
    }
    if (why) throw new ShError(DENIALS[operation], why, { dataReference });
  }
  return server as ApplicationServer;
}

export function userUnknown({ value }: UserIdentity): ShError {
  return new ShError(RESULTS.ERROR_USER_UNKNOWN, `no subscriber has the identity ${quote(value)}`);
}

/** TS 29.328 6.5. */
async function redirection({ redirects, caller }: Context, { value }: UserIdentity): Promise<ShError | undefined> {
  const redirect = await findMatch(redirects ?? [], ({ identity }) => identity, value);
  if (!redirect) return undefined;
  const redirectHosts = redirect.hosts.map(normalDiameterUri);
  const result = caller.diameter ? RESULTS.REDIRECT_INDICATION : RESULTS.ERROR_USER_UNKNOWN;
  return new ShError(result, `${quote(value)} lives on another HSS: ${redirectHosts.join(', ')}`, { redirectHosts });
}

/** Step 2a. */
export function checkPrivateIdentity(pointer: Pointer, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const found = pointer.privateIdentities.find(({ id, imsi }) => id === given || imsi === given);
  if (found) return found.id;
  throw new ShError(
    RESULTS.ERROR_IDENTITIES_DONT_MATCH,
    `the private identity ${quote(given)} does not belong to the identity`,
  );
}

/** Steps 3 and 3a. */
function checkKind({ kind, privateIdentities }: Pointer, { dataReference, identitySet }: DataKey): void {
  const refuse = (why: string): ShError => new ShError(RESULTS.ERROR_OPERATION_NOT_ALLOWED, why, { dataReference });
  const { identities } = REFERENCES[dataReference];
  if (!identities.includes(kind)) {
    throw refuse(`${dataReference} needs ${identities.map((it) => KINDS[it]).join(' or ')}, not ${KINDS[kind]}`);
  }
  const unfit =
    identitySet === 'ALIAS_IDENTITIES'
      ? kind !== 'U'
      : identitySet === 'IMPLICIT_IDENTITIES' && (kind === 'M' || kind === 'E');
  if (unfit) throw refuse(`${identitySet} does not apply to ${KINDS[kind]}`);
  if (dataReference === 'IPAddressSecureBindingInformation' && privateIdentities.length > 1) {
    throw refuse(`${dataReference} does not apply to an identity that several private identities share`);
  }
}

/** An AS may name a wildcard as it read it in Sh-Data, with escapes in its expression. */
async function asProvisioned({ hss }: Context, identity: UserIdentity): Promise<UserIdentity> {
  const unescaped = { ...identity, value: unescapeWildcard(identity.value) };
  if (unescaped.value === identity.value) return identity;
  const pointer = await hss.locate(unescaped);
  return pointer?.key === unescaped.value ? unescaped : identity;
}

export async function admit(
  context: Context,
  operation: Operation,
  request: ShRequest,
  keys: DataKey[],
): Promise<Admitted> {
  let identity = parseIdentity(request.identity);
  const { wildcardedIdentity } = request;
  let wildcard = wildcardedIdentity === undefined ? undefined : parseIdentity(wildcardedIdentity, 'wildcardedIdentity');
  const server = checkPermission(context, operation, request.dataReference);
  if (identity.value.includes('%')) identity = await asProvisioned(context, identity);
  if (wildcard?.value.includes('%')) wildcard = await asProvisioned(context, wildcard);
  const sought = wildcard ?? identity;
  const pointer = await context.hss.locate(sought);
  if (!pointer || (sought !== identity && pointer.key !== sought.value)) {
    throw (await redirection(context, identity)) ?? userUnknown(sought);
  }
  if (sought.value !== identity.value && !matchesWildcard(sought.value, identity.value)) {
    throw invalid('wildcardedIdentity', `${quote(sought.value)} is no wildcard that the identity matches`);
  }
  const privateId = checkPrivateIdentity(pointer, request.privateIdentity);
  for (const key of keys) checkKind(pointer, key);
  if (privateId === undefined && pointer.privateIdentities.length > 1) {
    const personal = keys.find(({ dataReference }) => REFERENCES[dataReference].perPrivateIdentity);
    if (personal)
      throw missing(
        'privateIdentity',
        `${personal.dataReference} is kept per private identity, and the identity has several`,
      );
  }
  return { server, identity, pointer, privateId };
}

export function wildcardMatch(key: string, kind: IdentityKind): WildcardMatch | undefined {
  if (kind === 'M' || kind === 'E' || !wildcardParts(key)) return undefined;
  return { wildcardedIdentity: key, wildcardType: kind === 'S' ? 'WILDCARDED_PSI' : 'WILDCARDED_IMPU' };
}
