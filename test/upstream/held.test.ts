import { expect, test } from 'vitest';
import { ok } from '../lab/support.ts';
import { COMMANDS, repositoryXml } from '../support/diameter-as.ts';
import { documentHss, frontOf, numbersIn } from '../support/hss.ts';
import { ALICE } from '../support/lab.ts';

/** as2 watches a document that an AS elsewhere has brought to version 2. The HSS has sent no PNR for that yet. */
async function behind() {
  const hss = await documentHss();
  const front = await frontOf(hss);
  await ok(front.as2.watch(ALICE, 's'));
  hss.document = [2, '<v2/>'];
  const push = (number) => hss.push(ALICE, repositoryXml(['s', number, `<v${number}/>`]));
  return { hss, front, push };
}

test('updates that overtake PNRs are answered at once, outlast a restart, and are told in their places', async () => {
  const { front, push } = await behind();
  await ok(front.as1.write(ALICE, 's', 3, '<own/>'));
  await ok(front.as1.write(ALICE, 's', 4, '<own/>'));
  expect(await front.as2.fetch()).toEqual([]);
  await front.restart();
  await push(1);
  await push(2);
  expect(numbersIn(await front.as2.take())).toEqual([1, 2, 3, 4]);
});

test('an update that is held is told before a later version, if the PNRs before it never come', async () => {
  const { front, push } = await behind();
  await ok(front.as1.write(ALICE, 's', 3, '<own/>'));
  await push(4);
  expect(numbersIn(await front.as2.take())).toEqual([3, 4]);
});

test('an AS that subscribes while PNRs are behind hears nothing from before', async () => {
  const { hss, front, push } = await behind();
  hss.reply = (request) => (request.command === COMMANDS.UDR ? { 'Result-Code': 5012 } : hss.answer(request));
  expect((await front.as3.watch(ALICE, 's')).code).toBe(5012);
  hss.reply = hss.answer;
  await ok(front.as3.watch(ALICE, 's'));
  for (const number of [1, 2, 3]) await push(number);
  expect([numbersIn(await front.as2.take()), numbersIn(await front.as3.take())]).toEqual([[1, 2, 3], [3]]);
});
