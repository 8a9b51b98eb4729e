import type { Peer } from '../diameter/peer/peer.ts';
import type { BridgeSettings, Destination } from '../sh/gateway.ts';

/** Who is notified in one application. */
export type Directory = Pick<BridgeSettings, 'destinations' | 'redundantNodes'>;

/** One way to an S-CSCF, or to a node of an AS. */
export interface Route {
  peer: Peer;
  host: string;
  realm: string;
}

type Subscriber = Omit<Destination, 'nodes'>;

function relayOf({ originHost, via }: Subscriber): string | undefined {
  return via === originHost ? undefined : via;
}

/** The nodes of the AS that a host belongs to, that host first. */
function nodesWith({ redundantNodes }: Directory, host: string): string[] {
  const nodes = redundantNodes.find((group) => group.includes(host)) ?? [];
  return [host, ...nodes.filter((node) => node !== host)];
}

/**
 * The open ways for a notification, best first: to the node that subscribed, and then to the other nodes of its AS.
 * Each is tried over the relay that its request came through, then directly, then over any other relay.
 */
export function routesTo(subscriber: Subscriber, directory: Directory, peers: Peer[]): Route[] {
  const open = peers.filter(({ available }) => available);
  return nodesWith(directory, subscriber.originHost).flatMap((host) => {
    const latest = directory.destinations.find(({ originHost }) => originHost === host);
    const [relay, latestRelay] = [relayOf(subscriber), latest && relayOf(latest)];
    const agents = relay || latestRelay ? open.filter(({ mayRelay }) => mayRelay) : [];
    const ways = new Set([
      ...agents.filter((peer) => peer.host === relay),
      ...open.filter((peer) => peer.host === host),
      ...agents.filter((peer) => peer.host === latestRelay || peer.capabilities.relay),
    ]);
    const { originRealm } = host === subscriber.originHost ? subscriber : (latest ?? subscriber);
    // A node may have changed its realm since it subscribed. If it is the adjacent peer, its CER says so.
    return [...ways].map((peer) =>
      peer.host === host
        ? { peer, host: peer.capabilities.originHost, realm: peer.capabilities.originRealm }
        : { peer, host, realm: originRealm },
    );
  });
}
