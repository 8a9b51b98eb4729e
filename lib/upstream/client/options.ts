import { DIAMETER_IDENTITY } from '../../diameter/codec/protocol.ts';
import type { TlsOptions } from '../../diameter/peer/settings.ts';

export const DEFAULTS = { timeoutSeconds: 5, watchdogSeconds: 30, reconnectSeconds: 5, maxInFlight: 1024 } as const;

/** How to reach an HSS over Diameter. */
export interface UpstreamOptions {
  /** In order of preference, each as `[ORIGIN-HOST=]aaa[s]://host[:port]`. */
  peers: string[];
  /** The HSS's realm, for Destination-Realm. */
  realm: string;
  /** The one AS that the HSS sees. */
  originHost: string;
  /** By default the lab's realm. */
  originRealm?: string | undefined;
  /** PEM, for `aaas://` peers: this side's certificate and key, and the CA of theirs if it is no public one. */
  tls?: TlsOptions | undefined;
  /** How long a request may take, failover included. By default 5. */
  timeoutSeconds?: number | undefined;
  /** The silence after which a DWR is sent. By default 30. */
  watchdogSeconds?: number | undefined;
  /** The longest wait before a peer is dialled again. By default 5. */
  reconnectSeconds?: number | undefined;
  /** How many requests may wait for their answers. By default 1024. */
  maxInFlight?: number | undefined;
}

export function checkOptions(options: UpstreamOptions): void {
  if (!Array.isArray(options.peers) || options.peers.length === 0) {
    throw new Error('upstream.peers must list a peer, such as hss.carrier.net=aaa://10.0.0.5:3868');
  }
  for (const name of ['realm', 'originHost', 'originRealm'] as const) {
    if (DIAMETER_IDENTITY.test(options[name] ?? '')) continue;
    throw new Error(`upstream.${name} must be a host or realm name, such as carrier.net`);
  }
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const value = options[name] ?? DEFAULTS[name];
    if (!(value > 0 && value <= 1_000_000)) throw new Error(`upstream.${name} must be above 0 and at most 1000000`);
  }
}
