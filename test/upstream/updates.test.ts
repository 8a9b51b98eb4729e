import { expect, onTestFinished, test } from 'vitest';
import { changesBetween } from '../../lib/upstream/client/doubt.ts';
import { dataOf, ok, refused } from '../sh/support.ts';
import { repositoryXml } from '../support/diameter-as.ts';
import { holdCommit, touching } from '../support/hold.ts';
import { documentHss, frontOf, numbersIn, shData, success } from '../support/hss.ts';
import { ALICE, ALICE_TEL, AS1, AS2, AS3, STORES, startLab } from '../support/lab.ts';

const KEY = { 'Idempotency-Key': 'one' };
const hasTFlag = ({ flags }) => (flags & 0x10) !== 0;

/** An HSS with the document `s` at number 0, to which as1 and as2 have subscribed. */
async function start(options) {
  const hss = await documentHss();
  const front = await frontOf(hss, options);
  for (const as of [front.as1, front.as2]) await ok(as.watch(ALICE, 's'));
  return [front, hss];
}

/** The next PUR's connection is lost: after the HSS has applied it, or before. */
async function loseNext(front, hss, isApplied, write) {
  hss.reply = (request) => {
    if (request.command !== 307) return hss.answer(request);
    if (isApplied) hss.answer(request);
    hss.reply = hss.answer;
    void hss.peer.close();
  };
  const problem = await refused(write(), 503, 5012, { outcomeUnknown: true });
  await expect.poll(front.isReachable).toBe(true);
  return problem;
}

test.each([
  ['does not echo it', () => {}],
  ['echoes it afterwards', () => {}, (hss) => hss.pushDocument()],
  ['echoes it in its own layout', () => {}, (hss) => hss.push(ALICE, repositoryXml(['s', 1, '<one></one>']))],
  ['echoes it before it answers', (hss) => hss.pushDocument()],
])('the other ASs are told of an update once, where the HSS %s', async (_, before, after) => {
  const [front, hss] = await start();
  hss.reply = (request) => {
    const { peer } = hss;
    const answer = hss.answer(request);
    void Promise.resolve(before(hss)).then(() => peer.answer(request, answer));
  };
  await ok(front.as1.write(ALICE, 's', 1, '<one/>'));
  expect((await after?.(hss)) ?? 2001).toBe(2001);
  expect(dataOf(await front.as2.take())).toEqual([
    { repositoryData: [{ serviceIndication: 's', sequenceNumber: 1, serviceData: '<one/>' }] },
  ]);
  expect(await front.as1.take()).toEqual([]);
});

test('an update that the HSS refuses is told to nobody, and the same content from elsewhere to everybody', async () => {
  const [front, hss] = await start();
  hss.reply = () => ({ 'Result-Code': 5003 });
  await refused(front.as1.write(ALICE, 's', 1, '<one/>'), 403, 5003);
  expect(await front.as2.take()).toEqual([]);
  await hss.change('<one/>');
  expect([numbersIn(await front.as1.take()), numbersIn(await front.as2.take())]).toEqual([[1], [1]]);
});

test('an update waits for the PNR of the version before it, and a PNR for the update before it', async () => {
  const [front, hss] = await start();
  hss.document = [1, '<elsewhere/>'];
  const second = front.as1.write(ALICE, 's', 2, '<two/>');
  await expect.poll(() => hss.document[0]).toBe(2);
  await hss.peer.request('DWR');
  await hss.push(ALICE, repositoryXml(['s', 1, '<elsewhere/>']));
  await ok(second);

  hss.reply = (request) => {
    const answer = hss.answer(request);
    void hss.change('<four/>');
    void hss.peer.request('DWR').then(() => setTimeout(() => hss.peer.answer(request, answer), 50));
  };
  await ok(front.as1.write(ALICE, 's', 3, '<three/>'));
  const heard = await front.as2.take(4);
  expect(numbersIn(heard)).toEqual([1, 2, 3, 4]);
  expect(heard.map(({ version }) => version)).toEqual([...new Set(heard.map(({ version }) => version))].sort());
});

test('a PNR that an update of a DSAI has overtaken does not undo it', async () => {
  const hss = await documentHss();
  const dsai = (value) => shData(`<DSAI><DSAI-Tag>t</DSAI-Tag><DSAI-Value>${value}</DSAI-Value></DSAI>`);
  let stored = 0;
  hss.reply = (request) =>
    success(request.get('Data-Reference') === 19 && request.command === 306 ? dsai(stored) : undefined);
  const front = await frontOf(hss);
  await ok(front.as3.snr({ identity: ALICE, dataReference: 19, dsaiTag: 't', serverName: 'sip:as' }));
  stored = 1;
  await ok(front.as1.pur({ identity: ALICE, dataReference: 19 }, { dsai: [{ dsaiTag: 't', dsaiValue: 1 }] }));
  expect(await hss.push(ALICE, dsai(0))).toBe(2001);
  await front.idle();
  expect(dataOf(await front.as3.take())).toEqual([{ dsai: [{ dsaiTag: 't', dsaiValue: 'INACTIVE' }] }]);
});

test('an update of a DSAI is told under its aliases too', async () => {
  const front = await startLab({ store: 'front' });
  onTestFinished(() => front.close());
  const keys = { dataReference: 19, dsaiTag: 'voicemail', serverName: `sip:${AS1}` };
  for (const host of [AS1, AS3]) await ok(front.as(host).snr({ identity: ALICE_TEL, ...keys }));
  const dsai = [{ dsaiTag: 'voicemail', dsaiValue: 'INACTIVE' }];
  await ok(front.as(AS1).pur({ identity: ALICE, dataReference: 19 }, { dsai }));
  await front.dispatched();
  expect([await front.as(AS3).take(), await front.as(AS1).take()]).toMatchObject([
    [{ identity: ALICE_TEL, userData: { dsai } }],
    [],
  ]);
});

test.each([true, false])(
  'an update whose answer is lost is safe to repeat, if it was applied: %s',
  async (isApplied) => {
    const [front, hss] = await start();
    const write = () => front.as1.write(ALICE, 's', 1, '<one/>', KEY);
    expect((await loseNext(front, hss, isApplied, write)).detail).toMatch(/unknown.*Idempotency-Key/);
    await front.restart();
    await ok(write());
    await ok(write());
    const [first, second, ...more] = hss.sent('PUR');
    expect([hasTFlag(second), second.endToEnd, second.get('Session-Id'), more]).toEqual([
      true,
      first.endToEnd,
      first.get('Session-Id'),
      [],
    ]);
    await front.idle();
    expect([hss.document, numbersIn(await front.as2.take()), await front.as1.take()]).toEqual([[1, '<one/>'], [1], []]);
  },
);

test('the repeat of such an update is out of sync only if another has certainly taken its number', async () => {
  const [front, hss] = await start();
  const write = () => front.as1.write(ALICE, 's', 1, '<one/>', KEY);
  await loseNext(front, hss, false, write);
  hss.document = [2, '<later/>'];
  await refused(write(), 503, 5012, { outcomeUnknown: true });
  hss.document = [1, '<rival/>'];
  await refused(write(), 409, 5105, { currentSequenceNumber: 1 });
});

test('an update of unknown fate is found and told though nobody repeats it, also if it is applied late', async () => {
  const [front, hss] = await start({ upstream: { timeoutSeconds: 1 } });
  hss.reply = (request) => (request.command === 307 ? undefined : hss.answer(request));
  await refused(front.as1.write(ALICE, 's', 1), 503, 5012, { outcomeUnknown: true });
  await front.idle();
  hss.document = undefined;
  expect(dataOf(await front.as2.take(1))).toEqual([
    { repositoryData: [{ serviceIndication: 's', sequenceNumber: 1 }] },
  ]);
  expect([await front.as1.take(), await front.as2.subscriptions()]).toEqual([[], []]);
});

test('an update that follows one of unknown fate is told after it', async () => {
  const [front, hss] = await start();
  hss.reply = (request) => (request.command === 307 ? { 'Result-Code': 5012 } : hss.answer(request));
  await refused(front.as1.write(ALICE, 's', 1, '<one/>'), 503, 5012);
  await front.idle();
  Object.assign(hss, { reply: hss.answer, document: [1, '<one/>'] });
  await ok(front.as1.write(ALICE, 's', 2, '<two/>'));
  expect(numbersIn(await front.as2.take())).toEqual([1, 2]);
});

test.each(STORES)(
  "on %s, the others are told though the front stops between the HSS's answer and its record",
  async (store) => {
    const [front] = await start({ store });
    const held = holdCommit(front.core.store, touching('outbox'));
    const writing = front.as1.write(ALICE, 's', 1, '<one/>');
    await held.reached;
    // Nothing more is stored, as if the process had died.
    front.core.store.commit = () => Promise.reject(new Error('dead'));
    held.release(new Error('dead'));
    await ok(writing);
    await front.restart();
    expect([numbersIn(await front.as(AS2).take(1)), await front.as1.take()]).toEqual([[1], []]);
  },
);

test.each([
  [0, 1, 1],
  [65535, 1, 1],
  [65534, 2, 3],
  [2, 65534, -3],
  [40000, 0, -40000],
  [7, 7, 0],
])('from the sequence number %i to %i are %i changes', (from, to, count) => {
  expect(changesBetween(from, to)).toBe(count);
});
