import { type RequestCommand, SH_COMMAND } from '../base/commands.ts';
import { ShError } from '../base/results.ts';
import type { Avp } from '../diameter/codec/avp.ts';
import type { Message } from '../diameter/codec/decode.ts';
import { encodeAvps } from '../diameter/codec/encode.ts';
import { RETRANSMITTED } from '../diameter/codec/protocol.ts';
import { Refusal, type Reply } from '../diameter/codec/reply.ts';
import type { Application, Peer } from '../diameter/peer/peer.ts';
import type { Caller, Gateway } from '../sh/gateway.ts';
import type { Repeatable } from '../sh/requests.ts';
import { errorReply, failedItem, successReply } from './avps/answers.ts';
import { REQUESTS, SH_APPLICATION, SH_AVPS } from './avps/commands.ts';
import { AVP, DICTIONARY } from './avps/dictionary.ts';
import { ALL_FEATURES, negotiate, supportedFeatures } from './avps/features.ts';
import { readPur, readSnr, readUdr } from './avps/requests.ts';
import { readUserIdentity } from './avps/user-identity.ts';
import { Duplicates, duplicateKey } from './duplicates.ts';
import { type DiameterCaller, HssApplication, type Services } from './hss-application.ts';
import { toleratedIn } from './traced.ts';

/** What tells a request from another with the same End-to-End id. */
const TELLING = (
  [
    'Session-Id',
    'User-Identity',
    'User-Name',
    'Data-Reference',
    'User-Data',
    'Subs-Req-Type',
    'Service-Indication',
    'Identity-Set',
    'Server-Name',
    'DSAI-Tag',
    'Expiry-Time',
  ] as const
).map((name) => AVP[name]);

/** A longer answer takes too much memory, and its retransmission finds the store's receipt. */
const LONGEST_KEPT_BYTES = 1024;

function failure(error: unknown, avps: readonly Avp[]): Reply | undefined {
  if (!(error instanceof ShError)) throw error;
  return error.details.noAnswer ? undefined : errorReply(error, avps);
}

/** The HSS side of TS 29.329: each request becomes one call of the Gateway. */
export class ShApplication extends HssApplication implements Application {
  readonly id = SH_APPLICATION;
  readonly dictionary = DICTIONARY;
  readonly requests = REQUESTS;
  /** An answer lists every feature of its sender, whatever the request listed (TS 29.229 7.2). */
  readonly answerShape = encodeAvps([SH_AVPS, supportedFeatures(ALL_FEATURES)]);
  readonly #duplicates = new Duplicates(LONGEST_KEPT_BYTES);

  constructor(
    private readonly gateway: Gateway,
    services: Services,
  ) {
    super(services);
  }

  serve(request: Message, peer: Peer, priority: number): Promise<Reply | undefined> {
    const { avps, command } = request;
    try {
      const caller = this.callerOf(request, peer, priority);
      if (command === SH_COMMAND.PUR) return this.#update(request, caller, peer);
      if (command === SH_COMMAND.SNR) return this.#subscribe(request, caller, peer);
      return this.#pull(request, caller, peer);
    } catch (error) {
      throw error instanceof ShError ? new Refusal(errorReply(error, avps)) : error;
    }
  }

  protected commandOf(code: number): RequestCommand | undefined {
    return (['UDR', 'PUR', 'SNR'] as const).find((it) => SH_COMMAND[it] === code);
  }

  protected negotiate(avps: readonly Avp[]): number {
    return negotiate(avps);
  }

  protected identityIn(avps: readonly Avp[]): string {
    return readUserIdentity(avps);
  }

  #pull(message: Message, caller: DiameterCaller, peer: Peer): Promise<Reply | undefined> {
    const request = readUdr(message, caller.diameter.features);
    caller.tolerated = toleratedIn(message, peer);
    return this.gateway.pull(request, caller).then(successReply, (error) => failure(error, message.avps));
  }

  #once(
    message: Message,
    { originHost }: Caller,
    serve: (repeatable: Repeatable) => Promise<Reply | undefined>,
  ): Promise<Reply | undefined> {
    const idempotencyKey = duplicateKey(originHost, message, TELLING);
    const retransmitted = (message.flags & RETRANSMITTED) !== 0;
    return this.#duplicates.once(idempotencyKey, retransmitted, () => serve({ idempotencyKey, retransmitted }));
  }

  #update(message: Message, caller: DiameterCaller, peer: Peer): Promise<Reply | undefined> {
    const { avps } = message;
    const { features } = caller.diameter;
    return this.#once(message, caller, (repeatable) => {
      const request = Object.assign(readPur(message, features), repeatable);
      caller.tolerated = toleratedIn(message, peer);
      return this.gateway.update(request, caller).then(successReply, (error) => {
        const reply = failure(error, avps);
        if (reply) reply.avps ??= failedItem(error.details, request, avps, features);
        return reply;
      });
    });
  }

  #subscribe(message: Message, caller: DiameterCaller, peer: Peer): Promise<Reply | undefined> {
    return this.#once(message, caller, (repeatable) => {
      const { subscribe, request } = readSnr(message, caller.diameter.features);
      caller.tolerated = toleratedIn(message, peer);
      return this.gateway[subscribe ? 'subscribe' : 'unsubscribe']({ ...request, ...repeatable }, caller).then(
        (answer) => {
          if (subscribe) this.settings.expect(caller.originHost, caller.diameter.via);
          return successReply(answer);
        },
        (error) => failure(error, message.avps),
      );
    });
  }
}
