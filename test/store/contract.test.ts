import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SILENT } from '../../lib/base/log.ts';
import { openDynamoDb, openEmbedded } from '../../lib/server/storage.ts';
import { pages } from '../../lib/store/bulk.ts';
import { subscriptionsOf } from '../../lib/store/keys.ts';
import { ABSENT } from '../../lib/store/store.ts';
import { DYNAMODB, STORES } from '../support/lab.ts';
import { temporaryFolder } from '../support/process.ts';

describe.each(STORES)('the port, on %s', (kind) => {
  const folder = temporaryFolder();
  let store;
  let feed;
  beforeAll(async () => {
    const table = { endpoint: DYNAMODB, table: `test-${randomUUID()}` };
    ({ store, feed } = await (kind === 'embedded' ? openEmbedded(folder) : openDynamoDb(table, SILENT)));
  });
  afterAll(async () => {
    await store.close();
    rmSync(folder, { recursive: true });
  });
  const fresh = (sk = '-') => ({ pk: `lab#${randomUUID()}`, sk });

  test('gives back what was put, whatever the text', async () => {
    const item = { ...fresh('a\t"é😀'), data: { list: [1, '', null] }, text: '\0\r\n"\\😀', tag: '', generation: 'l' };
    expect(await store.commit([{ put: item }, { put: { ...item, sk: 'empty', text: '' } }])).toEqual([]);
    expect(await store.getMany([item, fresh(), { ...item, sk: 'empty' }], true)).toEqual([
      item,
      undefined,
      { ...item, sk: 'empty', text: '' },
    ]);
  });

  test('commits all or nothing, and names each condition that failed with what is stored', async () => {
    const [a, b, c] = [fresh(), fresh(), fresh()];
    await store.commit([{ put: { ...a, tag: '1', generation: 'x', version: 5 } }]);
    for (const [condition, holds] of [
      [ABSENT, false],
      [{ tag: ['0', '1'] }, true],
      [{ tag: ['0', null] }, false],
      [{ generation: 'x' }, true],
      [{ generation: 'y' }, false],
      [{ versionBelow: 6 }, true],
      [{ versionBelow: 5 }, false],
    ]) {
      const other = fresh();
      const conflicts = await store.commit([{ put: other }, { check: a, if: condition }]);
      expect(conflicts).toMatchObject(holds ? [] : [{ index: 1, stored: { tag: '1' } }]);
      expect(Boolean(await store.get(other))).toBe(holds);
    }
    const absent = [b, c].map((key) => ({ delete: key, if: { tag: ['1'] } }));
    expect(await store.commit(absent)).toEqual([{ index: 0 }, { index: 1 }]);
  });

  test('a condition reads a tag of any text, and its conflict has the whole item', async () => {
    const item = { ...fresh(), tag: 'a",1,\\', generation: ',,,]', version: 2, data: [['x']], text: 'y' };
    await store.commit([{ put: item }]);
    expect(await store.commit([{ check: item, if: { tag: [item.tag] } }])).toEqual([]);
    expect(await store.commit([{ check: item, if: { generation: item.generation } }])).toEqual([]);
    expect(await store.commit([{ check: item, if: ABSENT }])).toMatchObject([{ stored: item }]);
  });

  test('a revision counts versions, keeps generation, and drops what it leaves out', async () => {
    const key = fresh();
    await store.commit([{ revise: { ...key, text: 'a', tag: '0', generation: 'x', ttl: 2 ** 33 } }]);
    await store.commit([{ revise: { ...key, data: 1, step: 3 } }]);
    expect(await store.get(key)).toEqual({ ...key, data: 1, generation: 'x', version: 4 });
    expect(await store.commit([{ revise: { ...key, generation: null }, if: ABSENT }])).toEqual([]);
    expect(await store.get(key)).toEqual({ ...key, version: 5 });
  });

  test('queries in the order of UTF-8 bytes, within the prefix and the partition, past a page of 1 MB', async () => {
    const { pk } = fresh();
    const names = ['a#', 'a#1', 'a#10', 'a#2', 'a#é', 'a#\uffee', 'a#😀'];
    const text = 'x'.repeat(200_000);
    await store.commit([...names, 'a', 'a$', 'b#1'].toReversed().map((sk) => ({ put: { pk, sk, text } })));
    await store.commit([{ put: { pk: `${pk}0`, sk: 'a#1' } }]);
    const found = async (range) => (await store.query(pk, 'a#', range)).map(({ sk }) => sk);
    expect(await found()).toEqual(names);
    expect(await found({ after: 'a#1', limit: 2 })).toEqual(['a#10', 'a#2']);
    expect(await found({ after: 'a#😀' })).toEqual([]);
    expect(await found({ before: 'a#10' })).toEqual(['a#', 'a#1']);
    expect((await found({ bytes: 300_000 })).length).toBeLessThan(names.length);
    const paged = [];
    for await (const items of pages(store, pk, 'a#')) paged.push(items.map(({ sk }) => sk));
    expect([paged.length > 1, paged.flat()]).toEqual([true, names]);
  });

  test("a conflict gives the names of the item's latest writes", async () => {
    const key = fresh();
    for (const writer of 'abcdefghi') await store.commit([{ revise: { ...key, tag: 'x', writer } }]);
    const [{ writers }] = await store.commit([{ revise: key, if: ABSENT }]);
    expect(writers).toEqual([...'ihgfedcb']);
  });

  test.each([
    ['an item over 400 KB', () => [{ put: { ...fresh(), text: 'é'.repeat(205_000) } }]],
    ['a sort key over 1,024 bytes', () => [{ put: fresh('é'.repeat(513)) }]],
    ['101 items', () => Array.from({ length: 100 }, () => ({ put: fresh() }))],
    ['over 4 MB', () => Array.from({ length: 11 }, () => ({ put: { ...fresh(), text: 'x'.repeat(400_000) } }))],
  ])("refuses %s, which is past DynamoDB's limit", async (_, writes) => {
    const other = fresh();
    await expect(store.commit([{ put: other }, ...writes()])).rejects.toMatchObject({ result: { code: 5008 } });
    expect(await store.get(other)).toBeUndefined();
  });

  test.runIf(kind === 'embedded')("one lab's changes do not wait for another's", async () => {
    const other = await openEmbedded(join(folder, 'other'));
    const [seen, stop] = [[], new AbortController()];
    const following = other.feed(async ([{ after }]) => {
      if (after.pk.startsWith('slow#')) await once(stop.signal, 'abort');
      else seen.push(after.pk);
    }, stop.signal);
    await other.store.commit(['slow', 'quick'].map((lab) => ({ put: subscriptionsOf(lab, 'a') })));
    for (const pk of ['slow#a', 'slow#a', 'quick#a', 'quick#a'])
      await other.store.commit([{ revise: { pk, sk: 'document#a' } }]);
    await expect.poll(() => seen).toEqual(['quick#a']);
    stop.abort();
    await following;
    await other.store.close();
  });

  test('feeds the changes of watched items in order, with both images, again if the handler fails', async () => {
    const [document, other] = [fresh('document#a'), fresh('to#a')];
    await store.commit([{ put: subscriptionsOf('lab', 'a') }]);
    for (const text of ['0', '1', '2'])
      await store.commit([document, other].map((it) => ({ revise: { ...it, text } })));
    const [seen, stop] = [[], new AbortController()];
    let failed = false;
    const following = feed(async (changes) => {
      if (!failed) {
        failed = true;
        throw new Error('not now');
      }
      seen.push(...changes.map(({ before, after }) => `${after.sk} ${before.text}>${after.text} v${after.version}`));
    }, stop.signal);
    await expect.poll(() => seen).toEqual(['document#a 0>1 v2', 'document#a 1>2 v3']);
    stop.abort();
    await following;
  });
});
