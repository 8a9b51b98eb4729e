import { defined } from '../../base/lists.ts';
import type { ShData } from '../sh-data.ts';

// Addresses are stored as they were given. They get the forms of TS 29.328 table D.1 on their way out.

/** RFC 6733 4.3.1: a bare host name is the host of an `aaa` URI. */
export function normalDiameterUri(address: string): string {
  return /^aaas?:\/\//.test(address) ? address : `aaa://${address}`;
}

/** RFC 5952 5: an IPv4-mapped address ends in dotted decimal. */
function withDottedIpv4(address: string): string {
  const groups = /^::ffff:(\w+):(\w+)$/.exec(address)?.slice(1);
  if (!groups) return address;
  const octets = groups.map((group) => Number.parseInt(group, 16)).flatMap((word) => [word >> 8, word & 0xff]);
  return `::ffff:${octets.join('.')}`;
}

/** An address or a prefix in the form of RFC 5952 4, which is also how a URL writes its host. */
function normalIpv6(text: string): string {
  const [address, ...prefixLength] = text.split('/');
  // An upstream HSS may send anything.
  if (!URL.canParse(`http://[${address}]`)) return text;
  const shortest = new URL(`http://[${address}]`).hostname.slice(1, -1);
  return [withDottedIpv4(shortest), ...prefixLength].join('/');
}

/**
 * Also leaves out two elements that have no empty form: ChargingInformation needs a primary name (table D.2 note 2),
 * and the mere presence of ServiceLevelTraceInfo turns tracing on (7.6.13).
 */
export function inNormalForm(data: ShData): ShData {
  const { chargingInformation = {}, serviceLevelTraceInfo, ipv6Prefix, ipv6InterfaceIdentifier } = data;
  const functions = Object.entries(defined(chargingInformation));
  const uris = functions.map(([name, address]) => [name, normalDiameterUri(address)]);
  return defined({
    ...data,
    chargingInformation: uris.length > 0 ? Object.fromEntries(uris) : undefined,
    serviceLevelTraceInfo: serviceLevelTraceInfo || undefined,
    ipv6Prefix: ipv6Prefix && normalIpv6(ipv6Prefix),
    ipv6InterfaceIdentifier: ipv6InterfaceIdentifier && normalIpv6(ipv6InterfaceIdentifier),
  });
}
