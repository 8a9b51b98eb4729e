import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pointerKey, subscriberKey } from '../../../lib/store/keys.ts';
import { start } from './folders.ts';

const digits = (number) => `${number}`.padStart(7, '0');

test('series that ascend side by side fill their pages', async () => {
  const [COUNT, BYTES] = [5000, 300];
  const { store, folder } = await start();
  const putsOf = (number) =>
    [`sip:u${digits(number)}@a`, `tel:+1${digits(number)}`, `msisdn:1${digits(number)}`].map((key) => ({
      put: { ...pointerKey('lab', key), text: 'x'.repeat(BYTES) },
    }));
  await Promise.all(Array.from({ length: COUNT }, (_, number) => store.commit(putsOf(number))));
  await store.close();
  // Half-empty pages would take more than twice the text.
  expect(statSync(join(folder, 'store.mdb')).size).toBeLessThan(1.5 * 3 * COUNT * BYTES);
});

test('items that differ only in their lab or series stay apart, and subscribers of any size come back', async () => {
  const keys = [
    ...['sip:1', 'tel:1', 'sips:1', 'imsi:1', 'external:1', 'sip:a:1'].map((key) => pointerKey('lab', key)),
    ...['lab', 'lab2', 'la'].flatMap((lab) => [pointerKey(lab, 'msisdn:1'), subscriberKey(lab, 'é😀')]),
    ...['empty', 'large'].map((id) => subscriberKey('lab', id)),
  ];
  const texts = [...keys.slice(2).map((_, index) => `é😀${index}`), '', 'ÿ"'.repeat(100_000)];
  const { store, folder } = await start();
  await store.commit(keys.map((key, index) => ({ put: { ...key, text: texts[index] } })));
  await store.close();
  const again = (await start(folder)).store;
  expect((await again.getMany(keys)).map(({ text }) => text)).toEqual(texts);
  for (const [index, { pk, sk }] of keys.entries()) {
    expect(await again.query(pk, sk)).toMatchObject([{ pk, sk, text: texts[index] }]);
  }
});
