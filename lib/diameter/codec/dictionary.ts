/** AVP flags (RFC 6733 4.1). */
export const V = 0x80;
export const M = 0x40;

/** DiameterIdentity and DiameterURI count as UTF8String, and Enumerated as Unsigned32: none here is negative. */
export type AvpType = 'OctetString' | 'UTF8String' | 'Unsigned32' | 'Unsigned64' | 'Time' | 'Address' | 'Grouped';

export interface AvpDefinition {
  name: string;
  code: number;
  vendor: number;
  type: AvpType;
  /** The flags to send. A known AVP is accepted whatever its M bit. */
  flags: number;
  /** The length of its data, if its type has only one. */
  bytes?: number | undefined;
  /** The values of an Enumerated AVP. */
  values?: readonly number[] | undefined;
}

const FIXED_BYTES: Partial<Record<AvpType, number>> = { Unsigned32: 4, Time: 4, Unsigned64: 8 };

type Row = readonly [code: number, type: AvpType, flags: number, values?: readonly number[]];

/** The values from 0 to the last. */
export function upTo(last: number): number[] {
  return Array.from({ length: last + 1 }, (_, value) => value);
}

/** The definitions of one vendor's AVPs, by name. */
export function defineAvps<Name extends string>(vendor: number, rows: Record<Name, Row>): Record<Name, AvpDefinition> {
  const entries = Object.entries<Row>(rows);
  return Object.fromEntries(
    entries.map(([name, [code, type, flags, values]]) => [
      name,
      { name, code, vendor, type, flags, bytes: FIXED_BYTES[type], values },
    ]),
  ) as Record<Name, AvpDefinition>;
}

/** The AVPs that a node understands. A code means nothing without its vendor. */
export class Dictionary {
  readonly #byCode = new Map<number, AvpDefinition[]>();

  constructor(avps: Record<string, AvpDefinition>) {
    for (const definition of Object.values(avps)) {
      this.#byCode.set(definition.code, [definition, ...(this.#byCode.get(definition.code) ?? [])]);
    }
  }

  find(vendor: number, code: number): AvpDefinition | undefined {
    return this.#byCode.get(code)?.find((definition) => definition.vendor === vendor);
  }
}

/** RFC 6733 4.5, then the priority, overload and load AVPs that any application may carry. */
export const AVP = defineAvps(0, {
  'User-Name': [1, 'UTF8String', M],
  Class: [25, 'OctetString', M],
  'Session-Timeout': [27, 'Unsigned32', M],
  'Proxy-State': [33, 'OctetString', M],
  'Event-Timestamp': [55, 'Time', M],
  'Host-IP-Address': [257, 'Address', M],
  'Auth-Application-Id': [258, 'Unsigned32', M],
  'Acct-Application-Id': [259, 'Unsigned32', M],
  'Vendor-Specific-Application-Id': [260, 'Grouped', M],
  'Redirect-Host-Usage': [261, 'Unsigned32', M],
  'Redirect-Max-Cache-Time': [262, 'Unsigned32', M],
  'Session-Id': [263, 'UTF8String', M],
  'Origin-Host': [264, 'UTF8String', M],
  'Supported-Vendor-Id': [265, 'Unsigned32', M],
  'Vendor-Id': [266, 'Unsigned32', M],
  'Firmware-Revision': [267, 'Unsigned32', 0],
  'Result-Code': [268, 'Unsigned32', M],
  'Product-Name': [269, 'UTF8String', 0],
  'Disconnect-Cause': [273, 'Unsigned32', M, upTo(2)],
  'Auth-Session-State': [277, 'Unsigned32', M, upTo(1)],
  'Origin-State-Id': [278, 'Unsigned32', M],
  // Grouped, but what it holds is faulty by definition, and so is not decoded with the message.
  'Failed-AVP': [279, 'OctetString', M],
  'Proxy-Host': [280, 'UTF8String', M],
  'Error-Message': [281, 'UTF8String', 0],
  'Route-Record': [282, 'UTF8String', M],
  'Destination-Realm': [283, 'UTF8String', M],
  'Proxy-Info': [284, 'Grouped', M],
  'Redirect-Host': [292, 'UTF8String', M],
  'Destination-Host': [293, 'UTF8String', M],
  'Error-Reporting-Host': [294, 'UTF8String', 0],
  'Origin-Realm': [296, 'UTF8String', M],
  'Experimental-Result': [297, 'Grouped', M],
  'Experimental-Result-Code': [298, 'Unsigned32', M],
  'Inband-Security-Id': [299, 'Unsigned32', M],
  DRMP: [301, 'Unsigned32', 0, upTo(15)],
  'OC-Supported-Features': [621, 'Grouped', 0],
  'OC-Feature-Vector': [622, 'Unsigned64', 0],
  'OC-OLR': [623, 'Grouped', 0],
  'OC-Sequence-Number': [624, 'Unsigned64', 0],
  'OC-Validity-Duration': [625, 'Unsigned32', 0],
  'OC-Report-Type': [626, 'Unsigned32', 0],
  'OC-Reduction-Percentage': [627, 'Unsigned32', 0],
  'OC-Peer-Algo': [648, 'Unsigned64', 0],
  SourceID: [649, 'UTF8String', 0],
  Load: [650, 'Grouped', 0],
  'Load-Type': [651, 'Unsigned32', 0],
  'Load-Value': [652, 'Unsigned64', 0],
});
