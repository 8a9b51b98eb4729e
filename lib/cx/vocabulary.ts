import { counted } from '../base/enumeration.ts';
// The enumerations of TS 29.229 6.3.

export const USER_AUTHORIZATION_TYPE = counted('REGISTRATION', 'DE_REGISTRATION', 'REGISTRATION_AND_CAPABILITIES');

export const SERVER_ASSIGNMENT_TYPE = counted(
  'NO_ASSIGNMENT',
  'REGISTRATION',
  'RE_REGISTRATION',
  'UNREGISTERED_USER',
  'TIMEOUT_DEREGISTRATION',
  'USER_DEREGISTRATION',
  'TIMEOUT_DEREGISTRATION_STORE_SERVER_NAME',
  'USER_DEREGISTRATION_STORE_SERVER_NAME',
  'ADMINISTRATIVE_DEREGISTRATION',
  'AUTHENTICATION_FAILURE',
  'AUTHENTICATION_TIMEOUT',
  'DEREGISTRATION_TOO_MUCH_DATA',
);
export type ServerAssignmentType = keyof typeof SERVER_ASSIGNMENT_TYPE;

export const REASON_CODE = counted('PERMANENT_TERMINATION', 'NEW_SERVER_ASSIGNED', 'SERVER_CHANGE', 'REMOVE_S-CSCF');
export type ReasonCode = keyof typeof REASON_CODE;

/** Values of SIP-Authentication-Scheme. `Digest-MD5` is Kamailio's, and not 3GPP's. */
export const SCHEME = {
  aka: 'Digest-AKAv1-MD5',
  sipDigest: 'SIP Digest',
  digestMd5: 'Digest-MD5',
  unknown: 'Unknown',
} as const;
