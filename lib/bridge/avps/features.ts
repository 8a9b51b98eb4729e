import { RESULTS } from '../../base/results.ts';
import { type Avp, checkGrammar, find, findAll, grammar, required } from '../../diameter/codec/avp.ts';
import { type AvpDefinition, M } from '../../diameter/codec/dictionary.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { RESULT } from '../../diameter/codec/protocol.ts';
import { Refusal } from '../../diameter/codec/reply.ts';
import { FEATURES } from '../../sh/gateway.ts';
import { AVP, VENDOR_3GPP } from './dictionary.ts';

// Features are negotiated in each request and its answer (TS 29.229 7.2).

const FEATURE_LIST_ID = 1;
const FEATURE_LIST = grammar([AVP['Vendor-Id'], AVP['Feature-List-ID'], AVP['Feature-List']], []);
export const ALL_FEATURES = Object.values<number>(FEATURES).reduce((all, bit) => all | bit);

/** `needed` sets the M bit, which a request has if one of the features shaped it, and an answer never. */
export function supportedFeatures(features: number, needed = false): Field {
  const definition = AVP['Supported-Features'];
  return [
    needed ? { ...definition, flags: definition.flags | M } : definition,
    [
      [AVP['Vendor-Id'], VENDOR_3GPP],
      [AVP['Feature-List-ID'], FEATURE_LIST_ID],
      [AVP['Feature-List'], features],
    ],
  ];
}

/** The features that both sides have: none, if the request lists none. */
export function commonFeatures(avps: readonly Avp[], supported: number): number {
  let common = 0;
  for (const { members, flags } of findAll(avps, AVP['Supported-Features'])) {
    checkGrammar(members, FEATURE_LIST);
    const vendor = required(members, AVP['Vendor-Id']).number();
    const id = required(members, AVP['Feature-List-ID']).number();
    const listed = required(members, AVP['Feature-List']).number();
    const ours = vendor === VENDOR_3GPP && id === FEATURE_LIST_ID ? supported : 0;
    const lacking = (listed & ~ours) >>> 0;
    if (flags & M && lacking) {
      const message = `the features 0x${lacking.toString(16)} of vendor ${vendor}'s list ${id} are not supported`;
      throw new Refusal({ code: RESULTS.ERROR_FEATURE_UNSUPPORTED.code, vendor: VENDOR_3GPP, message });
    }
    common |= listed & ours;
  }
  return common;
}

/** The same for Sh, where Update-Eff-Enhance needs Update-Eff. */
export function negotiate(avps: readonly Avp[]): number {
  const common = commonFeatures(avps, ALL_FEATURES);
  return common & FEATURES.updateEff ? common : common & ~FEATURES.updateEffEnhance;
}

/** The features of Sh that an answer lists. Nothing if it has no such list. */
export function announcedIn(avps: readonly Avp[]): number | undefined {
  for (const { members } of findAll(avps, AVP['Supported-Features'])) {
    const vendor = find(members, AVP['Vendor-Id'])?.number();
    const id = find(members, AVP['Feature-List-ID'])?.number();
    if (vendor === VENDOR_3GPP && id === FEATURE_LIST_ID) return find(members, AVP['Feature-List'])?.number();
  }
  return undefined;
}

/** Refuses a second copy of an AVP that only a feature lets a request repeat. */
export function checkSingle(avps: readonly Avp[], definition: AvpDefinition, feature: string): void {
  const surplus = findAll(avps, definition)[1];
  if (!surplus) return;
  throw surplus.invalid(
    `may be repeated only if Supported-Features lists ${feature}`,
    RESULT.AVP_OCCURS_TOO_MANY_TIMES,
  );
}
