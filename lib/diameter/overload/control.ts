import { utilizationGauge } from '../../base/scheduling/event-loop.ts';
import { type Avp, find } from '../codec/avp.ts';
import type { Message } from '../codec/decode.ts';
import { AVP } from '../codec/dictionary.ts';
import { encodeAvps, unsigned64 } from '../codec/encode.ts';
import type { Reply } from '../codec/reply.ts';
import { OverloadDetector } from './detector.ts';
import { OverloadReports } from './reports.ts';

const LOSS_ALGORITHM = 1;
const HOST_LOAD = 0;
/** The Load-Value of a node with nothing to do. 0 is fully loaded. */
const IDLE = 65_535;

/** Every reacting node supports the loss algorithm, so that is the answer whatever it offers (RFC 7683 5.1.2). */
export const OC_SUPPORTED_FEATURES = encodeAvps([
  [AVP['OC-Supported-Features'], [[AVP['OC-Feature-Vector'], unsigned64(LOSS_ALGORITHM)]]],
]);

export function announcesOverloadControl(avps: readonly Avp[]): boolean {
  return find(avps, AVP['OC-Supported-Features']) !== undefined;
}

/** What a node's answers say of its overload (RFC 7683) and its load (RFC 8583). */
export class OverloadControl {
  readonly detector: OverloadDetector;
  /** How busy what serves the node's requests is, from 0 to 1, where that is another process. */
  remoteLoad = 0;
  readonly #reports = new OverloadReports();
  readonly #utilization = utilizationGauge();
  #load: { avp: Buffer; sourceId: string; revision: number } | undefined;

  constructor(private readonly pressure: () => number) {
    this.detector = new OverloadDetector(pressure);
  }

  /** The AVPs that end an answer of the application. */
  avpsFor(request: Message, reply: Reply, sourceId: string): Buffer {
    const load = this.#loadAvp(sourceId);
    if (!announcesOverloadControl(request.avps)) return load;
    const host = find(request.avps, AVP['Origin-Host'])?.bytes().toString('latin1', 0, 255).toLowerCase() ?? '';
    const report = this.#reports.avpFor(host, this.detector.reductionPercentage, reply.overload);
    return Buffer.concat(report ? [OC_SUPPORTED_FEATURES, report, load] : [OC_SUPPORTED_FEATURES, load]);
  }

  #loadAvp(sourceId: string): Buffer {
    const { revision, reductionPercentage } = this.detector;
    if (this.#load?.revision === revision && this.#load.sourceId === sourceId) return this.#load.avp;
    const busy = reductionPercentage > 0 ? 1 : Math.max(this.#utilization(), this.pressure(), this.remoteLoad);
    const avp = encodeAvps([
      [
        AVP.Load,
        [
          [AVP['Load-Type'], HOST_LOAD],
          [AVP['Load-Value'], unsigned64(Math.round(IDLE * Math.max(0, 1 - busy)))],
          [AVP.SourceID, sourceId],
        ],
      ],
    ]);
    this.#load = { avp, sourceId, revision };
    return avp;
  }
}
