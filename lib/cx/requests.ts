import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';
import { enumeration, strict, text } from '../base/schema.ts';
import { sipUri } from '../subscriber/fields.ts';
import { SERVER_ASSIGNMENT_TYPE, USER_AUTHORIZATION_TYPE } from './vocabulary.ts';

// The information elements of TS 29.228 6.1 and 6.3, named as Sh's are.

const identity = z.string().describe('Public-Identity: a SIP or tel URI.');
const privateIdentity = text(LIMITS.identityBytes).describe('User-Name: the private identity.');
const serverName = sipUri.describe('The SIP URI of the S-CSCF.');
const userAuthorizationType = enumeration(USER_AUTHORIZATION_TYPE).optional().describe('By default REGISTRATION.');

export const userAuthorizationRequest = strict({
  identity,
  privateIdentity,
  visitedNetwork: z.string().max(1024).describe('Visited-Network-Identifier.'),
  userAuthorizationType,
  emergency: z.boolean().optional().describe('UAR-Flags: an emergency registration.'),
});

export const serverAssignmentRequest = strict({
  identities: z.array(identity).max(LIMITS.identities).describe('A deregistration may name several, or none.'),
  privateIdentity: privateIdentity.optional(),
  wildcardedIdentity: z.string().optional().describe('The wildcard that the identity matches, if the S-CSCF knows it.'),
  serverName,
  serverAssignmentType: enumeration(SERVER_ASSIGNMENT_TYPE).describe('What the S-CSCF asks for.'),
  userDataAlreadyAvailable: z.boolean().optional().describe('The S-CSCF has the profile, so the answer leaves it out.'),
});

export const locationInfoRequest = strict({
  identity,
  originating: z.boolean().optional().describe('Originating-Request: an AS acts for the identity.'),
  userAuthorizationType,
});

export const multimediaAuthRequest = strict({
  identity,
  privateIdentity,
  serverName,
  scheme: text(256).describe('SIP-Authentication-Scheme.'),
  numberOfItems: z.int().min(0).optional().describe('SIP-Number-Auth-Items. By default 1.'),
  authorization: z
    .string()
    .regex(/^([\da-f]{2})*$/i, 'must be bytes in hex')
    .optional()
    .describe('SIP-Authorization in hex: RAND and AUTS, to resynchronise.'),
  forPush: z
    .boolean()
    .optional()
    .describe('No MAR: a bridge asks for the SIP Digest item of a PPR that it is about to send. Nothing changes.'),
});

export type UserAuthorizationRequest = z.output<typeof userAuthorizationRequest>;
export type ServerAssignmentRequest = z.output<typeof serverAssignmentRequest>;
export type LocationInfoRequest = z.output<typeof locationInfoRequest>;
export type MultimediaAuthRequest = z.output<typeof multimediaAuthRequest>;
