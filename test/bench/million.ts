import { statSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayProcess } from '../support/gateway-process.ts';
import { diameterUdr } from './load.ts';
import { alternate, peaks, SECONDS } from './measure.ts';
import { populated } from './population.ts';

const [SUBSCRIBERS, WILDCARDS] = [1_000_000, 10_000];
const TARGETS = { unit: '/s', must: 0.85, aim: 0.95 };

const reading = (gateway) => () => diameterUdr(gateway.server.diameterPort, gateway.subscribers);

/** The first read of a page maps it, so a gateway first answers as many requests as it has subscribers. */
async function warmUp(gateway) {
  for (let done = 0; done < gateway.subscribers; ) done += SECONDS * (await reading(gateway)());
}

const megabytesOf = ({ folder }) => statSync(join(folder, 'store.mdb')).size / 1e6;

/** The row of the slowest among twenty starts, each of the gateway that `next` gives. */
async function slowestStart(where, next) {
  const milliseconds = [];
  while (milliseconds.length < 20) {
    const gateway = await next();
    const started = performance.now();
    await gateway.start();
    milliseconds.push(performance.now() - started);
  }
  return { work: `The slowest of 20 starts ${where}`, unit: ' ms', figure: Math.max(...milliseconds) };
}

/** A million subscribers against 100,000, in two gateways with the same history. */
export async function* million() {
  const large = await populated(SUBSCRIBERS, { wildcards: WILDCARDS });
  const size = { unit: ' MB', figure: megabytesOf(large), must: 1800, aim: 1000, lower: true };
  yield { work: 'The store at 1,000,000 subscribers and 10,000 wildcards', ...size };
  let fresh = new GatewayProcess();
  yield slowestStart('on a new folder, straight after that import', async () => {
    await fresh.close();
    fresh = new GatewayProcess();
    return fresh;
  });
  await fresh.close();

  const small = await populated(100_000);
  for (const gateway of [large, small]) await warmUp(gateway);
  const figures = alternate(reading(large), reading(small));
  const [memory] = await peaks(figures, () => large.memory());
  yield { work: 'Diameter UDR, 1,000,000 subscribers and 10,000 wildcards', ...(await figures), ...TARGETS };

  const wildcarded = { identity: 'sip:room9999999-7@ims.example.net', first: SUBSCRIBERS };
  const matching = () => diameterUdr(large.server.diameterPort, WILDCARDS, wildcarded);
  const matched = await alternate(matching, reading(small));
  yield { work: 'The same, for identities that only a wildcard matches', unit: '/s', ...matched };

  const peak = { unit: ' MB', figure: Math.max(memory, large.imported.server), must: 300, lower: true };
  yield { work: 'Peak memory at 1,000,000 subscribers, their import included', ...peak };
  const command = { unit: ' MB', figure: large.imported.client, baseline: small.imported.client };
  yield { work: 'Peak memory of the import command, 1,000,000 against 100,000', ...command };

  yield slowestStart('on that store, each after a kill', () => large.kill().then(() => large));

  const shuffled = await populated(100_000, { stride: 61_803 });
  const sizes = { unit: ' MB', figure: megabytesOf(shuffled), baseline: megabytesOf(small) };
  yield { work: 'The store at 100,000 subscribers, imported out of order against in order', ...sizes };
  await Promise.all([large.close(), small.close(), shuffled.close()]);
}
