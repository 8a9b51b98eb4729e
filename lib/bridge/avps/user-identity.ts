import { type Avp, find, required } from '../../diameter/codec/avp.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { RESULT } from '../../diameter/codec/protocol.ts';
import { Refusal } from '../../diameter/codec/reply.ts';
import type { WildcardMatch } from '../../sh/gateway.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { AVP } from './dictionary.ts';

// The Gateway takes an identity as one string, and tells its kind from its form. So the form must fit the AVP.

const URI = /^\s*(?:sips?|tel):/i;
const KINDS = [AVP['Public-Identity'], AVP.MSISDN, AVP['External-Identifier']];

/** TBCD has the earlier digit in the low nibble (TS 29.329 6.3.2). */
function swapNibbles(hex: string): string {
  return hex.replace(/(.)(.)/g, '$2$1');
}

function readMsisdn(avp: Avp): string {
  const digits = /^(\d{1,15})f?$/.exec(swapNibbles(avp.bytes().toString('hex', 0, 9)))?.[1];
  if (!digits) throw avp.invalid('must be 1 to 15 digits in TBCD, without a type-of-number octet');
  return digits;
}

/** TS 29.328 7.6 wants exactly one of the three. */
export function readUserIdentity(avps: readonly Avp[]): string {
  const { members } = required(avps, AVP['User-Identity']);
  const [avp = required(members, AVP['Public-Identity']), second] = members.filter((it) =>
    KINDS.includes(it.definition),
  );
  if (second?.definition === avp.definition)
    throw second.invalid('may occur only once', RESULT.AVP_OCCURS_TOO_MANY_TIMES);
  if (second) throw contradiction(avp, second);
  if (avp.definition === AVP.MSISDN) return readMsisdn(avp);
  const text = avp.text();
  if (avp.definition === AVP['Public-Identity']) {
    if (!URI.test(text)) throw avp.invalid('must be a SIP or tel URI; begin it with sip: or tel:');
  } else if (URI.test(text) || !text.includes('@')) throw avp.invalid('must have the form local@domain');
  return text;
}

export function userIdentity(identity: string): Field {
  if (URI.test(identity)) return [AVP['User-Identity'], [[AVP['Public-Identity'], identity]]];
  if (identity.includes('@')) return [AVP['User-Identity'], [[AVP['External-Identifier'], identity]]];
  const tbcd = Buffer.from(swapNibbles(identity.length % 2 ? `${identity}f` : identity), 'hex');
  return [AVP['User-Identity'], [[AVP.MSISDN, tbcd]]];
}

function contradiction(one: Avp, other: Avp): Refusal {
  const message = `${one.definition.name} and ${other.definition.name} exclude each other`;
  return new Refusal({ code: RESULT.CONTRADICTING_AVPS, message, failed: [one.quoted, other.quoted] });
}

export function readWildcard(avps: readonly Avp[]): string | undefined {
  const psi = find(avps, AVP['Wildcarded-Public-Identity']);
  const impu = find(avps, AVP['Wildcarded-IMPU']);
  if (psi && impu) throw contradiction(psi, impu);
  return (psi ?? impu)?.text();
}

export function wildcard({ wildcardedIdentity, wildcardType }: WildcardMatch): Field {
  if (wildcardedIdentity === undefined) return undefined;
  return [
    AVP[wildcardType === 'WILDCARDED_IMPU' ? 'Wildcarded-IMPU' : 'Wildcarded-Public-Identity'],
    wildcardedIdentity,
  ];
}

/** From another HSS's message. What is no identity is passed over, since the rest of the message holds without it. */
export function readWildcardMatch(avps: readonly Avp[]): WildcardMatch | undefined {
  const psi = find(avps, AVP['Wildcarded-Public-Identity']);
  const wildcardedIdentity = (psi ?? find(avps, AVP['Wildcarded-IMPU']))?.bytes().toString();
  if (wildcardedIdentity === undefined) return undefined;
  try {
    parseIdentity(wildcardedIdentity);
  } catch {
    return undefined;
  }
  return { wildcardedIdentity, wildcardType: psi ? 'WILDCARDED_PSI' : 'WILDCARDED_IMPU' };
}
