import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { openEmbedded } from '../../../lib/server/storage.ts';
import { temporaryFolder } from '../../support/process.ts';

export const pk = 'lab#things';
export const put = (sk, text, ttl) => ({ put: { pk, sk, text, ttl } });
export const contents = async (store, prefix = '', range = {}) =>
  (await store.query(pk, prefix, range)).map(({ sk, text }) => [sk, text]);

export function newFolder() {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export async function start(folder = newFolder(), options = {}) {
  const { store } = await openEmbedded(folder, options);
  onTestFinished(() => store.close());
  return { store, folder };
}

/** The folder as SIGKILL would leave it now. */
export function killed(folder) {
  const copy = newFolder();
  for (const name of ['store.mdb', 'store.ack']) cpSync(join(folder, name), join(copy, name));
  return copy;
}

export async function contentsOf(folder, options = {}) {
  const { store } = await openEmbedded(folder, options);
  return contents(store).finally(() => store.close());
}

function filesIn(folder) {
  const names = readdirSync(folder).filter((name) => ['store.mdb', 'store.wal'].includes(name));
  const files = names.map((name) => [name, readFileSync(join(folder, name), 'latin1')]);
  return Object.fromEntries(files.filter(([, bytes]) => bytes.length > 0));
}

/** It is refused however often it is tried; when told to, it starts with `left`, and is sound from then on. */
export async function expectLoud(folder, finding, left) {
  const before = filesIn(folder);
  await expect(contentsOf(folder)).rejects.toThrow(finding);
  await expect(contentsOf(folder)).rejects.toThrow('--accept-data-loss');
  expect(filesIn(folder)).toEqual(before);

  const onDataLoss = vi.fn();
  const { store } = await start(folder, { onDataLoss });
  expect(onDataLoss.mock.calls).toEqual([[expect.stringMatching(finding)]]);
  expect(await contents(store)).toEqual(left);
  const kept = filesIn(/kept in (.*)$/.exec(onDataLoss.mock.calls[0][0])[1]);
  expect(kept).toEqual(left.length > 0 ? { 'store.wal': before['store.wal'] } : before);
  expect(await contentsOf(killed(folder))).toEqual(left);
  await store.commit([put('~', '~')]);
  expect(await contentsOf(killed(folder))).toEqual([...left, ['~', '~']]);
}
