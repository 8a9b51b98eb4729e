import { startCable } from '../support/cable.ts';
import { tableAt } from '../support/gateway-process.ts';
import { startMoto } from '../support/moto.ts';
import { backlog } from './backlog.ts';
import { floods } from './floods.ts';
import { growth } from './growth.ts';
import { isolation } from './isolation/isolation.ts';
import { STRAINS } from './isolation/strains.ts';
import { overload, overloadHeld } from './overload.ts';
import { quickStartingCli } from './quick-start.ts';
import { badNetwork, frontKills, fullDisk, kills, outage } from './scenarios.ts';

// npm run soak [-- PART...]: the long form of the survival tests. Each part gives its figures, and whether it held.

const seed = Number(process.env.SOAK_SEED ?? 1);
const intact = (found) => [found, found.violations.length === 0];

const killCount = (usual) => Number(process.env.SOAK_KILLS ?? usual);

async function onMoto(run) {
  const { endpoint, stop } = await startMoto();
  return run(endpoint).finally(stop);
}

const strains = Object.keys(STRAINS).map((name) => [
  `isolation/${name}`,
  async () => {
    const found = await isolation(STRAINS[name]);
    return [found, found.faults.length === 0];
  },
]);

const PARTS = {
  kills: async () => intact(await kills({ seed, cli: quickStartingCli(), times: killCount(1000) })),
  front: async () => intact(await frontKills({ seed, cli: quickStartingCli(), times: killCount(200) })),
  'two-gateways': () =>
    onMoto(async (endpoint) =>
      intact(
        await kills({
          seed,
          cli: quickStartingCli(),
          times: killCount(100),
          gateways: 2,
          pairs: 1,
          flags: tableAt(endpoint),
        }),
      ),
    ),
  'bad-network': () =>
    onMoto(async (endpoint) =>
      intact(
        await badNetwork({
          seed,
          endpoint,
          cli: quickStartingCli(),
          times: killCount(10),
          rounds: 24,
          gateways: 2,
          pairs: 1,
        }),
      ),
    ),
  'full-disk': async () => intact(await fullDisk({ seed, pairs: 8 })),
  outage: () =>
    onMoto(async (endpoint) => {
      const cable = await startCable(endpoint);
      const found = await outage({ seed, pairs: 1, away: cable.cut, flags: tableAt(cable.url) }).finally(cable.close);
      return [found, found.violations.length === 0 && Object.values(found.meanwhile).every((code) => code === 5012)];
    }),
  ...Object.fromEntries(strains),
  async backlog() {
    const found = await backlog({ users: 1000, rounds: 4, patience: 600_000 });
    const { expected, delivered, disordered, before, during } = found;
    const unburdened = during.heap - before.heap < 8 && during.milliseconds < 2 * before.milliseconds;
    return [found, delivered === expected && disordered === 0 && unburdened];
  },
  async overload() {
    const found = await overload();
    return [found, overloadHeld(found)];
  },
  async floods() {
    const found = await floods();
    return [
      found,
      Object.values(found).every(({ p99, failures, memory }) => p99 < 100 && failures.length === 0 && memory < 300),
    ];
  },
  async growth() {
    const samples = await growth(10);
    // By the seventh minute, receipts expire as fast as they are made.
    const [settled, last] = [samples[6], samples[9]];
    return [samples, ['heap', 'memory', 'store'].every((name) => last[name] < settled[name] * 1.05)];
  },
};

/** `isolation` stands for every part whose name starts with it. */
function partsNamed(name) {
  const parts = Object.keys(PARTS).filter((part) => part === name || part.startsWith(`${name}/`));
  if (parts.length === 0) throw new Error(`there is no part ${name}; choose among ${Object.keys(PARTS).join(', ')}`);
  return parts;
}

for (const name of process.argv.length > 2 ? process.argv.slice(2).flatMap(partsNamed) : Object.keys(PARTS)) {
  const [figures, held] = await PARTS[name]();
  const shown = (key, value) =>
    key === 'violations' ? value.length : typeof value === 'number' ? +value.toFixed(1) : value;
  console.log(`${name}: ${held ? 'held' : 'FAILED'} ${JSON.stringify(figures, shown)}`);
  for (const violation of figures.violations ?? []) console.log(violation);
  if (!held) process.exitCode = 1;
}
