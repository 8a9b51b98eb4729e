import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { updates } from '../bench/load.ts';
import { identityOf, populated, SERVICE, serverOf, serviceDataOf, WRITER } from '../bench/population.ts';
import { repositoryXml } from '../support/diameter-as.ts';
import { startReceiver } from '../support/receiver.ts';

const [SUBSCRIBERS, READER, WORKERS] = [2000, 'as2.example.net', 16];

/**
 * Reads, and updates that are notified, over both doors at a steady pace. Gives a sample a minute. The store grows for
 * the first five, which is how long the answer to a Diameter PUR is kept for its retransmission.
 */
export async function growth(minutes) {
  const gateway = await populated(SUBSCRIBERS);
  let [written, heard, running] = [0, 0, true];
  const receiver = await startReceiver(() => {
    receiver.requests.length = receiver.accepted.length = 0;
    heard++;
    return 204;
  });
  try {
    await gateway.import({ applicationServers: [serverOf(READER, { webhook: { url: receiver.url } })] });
    for (let number = 0; number < SUBSCRIBERS; number++) await gateway.as(READER).watch(identityOf(number), SERVICE);
    const [http, diameter, { begin, end }] = [gateway.as(WRITER), await gateway.connect(WRITER), updates(gateway)];
    const doors = [
      async (identity, sequence, data) => [
        (await http.write(identity, SERVICE, sequence, data)).code,
        (await diameter.udr(identity, 11)).result,
      ],
      async (identity, sequence, data) => [
        (await diameter.pur(identity, repositoryXml([SERVICE, sequence, data]))).result,
        (await http.udr({ identity, dataReference: 11 })).code,
      ],
    ];
    const work = async (_, worker) => {
      while (running) {
        const [number, pace] = [begin(), setTimeout(32)];
        const results = await doors[worker % 2](identityOf(number), gateway.sequences[number], serviceDataOf(number));
        if (results.some((code) => code !== 2001)) throw new Error(`the answers were ${results}`);
        end(number);
        written++;
        await pace;
      }
    };
    const working = Promise.all(Array.from({ length: WORKERS }, work));
    const samples = [];
    for (let minute = 1; minute <= minutes; minute++) {
      await Promise.race([setTimeout(60_000), working]);
      const store = statSync(join(gateway.folder, 'store.mdb')).size / 2 ** 20;
      samples.push({ minute, written, heard, heap: await gateway.heap(), memory: gateway.memory(), store });
    }
    running = false;
    await working;
    return samples;
  } finally {
    running = false;
    await Promise.all([gateway.close(), receiver.close()]);
  }
}
