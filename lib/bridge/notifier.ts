import type { Logger } from '../base/log.ts';
import { pause } from '../base/retry.ts';
import type { Field } from '../diameter/codec/encode.ts';
import { RESULT } from '../diameter/codec/protocol.ts';
import type { DiameterNode } from '../diameter/peer/node.ts';
import type { Peer } from '../diameter/peer/peer.ts';
import type { BridgeSettings, Caller, Destination, Notification, ReceiveOptions } from '../sh/gateway.ts';
import { type Kind, type Outcome, push } from './push.ts';
import { type Directory, routesTo } from './routes.ts';
import { isPassing, type SettingsWatch } from './settings.ts';

const WAIT_SECONDS = 20;
/** Requests of one command that one host may have unanswered. */
const WINDOW = 64;
const RETRY_MILLISECONDS = 1000;
const REPORT_ATTEMPTS = 5;

/** The notifications that are sent as one command: PNR, RTR or PPR. */
export interface Channel<Sent extends Notification = Notification> {
  kind: Kind;
  directoryIn(settings: BridgeSettings): Directory;
  receive(options: ReceiveOptions, caller: Caller): Promise<Sent[]>;
  /** The request's own AVPs, or nothing if there is nothing left to say. */
  content(notification: Sent, caller: Caller): Field[] | Promise<Field[] | undefined>;
  answer(id: string, outcome: Outcome, caller: Caller): Promise<void>;
}

/**
 * Fetches a channel's notifications for each host that can be reached, and sends them. Those of a host that is away are
 * left with the gateway, which keeps their order and shares them out between bridges.
 */
export class Notifier {
  /** By the S-CSCF's, or the AS's own, Origin-Host. */
  readonly #pulls = new Map<string, AbortController>();
  readonly #running = new Set<Promise<void>>();
  readonly #stopped = new AbortController();

  constructor(
    private readonly channel: Channel,
    private readonly node: DiameterNode,
    private readonly settings: SettingsWatch,
    private readonly logger: Logger,
  ) {}

  /** To be called whenever the peers or the settings may have changed. */
  update(): void {
    const settings = this.settings.current;
    const reachable = new Map<string, Destination>();
    if (!settings) return;
    const directory = this.channel.directoryIn(settings);
    for (const destination of this.#stopped.signal.aborted ? [] : directory.destinations) {
      if (routesTo(destination, directory, this.#peers()).length === 0) continue;
      reachable.set(destination.nodes[0] ?? destination.originHost, destination);
    }
    for (const [server, pull] of this.#pulls) {
      if (reachable.has(server)) continue;
      pull.abort();
      this.#pulls.delete(server);
    }
    for (const [originHost, { originRealm, via }] of reachable) {
      if (this.#pulls.has(originHost)) continue;
      const pull = new AbortController();
      this.#pulls.set(originHost, pull);
      const running = this.#pull({ originHost, diameter: { originRealm, via, features: 0 } }, pull.signal);
      this.#running.add(running);
      void running.then(() => this.#running.delete(running));
    }
  }

  /** Fetches no more. Resolves when every request that is under way has been settled. */
  async stop(): Promise<void> {
    this.#stopped.abort();
    this.update();
    await Promise.all(this.#running);
  }

  #peers(): Peer[] {
    const { applicationId } = this.channel.kind;
    return this.node.peers.filter(({ applications }) => applications.some(({ id }) => id === applicationId));
  }

  async #pull(caller: Caller, signal: AbortSignal): Promise<void> {
    let unanswered = 0;
    let wake = (): void => {};
    const oneAnswered = (): Promise<void> =>
      new Promise((resolve) => {
        wake = resolve;
      });
    while (!signal.aborted) {
      if (unanswered === WINDOW) await oneAnswered();
      for (const notification of await this.#receive(caller, WINDOW - unanswered, signal)) {
        unanswered++;
        void this.#deliver(notification, caller).then(() => {
          unanswered--;
          wake();
        });
      }
    }
    while (unanswered > 0) await oneAnswered();
  }

  async #receive(caller: Caller, limit: number, signal: AbortSignal): Promise<Notification[]> {
    try {
      return await this.channel.receive({ wait: WAIT_SECONDS, limit, signal }, caller);
    } catch (error) {
      if (!signal.aborted && this.settings.reachable) this.#warn(caller, error, 'Notifications could not be fetched');
      await pause(RETRY_MILLISECONDS, signal);
      return [];
    }
  }

  async #send(notification: Notification, caller: Caller): Promise<Outcome> {
    const { channel } = this;
    const { destinationHost, diameter } = notification;
    const settings = this.settings.current;
    if (!diameter || !settings) throw new Error('the notification has no way back over Diameter');
    const fields = await channel.content(notification, caller);
    if (!fields) return { result: { code: RESULT.UNABLE_TO_COMPLY, experimental: false } };
    const routes = routesTo({ ...diameter, originHost: destinationHost }, channel.directoryIn(settings), this.#peers());
    return push(channel.kind, fields, routes, this.node.tuning.timeoutSeconds * 1000);
  }

  async #deliver(notification: Notification, caller: Caller): Promise<void> {
    try {
      const outcome = await this.#send(notification, caller);
      await this.#report(() => this.channel.answer(notification.id, outcome, caller));
    } catch (error) {
      this.#warn(caller, error, 'A notification was not settled, and may be sent again');
    }
  }

  /** An answer that the gateway never hears holds up its lane until the lease ends, and then has the request repeated. */
  async #report(send: () => Promise<void>): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await send();
      } catch (error) {
        if (attempt === REPORT_ATTEMPTS || this.#stopped.signal.aborted || !isPassing(error)) throw error;
        await pause(RETRY_MILLISECONDS, this.#stopped.signal);
      }
    }
  }

  #warn({ originHost }: Caller, error: unknown, message: string): void {
    this.logger.warn({ originHost, cause: (error as Error).message }, message);
  }
}
