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
  const serverNames = new Set();
  const entryAtHss = (servers) => {
    for (const it of servers) {
      const names = [it.originHost, ...(it.alternateHosts ?? [])].filter((host) => host !== '*');
      for (const name of [...names.map((host) => `sip:${host}`), ...(it.serverNames ?? [])]) serverNames.add(name);
    }
    return { originHost: FRONT, permissions: 'all', serverNames: [...serverNames].slice(-16) };
  };
  const atHss = { ...settings, trace: undefined, subscribers, serviceProfiles };
  const hss = await start({ diameter: true, lab: { ...atHss, applicationServers: [entryAtHss(applicationServers)] } });
  const realm = settings.realm ?? 'ims.example.net';
  const front = await start({
    ...options,
    lab: { ...settings, applicationServers },
    upstream: upstreamTo([hss.diameterPort], { realm, timeoutSeconds: 60, ...upstream }),
  });
  const { admin, putServer, close } = front;
  const outbox = { keyspace: 'default', originHost: FRONT, protocol: 'diameter' };
  const isQuiet = async () =>
    (await countRecords(hss.core.store, outbox)).count === 0 && front.core.front.upkeep.isIdle;
  return Object.assign(front, {
    hss,
    holdDispatch: hss.holdDispatch,
    documents: hss.documents,
    async admin(method, path, ...rest) {
      if (path.startsWith('/v1/admin/settings')) await hss.admin(method, path, ...rest);
      return (AT_THE_HSS.test(path) ? hss.admin : admin)(method, path, ...rest);
    },
    async putServer(entry) {
      await hss.putServer(entryAtHss([entry]));
      return putServer(entry);
    },
    async dispatched() {
      await hss.dispatched();
      while (!(await isQuiet())) await setTimeout(5);
    },
    async close() {
      await close();
      await hss.close();
    },
  });
}
