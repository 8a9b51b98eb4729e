import { Webhook } from 'standardwebhooks';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, AS1, AS2, AS3, GATEWAYS, startLab } from '../support/lab.ts';
import { startReceiver } from '../support/receiver.ts';

describe.each(GATEWAYS)('on %s', (store) => {
  let lab;
  beforeEach(async () => {
    lab = await startLab({ store });
  });
  afterEach(() => lab.close());

  async function hook(originHost, reply) {
    const receiver = await startReceiver(reply);
    onTestFinished(receiver.close);
    await lab.putServer({ originHost, permissions: 'all', webhook: { url: receiver.url } });
    return receiver;
  }

  test('of 50 concurrent updates with one sequence number exactly one wins, and its data is stored', async () => {
    const as1 = lab.as(AS1);
    for (const sequenceNumber of [0, 1]) {
      const answers = await Promise.all(
        Array.from({ length: 50 }, (_, n) => as1.write(ALICE, 'race', sequenceNumber, `<n>${n}</n>`)),
      );
      const codes = answers.map(({ code }) => code);
      expect(codes.toSorted()).toEqual([2001, ...Array(49).fill(5105)]);
      expect(await as1.read(ALICE, 'race')).toEqual({
        serviceIndication: 'race',
        sequenceNumber,
        serviceData: `<n>${codes.indexOf(2001)}</n>`,
      });
    }
  });

  test('200 updates reach a flaky receiver in order and signed, while another never answers', async () => {
    const failing = new Set([1, 70, 140]);
    const flaky = await hook(AS2, () => (failing.has(flaky.requests.length) ? 500 : 204));
    const silent = await hook(AS3, () => undefined);
    await lab.as(AS1).write(ALICE, 'mmtel', 0, '<n>0</n>');
    await lab.as(AS2).watch(ALICE, 'mmtel');
    await lab.as(AS3).watch(ALICE, 'mmtel');
    const numbers = Array.from({ length: 200 }, (_, n) => n + 1);
    for (const n of numbers) expect((await lab.as(AS1).write(ALICE, 'mmtel', n, `<n>${n}</n>`)).code).toBe(2001);

    await expect.poll(() => flaky.accepted.length).toBe(200);
    expect(flaky.accepted.map(({ userData }) => userData.repositoryData[0].serviceData)).toEqual(
      numbers.map((n) => `<n>${n}</n>`),
    );
    expect(flaky.accepted.every(({ version }, n) => n === 0 || version > flaky.accepted[n - 1].version)).toBe(true);
    const webhook = new Webhook(lab.credentials.get(AS2).secret);
    for (const { body, headers } of flaky.requests) {
      expect(webhook.verify(body, headers)).toMatchObject({
        type: 'sh.push-notification',
        data: { id: headers['webhook-id'], identity: ALICE, destinationHost: AS2 },
      });
    }
    expect(flaky.requests).toHaveLength(203);
    expect(flaky.requests[1].headers['webhook-id']).toBe(flaky.requests[0].headers['webhook-id']);
    // The silent one never got past its first notification.
    expect(new Set(silent.requests.map(({ data }) => data.userData.repositoryData[0].sequenceNumber))).toEqual(
      new Set([1]),
    );
  });

  test('a subscription made after delete and create lives, and hears nothing older, while dispatch lags', async () => {
    const [as1, as2, as3] = [AS1, AS2, AS3].map(lab.as);
    const documents = (notifications) => notifications.map(({ userData }) => userData.repositoryData[0].serviceData);
    await as1.write(ALICE, 'mmtel', 0, '<old>0</old>');
    await as2.watch(ALICE, 'mmtel');

    const catchUp = lab.holdDispatch();
    await as1.write(ALICE, 'mmtel', 1, '<old>1</old>');
    await as1.write(ALICE, 'mmtel', 2);
    await as1.write(ALICE, 'mmtel', 0, '<new>0</new>');
    await as1.write(ALICE, 'mmtel', 1, '<new>1</new>');
    await as2.watch(ALICE, 'mmtel');
    await as3.watch(ALICE, 'mmtel');
    await as1.write(ALICE, 'mmtel', 2, '<new>2</new>');
    catchUp();
    await lab.dispatched();

    expect(documents(await as2.take())).toEqual(['<old>1</old>', undefined, '<new>2</new>']);
    expect(documents(await as3.take())).toEqual(['<new>2</new>']);
    await as1.write(ALICE, 'mmtel', 3, '<new>3</new>');
    expect(documents([...(await as2.take(1)), ...(await as3.take(1))])).toEqual(['<new>3</new>', '<new>3</new>']);
    expect(await as2.subscriptions()).toHaveLength(1);
  });
});
