import { validate } from '../../base/schema.ts';
import {
  type LocationInfoRequest,
  locationInfoRequest,
  type MultimediaAuthRequest,
  multimediaAuthRequest,
  type ServerAssignmentRequest,
  serverAssignmentRequest,
  type UserAuthorizationRequest,
  userAuthorizationRequest,
} from '../../cx/requests.ts';
import { type Avp, checkGrammar, find, findAll, grammar, required } from '../../diameter/codec/avp.ts';
import type { Message } from '../../diameter/codec/decode.ts';
import { AVP, type AvpName } from './dictionary.ts';

// AVPs to the CxGateway's requests. They pass the same schemas as over HTTP, so that every bridge answers alike.

type Avps = readonly Avp[];

const EMERGENCY_REGISTRATION = 0x1;
const USER_DATA_ALREADY_AVAILABLE = 1;

/** TS 29.228 table 6.3.2. */
const AUTH_DATA_ITEM = grammar([AVP['SIP-Authentication-Scheme']], [AVP['SIP-Authorization']]);

/** The AVP that carries each information element. */
export const CARRIERS: Record<string, AvpName> = {
  identity: 'Public-Identity',
  identities: 'Public-Identity',
  privateIdentity: 'User-Name',
  wildcardedIdentity: 'Wildcarded-Public-Identity',
  visitedNetwork: 'Visited-Network-Identifier',
  userAuthorizationType: 'User-Authorization-Type',
  serverName: 'Server-Name',
  serverAssignmentType: 'Server-Assignment-Type',
  numberOfItems: 'SIP-Number-Auth-Items',
  scheme: 'SIP-Authentication-Scheme',
  authorization: 'SIP-Authorization',
};

function text(avps: Avps, name: AvpName): string | undefined {
  return find(avps, AVP[name])?.text();
}

function number(avps: Avps, name: AvpName): number | undefined {
  return find(avps, AVP[name])?.number();
}

export function readUar({ avps }: Message): UserAuthorizationRequest {
  const flags = number(avps, 'UAR-Flags') ?? 0;
  return validate(userAuthorizationRequest, {
    identity: text(avps, 'Public-Identity'),
    privateIdentity: text(avps, 'User-Name'),
    visitedNetwork: required(avps, AVP['Visited-Network-Identifier']).bytes().toString(),
    userAuthorizationType: number(avps, 'User-Authorization-Type'),
    emergency: flags & EMERGENCY_REGISTRATION ? true : undefined,
  });
}

export function readSar({ avps, tolerated }: Message): ServerAssignmentRequest {
  const privateIdentity = text(avps, 'User-Name');
  if (privateIdentity === '') tolerated.push('User-Name is empty, and was ignored (TS 29.228 6.1.2)');
  return validate(serverAssignmentRequest, {
    identities: findAll(avps, AVP['Public-Identity']).map((avp) => avp.text()),
    privateIdentity: privateIdentity || undefined,
    // Earlier releases gave a wildcarded IMPU an AVP of its own.
    wildcardedIdentity: text(avps, 'Wildcarded-Public-Identity') ?? text(avps, 'Wildcarded-IMPU'),
    serverName: text(avps, 'Server-Name'),
    serverAssignmentType: number(avps, 'Server-Assignment-Type'),
    userDataAlreadyAvailable: number(avps, 'User-Data-Already-Available') === USER_DATA_ALREADY_AVAILABLE,
  });
}

export function readLir({ avps }: Message): LocationInfoRequest {
  return validate(locationInfoRequest, {
    identity: text(avps, 'Public-Identity'),
    originating: find(avps, AVP['Originating-Request']) && true,
    userAuthorizationType: number(avps, 'User-Authorization-Type'),
  });
}

export function readMar({ avps }: Message): MultimediaAuthRequest {
  const { members } = required(avps, AVP['SIP-Auth-Data-Item']);
  checkGrammar(members, AUTH_DATA_ITEM);
  return validate(multimediaAuthRequest, {
    identity: text(avps, 'Public-Identity'),
    privateIdentity: text(avps, 'User-Name'),
    serverName: text(avps, 'Server-Name'),
    scheme: text(members, 'SIP-Authentication-Scheme'),
    numberOfItems: number(avps, 'SIP-Number-Auth-Items'),
    authorization: find(members, AVP['SIP-Authorization'])?.bytes().toString('hex') || undefined,
  });
}
