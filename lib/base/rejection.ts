import { RESULTS, ShError } from './results.ts';

const KINDS = {
  unauthenticated: RESULTS.AUTHENTICATION_REJECTED,
  forbidden: RESULTS.AUTHORIZATION_REJECTED,
  notFound: RESULTS.INVALID_AVP_VALUE,
  conflict: RESULTS.INVALID_AVP_VALUE,
  preconditionFailed: RESULTS.INVALID_AVP_VALUE,
  badGateway: RESULTS.UNABLE_TO_COMPLY,
  quota: RESULTS.RESOURCES_EXCEEDED,
} as const;

/** A failure that Sh has no result for, such as a wrong key or a name that is taken. It carries the nearest one. */
export class Rejection extends ShError {
  constructor(
    readonly kind: keyof typeof KINDS,
    message: string,
  ) {
    super(KINDS[kind], message);
  }
}
