import type { ShError } from '../../base/results.ts';
import type { AuthDataItem, CxAnswer } from '../../cx/gateway.ts';
import type { ChargingInformation, ImsSubscription } from '../../cx/user-data.ts';
import { type Avp, find, findAll, sampleOf } from '../../diameter/codec/avp.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { RESULT } from '../../diameter/codec/protocol.ts';
import type { Reply } from '../../diameter/codec/reply.ts';
import { writeImsSubscription } from '../../xml/cx-user-data.ts';
import { errorReply } from '../avps/answers.ts';
import { VENDOR_3GPP } from '../avps/dictionary.ts';
import { AVP, type AvpName } from './dictionary.ts';
import { CARRIERS } from './requests.ts';

// The CxGateway's answers and errors as AVPs.

function octets(name: AvpName, hex: string | undefined): Field {
  return hex === undefined ? undefined : [AVP[name], Buffer.from(hex, 'hex')];
}

function group(name: AvpName, member: AvpName, values: string[] | undefined): Field {
  return values && [AVP[name], values.map((value): Field => [AVP[member], value])];
}

function sipDigestAuthenticate({ realm, algorithm, qop, ha1 }: NonNullable<AuthDataItem['digest']>): Field {
  const members: Field[] = [
    [AVP['Digest-Realm'], realm],
    [AVP['Digest-Algorithm'], algorithm],
    [AVP['Digest-QoP'], qop],
    [AVP['Digest-HA1'], ha1],
  ];
  return [AVP['SIP-Digest-Authenticate'], members];
}

export function sipAuthDataItem(item: AuthDataItem): Field {
  const members: Field[] = [
    [AVP['SIP-Item-Number'], item.itemNumber],
    [AVP['SIP-Authentication-Scheme'], item.scheme],
    octets('SIP-Authenticate', item.authenticate),
    octets('SIP-Authorization', item.authorization),
    octets('Confidentiality-Key', item.confidentialityKey),
    octets('Integrity-Key', item.integrityKey),
    item.digest && sipDigestAuthenticate(item.digest),
  ];
  return [AVP['SIP-Auth-Data-Item'], members];
}

export function userData(subscription: ImsSubscription | undefined): Field {
  return subscription && [AVP['User-Data'], writeImsSubscription(subscription)];
}

export function chargingInformation(names: ChargingInformation | undefined): Field {
  if (!names) return undefined;
  const members: Field[] = [
    [AVP['Primary-Event-Charging-Function-Name'], names.primaryEventChargingFunctionName],
    [AVP['Secondary-Event-Charging-Function-Name'], names.secondaryEventChargingFunctionName],
    [AVP['Primary-Charging-Collection-Function-Name'], names.primaryChargingCollectionFunctionName],
    [AVP['Secondary-Charging-Collection-Function-Name'], names.secondaryChargingCollectionFunctionName],
  ];
  return [AVP['Charging-Information'], members];
}

function replyWith({ result, overload }: CxAnswer, avps: Field[]): Reply {
  return { code: result.code, vendor: result.experimental ? VENDOR_3GPP : undefined, avps, overload };
}

/** A UAA or an LIA. */
export function locationReply(answer: CxAnswer): Reply {
  return replyWith(answer, [
    [AVP['Server-Name'], answer.serverName],
    group('Server-Capabilities', 'Server-Name', answer.serverCapabilities?.serverNames),
    [AVP['Wildcarded-Public-Identity'], answer.wildcardedIdentity],
  ]);
}

export function assignmentReply(answer: CxAnswer): Reply {
  return replyWith(answer, [
    [AVP['User-Name'], answer.privateIdentity],
    userData(answer.userData),
    chargingInformation(answer.chargingInformation),
    group('Associated-Identities', 'User-Name', answer.associatedPrivateIdentities),
    [AVP['Server-Name'], answer.serverName],
    [AVP['Wildcarded-Public-Identity'], answer.wildcardedIdentity],
  ]);
}

/** An MAA, less the identities, which are copied from its request. */
export function authenticationReply(answer: CxAnswer): Reply {
  const items = answer.authDataItems ?? [];
  return replyWith(answer, [[AVP['SIP-Number-Auth-Items'], items.length], ...items.map(sipAuthDataItem)]);
}

/** The AVP as it was received, or a sample of it if it is missing. `field` may have an index, as in `identities[2]`. */
function failedAvp(field: string, code: number, avps: readonly Avp[]): Field[] | undefined {
  const [, element = '', index] = /^(\w+)(?:\[(\d+)\])?/.exec(field) ?? [];
  const name = CARRIERS[element];
  if (!name) return undefined;
  const inItem = find(avps, AVP['SIP-Auth-Data-Item'])?.members ?? [];
  const received = findAll([...avps, ...inItem], AVP[name]);
  // RFC 6733 7.1.5: of too many, the first surplus one is at fault.
  const position = code === RESULT.AVP_OCCURS_TOO_MANY_TIMES ? 1 : Number(index ?? 0);
  return [received[position]?.quoted ?? sampleOf(AVP[name])];
}

export function cxErrorReply(error: ShError, avps: readonly Avp[]): Reply {
  const { result, details } = error;
  const reply = errorReply(error, []);
  reply.failed = details.field && !result.experimental ? failedAvp(details.field, result.code, avps) : undefined;
  reply.avps ??= [
    [AVP['Server-Name'], details.serverName],
    [AVP['Wildcarded-Public-Identity'], details.wildcardedIdentity],
  ];
  return reply;
}
