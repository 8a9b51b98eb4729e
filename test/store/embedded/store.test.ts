import { expect, onTestFinished, test, vi } from 'vitest';
import { writeFailure } from '../../../lib/store/embedded/disk.ts';
import { Tree } from '../../../lib/store/embedded/tree.ts';
import { seeded } from '../../support/gateway-process.ts';
import { contents, contentsOf, killed, pk, put, start } from './folders.ts';

test('reads, and a crash at any moment, give every acknowledged write', async () => {
  const { store, folder } = await start();
  const [random, model] = [seeded(7), new Map()];
  const any = (values) => values[Math.floor(random() * values.length)];
  const names = ['a', 'a\t', 'a1', 'a2', 'aé', 'a\uffee', 'a😀', 'a😁', 'b', 'b1'];
  const expected = () => names.filter((sk) => model.has(sk)).map((sk) => [sk, model.get(sk)]);
  for (let step = 0; step < 600; step++) {
    const writes = Array.from({ length: any([1, 3]) }, () => [any(names), any([undefined, 'x', 'y'.repeat(20)])]);
    await Promise.all(writes.map(([sk, text]) => store.commit([text ? put(sk, text) : { delete: { pk, sk } }])));
    for (const [sk, text] of writes) text ? model.set(sk, text) : model.delete(sk);

    const [after, limit] = [any(names), any([1, 2, 9])];
    const rest = expected().filter(([sk]) => sk.startsWith('a') && names.indexOf(sk) > names.indexOf(after));
    expect(await contents(store, 'a', { after, limit })).toEqual(rest.slice(0, limit));
    expect(await contents(store)).toEqual(expected());
    expect((await store.get({ pk, sk: after }))?.text).toBe(model.get(after));
    if (step % 10 === 0) expect(await contentsOf(killed(folder))).toEqual(expected());
  }
});

test('a commit is neither answered nor read before its flush, and one whose flush fails never appears', async () => {
  const { store, folder } = await start();
  await store.commit([put('a', 'kept')]);
  let spy;
  const flushing = new Promise((resolve) => {
    spy = vi.spyOn(Tree.prototype, 'write').mockImplementationOnce(() => new Promise((_, fail) => resolve(fail)));
  });
  onTestFinished(() => spy.mockRestore());
  const first = store.commit([{ put: { pk, sk: 'a', text: 'refused', tag: '1' } }]);
  const fail = await flushing;
  const dependent = store.commit([put('b', 'refused'), { check: { pk, sk: 'a' }, if: { tag: ['1'] } }]);
  expect(await contents(store)).toEqual([['a', 'kept']]);
  fail(writeFailure(new Error('EIO')));
  const refusal = { status: 'rejected', reason: { result: { code: 5012 } } };
  expect(await Promise.allSettled([first, dependent])).toMatchObject([refusal, refusal]);
  expect(await contentsOf(killed(folder))).toEqual([['a', 'kept']]);
  await store.commit([put('a', 'later')]);
  expect(await contentsOf(killed(folder))).toEqual([['a', 'later']]);
});

test('drops what has expired, and keeps what was given a later expiry or none', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { store } = await start();
  const soon = Math.floor(Date.now() / 1000) + 1;
  await store.commit(['a\tb', 'later', 'never'].map((sk) => put(sk, '', soon)));
  await store.commit([put('later', '', soon + 60), put('never', ''), put('long ago', '', -1)]);
  vi.advanceTimersByTime(5000);
  await store.commit([put('z', '')]);
  expect((await contents(store)).map(([sk]) => sk)).toEqual(['later', 'never', 'z']);
});
