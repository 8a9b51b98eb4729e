import { createHmac, randomUUID } from 'node:crypto';
import { Agent } from 'undici';
import { startReceiver } from '../support/receiver.ts';
import { alternate, rateOf } from './measure.ts';
import { identityOf, populated, SERVICE, serverOf, serviceDataOf, WRITER } from './population.ts';

const SERVERS = 100;

/** One change at a time, each until all 100 ASs have it. The baseline posts the same webhooks and stores nothing. */
export async function* fanOut() {
  let [missing, allArrived, latest] = [0, () => {}, ''];
  const receiver = await startReceiver(({ body }) => {
    receiver.requests.length = receiver.accepted.length = 0;
    latest = body;
    if (--missing === 0) allArrived();
    return 204;
  });
  const arrivals = () =>
    new Promise((resolve) => {
      [missing, allArrived] = [SERVERS, resolve];
    });
  const gateway = await populated(1);
  const hosts = Array.from({ length: SERVERS }, (_, number) => `watcher${number}.example.net`);
  await gateway.import({ applicationServers: hosts.map((host) => serverOf(host, { webhook: { url: receiver.url } })) });
  for (const host of hosts) await gateway.as(host).watch(identityOf(0), SERVICE);

  async function change() {
    const arrived = arrivals();
    const sequence = ++gateway.sequences[0];
    const { status, text } = await gateway.as(WRITER).write(identityOf(0), SERVICE, sequence, serviceDataOf(0));
    if (status !== 200) throw new Error(text);
    await arrived;
  }

  const agent = new Agent();
  const { origin, pathname: path } = new URL(receiver.url);
  async function post(secret) {
    const [id, timestamp, body] = [randomUUID(), `${Math.floor(Date.now() / 1000)}`, latest];
    const signature = createHmac('sha256', secret).update(`${id}.${timestamp}.${body}`).digest('base64');
    const headers = { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
    await (await agent.request({ origin, path, method: 'POST', headers, body })).body.dump();
  }
  const postAll = () => Promise.all([arrivals(), ...hosts.map(post)]);

  const webhooksOf = (step) => async () => SERVERS * (await rateOf(1, step));
  const figures = await alternate(webhooksOf(change), webhooksOf(postAll));
  await Promise.all([gateway.close(), agent.close(), receiver.close()]);
  yield { work: 'Webhooks of one change to 100 ASs', unit: '/s', ...figures };
}
