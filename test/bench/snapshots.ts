import { percentile, ROUNDS } from './measure.ts';
import { identityOf, populated, SERVICE, WRITER } from './population.ts';

const SUBSCRIBERS = 1000;
const CHANGED = 10;

/** A restore as a test suite uses it, from the call to its answer. It has a small gateway of its own. */
export async function* snapshots() {
  const gateway = await populated(SUBSCRIBERS);
  const as = gateway.as(WRITER);
  const succeed = async (answering) => {
    const { status, text } = await answering;
    if (status >= 300) throw new Error(text);
  };
  const milliseconds = [];
  try {
    await succeed(gateway.admin('PUT', '/v1/admin/snapshots/baseline'));
    for (let round = 0; round < ROUNDS; round++) {
      // The number 1 is accepted only if the round before has put 0 back.
      for (let number = 0; number < CHANGED; number++)
        await succeed(as.write(identityOf(number), SERVICE, 1, '<new/>'));
      const started = performance.now();
      await succeed(gateway.admin('POST', '/v1/admin/snapshots/baseline/restore'));
      milliseconds.push(performance.now() - started);
    }
  } finally {
    await gateway.close();
  }
  const work = 'Restore of 1,000 subscribers, ten documents changed';
  yield { work, unit: ' ms', figure: percentile(milliseconds, 0.5), must: 1000, lower: true };
}
