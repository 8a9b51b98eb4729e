import { CX_COMMAND, type RequestCommand } from '../../base/commands.ts';
import { ShError } from '../../base/results.ts';
import type { CxAnswer, CxGateway } from '../../cx/gateway.ts';
import { type Avp, checkValues, find, required } from '../../diameter/codec/avp.ts';
import type { Message } from '../../diameter/codec/decode.ts';
import { encodeAvps, type Field } from '../../diameter/codec/encode.ts';
import { RETRANSMITTED } from '../../diameter/codec/protocol.ts';
import { Refusal, type Reply } from '../../diameter/codec/reply.ts';
import type { Application, Peer } from '../../diameter/peer/peer.ts';
import { commonFeatures, supportedFeatures } from '../avps/features.ts';
import { Duplicates, duplicateKey } from '../duplicates.ts';
import { type DiameterCaller, HssApplication, type Services } from '../hss-application.ts';
import { toleratedIn } from '../traced.ts';
import { assignmentReply, authenticationReply, cxErrorReply, locationReply } from './answers.ts';
import { CX_APPLICATION, CX_AVPS, CX_FEATURES, REQUESTS } from './commands.ts';
import { AVP, DICTIONARY } from './dictionary.ts';
import { readLir, readMar, readSar, readUar } from './requests.ts';

/** The store keeps no receipts for Cx, so an SAA is remembered with its profile. */
const LONGEST_KEPT_BYTES = 64 * 1024;

/** What tells a request from another with the same End-to-End id. */
const TELLING = (
  [
    'Session-Id',
    'User-Name',
    'Public-Identity',
    'Server-Name',
    'Server-Assignment-Type',
    'User-Data-Already-Available',
    'SIP-Auth-Data-Item',
    'SIP-Number-Auth-Items',
  ] as const
).map((name) => AVP[name]);

/** One procedure: AVPs to its request, the call, and its answer to AVPs. */
interface Procedure<Request> {
  read(message: Message): Request;
  call(gateway: CxGateway, request: Request, caller: DiameterCaller): Promise<CxAnswer>;
  reply(answer: CxAnswer): Reply;
}

const procedure = <Request>(parts: Procedure<Request>): Procedure<unknown> => parts;

const PROCEDURES = {
  UAR: procedure({
    read: readUar,
    call: (gateway, ...rest) => gateway.userAuthorization(...rest),
    reply: locationReply,
  }),
  LIR: procedure({ read: readLir, call: (gateway, ...rest) => gateway.locationInfo(...rest), reply: locationReply }),
  SAR: procedure({
    read: readSar,
    call: (gateway, ...rest) => gateway.serverAssignment(...rest),
    reply: assignmentReply,
  }),
  MAR: procedure({
    read: readMar,
    call: (gateway, ...rest) => gateway.multimediaAuth(...rest),
    reply: authenticationReply,
  }),
};
type Command = keyof typeof PROCEDURES;

const COMMANDS = new Map<number, Command>((Object.keys(PROCEDURES) as Command[]).map((it) => [CX_COMMAND[it], it]));

/** The HSS side of TS 29.229: each request becomes one call of the CxGateway. */
export class CxApplication extends HssApplication implements Application {
  readonly id = CX_APPLICATION;
  readonly dictionary = DICTIONARY;
  readonly requests = REQUESTS;
  readonly answerShape = encodeAvps([CX_AVPS, supportedFeatures(CX_FEATURES)]);
  readonly #duplicates = new Duplicates(LONGEST_KEPT_BYTES);

  constructor(
    private readonly gateway: CxGateway,
    services: Services,
  ) {
    super(services);
  }

  /** A CSCF may be behind any peer that may relay. The gateway checks the Origin-Host of each request. */
  isOfferedTo({ host, mayRelay }: Pick<Peer, 'host' | 'mayRelay'>): boolean {
    const cscfs = this.settings.current?.cscfs ?? [];
    return mayRelay ? cscfs.length > 0 : cscfs.includes(host);
  }

  /** Kamailio looks for both identities in an MAA before it reads the result, also that of an error. */
  copiedFrom({ command, avps }: Message): Field[] | undefined {
    if (command !== CX_COMMAND.MAR) return undefined;
    return [find(avps, AVP['User-Name'])?.quoted, find(avps, AVP['Public-Identity'])?.quoted];
  }

  serve(message: Message, peer: Peer, priority: number): Promise<Reply | undefined> {
    const command = COMMANDS.get(message.command) as Command;
    const caller = this.callerOf(message, peer, priority);
    const ask = (): Promise<Reply | undefined> => this.#ask(PROCEDURES[command], message, caller, peer);
    if (command === 'UAR' || command === 'LIR') return ask();
    const key = duplicateKey(caller.originHost, message, TELLING);
    const retransmitted = (message.flags & RETRANSMITTED) !== 0;
    return this.#duplicates.once(key, retransmitted, () => ask().finally(() => this.#expect(caller)));
  }

  protected commandOf(code: number): RequestCommand | undefined {
    return COMMANDS.get(code);
  }

  protected negotiate(avps: readonly Avp[]): number {
    return commonFeatures(avps, CX_FEATURES);
  }

  protected identityIn(avps: readonly Avp[]): string {
    return required(avps, AVP['Public-Identity']).text();
  }

  #ask(
    procedure: Procedure<unknown>,
    message: Message,
    caller: DiameterCaller,
    peer: Peer,
  ): Promise<Reply | undefined> {
    const { avps } = message;
    let request: unknown;
    try {
      checkValues(avps);
      request = procedure.read(message);
    } catch (error) {
      throw error instanceof ShError ? new Refusal(cxErrorReply(error, avps)) : error;
    }
    caller.tolerated = toleratedIn(message, peer);
    return procedure.call(this.gateway, request, caller).then(procedure.reply, (error) => {
      if (!(error instanceof ShError)) throw error;
      return error.details.noAnswer ? undefined : cxErrorReply(error, avps);
    });
  }

  /** Has the settings read at once if the S-CSCF, or its way, is news, so that its RTRs and PPRs are fetched. */
  #expect({ originHost, diameter }: DiameterCaller): void {
    const { cscfs = [], scscfs = [] } = this.settings.current ?? {};
    const isKnown = scscfs.some((it) => it.originHost === originHost && it.via === diameter.via);
    if (!isKnown && cscfs.includes(originHost)) this.settings.pollSoon();
  }
}
