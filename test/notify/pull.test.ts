import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { AS1, AS3, GATEWAYS, startLab, subscriber } from '../support/lab.ts';

describe.each(GATEWAYS)('on %s', (store) => {
  let lab;
  let count = 0;
  beforeAll(async () => {
    lab = await startLab({ store });
  });
  afterAll(() => lab.close());
  afterEach(() => vi.useRealTimers());

  /** A new AS that is subscribed to the documents a and b of a new subscriber. */
  async function subscribed() {
    const name = `n${++count}`;
    const [originHost, identity] = [`${name}.example.net`, `sip:${name}@ims.example.net`];
    await Promise.all([lab.put(subscriber(name)), lab.putServer({ originHost, permissions: 'all' })]);
    const write = (service, sequence) => lab.as(AS1).write(identity, service, sequence, '<x/>');
    await Promise.all([write('a', 0), write('b', 0)]);
    await lab.as(originHost).watch(identity, ['a', 'b']);
    return { as: lab.as(originHost), write };
  }

  const names = (list) =>
    list
      .map(
        ({
          userData: {
            repositoryData: [it],
          },
        }) => it.serviceIndication + it.sequenceNumber,
      )
      .sort();
  const later = (milliseconds) =>
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: Date.now() + milliseconds });

  test('a long poll ends when a change comes, and an empty one gives an empty list', async () => {
    const { as, write } = await subscribed();
    expect(await as.fetch()).toEqual([]);
    const waiting = as.fetch(25);
    await write('a', 1);
    expect(names(await waiting)).toEqual(['a1']);
  });

  test('each lane gives one notification at a time, and one that is unanswered holds up no other lane', async () => {
    const { as, write } = await subscribed();
    for (const sequence of [1, 2]) await Promise.all([write('a', sequence), write('b', sequence)]);
    await lab.dispatched();
    const fetched = (await Promise.all([as.fetch(), as.fetch(), as.fetch()])).flat();
    expect(names(fetched)).toEqual(['a1', 'b1']);
    await as.answer(fetched.find((it) => names([it])[0] === 'b1').id);
    expect(names(await as.fetch())).toEqual(['b2']);
  });

  test('an answer counts once, and only from the AS that was notified', async () => {
    const { as, write } = await subscribed();
    await write('a', 1);
    const [{ id }] = await as.fetch(25);
    expect((await lab.as(AS3).answer(id)).status).toBe(404);
    expect((await as.answer(id)).status).toBe(200);
    expect((await as.answer(id)).body.detail).toMatch('awaits an answer');
  });

  test('an unanswered notification comes again after 30 s, and is given up after 72 hours', async () => {
    const { as, write } = await subscribed();
    await write('a', 1);
    const [{ id }] = await as.fetch(25);
    later(31_000);
    expect(await as.fetch()).toMatchObject([{ id }]);
    later(71 * 3_600_000);
    expect(await as.fetch()).toMatchObject([{ id }]);
    later(3_600_000);
    expect(await as.fetch()).toEqual([]);
    expect((await lab.admin('GET', '/v1/admin/deliveries?status=failed')).text).toContain('given up after 72 hours');
  });
});
