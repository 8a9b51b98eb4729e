import { distinct } from '../../base/lists.ts';
import { type Avp, checkGrammar, find, findAll, grammar, required } from '../codec/avp.ts';
import type { Message } from '../codec/decode.ts';
import { AVP } from '../codec/dictionary.ts';
import { encodeAddress, encodeAvps, type Field } from '../codec/encode.ts';
import { RELAY_APPLICATION, RESULT } from '../codec/protocol.ts';
import { Refusal } from '../codec/reply.ts';
import type { Identity } from './answer.ts';

// Capabilities exchange (RFC 6733 5.3).

const NO_INBAND_SECURITY = 0;

const CAPABILITIES = grammar(
  [AVP['Origin-Host'], AVP['Origin-Realm']],
  [AVP['Vendor-Id'], AVP['Product-Name'], AVP['Origin-State-Id'], AVP['Firmware-Revision']],
);
/** The RFC requires these too, but nothing here depends on them, and real stacks leave some out. */
const EXPECTED = [AVP['Host-IP-Address'], AVP['Vendor-Id'], AVP['Product-Name']];

/** An application, as this node announces it. */
export interface Advertised {
  id: number;
  vendor: number;
  /** The vendors whose AVPs it uses. */
  supportedVendors: number[];
}

export interface Capabilities extends Identity {
  /** The ids of the applications that it advertised. */
  applicationIds: number[];
  /** It advertised the relay application. */
  relay: boolean;
  /** Its latest Origin-State-Id, which changes when it has lost its state (RFC 6733 8.16). */
  stateId: number | undefined;
  /** How its CER or CEA departed from the standard without harm. */
  tolerated: string[];
}

/** What a CER or CEA says besides origin and result. Some stacks look for an application in one AVP, some in the other. */
export function encodeCapabilities(applications: Advertised[], productName: string, address: string): Buffer {
  const vendors = distinct(applications.flatMap(({ supportedVendors }) => supportedVendors));
  return encodeAvps([
    [AVP['Host-IP-Address'], encodeAddress(address)],
    [AVP['Vendor-Id'], 0],
    [AVP['Product-Name'], productName],
    ...vendors.map((vendor): Field => [AVP['Supported-Vendor-Id'], vendor]),
    ...applications.map(({ id }): Field => [AVP['Auth-Application-Id'], id]),
    ...applications.map(vendorSpecificApplicationId),
  ]);
}

export function vendorSpecificApplicationId({ id, vendor }: Pick<Advertised, 'id' | 'vendor'>): Field {
  return [
    AVP['Vendor-Specific-Application-Id'],
    [
      [AVP['Vendor-Id'], vendor],
      [AVP['Auth-Application-Id'], id],
    ],
  ];
}

/** A relay takes every application (RFC 6733 2.4). */
export function supports({ relay, applicationIds }: Capabilities, { id }: Advertised): boolean {
  return relay || applicationIds.includes(id);
}

/** Those of the offered applications that the peer has too. Throws 5010 if there is none. */
export function inCommon<Offered extends Advertised>(offered: Offered[], capabilities: Capabilities): Offered[] {
  const common = offered.filter((application) => supports(capabilities, application));
  if (common.length > 0) return common;
  const ids = offered.map(({ id }) => id).join(' or ');
  const message = `${capabilities.originHost} advertises neither the application ${ids} nor relaying`;
  throw new Refusal({ code: RESULT.NO_COMMON_APPLICATION, message });
}

function applicationsIn(avps: readonly Avp[]): number[] {
  const ids = [...findAll(avps, AVP['Auth-Application-Id']), ...findAll(avps, AVP['Acct-Application-Id'])];
  const groups = findAll(avps, AVP['Vendor-Specific-Application-Id']);
  return [...ids.map((avp) => avp.number()), ...groups.flatMap(({ members }) => applicationsIn(members))];
}

/** Reads a CER or a CEA. Throws a `Refusal` if there can be no talking to its sender. */
export function readCapabilities(message: Message, encrypted: boolean): Capabilities {
  const { avps, fault, tolerated } = message;
  if (fault) throw new Refusal(fault);
  checkGrammar(avps, CAPABILITIES);
  const originHost = required(avps, AVP['Origin-Host']).identity(tolerated);
  const originRealm = required(avps, AVP['Origin-Realm']).identity(tolerated);
  for (const definition of EXPECTED) {
    if (!find(avps, definition)) tolerated.push(`${definition.name} is missing (RFC 6733 5.3)`);
  }
  const security = findAll(avps, AVP['Inband-Security-Id']).map((avp) => avp.number());
  if (!encrypted && security.length > 0 && !security.includes(NO_INBAND_SECURITY)) {
    const why = 'TLS after the capabilities exchange is not supported; begin the connection with TLS';
    throw new Refusal({ code: RESULT.NO_COMMON_SECURITY, message: why });
  }
  const applicationIds = applicationsIn(avps);
  const stateId = find(avps, AVP['Origin-State-Id'])?.number();
  return {
    originHost,
    originRealm,
    stateId,
    applicationIds,
    relay: applicationIds.includes(RELAY_APPLICATION),
    tolerated: tolerated.map((it) => `in the capabilities exchange, ${it}`),
  };
}
