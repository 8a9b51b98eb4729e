import { RESULTS, type Result } from '../../base/results.ts';
import { AVP, DICTIONARY } from '../../bridge/avps/dictionary.ts';
import { ALL_FEATURES, announcedIn, supportedFeatures } from '../../bridge/avps/features.ts';
import { type Avp, find } from '../../diameter/codec/avp.ts';
import { decodeAvps } from '../../diameter/codec/decode.ts';
import { encodeAvps, type Field } from '../../diameter/codec/encode.ts';
import { OC_SUPPORTED_FEATURES } from '../../diameter/overload/control.ts';

const OPTIONAL = [AVP['Supported-Features'], AVP['OC-Supported-Features'], AVP.DRMP];
const USUAL = encodeAvps([supportedFeatures(ALL_FEATURES), OC_SUPPORTED_FEATURES]);

/** What a request says of features (TS 29.229 7.2) and of its priority. */
export interface Offer {
  /** The features that shaped it. */
  needs: number;
  /** Those that its answer may use. */
  accepts: number;
  drmp: number | undefined;
}

/** A refusal that names no AVP is taken to mean these, unless the HSS has shown that it knows features. */
function refusesOptionalAvp(result: Result, avps: readonly Avp[], hasListed: boolean): boolean {
  if (result !== RESULTS.AVP_UNSUPPORTED && result !== RESULTS.AVP_NOT_ALLOWED) return false;
  const failed = find(avps, AVP['Failed-AVP']);
  const culprits = failed ? decodeAvps(failed.bytes(), DICTIONARY) : [];
  if (culprits.length === 0) return !hasListed;
  return culprits.some(({ definition }) => OPTIONAL.includes(definition));
}

/** What the answers on one connection have shown of the HSS's features. None is relied on before it has been listed. */
export class PeerFeatures {
  /** Nothing until an answer has told. */
  #announced: number | undefined;
  #offered = ALL_FEATURES;
  /** The HSS refuses AVPs that it does not know, even without their M bit. */
  #isStrict = false;

  get isKnown(): boolean {
    return this.#announced !== undefined;
  }

  has(features: number): boolean {
    return ((this.#announced ?? 0) & this.#offered & features) === features;
  }

  avpsFor({ needs, accepts, drmp }: Offer): Field[] {
    if (this.#isStrict) return [];
    const listed = this.#offered & accepts;
    if (listed === ALL_FEATURES && !needs) return [USUAL, [AVP.DRMP, drmp]];
    return [listed ? supportedFeatures(listed, needs !== 0) : undefined, OC_SUPPORTED_FEATURES, [AVP.DRMP, drmp]];
  }

  /** Changes whenever `avpsFor` does. */
  get revision(): number {
    return this.#isStrict ? -1 : this.#offered;
  }

  /** Takes in the answer to a request that was made at a `revision`. True if it is worth sending again, with less. */
  learn(result: Result, avps: readonly Avp[], revision: number): boolean {
    const listed = announcedIn(avps);
    // Some HSSs list their features only when they succeed.
    if (listed !== undefined || result === RESULTS.SUCCESS) this.#announced = listed ?? 0;
    if (refusesOptionalAvp(result, avps, Boolean(this.#announced))) {
      this.#isStrict = true;
      this.#offered = 0;
    } else if (result === RESULTS.ERROR_FEATURE_UNSUPPORTED) {
      if (revision !== this.revision) return true;
      const common = this.#offered & (listed ?? 0);
      this.#offered = common === this.#offered ? 0 : common;
    } else {
      return false;
    }
    return revision !== this.revision;
  }
}
