import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { TestAs } from '../support/diameter-as.ts';
import { GatewayProcess } from '../support/gateway-process.ts';
import { percentile, ROUNDS } from './measure.ts';

const LABS = 200;
/** Two sweeps. */
const IDLE_SECONDS = 20;

/** Of user and system time, from Linux's ticks of 10 ms. */
function cpuSeconds({ server }) {
  const fields = readFileSync(`/proc/${server.child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

async function* idle(gateway, state) {
  await setTimeout(2000);
  const before = cpuSeconds(gateway);
  await setTimeout(IDLE_SECONDS * 1000);
  yield { work: `Idle CPU, ${state}`, unit: '%', figure: (100 * (cpuSeconds(gateway) - before)) / IDLE_SECONDS };
  yield { work: `Live heap, ${state}`, unit: ' MB', figure: await gateway.heap() };
  yield { work: `Memory, ${state}`, unit: ' MB', figure: gateway.memory() };
}

/** What the Diameter ports of many labs cost while nothing happens. */
export async function* labs() {
  const gateway = await GatewayProcess.start();
  const peers = [];
  try {
    const ids = Array.from({ length: LABS }, (_, n) => `team-${n}`);
    for (const id of ids) await gateway.admin('POST', '/v1/labs', { id });
    yield* idle(gateway, `${LABS} labs without ports`);
    for (const id of ids) {
      const { body } = await gateway.admin('PATCH', `/v1/labs/${id}`, { diameterPort: 0 });
      peers.push(await TestAs.connect(body.diameterPort));
    }
    yield* idle(gateway, `${LABS} labs with a port and a peer each`);
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
    await gateway.close();
  }
}

/** A search that reads the whole population, to count. */
export async function* search(gateway) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    const started = performance.now();
    const { body, text } = await gateway.admin('GET', '/v1/admin/subscribers?search=user00012');
    if (body.count !== 100 || !body.countIsExact) throw new Error(`a wrong count: ${text.slice(-200)}`);
    times.push(performance.now() - started);
  }
  yield { work: 'Search of 100,000 subscribers, with the count', unit: ' ms', figure: percentile(times, 0.5) };
}
