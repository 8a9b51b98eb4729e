import { setTimeout } from 'node:timers/promises';
import { countRecords } from '../../lib/notify/outbox.ts';

export const FRONT = 'front.example.net';

const AT_THE_HSS = /^\/v1\/admin\/(events|generate|service-profiles|subscribers(?!.*\/subscriptions\/))/;

/** The option `upstream` that leads to Diameter ports on loopback, each given as `port` or `[originHost, port]`. */
export function upstreamTo(peers, more = {}) {
  const named = peers.map((peer) => [peer].flat().reverse());
  return {
    peers: named.map(([port, host]) => `${host ? `${host}=` : ''}aaa://127.0.0.1:${port}`),
    realm: 'ims.example.net',
    originHost: FRONT,
    reconnectSeconds: 0.05,
    ...more,
  };
}

/**
 * A front with a second gateway as its HSS, in the shape of one lab: the ASs are the front's, and what provisions goes to
 * the HSS. `start` is `startLab`.
 */
export async function startFront(start, { lab, upstream, ...options }) {
  const { subscribers, serviceProfiles, applicationServers = [], ...settings } = lab;
  // The HSS sees one AS, which must own the DSAIs of all.
  let serverNames = [];
  const entryAtHss = (servers) => {
    const hosts = servers.flatMap((it) => [it.originHost, ...(it.alternateHosts ?? [])]).filter((host) => host !== '*');
    const added = [...hosts.map((host) => `sip:${host}`), ...servers.flatMap((it) => it.serverNames ?? [])];
    serverNames = [...new Set([...added, ...serverNames])].slice(0, 16);
    return { originHost: FRONT, permissions: 'all', serverNames };
  };
  const atHss = { ...settings, trace: undefined, subscribers, serviceProfiles };
  const hss = await start({ diameter: true, lab: { ...atHss, applicationServers: [entryAtHss(applicationServers)] } });
  const realm = settings.realm ?? 'ims.example.net';
  const front = await start({
    ...options,
    lab: { ...settings, applicationServers },
    upstream: upstreamTo([hss.diameterPort], { realm, timeoutSeconds: 60, ...upstream }),
  });
  const { admin, putServer, dispatched, close } = front;
  const outbox = { keyspace: 'default', originHost: FRONT, protocol: 'diameter' };
  const isQuiet = async () =>
    (await countRecords(hss.core.store, outbox)).count === 0 && front.core.front.upkeep.isIdle;
  return Object.assign(front, {
    hss,
    holdDispatch: hss.holdDispatch,
    documents: hss.documents,
    async admin(method, path, ...rest) {
      if (rest[0]?.redirects || path.startsWith('/v1/admin/settings')) await hss.admin(method, path, ...rest);
      return (AT_THE_HSS.test(path) ? hss.admin : admin)(method, path, ...rest);
    },
    async putServer(entry) {
      await hss.putServer(entryAtHss([entry]));
      return putServer(entry);
    },
    async dispatched() {
      await Promise.all([hss.dispatched(), dispatched()]);
      while (!(await isQuiet())) await setTimeout(5);
    },
    async close() {
      await close();
      await hss.close();
    },
  });
}
