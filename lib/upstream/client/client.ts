import { SH_COMMAND } from '../../base/commands.ts';
import { distinct } from '../../base/lists.ts';
import { RESULTS, ShError } from '../../base/results.ts';
import { ALL_FEATURES } from '../../bridge/avps/features.ts';
import { writePur, writeSnr, writeUdr } from '../../bridge/avps/requests.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { dataKeys } from '../../sh/checks.ts';
import { type Answer, FEATURES } from '../../sh/gateway.ts';
import type { DataKey } from '../../sh/references.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from '../../sh/requests.ts';
import type { RepositoryData } from '../../sh/sh-data.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { answerIn, type Reader } from './answers.ts';
import { fateOfUpdate, outcomeUnknown } from './doubt.ts';
import { Exchange, type Incoming, LacksFeatures, type Outgoing, Unanswered } from './exchange.ts';
import { Link, type LinkOptions, type Route } from './link.ts';
import { DEFAULTS } from './options.ts';
import { dataOf, merged, narrowed } from './parts.ts';

export type CallOptions = Reader & Partial<Pick<Outgoing, 'deadline' | 'accepts' | 'drmp' | 'via'>>;

export type UpdateOptions = CallOptions & Pick<Outgoing, 'ids' | 'retransmitted'>;

type Writer<Request> = (request: Request) => Field[];

/** TS 29.328 6: identities go in their canonical form. */
function canonical<Request extends PullRequest>(request: Request): Request {
  const identity = parseIdentity(request.identity).value;
  return identity === request.identity ? request : { ...request, identity };
}

function repeatsKey({ dataReference, serviceIndication = [], identitySet = [] }: PullRequest): boolean {
  return dataReference.length > 1 || serviceIndication.length > 1 || identitySet.length > 1;
}

/** User-Data that nobody asked for is passed over. */
function readerOf(command: number, { sendData }: Partial<SubscribeRequest>, reader: Reader): Reader | undefined {
  return command === SH_COMMAND.UDR || sendData ? reader : undefined;
}

function featuresNeededBy({ dataReference, userData }: UpdateRequest): number {
  if (dataReference.length > 1) return FEATURES.updateEff | FEATURES.updateEffEnhance;
  return (userData.repositoryData?.length ?? 0) > 1 ? FEATURES.updateEff : 0;
}

function notAtomic(needs: number): ShError {
  const feature = needs & FEATURES.updateEffEnhance ? 'Update-Eff-Enhance' : 'Update-Eff';
  const why = `the HSS does not list the feature ${feature}, so it could not apply all of this update or none`;
  return new ShError(RESULTS.ERROR_FEATURE_UNSUPPORTED, `${why}; send one item at a time`);
}

/** Whether the same request may well have succeeded a moment earlier. */
export function isPassing({ result }: ShError): boolean {
  return result.code < 5000 || result === RESULTS.UNABLE_TO_COMPLY;
}

/**
 * Sh as an AS speaks it to an HSS over Diameter. It keeps no data. A failure is thrown as an `ShError`, with the HSS's
 * own result if it gave one.
 */
export class HssClient {
  readonly link: Link;
  readonly #timeoutMilliseconds: number;
  readonly #maxInFlight: number;
  #inFlight = 0;

  constructor(options: LinkOptions) {
    this.link = new Link(options);
    this.#timeoutMilliseconds = (options.timeoutSeconds ?? DEFAULTS.timeoutSeconds) * 1000;
    this.#maxInFlight = options.maxInFlight ?? DEFAULTS.maxInFlight;
  }

  /** Dials the peers, and goes on doing so. It resolves whether or not one could be reached. */
  open(): Promise<void> {
    return this.link.open(this.#timeoutMilliseconds);
  }

  close(): Promise<void> {
    return this.link.node.close();
  }

  get isReachable(): boolean {
    return this.link.routes.length > 0;
  }

  /** The deadline of a request that begins now. */
  deadline(): number {
    return performance.now() + this.#timeoutMilliseconds;
  }

  pull(request: PullRequest, options: CallOptions = {}): Promise<Answer> {
    return this.#ask(SH_COMMAND.UDR, writeUdr, request, options);
  }

  /** Without Notif-Eff each piece of data is subscribed to by itself, so a failure may leave some subscribed. */
  subscribe(request: SubscribeRequest, options: CallOptions = {}): Promise<Answer> {
    return this.#ask(SH_COMMAND.SNR, (it) => writeSnr(it, true), request, options);
  }

  unsubscribe(request: SubscribeRequest, options: CallOptions = {}): Promise<Answer> {
    return this.#ask(SH_COMMAND.SNR, (it) => writeSnr(it, false), request, options);
  }

  /** Where the HSS may or may not have applied it, the error's details have `outcomeUnknown`. */
  async update(given: UpdateRequest, options: UpdateOptions = {}): Promise<Answer> {
    const dataReference = distinct(given.dataReference);
    // An HSS may apply whatever it finds in User-Data, so only the data of the references goes.
    const request = { ...canonical(given), dataReference, userData: dataOf(given.userData, dataReference) };
    const needs = featuresNeededBy(request);
    const call = { ...options, deadline: options.deadline ?? this.deadline() };
    let incoming: Incoming | undefined;
    try {
      if (needs && !this.link.routes[0]?.features.isKnown) call.via = await this.#learnFeatures(request, call);
      incoming = await this.#send(SH_COMMAND.PUR, writePur(request), needs, call);
      return answerIn(incoming, request);
    } catch (error) {
      if (error instanceof LacksFeatures) throw notAtomic(needs);
      if (!(error instanceof ShError)) throw error;
      const isUnreadable = incoming !== undefined && error.result !== incoming.result;
      if (error instanceof Unanswered || isUnreadable) throw outcomeUnknown(error.message);
      if (incoming?.isInDoubt) return this.#settleDoubt(request, error, call);
      throw options.retransmitted ? outcomeUnknown(error.message) : error;
    }
  }

  /** The stored documents of the services that an update names. */
  async documentsOf(request: UpdateRequest, { deadline, drmp }: CallOptions): Promise<RepositoryData[]> {
    const { identity, wildcardedIdentity, userData } = request;
    const serviceIndication = userData.repositoryData?.map((it) => it.serviceIndication);
    const read: PullRequest = { identity, wildcardedIdentity, dataReference: ['RepositoryData'], serviceIndication };
    const answer = await this.pull(read, { deadline, drmp });
    return answer.userData?.repositoryData?.filter(({ serviceData }) => serviceData !== undefined) ?? [];
  }

  /** Only an answer lists features, so a read goes first. Gives the route that answered it. */
  async #learnFeatures({ identity, wildcardedIdentity }: UpdateRequest, { deadline }: CallOptions): Promise<Route> {
    const read: PullRequest = { identity, wildcardedIdentity, dataReference: ['IMSPublicIdentity'] };
    const incoming = await this.#send(SH_COMMAND.UDR, writeUdr(read), 0, { deadline }).catch((error) => {
      throw error instanceof Unanswered ? new ShError(error.result, error.message) : error;
    });
    const { route, result } = incoming;
    const failsUpdateToo = result === RESULTS.ERROR_USER_UNKNOWN || (result?.code ?? 0) < 5000;
    if (!route.features.isKnown && failsUpdateToo) answerIn(incoming, read);
    return route;
  }

  /** The HSS has refused a copy of an update, perhaps because it had applied another. */
  async #settleDoubt(request: UpdateRequest, refusal: ShError, options: CallOptions): Promise<Answer> {
    const isOutOfSync = refusal.result === RESULTS.ERROR_TRANSPARENT_DATA_OUT_OF_SYNC;
    if (!isOutOfSync && !isPassing(refusal)) throw refusal;
    const sent = request.userData.repositoryData;
    const stored = sent && (await this.documentsOf(request, options).catch(() => undefined));
    const fate = sent && stored ? fateOfUpdate(sent, stored) : 'unknown';
    if (fate === 'applied') return { result: RESULTS.SUCCESS };
    if (fate === 'not applied' && isOutOfSync) throw refusal;
    throw outcomeUnknown(`one copy of it went unanswered, and the HSS answered the next with ${refusal.result.code}`);
  }

  async #ask<Request extends PullRequest>(
    command: number,
    write: Writer<Request>,
    given: Request,
    options: CallOptions,
  ): Promise<Answer> {
    const request = canonical(given);
    const keys = dataKeys(request, command === SH_COMMAND.UDR ? 'pull' : 'subscribe');
    if (keys.length > 1) return this.#askForSeveral(command, write, request, keys, options);
    // An HSS without Notif-Eff refuses a second AVP even if it has the same value.
    const single = repeatsKey(request) ? narrowed(request, keys[0] as DataKey) : request;
    return answerIn(await this.#send(command, write(single), 0, options), single, readerOf(command, request, options));
  }

  /** In one request if the HSS has Notif-Eff, and otherwise in one for each piece of data. */
  async #askForSeveral<Request extends PullRequest>(
    command: number,
    write: Writer<Request>,
    request: Request,
    keys: DataKey[],
    options: CallOptions,
  ): Promise<Answer> {
    const call = { ...options, deadline: options.deadline ?? this.deadline() };
    const reader = readerOf(command, request, options);
    const parts = keys.map((key) => narrowed(request, key));
    const sendPart = (part: Request): Promise<Incoming> => this.#send(command, write(part), 0, call);
    // The answer for the first piece tells the features.
    const first = this.link.routes[0]?.features.isKnown ? undefined : await sendPart(parts[0] as Request);
    call.via = first?.route;
    try {
      const whole = await this.#send(command, write(request), FEATURES.notifEff, call);
      if (whole.route.features.has(FEATURES.notifEff)) return answerIn(whole, request, reader);
    } catch (error) {
      if (!(error instanceof LacksFeatures)) throw error;
    }
    const sent = await Promise.allSettled(parts.map((part, index) => (index === 0 && first) || sendPart(part)));
    const answers = sent.map((it, index) => {
      if (it.status === 'rejected') throw it.reason;
      return answerIn(it.value, parts[index] as Request, reader && {});
    });
    return merged(request, keys, answers);
  }

  #send(command: number, fields: Field[], needs: number, options: UpdateOptions): Promise<Incoming> {
    if (this.#inFlight >= this.#maxInFlight) {
      const why = `the limit of ${this.#maxInFlight} requests is waiting for the HSS`;
      return Promise.reject(new ShError(RESULTS.TOO_BUSY, why));
    }
    const { deadline = this.deadline(), accepts = ALL_FEATURES, drmp, ids, retransmitted, via } = options;
    const outgoing = { command, fields, needs, accepts, drmp, deadline, ids, retransmitted, via };
    this.#inFlight++;
    return new Promise((resolve, reject) => {
      const settle = (outcome: Incoming | Error): void => {
        this.#inFlight--;
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      new Exchange(this.link, outgoing, settle).start();
    });
  }
}
