import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { writeFailure } from '../../../lib/store/embedded/disk.ts';
import { Tree } from '../../../lib/store/embedded/tree.ts';
import { subscriptionsOf } from '../../../lib/store/keys.ts';
import { contents, contentsOf, killed, put, start } from './folders.ts';

const change = (text, id = 'a') => ({ revise: { pk: 'lab#document#0', sk: `document#${id}#r#s`, text } });
const subscription = (id) => ({ put: subscriptionsOf('lab', id) });

/** A store with one document that has a subscription, whose changes go to the handler. */
async function followed(handler, folder?) {
  const started = await start(folder);
  if (!folder) await started.store.commit([change('first'), subscription('a')]);
  const stop = new AbortController();
  const following = started.store.log.follow((changes) => handler(changes, started.store), stop.signal);
  onTestFinished(() => {
    stop.abort();
    return following;
  });
  return started;
}

async function textsHandedOnAfter(folder) {
  const texts = [];
  const { store } = await followed(async (changes) => texts.push(...changes.map(({ after }) => after.text)), folder);
  await store.commit([change('after the start')]);
  await expect.poll(() => texts.at(-1)).toBe('after the start');
  return texts.slice(0, -1);
}

test('what dispatch makes of a change is flushed with it, also while changes keep coming', async () => {
  const { store } = await followed(async (changes, store) => {
    await store.commit(changes.map(({ after }) => put(after.text, 'told')));
  });
  const writer = async (name, delay) => {
    await setTimeout(delay);
    for (let count = 0; count < 20; count++) {
      await store.commit([change(`${name}${count}`)]);
      expect(await contents(store, `${name}${count}`, { limit: 1 })).toEqual([[`${name}${count}`, 'told']]);
      await new Promise(setImmediate);
    }
  };
  await Promise.all([writer('a', 0), writer('b', 1)]);
});

test('a change that dispatch has finished with before its flush is not handed on again after a crash', async () => {
  const { store, folder } = await followed(async () => {});
  await store.commit([change('of no concern')]);
  expect(await textsHandedOnAfter(killed(folder))).toEqual([]);
});

test('a change that dispatch is still at is handed on again after a crash', async () => {
  let finish;
  const { store, folder } = await followed(() => new Promise((resolve) => (finish = resolve)));
  await store.commit([change('unfinished')]);
  const copy = killed(folder);
  finish();
  expect(await textsHandedOnAfter(copy)).toEqual(['unfinished']);
});

test.each(['lab#subscription#0', 'lab#subscriber#0', 'lab#config'])(
  'dispatch sees what was written to %s just before a change',
  async (pk) => {
    const seen = [];
    const { store } = await followed(async (_, store) => seen.push((await store.get({ pk, sk: 'a' }))?.text));
    await Promise.all([store.commit([{ put: { pk, sk: 'a', text: 'new' } }]), store.commit([change('second')])]);
    await expect.poll(() => seen).toEqual(['new']);
  },
);

test('leaves out the changes of a document until its subscriber has a subscription, flushed or not', async () => {
  const texts = [];
  const { store } = await followed(async (changes) => texts.push(...changes.map(({ after }) => after.text)));
  const ids = ['b', 'c', 'd'];
  for (const text of ['first', 'unwatched']) await store.commit(ids.map((id) => change(text, id)));
  await store.commit([change('in the same commit', 'b'), subscription('b')]);
  await Promise.all([store.commit([subscription('c')]), store.commit([change('in the same flush', 'c')])]);

  const { write } = Tree.prototype;
  const spy = vi.spyOn(Tree.prototype, 'write').mockImplementationOnce(function (entries) {
    void store.commit([change('during its flush', 'd')]);
    return write.call(this, entries);
  });
  onTestFinished(() => spy.mockRestore());
  await store.commit([subscription('d')]);
  await expect
    .poll(() => texts, { timeout: 5000 })
    .toEqual(['in the same commit', 'in the same flush', 'during its flush']);
});

test('nothing is stored for a change whose flush fails, however late dispatch comes to write it', async () => {
  const outcomes = [];
  const { store, folder } = await followed(async ([{ after }], store) => {
    await setTimeout(50);
    outcomes.push(await store.commit([put(after.text, 'told')]).catch(() => 'refused'));
  });
  const spy = vi.spyOn(Tree.prototype, 'write').mockRejectedValueOnce(writeFailure(new Error('EIO')));
  onTestFinished(() => spy.mockRestore());
  await expect(store.commit([change('lost')])).rejects.toMatchObject({ result: { code: 5012 } });
  await expect.poll(() => outcomes).toEqual(['refused']);
  await store.commit([change('kept')]);
  await expect.poll(() => outcomes).toHaveLength(2);
  expect(await contentsOf(killed(folder))).toEqual([['kept', 'told']]);
});

test('a change whose flush fails is never handed on again, and holds up no later one', async () => {
  const texts = [];
  const { store } = await followed(async (changes, store) => {
    await store.commit([put('a', 'told')]);
    texts.push(...changes.map(({ after }) => after.text));
  });
  const spy = vi.spyOn(Tree.prototype, 'write').mockRejectedValueOnce(writeFailure(new Error('EIO')));
  onTestFinished(() => spy.mockRestore());
  await expect(store.commit([change('lost')])).rejects.toThrow();
  await new Promise(setImmediate);
  await store.commit([change('kept')]);
  await expect.poll(() => texts, { timeout: 5000 }).toEqual(['kept']);
});
