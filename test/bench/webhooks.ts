import { setTimeout } from 'node:timers/promises';
import { chunks } from '../../lib/base/lists.ts';
import { repositoryXml } from '../support/diameter-as.ts';
import { eventually } from '../support/gateway-process.ts';
import { startReceiver } from '../support/receiver.ts';
import { updates } from './load.ts';
import { percentile, ROUNDS, SECONDS } from './measure.ts';
import { identityOf, SERVICE, serverOf, serviceDataOf, WRITER } from './population.ts';

const [READER, WATCHED, PER_SECOND] = ['as2.example.net', 5000, 500];

/** From a PUR's answer to its webhook, both seen by this process. Changes come at a fixed pace, answered or not. */
export async function* webhooks(gateway) {
  const arrivals = new Map();
  const receiver = await startReceiver(({ data }) => {
    arrivals.set(`${data.identity} ${data.userData.repositoryData[0].sequenceNumber}`, performance.now());
    receiver.requests.length = receiver.accepted.length = 0;
    return 204;
  });
  await gateway.import({ applicationServers: [serverOf(READER, { webhook: { url: receiver.url } })] });
  const watched = Array.from({ length: WATCHED }, (_, number) => identityOf(number));
  for (const some of chunks(watched, 50)) await Promise.all(some.map((it) => gateway.as(READER).watch(it, SERVICE)));
  const as = await gateway.connect(WRITER);
  const { begin, end } = updates({ subscribers: WATCHED, sequences: gateway.sequences });

  async function change() {
    const number = begin();
    const sequence = gateway.sequences[number];
    const { result } = await as.pur(identityOf(number), repositoryXml([SERVICE, sequence, serviceDataOf(number)]));
    if (result !== 2001) throw new Error(`a PUR was answered ${result}`);
    end(number);
    return [`${identityOf(number)} ${sequence}`, performance.now()];
  }

  async function round() {
    const changes = [];
    for (const started = performance.now(); changes.length < PER_SECOND * SECONDS; await setTimeout(1)) {
      while (changes.length < ((performance.now() - started) * PER_SECOND) / 1000) changes.push(change());
    }
    const answers = await Promise.all(changes);
    if (!(await eventually(() => answers.every(([name]) => arrivals.has(name)))))
      throw new Error('a webhook never came');
    return percentile(
      answers.map(([name, at]) => arrivals.get(name) - at),
      0.99,
    );
  }

  const figures = [];
  while (figures.length <= ROUNDS) figures.push(await round());
  const unwatch = (identity) =>
    gateway.as(READER).unsubscribe({ identity, dataReference: 0, serviceIndication: SERVICE });
  for (const some of chunks(watched, 50)) await Promise.all(some.map(unwatch));
  await Promise.all([as.close(), receiver.close()]);
  const figure = percentile(figures.slice(1), 0.5);
  yield {
    work: "From a PUR's answer to its webhook at 500 a second, p99",
    unit: ' ms',
    figure,
    must: 10,
    lower: true,
  };
}
