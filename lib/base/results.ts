import type { OverloadReport } from './scheduling/overload.ts';

/** A Result-Code or, with `experimental`, an Experimental-Result-Code. One number can be either (TS 29.329 6.2). */
export interface Result {
  code: number;
  name: string;
  experimental?: true;
}

/** The Result-Codes of RFC 6733 7.1. */
export const RESULT_CODES = {
  MULTI_ROUND_AUTH: 1001,
  SUCCESS: 2001,
  LIMITED_SUCCESS: 2002,
  COMMAND_UNSUPPORTED: 3001,
  UNABLE_TO_DELIVER: 3002,
  REALM_NOT_SERVED: 3003,
  TOO_BUSY: 3004,
  LOOP_DETECTED: 3005,
  REDIRECT_INDICATION: 3006,
  APPLICATION_UNSUPPORTED: 3007,
  INVALID_HDR_BITS: 3008,
  INVALID_AVP_BITS: 3009,
  UNKNOWN_PEER: 3010,
  AUTHENTICATION_REJECTED: 4001,
  OUT_OF_SPACE: 4002,
  ELECTION_LOST: 4003,
  AVP_UNSUPPORTED: 5001,
  UNKNOWN_SESSION_ID: 5002,
  AUTHORIZATION_REJECTED: 5003,
  INVALID_AVP_VALUE: 5004,
  MISSING_AVP: 5005,
  RESOURCES_EXCEEDED: 5006,
  CONTRADICTING_AVPS: 5007,
  AVP_NOT_ALLOWED: 5008,
  AVP_OCCURS_TOO_MANY_TIMES: 5009,
  NO_COMMON_APPLICATION: 5010,
  UNSUPPORTED_VERSION: 5011,
  UNABLE_TO_COMPLY: 5012,
  INVALID_BIT_IN_HEADER: 5013,
  INVALID_AVP_LENGTH: 5014,
  INVALID_MESSAGE_LENGTH: 5015,
  INVALID_AVP_BIT_COMBO: 5016,
  NO_COMMON_SECURITY: 5017,
} as const;

const EXPERIMENTAL = {
  USER_DATA_NOT_AVAILABLE: 4100,
  PRIOR_UPDATE_IN_PROGRESS: 4101,
  ERROR_USER_UNKNOWN: 5001,
  ERROR_IDENTITIES_DONT_MATCH: 5002,
  ERROR_TOO_MUCH_DATA: 5008,
  ERROR_FEATURE_UNSUPPORTED: 5011,
  ERROR_USER_DATA_NOT_RECOGNIZED: 5100,
  ERROR_OPERATION_NOT_ALLOWED: 5101,
  ERROR_USER_DATA_CANNOT_BE_READ: 5102,
  ERROR_USER_DATA_CANNOT_BE_MODIFIED: 5103,
  ERROR_USER_DATA_CANNOT_BE_NOTIFIED: 5104,
  ERROR_TRANSPARENT_DATA_OUT_OF_SYNC: 5105,
  ERROR_SUBS_DATA_ABSENT: 5106,
  ERROR_NO_SUBSCRIPTION_TO_DATA: 5107,
  ERROR_DSAI_NOT_AVAILABLE: 5108,
} as const;

/** The results of the base protocol and of Sh, by their names less `DIAMETER_`. */
export const RESULTS = Object.fromEntries([
  ...Object.entries(RESULT_CODES).map(([name, code]) => [name, { code, name: `DIAMETER_${name}` }]),
  ...Object.entries(EXPERIMENTAL).map(([name, code]) => [name, { code, name: `DIAMETER_${name}`, experimental: true }]),
]) as Record<keyof typeof RESULT_CODES | keyof typeof EXPERIMENTAL, Result>;

/** Names a code. Where its kind is not given, a number that Sh defines is read as Sh's. */
export function resultOf(code: number, experimental?: boolean): Result {
  const known = Object.values(RESULTS).filter((result) => result.code === code);
  const kind = experimental ?? known.some((result) => result.experimental);
  return (
    known.find((result) => Boolean(result.experimental) === kind) ?? {
      code,
      name: 'UNKNOWN',
      ...(kind && { experimental: true }),
    }
  );
}

/** What a failure says besides its result. Over HTTP these are members of the problem document. */
export interface ErrorDetails {
  /** The parameter, or the path within `userData`, that is at fault. */
  field?: string;
  /** The Data-Reference that failed, by name. */
  dataReference?: string;
  /** The document that failed, with the sequence number as sent. */
  repositoryDataId?: { serviceIndication: string; sequenceNumber: number };
  currentSequenceNumber?: number;
  /** With 3006: the HSSs to try, in order, as Diameter URIs. */
  redirectHosts?: string[];
  /** On Cx: the S-CSCF that the user has already, and the registered wildcard that an identity falls in. */
  serverName?: string;
  wildcardedIdentity?: string;
  /** An upstream HSS may or may not have applied the update. */
  outcomeUnknown?: true;
  /** An injected fault asks that the AS get no answer at all. */
  noAnswer?: true;
  /** From an injected fault, for a bridge whose request announced overload control. */
  overload?: OverloadReport;
}

/** A procedure's failure. The message names the cause, and is safe to show to the caller. */
export class ShError extends Error {
  override readonly name: string = 'ShError';

  constructor(
    readonly result: Result,
    message: string,
    readonly details: ErrorDetails = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function invalid(field: string, message: string): ShError {
  return new ShError(RESULTS.INVALID_AVP_VALUE, `${field}: ${message}`, { field });
}

export function missing(field: string, why: string): ShError {
  return new ShError(RESULTS.MISSING_AVP, `${field} is missing: ${why}`, { field });
}

/** Over Diameter only an AVP can be missing: what User-Data lacks makes its value invalid (RFC 6733 7.1.5). */
export function overDiameter(error: ShError): ShError {
  const { result, message, details } = error;
  const withinUserData = result.name === RESULTS.MISSING_AVP.name && details.field?.startsWith('userData.');
  return withinUserData ? new ShError(RESULTS.INVALID_AVP_VALUE, message, details) : error;
}

/** Quotes a user's text for a message, cut short so that a huge value makes no huge error. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);
}

/** RFC 9457, with the Sh result. */
export interface Problem extends ErrorDetails {
  type: string;
  title: string;
  status: number;
  detail: string;
  result: Result;
}
