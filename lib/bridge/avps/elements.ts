import { type Enumeration, namesOfBits } from '../../base/enumeration.ts';
import { LIMITS } from '../../base/limits.ts';
import { NOT_XML } from '../../base/schema.ts';
import { type Avp, find, findAll, required } from '../../diameter/codec/avp.ts';
import type { AvpDefinition } from '../../diameter/codec/dictionary.ts';
import type { Field, Value } from '../../diameter/codec/encode.ts';
import type { ShRequest } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import * as names from '../../subscriber/vocabulary.ts';
import { readShData } from '../../xml/read.ts';
import { writeShData } from '../../xml/write.ts';
import { AVP, type AvpName } from './dictionary.ts';
import { readUserIdentity, readWildcard, userIdentity, wildcard } from './user-identity.ts';

// The information elements of a request (TS 29.328 6.1), and how each is read from its AVPs and written as them.

/** One AVP's value. It is checked as it is read, so that Failed-AVP is the very one at fault. */
interface Codec<Given> {
  read(avp: Avp): Given;
  write(value: Given): Value;
}

export interface Element<Given> {
  avps: AvpDefinition[];
  read(avps: readonly Avp[]): Given;
  write(value: NonNullable<Given>): Field[];
}

/** For reading, `checkValues` must have passed. */
function enumerated<Name extends string>(values: Enumeration<Name>): Codec<Name> {
  const byNumber = new Map(Object.entries<number>(values).map(([name, number]) => [number, name as Name]));
  return { read: (avp) => byNumber.get(avp.number()) as Name, write: (name) => values[name] };
}

function mask<Name extends string>(bits: Enumeration<Name>): Codec<Name[]> {
  return {
    read: (avp) => namesOfBits(bits, avp.number()),
    write: (given) => given.reduce((all, name) => all | bits[name], 0),
  };
}

function text(maxBytes: number): Codec<string> {
  const read = (avp: Avp): string => {
    const value = avp.text();
    if (value === '') throw avp.invalid('must not be empty');
    if (Buffer.byteLength(value) > maxBytes) throw avp.invalid(`is longer than the limit of ${maxBytes} bytes`);
    if (NOT_XML.test(value)) throw avp.invalid('holds a control character, which XML cannot carry');
    return value;
  };
  return { read, write: (value) => value };
}

function optional<Given>(name: AvpName, codec: Codec<Given>): Element<Given | undefined> {
  const definition = AVP[name];
  return {
    avps: [definition],
    read(avps) {
      const avp = find(avps, definition);
      return avp && codec.read(avp);
    },
    write: (value) => [[definition, codec.write(value)]],
  };
}

function repeated<Given>(name: AvpName, codec: Codec<Given>): Element<Given[] | undefined> {
  const definition = AVP[name];
  return {
    avps: [definition],
    read(avps) {
      const all = findAll(avps, definition);
      const surplus = all[LIMITS.itemsPerRequest];
      if (surplus) throw surplus.invalid(`is given more often than the limit of ${LIMITS.itemsPerRequest}`);
      return all.length > 0 ? all.map(codec.read) : undefined;
    },
    write: (values) => values.map((value) => [definition, codec.write(value)]),
  };
}

/** An AVP that says yes by one value, and no by any other or by its absence. */
function indication(name: AvpName, yes: number): Element<boolean | undefined> {
  const definition = AVP[name];
  return {
    avps: [definition],
    read: (avps) => find(avps, definition)?.number() === yes || undefined,
    write: (isSet) => (isSet ? [[definition, yes]] : []),
  };
}

const identity = text(LIMITS.identityBytes);
const key = text(LIMITS.serviceIndicationBytes);
const time: Codec<string> = { read: (avp) => avp.time().toISOString(), write: (value) => new Date(value) };

export const ELEMENTS = {
  identity: {
    avps: [AVP['User-Identity']],
    read: readUserIdentity,
    write: (value: string) => [userIdentity(value)],
  },
  wildcardedIdentity: {
    avps: [AVP['Wildcarded-Public-Identity'], AVP['Wildcarded-IMPU']],
    read: readWildcard,
    write: (wildcardedIdentity: string) => [wildcard({ wildcardedIdentity })],
  },
  privateIdentity: optional('User-Name', identity),
  dataReference: repeated('Data-Reference', enumerated(names.DATA_REFERENCE)),
  serviceIndication: repeated('Service-Indication', key),
  identitySet: repeated('Identity-Set', enumerated(names.IDENTITY_SET)),
  serverName: optional('Server-Name', identity),
  dsaiTag: repeated('DSAI-Tag', key),
  requestedDomain: optional('Requested-Domain', enumerated(names.REQUESTED_DOMAIN)),
  currentLocation: optional('Current-Location', enumerated(names.CURRENT_LOCATION)),
  requestedNodes: optional('Requested-Nodes', mask(names.REQUESTED_NODES)),
  servingNodeIndication: optional('Serving-Node-Indication', enumerated(names.SERVING_NODE_INDICATION)),
  localTimeZoneIndication: optional('Local-Time-Zone-Indication', enumerated(names.LOCAL_TIME_ZONE_INDICATION)),
  udrFlags: optional('UDR-Flags', mask(names.UDR_FLAGS)),
  prePagingSupported: optional(
    'Pre-paging-Supported',
    enumerated({ PREPAGING_NOT_SUPPORTED: 0, PREPAGING_SUPPORTED: 1 }),
  ),
  expiryTime: optional('Expiry-Time', time),
  sendData: indication('Send-Data-Indication', 1),
  oneTime: indication('One-Time-Notification', 0),
  userData: {
    avps: [AVP['User-Data']],
    read: (avps: readonly Avp[]) => readShData(required(avps, AVP['User-Data']).bytes()),
    write: (data: ShData): Field[] => [[AVP['User-Data'], writeShData(data)]],
  },
} satisfies { [Name in keyof Request]?: Element<Request[Name] | undefined> };

type Request = ShRequest & { userData: ShData };
export type ElementName = keyof typeof ELEMENTS;

const NAMES = new Map(
  Object.entries(ELEMENTS).flatMap(([name, { avps }]) => avps.map((avp) => [avp, name as ElementName])),
);

export function avpsOf(element: string): AvpDefinition[] {
  return Object.hasOwn(ELEMENTS, element) ? ELEMENTS[element as ElementName].avps : [];
}

export function elementOf(definition: AvpDefinition): ElementName | undefined {
  return NAMES.get(definition);
}

type CallReference = Pick<ShRequest, 'callReferenceNumber' | 'asNumber'>;

/** Its two members are octets, which a request gives in hexadecimal. */
export function readCallReference(avps: readonly Avp[]): CallReference {
  const members = find(avps, AVP['Call-Reference-Info'])?.members ?? [];
  const hex = (name: AvpName): string | undefined => find(members, AVP[name])?.bytes().toString('hex');
  return { callReferenceNumber: hex('Call-Reference-Number'), asNumber: hex('AS-Number') };
}

export function callReference({ callReferenceNumber, asNumber }: CallReference): Field {
  if (callReferenceNumber === undefined || asNumber === undefined) return undefined;
  const octets = (given: string): Buffer => Buffer.from(given, /^(?:[\da-f]{2})+$/i.test(given) ? 'hex' : 'utf8');
  const members: Field[] = [
    [AVP['Call-Reference-Number'], octets(callReferenceNumber)],
    [AVP['AS-Number'], octets(asNumber)],
  ];
  return [AVP['Call-Reference-Info'], members];
}
