import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { errorFields } from '../../base/log.ts';
import { applicationIdOf } from '../codec/decode.ts';
import type { Dictionary } from '../codec/dictionary.ts';
import { OverloadControl } from '../overload/control.ts';
import { Access } from './access.ts';
import type { Identity } from './answer.ts';
import { type Capabilities, supports } from './capabilities.ts';
import { Connection, type Tap } from './connection.ts';
import { Dialler } from './dialler.ts';
import { awaitCer } from './handshake.ts';
import type { Intakes } from './intake.ts';
import type { Application, LocalNode, NodeOptions } from './peer.ts';
import { Peer } from './peer.ts';
import { type Tuning, tuningOf } from './settings.ts';
import { checkTls, securing } from './transport.ts';

/** What all peers together may leave unread. */
const UNREAD_BYTES = 48 * 1024 * 1024;

/** A Diameter node: it listens, dials, and keeps the table of peers. */
export class DiameterNode implements LocalNode {
  readonly tuning: Tuning;
  readonly access: Access;
  identity: Identity;
  /** Newest first. A host may have several: one that restarted need not wait for its dead connection to be noticed. */
  peers: Peer[] = [];
  /** Is shown every message, while it is set. */
  tap: Tap | undefined;
  readonly overload = new OverloadControl(() => this.peers.reduce((most, peer) => Math.max(most, peer.pressure), 0));
  readonly intakes: Intakes = { heldBytes: 0, scheduled: 0, detector: this.overload.detector };
  /** In the order of the option `dial`. */
  readonly diallers: Dialler[];
  readonly #server: Server;
  readonly #sockets = new Set<Socket>();
  #closing = false;

  constructor(readonly options: NodeOptions) {
    checkTls(options);
    this.tuning = tuningOf(options);
    this.access = new Access(options);
    this.identity = options.identity;
    this.diallers = (options.dial ?? []).map((target) => new Dialler(this, target));
    const { tls = {}, logger } = options;
    const secure = securing(tls, this.tuning.timeoutSeconds * 1000, logger, (it) => awaitCer(this, this.adopt(it)));
    this.#server = createServer((socket) => {
      if (!this.access.admitsAddress(socket.remoteAddress)) {
        logger.warn({ address: socket.remoteAddress }, 'Diameter connection refused: not from an allowed network');
        socket.destroy();
        return;
      }
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
      secure(socket);
    });
    this.#server.maxConnections = this.tuning.maxConnections;
  }

  /** Resolves to the port. */
  async start(): Promise<number> {
    await once(this.#server.listen(this.options.port, this.options.host), 'listening');
    this.#server.on('error', (error) => this.options.logger.error(errorFields(error), 'Diameter listener failed'));
    void this.dial();
    return (this.#server.address() as AddressInfo).port;
  }

  /** Begins to dial, which `start` does too. Resolves once each peer has been tried. */
  async dial(): Promise<void> {
    await Promise.all(this.diallers.map((dialler) => new Promise<void>((tried) => void dialler.run(tried))));
  }

  async close(): Promise<void> {
    this.#closing = true;
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const dialler of this.diallers) dialler.stop();
    await Promise.all(this.peers.map((peer) => peer.disconnect()));
    for (const socket of this.#sockets) socket.destroy();
    this.overload.detector.stop();
    await closed;
  }

  /** Peers learn a node's name only from the capabilities exchange, so they are asked to connect again. */
  rename(identity: Identity): void {
    if (identity.originHost === this.identity.originHost && identity.originRealm === this.identity.originRealm) return;
    this.identity = identity;
    for (const peer of this.peers) void peer.disconnect();
  }

  adopt(socket: Socket): Connection {
    return new Connection(socket, this.tuning.timeoutSeconds * 1000, this);
  }

  /** The application that a message is of, or else the first. */
  applicationOf(frame: Buffer): Application {
    const { applications } = this.options;
    const id = applicationIdOf(frame);
    for (const application of applications) if (application.id === id) return application;
    return applications[0];
  }

  dictionaryOf(frame: Buffer): Dictionary {
    return this.applicationOf(frame).dictionary;
  }

  offeredTo(host: string): Application[] {
    const peer = { host, mayRelay: this.access.mayRelay(host) };
    return this.options.applications.filter((application) => application.isOfferedTo?.(peer) ?? true);
  }

  /** Asks each peer to connect again that supports an application which was not yet offered when it connected. */
  advertiseNewOffers(): void {
    for (const peer of this.peers) {
      const common = this.offeredTo(peer.host).filter((application) => supports(peer.capabilities, application));
      if (common.some((application) => !peer.applications.includes(application))) void peer.disconnect();
    }
  }

  /** Drops the peer that has the most unread, if all have too much. */
  checkUnread(): void {
    let total = 0;
    let slowest: Connection | undefined;
    for (const { connection } of this.peers) {
      total += connection.unread;
      if (connection.unread > (slowest?.unread ?? 0)) slowest = connection;
    }
    if (total > UNREAD_BYTES) slowest?.destroy(`peers have left more than ${UNREAD_BYTES} bytes unread, this one most`);
  }

  /** Holds the election with a peer that sent a CER, if this node is dialling it. See `Dialler.elect`. */
  elect(host: string): Promise<boolean> | undefined {
    return this.diallers.find((dialler) => dialler.host === host)?.elect(this.identity.originHost.toLowerCase() > host);
  }

  open(connection: Connection, capabilities: Capabilities, applications: Application[]): Peer {
    const { logger, onPeersChanged } = this.options;
    const peer = new Peer(this, connection, capabilities, applications);
    const { tolerated } = capabilities;
    this.peers = [peer, ...this.peers];
    logger.info(
      { peer: peer.host, ...connection.remote, ...(tolerated.length > 0 && { tolerated }) },
      'Diameter peer connected',
    );
    void connection.closed.then((cause) => {
      this.peers = this.peers.filter((other) => other !== peer);
      logger.info({ peer: peer.host, cause }, 'Diameter peer disconnected');
      onPeersChanged?.();
    });
    if (this.#closing) void peer.disconnect();
    else onPeersChanged?.();
    return peer;
  }
}
