import { setTimeout as delay } from 'node:timers/promises';
import { REBOOTING } from '../codec/protocol.ts';
import type { Connection } from './connection.ts';
import { sendCer } from './handshake.ts';
import type { LocalNode, Peer } from './peer.ts';
import type { DialledPeer } from './settings.ts';
import { connect } from './transport.ts';

interface Attempt {
  abort: AbortController;
  /** Set once the CER is on its way. */
  connection?: Connection;
  outcome?: Promise<Peer | undefined>;
}

/** Keeps a connection to one configured peer, unless that peer has opened one itself. */
export class Dialler {
  /** The peer's Origin-Host in lower case, once it is known. */
  host: string | undefined;
  /** The last connection that it opened, and why the last attempt failed. */
  connection: Connection | undefined;
  failure: string | undefined;
  #attempt: Attempt | undefined;
  readonly #stopped = new AbortController();

  constructor(
    private readonly node: LocalNode,
    readonly target: DialledPeer,
  ) {
    this.host = target.originHost?.toLowerCase();
  }

  /** `tried` is called after each attempt. */
  async run(tried: () => void): Promise<void> {
    const { signal } = this.#stopped;
    const listens = this.node.options.port !== undefined;
    let wanted = true;
    for (let failures = 0; !signal.aborted; failures++) {
      const open = listens ? this.node.peers.find(({ host }) => host === this.host) : undefined;
      const peer: Peer | undefined = open ?? (wanted ? await this.#dial() : undefined);
      tried();
      if (peer) {
        await peer.connection.closed;
        // RFC 6733 5.4.3: a peer that is busy, or does not want to talk, is left to connect by itself. Where it cannot,
        // it is left alone for the longest wait.
        const isWelcome: boolean = (peer.disconnectCause ?? REBOOTING) === REBOOTING;
        failures = isWelcome ? 0 : Infinity;
        wanted = isWelcome || !listens;
        if (!wanted) this.node.options.logger.warn({ peer: this.host }, 'Diameter peer asked not to be dialled again');
      }
      const seconds = Math.min(2 ** failures, this.node.tuning.reconnectSeconds) * (1 - Math.random() / 4);
      await delay(seconds * 1000, undefined, { signal }).catch(() => {});
    }
  }

  /**
   * RFC 6733 5.6.4, when the peer's CER crosses this node's. The winner gives up the connection that it opened. The
   * loser gets a promise of whether its own connection opened.
   */
  elect(won: boolean): Promise<boolean> | undefined {
    if (!won && this.#attempt?.connection) return this.#attempt.outcome?.then(Boolean);
    this.#giveUp();
    return undefined;
  }

  stop(): void {
    this.#stopped.abort();
    this.#giveUp();
  }

  #giveUp(): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    attempt?.abort.abort();
    attempt?.connection?.destroy('no longer needed');
  }

  #dial(): Promise<Peer | undefined> {
    const attempt: Attempt = { abort: new AbortController() };
    this.#attempt = attempt;
    attempt.outcome = this.#open(attempt);
    return attempt.outcome;
  }

  async #open(attempt: Attempt): Promise<Peer | undefined> {
    const { node, target } = this;
    const timeOut = (): void => attempt.abort.abort(new Error('connecting timed out'));
    const timer = setTimeout(timeOut, node.tuning.timeoutSeconds * 1000);
    try {
      attempt.connection = node.adopt(await connect(target, node.options.tls ?? {}, attempt.abort.signal));
      this.connection = attempt.connection;
      const peer = await sendCer(node, attempt.connection, target.originHost);
      this.host = peer.host;
      this.failure = undefined;
      return peer;
    } catch (error) {
      this.failure = (error as Error).message;
      const fields = { address: target.host, port: target.port, cause: this.failure };
      if (this.#attempt === attempt) node.options.logger.warn(fields, 'Diameter peer could not be dialled');
      return undefined;
    } finally {
      clearTimeout(timer);
      this.#attempt = undefined;
    }
  }
}
