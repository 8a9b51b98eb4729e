import { RESULTS, type Result, resultOf, ShError } from '../../base/results.ts';
import { SH_APPLICATION, SH_AVPS } from '../../bridge/avps/commands.ts';
import { AVP } from '../../bridge/avps/dictionary.ts';
import { type Avp, findAll } from '../../diameter/codec/avp.ts';
import { type Message, resultIn } from '../../diameter/codec/decode.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { PROXIABLE, REQUEST, RETRANSMITTED } from '../../diameter/codec/protocol.ts';
import { newRequestIds, type RequestIds } from '../../diameter/peer/request-ids.ts';
import type { Offer } from './features.ts';
import type { Link, Route } from './link.ts';

export interface Outgoing extends Offer {
  command: number;
  fields: Field[];
  /** By `performance.now`. */
  deadline: number;
  ids?: RequestIds | undefined;
  /** It was sent under these ids before, and got no answer. */
  retransmitted?: boolean | undefined;
  /** The route to try first. */
  via?: Route | undefined;
}

export interface Incoming {
  /** Absent if the answer has none. */
  result: Result | undefined;
  message: Message;
  route: Route;
  /** Another copy of the request went unanswered, and may have been carried out. */
  isInDoubt: boolean;
}

/** The request was sent, and no answer came. */
export class Unanswered extends ShError {
  constructor() {
    super(RESULTS.UNABLE_TO_DELIVER, 'the HSS did not answer in time, or its connection was lost');
  }
}

/** No open peer has listed the features that shaped the request, so it was not sent. */
export class LacksFeatures extends Error {}

function resultOfAnswer(message: Message): Result | undefined {
  const given = resultIn(message);
  if (given?.code === RESULTS.SUCCESS.code && !given.experimental) return RESULTS.SUCCESS;
  return given && resultOf(given.code, given.experimental);
}

function overloaded(percentage: number): ShError {
  return new ShError(RESULTS.TOO_BUSY, `the HSS is overloaded, and has asked for ${percentage}% fewer requests`);
}

/** One request on its way to an answer: over each peer in turn (RFC 6733 5.5.4), and wherever it is redirected. */
export class Exchange {
  readonly #untried: Route[];
  readonly #tried: Route[] = [];
  #ids: RequestIds;
  #redirectedTo: Route | undefined;
  /** The copies that have had no answer, and those of them that may yet get one. */
  #unanswered: number;
  #awaited = 0;
  /** What to give if no other peer does better. */
  #refusal: Omit<Incoming, 'isInDoubt'> | undefined;
  #obstacle: Error | undefined;
  #overloadedHosts: string[] = [];
  #patience: NodeJS.Timeout | undefined;
  #isOver = false;

  constructor(
    private readonly link: Link,
    private readonly outgoing: Outgoing,
    private readonly settle: (outcome: Incoming | Error) => void,
  ) {
    const { via, ids, retransmitted } = outgoing;
    this.#untried = via ? [via, ...link.routes.filter((route) => route !== via)] : [...link.routes];
    this.#ids = ids ?? newRequestIds(link.node.identity.originHost);
    this.#unanswered = retransmitted ? 1 : 0;
  }

  start(): void {
    const percentage = this.link.abatement.holdsBack('Origin-Realm', this.link.realm);
    if (percentage !== undefined) {
      this.#obstacle = overloaded(percentage);
      this.#untried.length = 0;
    }
    this.#next();
  }

  #next(): void {
    clearTimeout(this.#patience);
    const left = this.outgoing.deadline - performance.now();
    if (left < 1)
      this.#obstacle ??= new ShError(RESULTS.UNABLE_TO_DELIVER, 'the HSS is too slow with earlier requests');
    while (left >= 1 && this.#untried.length > 0) {
      const route = this.#untried.shift() as Route;
      if (!this.#mayUse(route)) continue;
      this.#send(route, left);
      return;
    }
    if (this.#awaited === 0) this.#giveUp();
  }

  #mayUse({ peer, features }: Route): boolean {
    if (!peer.available || this.#overloadedHosts.includes(peer.host)) return false;
    if (!features.has(this.outgoing.needs)) {
      this.#obstacle ??= new LacksFeatures();
      return false;
    }
    if (peer.connection.congested) {
      this.#obstacle = new ShError(RESULTS.TOO_BUSY, 'the HSS is behind with reading its requests');
      return false;
    }
    // RFC 7683 5.2.2: what must not go to one host may go to another.
    const percentage = this.link.abatement.holdsBack('Origin-Host', peer.host);
    if (percentage === undefined) return true;
    this.#overloadedHosts.push(peer.host);
    this.#obstacle = overloaded(percentage);
    return false;
  }

  #send(route: Route, milliseconds: number): void {
    const { peer, features } = route;
    const { sessionId, endToEnd } = this.#ids;
    const flags = REQUEST | PROXIABLE | (this.#unanswered > 0 ? RETRANSMITTED : 0);
    const header = { flags, command: this.outgoing.command, applicationId: SH_APPLICATION, endToEnd };
    // A peer may be an agent, so only a redirect names the host.
    const host = route === this.#redirectedTo ? peer.capabilities.originHost : undefined;
    const fields: Field[] = [
      [AVP['Session-Id'], sessionId],
      SH_AVPS,
      peer.origin,
      [AVP['Destination-Host'], host],
      [AVP['Destination-Realm'], host ? peer.capabilities.originRealm : this.link.realm],
      ...features.avpsFor(this.outgoing),
      ...this.outgoing.fields,
    ];
    const { revision } = features;
    this.#tried.push(route);
    this.#unanswered++;
    this.#awaited++;
    // A silent peer has only its share of the time to itself. Its answer still counts if it comes first.
    const others = this.#untried.length;
    if (others > 0) this.#patience = setTimeout(() => this.#next(), milliseconds / (others + 1));
    peer.connection.request(header, fields, (message) => this.#onAnswer(route, message, revision), milliseconds);
  }

  #onAnswer(route: Route, message: Message | undefined, revision: number): void {
    this.#awaited--;
    if (this.#isOver) return;
    if (!message) {
      this.#next();
      return;
    }
    this.#unanswered--;
    const result = resultOfAnswer(message);
    const { avps } = message;
    this.link.abatement.note(avps);
    this.link.noteState(avps);
    if (result && route.features.learn(result, avps, revision)) {
      // It goes again as another request, or the HSS might repeat its answer.
      if (this.#unanswered === 0) this.#ids = newRequestIds(route.peer.local.originHost);
      this.#untried.unshift(route);
      this.#next();
    } else if (this.#mayDoBetterElsewhere(result, avps)) {
      this.#refusal = { result, message, route };
      this.#next();
    } else {
      this.#end({ result, message, route, isInDoubt: this.#unanswered > 0 });
    }
  }

  /** RFC 6733 7.1.3. For a redirect, it also puts the peer that is named first in line. */
  #mayDoBetterElsewhere(result: Result | undefined, avps: readonly Avp[]): boolean {
    if (result !== RESULTS.REDIRECT_INDICATION)
      return result === RESULTS.UNABLE_TO_DELIVER || result === RESULTS.TOO_BUSY;
    const named = findAll(avps, AVP['Redirect-Host']).flatMap((avp) => this.link.routeTo(avp.bytes().toString()) ?? []);
    const fresh = named.filter((route) => !this.#tried.includes(route));
    this.#untried.splice(0, Infinity, ...fresh);
    this.#redirectedTo = fresh[0];
    return fresh.length > 0;
  }

  #giveUp(): void {
    const isInDoubt = this.#unanswered > 0;
    const refusal = this.#refusal;
    // A redirect that was followed is no longer the answer.
    const isFollowed = refusal?.result === RESULTS.REDIRECT_INDICATION;
    if (refusal && !isFollowed) this.#end({ ...refusal, isInDoubt });
    else if (isInDoubt) this.#end(new Unanswered());
    else this.#end(this.#obstacle ?? new ShError(RESULTS.UNABLE_TO_DELIVER, 'no connection to the HSS is open'));
  }

  #end(outcome: Incoming | Error): void {
    clearTimeout(this.#patience);
    this.#isOver = true;
    this.settle(outcome);
  }
}
