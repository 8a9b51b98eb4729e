import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from '../../base/log.ts';
import { errorFields } from '../../base/log.ts';
import { find, type Grammar } from '../codec/avp.ts';
import { commandOf, type Message } from '../codec/decode.ts';
import { AVP, type Dictionary } from '../codec/dictionary.ts';
import type { Field } from '../codec/encode.ts';
import { COMMAND, REBOOTING, REQUEST, RESULT } from '../codec/protocol.ts';
import { Refusal, type Reply } from '../codec/reply.ts';
import type { OverloadControl } from '../overload/control.ts';
import type { Access } from './access.ts';
import { encodeAnswer, encodeOrigin, type Identity } from './answer.ts';
import { type Advertised, type Capabilities, encodeCapabilities } from './capabilities.ts';
import { checkApplicationRequest, checkBaseRequest, unserved } from './checks.ts';
import type { Connection, Owner, RequestHeader } from './connection.ts';
import { type Demand, Intake, type Intakes, type Offered } from './intake.ts';
import type { PeeringOptions, Tuning } from './settings.ts';
import { Watchdog } from './watchdog.ts';

/** How long a disconnect waits for requests in flight, and then for the peer's part. */
const DRAIN_MILLISECONDS = 5000;
const FAREWELL_MILLISECONDS = 1000;

const BASE_COMMANDS = new Set<number>(Object.values(COMMAND));
const NO_AVPS = Buffer.alloc(0);
const SUCCESS: Reply = { code: RESULT.SUCCESS };
const DISCONNECTING: Reply = { code: RESULT.TOO_BUSY, message: 'the connection is closing' };

/** A Diameter application that a node serves. */
export interface Application extends Advertised {
  /** Whether it is served, at present, on a connection with this peer. Without the method it always is. */
  isOfferedTo?(peer: Pick<Peer, 'host' | 'mayRelay'>): boolean;
  /** Its own AVPs, and those of the base protocol. */
  dictionary: Dictionary;
  /** The requests that it takes, by command code. */
  requests: Map<number, Grammar>;
  /** The AVPs that each of its answers has, besides Session-Id, origin and result. */
  answerShape: Buffer;
  /** The AVPs of a request that its answer repeats, whatever the result, besides those of the base protocol. */
  copiedFrom?(request: Message): Field[] | undefined;
  demandOf(frame: Buffer): Demand;
  /** Gets a request that fits its grammar. It may throw a `Refusal`, or resolve to nothing to send no answer. */
  serve(request: Message, peer: Peer, priority: number): Promise<Reply | undefined>;
  /** Hears of each of its requests that the node or a `Refusal` answered. */
  refused?(request: Message, reply: Reply, peer: Peer): void;
}

export interface NodeOptions extends PeeringOptions {
  /** Where it listens. Without a port it only dials. */
  host?: string;
  port?: number;
  identity: Identity;
  productName: string;
  /** The first one's dictionary also reads the messages that are of none. */
  applications: [Application, ...Application[]];
  maxMessageBytes: number;
  logger: Logger;
  /** Called whenever a peer becomes able, or unable, to take requests, or shows a new Origin-State-Id. */
  onPeersChanged?(): void;
  /** Brings `isOfferedTo` up to date. A CER that asks for an application which is not offered waits for this. */
  refreshOffers?(): Promise<unknown> | undefined;
}

/** What a peer, and the handshake that opens one, use of the node that they belong to. */
export interface LocalNode {
  readonly options: NodeOptions;
  readonly tuning: Tuning;
  readonly access: Access;
  readonly identity: Identity;
  readonly peers: Peer[];
  readonly intakes: Intakes;
  readonly overload: OverloadControl;
  adopt(socket: Socket): Connection;
  elect(host: string): Promise<boolean> | undefined;
  applicationOf(frame: Buffer): Application;
  offeredTo(host: string): Application[];
  open(connection: Connection, capabilities: Capabilities, applications: Application[]): Peer;
}

/** Waits for the promise, but no longer than the time. */
export function within(milliseconds: number, promise: Promise<unknown>): Promise<unknown> {
  return Promise.race([promise, delay(milliseconds, undefined, { ref: false })]);
}

function tooBusy(limit: string): Reply {
  return { code: RESULT.TOO_BUSY, message: `too many requests are in flight: the limit is ${limit}` };
}

/** A connection in the open state (RFC 6733 5.6), until it has closed. */
export class Peer {
  /** Its Origin-Host in lower case. */
  readonly host: string;
  readonly mayRelay: boolean;
  /** Who this node said it was. That holds for as long as the connection does. */
  readonly local: Identity;
  /** Origin-Host and Origin-Realm of `local`. */
  readonly origin: Buffer;
  /** From its DPR, if it sent one. */
  disconnectCause: number | undefined;
  readonly #intake: Intake;
  readonly #watchdog: Watchdog;
  #leaving = false;

  constructor(
    private readonly node: LocalNode,
    readonly connection: Connection,
    readonly capabilities: Capabilities,
    /** Those that both sides advertised. */
    readonly applications: Application[],
  ) {
    this.host = capabilities.originHost.toLowerCase();
    this.mayRelay = node.access.mayRelay(this.host);
    this.local = node.identity;
    this.origin = encodeOrigin(this.local);
    this.#intake = new Intake(node.tuning.maxInFlight, node.intakes, {
      start: (offered) => this.#serve(offered),
      tooBusy: (frame, limit) => this.#refuse(this.connection.decode(frame), tooBusy(limit)),
      congested: () => connection.congested,
    });
    this.#watchdog = this.#watch(node.tuning.watchdogSeconds * 1000);
    connection.framer.maxBytes = node.options.maxMessageBytes;
    connection.owner = this.#owner();
    void connection.closed.then(() => {
      this.#watchdog.stop();
      this.#intake.clear();
    });
  }

  /** Whether requests may be sent to it. */
  get available(): boolean {
    return !this.#leaving && !this.#watchdog.suspect && !this.connection.closing;
  }

  /** See `Intake.pressure`. */
  get pressure(): number {
    return this.#intake.pressure;
  }

  /** Resolves to the answer, or to nothing if none came. */
  request(header: RequestHeader, fields: Field[], milliseconds?: number): Promise<Message | undefined> {
    return new Promise((resolve) => this.connection.request(header, fields, resolve, milliseconds));
  }

  /** Answers what it has taken on, then says goodbye (RFC 6733 5.4). */
  async disconnect(): Promise<void> {
    if (!this.#leaving) {
      await this.#drain();
      const header = { flags: REQUEST, command: COMMAND.disconnectPeer, applicationId: 0 };
      await this.request(header, [this.origin, [AVP['Disconnect-Cause'], REBOOTING]], FAREWELL_MILLISECONDS);
      this.connection.close('disconnected');
    }
    await this.connection.closed;
  }

  #drain(): Promise<unknown> {
    this.#leaving = true;
    this.node.options.onPeersChanged?.();
    return within(DRAIN_MILLISECONDS, Promise.race([this.#intake.idle(), this.connection.closed]));
  }

  #watch(milliseconds: number): Watchdog {
    const header = { flags: REQUEST, command: COMMAND.deviceWatchdog, applicationId: 0 };
    return new Watchdog(milliseconds, {
      probe: (answered) => {
        const settle = (dwa: Message | undefined): void => {
          if (!dwa) return;
          this.#noteState(dwa);
          answered();
        };
        this.connection.request(header, [this.origin], settle, milliseconds * 2);
      },
      changed: () => {
        this.node.options.onPeersChanged?.();
        if (this.#watchdog.suspect) this.connection.abandonRequests();
      },
      down: () => this.connection.destroy('the watchdog got no answer'),
    });
  }

  #noteState({ avps }: Message): void {
    const stateId = find(avps, AVP['Origin-State-Id'])?.number();
    if (stateId === undefined || stateId === this.capabilities.stateId) return;
    this.capabilities.stateId = stateId;
    this.node.options.onPeersChanged?.();
  }

  #owner(): Owner {
    return {
      request: (frame) => {
        if (BASE_COMMANDS.has(commandOf(frame))) this.#serveBase(this.connection.decode(frame));
        else if (this.#leaving) this.#refuse(this.connection.decode(frame), DISCONNECTING);
        else this.#intake.offer(frame, this.node.applicationOf(frame).demandOf(frame));
      },
      badHeader: (header, fault) => this.#answer(header, fault, undefined),
      heard: () => this.#watchdog.heard(),
      decongested: () => this.#intake.wake(),
      ended: (cause) => {
        void this.#drain().then(() => this.connection.close(cause));
        this.connection.abandonRequests();
      },
    };
  }

  #answer(request: Message, reply: Reply, shape: Buffer | undefined): void {
    this.connection.send(encodeAnswer(request, reply, this.origin, shape));
  }

  #applicationOf({ applicationId }: Message): Application | undefined {
    for (const application of this.node.options.applications) {
      if (application.id === applicationId) return application.isOfferedTo?.(this) === false ? undefined : application;
    }
    return undefined;
  }

  #answerForApplication(request: Message, reply: Reply, application: Application | undefined): void {
    const { overload } = this.node;
    const reports = application && overload.avpsFor(request, reply, this.local.originHost);
    if (reply.turnedAway) overload.detector.counts.turnedAway++;
    const copied = application?.copiedFrom?.(request);
    const whole = copied ? { ...reply, avps: [...copied, ...(reply.avps ?? [])] } : reply;
    this.connection.send(encodeAnswer(request, whole, this.origin, application?.answerShape, reports));
  }

  #replyTo(error: unknown): Reply {
    if (error instanceof Refusal) return error.reply;
    this.node.options.logger.error({ peer: this.host, ...errorFields(error) }, 'Diameter request failed');
    return { code: RESULT.UNABLE_TO_COMPLY, message: 'the request could not be served' };
  }

  #serveBase(request: Message): void {
    const { productName } = this.node.options;
    const isCer = request.command === COMMAND.capabilitiesExchange;
    const shape = isCer ? encodeCapabilities(this.applications, productName, this.connection.local.address) : NO_AVPS;
    try {
      checkBaseRequest(request, this.host);
      this.#noteState(request);
      if (request.command === COMMAND.disconnectPeer) void this.#onDpr(request);
      else this.#answer(request, SUCCESS, shape);
    } catch (error) {
      this.#answer(request, this.#replyTo(error), shape);
    }
  }

  /** The peer closes on the DPA, so that goes after the other answers. */
  async #onDpr(dpr: Message): Promise<void> {
    this.disconnectCause = find(dpr.avps, AVP['Disconnect-Cause'])?.number();
    if (this.#leaving) {
      this.#answer(dpr, SUCCESS, NO_AVPS);
      return;
    }
    await this.#drain();
    this.#answer(dpr, SUCCESS, NO_AVPS);
    await within(FAREWELL_MILLISECONDS, this.connection.closed);
    this.connection.close('disconnected by the peer');
  }

  #refuse(request: Message, reply: Reply): void {
    const application = this.#applicationOf(request);
    this.#answerForApplication(request, reply, application);
    application?.refused?.(request, reply, this);
  }

  #serve(offered: Offered): void {
    const request = this.connection.decode(offered.frame);
    const application = this.#applicationOf(request);
    const fail = (error: unknown): void => {
      this.#refuse(request, this.#replyTo(error));
      this.#intake.finished(offered);
    };
    try {
      if (!application) throw unserved(request, this.node.offeredTo(this.host));
      checkApplicationRequest(request, application.requests, this.local.originHost);
      application.serve(request, this, offered.priority).then((reply) => {
        try {
          if (reply) this.#answerForApplication(request, reply, application);
          this.#intake.finished(offered);
        } catch (error) {
          fail(error);
        }
      }, fail);
    } catch (error) {
      fail(error);
    }
  }
}
