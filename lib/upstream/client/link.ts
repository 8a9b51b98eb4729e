import { LIMITS } from '../../base/limits.ts';
import { type Logger, SILENT } from '../../base/log.ts';
import { AVP } from '../../bridge/avps/dictionary.ts';
import { type Avp, find } from '../../diameter/codec/avp.ts';
import { Abatement } from '../../diameter/overload/abatement.ts';
import type { Dialler } from '../../diameter/peer/dialler.ts';
import { DiameterNode } from '../../diameter/peer/node.ts';
import { type Peer, within } from '../../diameter/peer/peer.ts';
import { parseDialledPeer } from '../../diameter/peer/transport.ts';
import { AsApplication, type OnNotification } from './application.ts';
import { PeerFeatures } from './features.ts';
import { checkOptions, DEFAULTS, type UpstreamOptions } from './options.ts';

const DIAMETER_URI = /^(?:aaas?:\/\/)?(?:\[([^\]]+)\]|([^:;]+))(?::(\d+))?/;
const KEPT_STATE_IDS = 1000;

export interface LinkOptions extends UpstreamOptions {
  originRealm: string;
  logger?: Logger | undefined;
  /** Without it, every PNR gets 5107. */
  onNotification?: OnNotification | undefined;
  /** PNRs may have been missed. `mayHaveRestarted` unless Origin-State-Id shows that the HSS has kept its state. */
  onInterruption?: ((mayHaveRestarted: boolean) => void) | undefined;
}

/** An open connection. */
export interface Route {
  peer: Peer;
  features: PeerFeatures;
  dialler: Dialler;
}

/** The connections to an HSS's peers, and what they have shown of its state and its load. */
export class Link {
  readonly node: DiameterNode;
  readonly realm: string;
  readonly abatement = new Abatement();
  /** Those that take requests, in order of preference. */
  routes: Route[] = [];
  readonly #known = new WeakMap<Peer, Route>();
  /** By Origin-Host. */
  readonly #stateIds = new Map<string, number>();
  #onReachable: (() => void) | undefined;

  constructor(private readonly options: LinkOptions) {
    checkOptions(options);
    const { originHost, originRealm, tls, logger = SILENT } = options;
    const dial = options.peers.map(parseDialledPeer);
    if ((tls?.ca || tls?.cert) && !dial.some((peer) => peer.tls)) {
      throw new Error('a certificate or CA for the HSS has no effect on aaa:// peers; name them with aaas://');
    }
    this.realm = options.realm.toLowerCase();
    this.node = new DiameterNode({
      identity: { originHost, originRealm },
      productName: 'sh-gateway',
      applications: [new AsApplication(options.onNotification, (avps) => this.noteState(avps))],
      maxMessageBytes: LIMITS.messageBytes * 16,
      dial,
      tls,
      watchdogSeconds: options.watchdogSeconds ?? DEFAULTS.watchdogSeconds,
      reconnectSeconds: options.reconnectSeconds ?? DEFAULTS.reconnectSeconds,
      logger,
      onPeersChanged: () => this.#update(),
    });
  }

  /** Resolves when the first peer is open or each has been tried, and after the time at the latest. */
  async open(milliseconds: number): Promise<void> {
    const reachable = new Promise<void>((resolve) => {
      this.#onReachable = resolve;
    });
    await within(milliseconds, Promise.race([this.node.dial(), reachable]));
  }

  /** The open connection to the configured peer that a Redirect-Host names, by its Origin-Host or its address. */
  routeTo(uri: string): Route | undefined {
    const [, ipv6, name = ipv6, port] = DIAMETER_URI.exec(uri.toLowerCase()) ?? [];
    return this.routes.find(({ peer, dialler: { target } }) => {
      return peer.host === name || (target.host === name && target.port === Number(port ?? target.port));
    });
  }

  /** Behind an agent, only an HSS's own messages show that it has restarted (RFC 6733 8.16). */
  noteState(avps: readonly Avp[]): void {
    const stateId = find(avps, AVP['Origin-State-Id'])?.number();
    const host = stateId && find(avps, AVP['Origin-Host'])?.bytes().toString().toLowerCase();
    if (host && this.#compareState(host, stateId) === 'changed') this.options.onInterruption?.(true);
  }

  #compareState(host: string, stateId: number | undefined): 'same' | 'changed' | 'unknown' {
    // 0 asks that nothing be concluded.
    if (!stateId) return 'unknown';
    const last = this.#stateIds.get(host);
    if (last !== undefined || this.#stateIds.size < KEPT_STATE_IDS) this.#stateIds.set(host, stateId);
    if (last === undefined) return 'unknown';
    return last === stateId ? 'same' : 'changed';
  }

  #routeOf(dialler: Dialler): Route | undefined {
    const peer = this.node.peers.find(({ connection }) => connection === dialler.connection);
    if (!peer?.available) return undefined;
    peer.connection.gathersWrites = true;
    if (!this.#known.has(peer)) this.#known.set(peer, { peer, dialler, features: new PeerFeatures() });
    return this.#known.get(peer);
  }

  #update(): void {
    const before = this.routes;
    this.routes = this.node.diallers.flatMap((dialler) => this.#routeOf(dialler) ?? []);
    if (this.routes.length === 0) return;
    if (this.routes[0]?.dialler === this.node.diallers[0]) this.#onReachable?.();
    // Another peer may be another HSS, or the one that the HSS must now send its PNRs through.
    const hasSwitched = before.length > 0 && before[0] !== this.routes[0];
    if (hasSwitched) this.options.onInterruption?.(true);
    for (const route of this.routes) {
      const { host, capabilities } = route.peer;
      const state = this.#compareState(host, capabilities.stateId);
      // An agent's Origin-State-Id says nothing of the HSS behind it.
      if (!before.includes(route)) this.options.onInterruption?.(state !== 'same' || capabilities.relay);
      else if (state === 'changed') this.options.onInterruption?.(true);
    }
  }
}
