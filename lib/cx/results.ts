import { RESULTS, type Result, resultOf } from '../base/results.ts';

const experimental = (code: number, name: string): Result => ({ code, name: `DIAMETER_${name}`, experimental: true });

/** The Experimental-Result-Codes of TS 29.229 6.2. They are apart from Sh's, where a bare 2001 or 5003 means another thing. */
export const CX_RESULTS = {
  FIRST_REGISTRATION: experimental(2001, 'FIRST_REGISTRATION'),
  SUBSEQUENT_REGISTRATION: experimental(2002, 'SUBSEQUENT_REGISTRATION'),
  UNREGISTERED_SERVICE: experimental(2003, 'UNREGISTERED_SERVICE'),
  SUCCESS_SERVER_NAME_NOT_STORED: experimental(2004, 'SUCCESS_SERVER_NAME_NOT_STORED'),
  ERROR_USER_UNKNOWN: RESULTS.ERROR_USER_UNKNOWN,
  ERROR_IDENTITIES_DONT_MATCH: RESULTS.ERROR_IDENTITIES_DONT_MATCH,
  ERROR_IDENTITY_NOT_REGISTERED: experimental(5003, 'ERROR_IDENTITY_NOT_REGISTERED'),
  ERROR_ROAMING_NOT_ALLOWED: experimental(5004, 'ERROR_ROAMING_NOT_ALLOWED'),
  ERROR_IDENTITY_ALREADY_REGISTERED: experimental(5005, 'ERROR_IDENTITY_ALREADY_REGISTERED'),
  ERROR_AUTH_SCHEME_NOT_SUPPORTED: experimental(5006, 'ERROR_AUTH_SCHEME_NOT_SUPPORTED'),
  ERROR_IN_ASSIGNMENT_TYPE: experimental(5007, 'ERROR_IN_ASSIGNMENT_TYPE'),
  ERROR_TOO_MUCH_DATA: RESULTS.ERROR_TOO_MUCH_DATA,
  ERROR_NOT_SUPPORTED_USER_DATA: experimental(5009, 'ERROR_NOT_SUPPORTED_USER_DATA'),
  ERROR_FEATURE_UNSUPPORTED: RESULTS.ERROR_FEATURE_UNSUPPORTED,
  ERROR_SERVING_NODE_FEATURE_UNSUPPORTED: experimental(5012, 'ERROR_SERVING_NODE_FEATURE_UNSUPPORTED'),
};

/** Names a code as Cx means it. Where its kind is not given, a number that Cx defines as an error is read as that. */
export function cxResultOf(code: number, isExperimental?: boolean): Result {
  const own = Object.values(CX_RESULTS).find((result) => result.code === code);
  const kind = isExperimental ?? (own !== undefined && code >= 5000 && code !== RESULTS.UNABLE_TO_COMPLY.code);
  return kind && own ? own : resultOf(code, kind);
}
