import { SH_COMMAND } from '../../base/commands.ts';
import { RESULTS, type Result, ShError } from '../../base/results.ts';
import { SH_APPLICATION, SH_AVPS } from '../../bridge/avps/commands.ts';
import { demandOf } from '../../bridge/avps/demand.ts';
import { AVP, DICTIONARY, VENDOR_3GPP, VENDOR_ETSI } from '../../bridge/avps/dictionary.ts';
import { ALL_FEATURES, announcedIn, supportedFeatures } from '../../bridge/avps/features.ts';
import { PNR, type Pushed, type PushedUser, readPnr, readPnrUser } from '../../bridge/avps/notifications.ts';
import { type Avp, find } from '../../diameter/codec/avp.ts';
import type { Message } from '../../diameter/codec/decode.ts';
import { encodeAvps } from '../../diameter/codec/encode.ts';
import type { Reply } from '../../diameter/codec/reply.ts';
import type { Application } from '../../diameter/peer/peer.ts';

/** A PNR as it came. */
export interface Pnr {
  /** The same for a PNR and its retransmissions. */
  id: string;
  originHost: string;
  /** Each throws 5100 if its part cannot be read. */
  readUser(): PushedUser;
  read(): Pushed;
}

/** Resolves to have the PNR acknowledged. An `ShError` that it throws is the answer. */
export type OnNotification = (pnr: Pnr) => Promise<void>;

function replyOf({ code, experimental }: Result, message?: string): Reply {
  return { code, vendor: experimental ? VENDOR_3GPP : undefined, message };
}

function pnrIn({ avps, endToEnd }: Message): Pnr {
  const [originHost = '', sessionId] = [AVP['Origin-Host'], AVP['Session-Id']].map((it) =>
    find(avps, it)?.bytes().toString(),
  );
  const read = <Part>(reader: (avps: readonly Avp[]) => Part): Part => {
    try {
      return reader(avps);
    } catch (error) {
      throw error instanceof ShError ? new ShError(RESULTS.ERROR_USER_DATA_NOT_RECOGNIZED, error.message) : error;
    }
  };
  const id = `${originHost};${endToEnd};${sessionId}`;
  return { id, originHost, readUser: () => read(readPnrUser), read: () => read(readPnr) };
}

/** The AS side of TS 29.329, whose one request is the PNR. */
export class AsApplication implements Application {
  readonly id = SH_APPLICATION;
  readonly vendor = VENDOR_3GPP;
  readonly supportedVendors = [VENDOR_3GPP, VENDOR_ETSI];
  readonly dictionary = DICTIONARY;
  readonly requests = new Map([[SH_COMMAND.PNR, PNR]]);
  readonly demandOf = demandOf;
  readonly answerShape = SH_AVPS;
  readonly #features = encodeAvps([supportedFeatures(ALL_FEATURES)]);

  constructor(
    private readonly onNotification: OnNotification | undefined,
    private readonly onMessage: (avps: readonly Avp[]) => void,
  ) {}

  async serve(request: Message): Promise<Reply> {
    this.onMessage(request.avps);
    // An HSS that lists no features may not know the AVP.
    const avps = announcedIn(request.avps) === undefined ? undefined : [this.#features];
    if (!this.onNotification) return { ...replyOf(RESULTS.ERROR_NO_SUBSCRIPTION_TO_DATA), avps };
    try {
      await this.onNotification(pnrIn(request));
      return { ...replyOf(RESULTS.SUCCESS), avps };
    } catch (error) {
      if (!(error instanceof ShError)) throw error;
      return { ...replyOf(error.result, error.message), avps };
    }
  }
}
