import { AVP as BASE, Dictionary, defineAvps, M, upTo, V } from '../../diameter/codec/dictionary.ts';
import { AVP as SH, VENDOR_3GPP } from '../avps/dictionary.ts';

/** TS 29.229 6.3. */
const THREE_GPP = defineAvps(VENDOR_3GPP, {
  'Visited-Network-Identifier': [600, 'OctetString', V | M],
  'Server-Capabilities': [603, 'Grouped', V | M],
  'Mandatory-Capability': [604, 'Unsigned32', V | M],
  'Optional-Capability': [605, 'Unsigned32', V | M],
  'User-Data': [606, 'OctetString', V | M],
  'SIP-Number-Auth-Items': [607, 'Unsigned32', V | M],
  'SIP-Authentication-Scheme': [608, 'UTF8String', V | M],
  'SIP-Authenticate': [609, 'OctetString', V | M],
  'SIP-Authorization': [610, 'OctetString', V | M],
  'SIP-Authentication-Context': [611, 'OctetString', V | M],
  'SIP-Auth-Data-Item': [612, 'Grouped', V | M],
  'SIP-Item-Number': [613, 'Unsigned32', V | M],
  'Server-Assignment-Type': [614, 'Unsigned32', V | M, upTo(14)],
  'Deregistration-Reason': [615, 'Grouped', V | M],
  'Reason-Code': [616, 'Unsigned32', V | M, upTo(3)],
  'Reason-Info': [617, 'UTF8String', V | M],
  'Charging-Information': [618, 'Grouped', V | M],
  'Primary-Event-Charging-Function-Name': [619, 'UTF8String', V | M],
  'Secondary-Event-Charging-Function-Name': [620, 'UTF8String', V | M],
  'Primary-Charging-Collection-Function-Name': [621, 'UTF8String', V | M],
  'Secondary-Charging-Collection-Function-Name': [622, 'UTF8String', V | M],
  'User-Authorization-Type': [623, 'Unsigned32', V | M, upTo(2)],
  'User-Data-Already-Available': [624, 'Unsigned32', V | M, upTo(1)],
  'Confidentiality-Key': [625, 'OctetString', V | M],
  'Integrity-Key': [626, 'OctetString', V | M],
  'Associated-Identities': [632, 'Grouped', V],
  'Originating-Request': [633, 'Unsigned32', V | M, [0]],
  'SIP-Digest-Authenticate': [635, 'Grouped', V],
  'UAR-Flags': [637, 'Unsigned32', V],
  'Loose-Route-Indication': [638, 'Unsigned32', V, upTo(1)],
  // Grouped, but restoration is not supported, so what it holds is not read.
  'SCSCF-Restoration-Info': [639, 'OctetString', V],
  'Multiple-Registration-Indication': [648, 'Unsigned32', V, upTo(1)],
  'Identity-with-Emergency-Registration': [651, 'Grouped', V],
  'LIA-Flags': [653, 'Unsigned32', V],
  'SAR-Flags': [655, 'Unsigned32', V],
  'RTR-Flags': [659, 'Unsigned32', V],
});

/** Those that TS 29.229 takes from RFC 4740. */
const DIGEST = defineAvps(0, {
  'Digest-Realm': [104, 'UTF8String', M],
  'Digest-QoP': [110, 'UTF8String', M],
  'Digest-Algorithm': [111, 'UTF8String', M],
  'Digest-HA1': [121, 'UTF8String', M],
});

const SHARED_WITH_SH = {
  'Public-Identity': SH['Public-Identity'],
  'Server-Name': SH['Server-Name'],
  'Supported-Features': SH['Supported-Features'],
  'Feature-List-ID': SH['Feature-List-ID'],
  'Feature-List': SH['Feature-List'],
  'Supported-Applications': SH['Supported-Applications'],
  'Wildcarded-Public-Identity': SH['Wildcarded-Public-Identity'],
  'Wildcarded-IMPU': SH['Wildcarded-IMPU'],
  'Session-Priority': SH['Session-Priority'],
};

/** Every AVP that the bridge knows on Cx, those of the base protocol included. */
export const AVP = { ...BASE, ...DIGEST, ...SHARED_WITH_SH, ...THREE_GPP };
export type AvpName = keyof typeof AVP;

export const DICTIONARY = new Dictionary(AVP);
