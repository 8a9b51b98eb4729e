import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { eventually, GatewayProcess, seeded, tableAt, trusted } from '../support/gateway-process.ts';
import { freePort } from '../support/process.ts';
import { CHANGES } from './history/changes.ts';
import { FRONT } from './history/clients.ts';
import { Provisioning } from './history/provisioning.ts';
import { Traffic } from './history/traffic.ts';
import { startUnreliableProxy } from './history/unreliable-proxy.ts';

// Failures under traffic. `npm test` runs them short, and `npm run soak` long.

const PAST_A_LEASE = 31_000;
/** Most gateways are killed sooner than a busy machine serves a first admin call. One in so many may end a round. */
const SPARED_EVERY = 10;

/**
 * Runs `disturb` while the traffic flows and `changes` are made, each at least once, and then checks the history of
 * every pair of identities.
 */
async function underTraffic({ seed = 1, gateways: count = 1, pairs = 3, changes, patience, hss, ...options }, disturb) {
  const random = seeded(seed);
  const gateways = Array.from({ length: count }, () => new GatewayProcess(options));
  const processes = hss ? [hss, ...gateways] : gateways;
  const onDynamoDb = options.flags?.includes('--table');
  const traffic = new Traffic({ gateways, hss, random: seeded(seed + 1), pairs, onDynamoDb });
  let clock = 0;
  const hurry = () => {
    clock += PAST_A_LEASE;
    // A front gives up on an HSS's late PNRs by its clock, so that moves only while it is down.
    for (const gateway of hss ? [hss] : gateways) if (gateway.server) gateway.setClockAhead(clock);
  };
  const restart = async (gateway) => {
    await gateway.kill();
    await gateway.start(clock + PAST_A_LEASE);
    hurry();
  };
  const provisioning = new Provisioning({ traffic, hurry, patience });
  const failures = [];
  const progress = async (writes = onDynamoDb ? 1 : 3) => {
    const target = traffic.acknowledged + writes;
    const moved = await eventually(() => failures.length > 0 || traffic.acknowledged >= target, 180_000);
    if (!moved) throw new Error('no write is acknowledged any more');
  };
  let disturbing = true;
  const provision = async () => {
    do {
      const shuffled = changes.map((change) => [traffic.random(), change]).sort(([left], [right]) => left - right);
      for (const [, change] of shuffled) if (disturbing || !provisioning.made[change]) await provisioning.round(change);
    } while (disturbing);
    await traffic.stopWriting();
    await provisioning.finish();
  };
  try {
    for (const gateway of processes) if (!gateway.server) await gateway.start();
    await traffic.start();
    const fail = ({ message }) => void failures.push(message);
    await provisioning.start().catch(fail);
    traffic.startWriting();
    const provisioned = failures.length > 0 || provision().catch(fail);
    const found = await disturb({ processes, traffic, provisioning, random, restart, progress, failures });
    disturbing = false;
    await provisioned;
    await traffic.stopWriting();
    const { acknowledged, results } = traffic;
    return {
      violations: [...traffic.violations(), ...failures],
      acknowledged,
      changes: provisioning.made,
      results,
      ...found,
    };
  } finally {
    await Promise.all(processes.map((gateway) => gateway.close()));
    await traffic.close();
  }
}

/** SIGKILL at random moments, of one gateway at a time; and at least `rounds` rounds of provisioning. */
export function kills({ times, rounds = 0, ...options }) {
  return underTraffic({ changes: Object.keys(CHANGES), ...options }, async (run) => {
    const { processes, provisioning, random, restart, progress, failures } = run;
    const roundsEnded = async (count) => {
      while (provisioning.rounds < count && failures.length === 0) await setTimeout(25);
    };
    let killed = 0;
    for (; killed < times && failures.length === 0; killed++) {
      await setTimeout(random() * 100);
      await restart(processes[Math.floor(random() * processes.length)]);
      await progress();
      if (killed % SPARED_EVERY === SPARED_EVERY - 1) await roundsEnded(provisioning.rounds + 1);
    }
    await roundsEnded(rounds);
    return { kills: killed };
  });
}

/** The same through a front, whose HSS is a second gateway. Either of the two is killed. */
export async function frontKills({ cli, flags = [], ...options }) {
  const port = await freePort();
  const hss = new GatewayProcess({ cli, flags: ['--diameter-port', `${port}`] });
  await hss.start();
  await hss.import({ applicationServers: [FRONT, 'direct.example.net'].map((originHost) => trusted(originHost)) });
  const upstream = [
    ...['--upstream', `aaa://127.0.0.1:${port}`, '--upstream-reconnect', '1'],
    ...['--upstream-realm', 'ims.example.net', '--upstream-origin-host', FRONT],
  ];
  // An HSS tells nobody of a reset, so nothing can be promised across one.
  const changes = Object.keys(CHANGES).filter((name) => name !== 'reset');
  return kills({ changes, cli, hss, flags: [...flags, ...upstream], ...options });
}

/** The same on DynamoDB at `endpoint`, behind a proxy that drops, delays and repeats requests and replies. */
export async function badNetwork({ endpoint, seed = 1, ...options }) {
  const proxy = await startUnreliableProxy(endpoint, seeded(seed + 2));
  const found = await kills({ seed, flags: tableAt(proxy.url), ...options }).finally(proxy.close);
  return { ...found, faults: proxy.faults };
}

/** The store's file may not grow, and then may again. */
export function fullDisk(options) {
  return underTraffic(
    { changes: ['none'], ...options },
    async ({ processes: [{ server, folder }], traffic, progress }) => {
      const limit = (bytes) => execFileSync('prlimit', ['--pid', `${server.child.pid}`, `--fsize=${bytes}:`]);
      const refused = () => Object.values(traffic.results).every((counts) => counts[5012] > 0);
      limit(statSync(join(folder, 'store.mdb')).size);
      // Free pages take writes for a while. Once not even they can be written, nothing can.
      await eventually(refused, 2000);
      limit(8192);
      await eventually(refused);
      limit('unlimited');
      await progress();
    },
  );
}

/** `away()` takes DynamoDB away, and gives the function that brings it back. */
export function outage({ away, ...options }) {
  return underTraffic({ changes: ['none'], ...options }, async ({ processes: [gateway], progress }) => {
    const back = await away();
    const read = await gateway.as('http.example.net').udr({ identity: 'sip:user0@ims.example.net', dataReference: 11 });
    const as = await gateway.connect('diameter.example.net');
    const meanwhile = { http: read.code, diameter: (await as.udr('sip:user0@ims.example.net', 11)).result };
    await as.close();
    await back();
    await progress();
    return { meanwhile };
  });
}
