import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startGateway } from '../../../lib/index.ts';
import { launchServe, serve } from '../../support/process.ts';
import { folderOf } from '../fixture.ts';
import { contentsOf, expectLoud, killed, newFolder, put, start } from './folders.ts';

const PAGE = 4096;

function edit(path, change) {
  writeFileSync(path, change(readFileSync(path)));
}

async function withOneWrite() {
  const started = await start();
  await started.store.commit([put('saved', 'saved')]);
  return started;
}

describe('the database', () => {
  const blank = (page) => (bytes) => bytes.fill(0, page * PAGE, (page + 1) * PAGE);
  function blankLeaves(bytes) {
    while (bytes.includes('saved')) blank(Math.floor(bytes.indexOf('saved') / PAGE))(bytes);
    return bytes;
  }
  const DAMAGE = [
    ['is missing', (path) => rmSync(path)],
    ['is empty', (path) => truncateSync(path)],
    ['is cut short', (path) => truncateSync(path, PAGE)],
    ['is cut short', (path) => truncateSync(path, 3 * PAGE)],
    ['has a damaged header', (path) => edit(path, blank(0))],
    ['has a damaged page', (path) => edit(path, blankLeaves)],
  ];

  test.each(DAMAGE)('one that %s is loud, after a crash or a clean stop of either release', async (fault, damage) => {
    const { store, folder } = await withOneWrite();
    const [afterCrash, released] = [killed(folder), killed(folder)];
    await contentsOf(released);
    rmSync(join(released, 'store.ack'));
    await store.close();
    for (const each of [afterCrash, folder, released]) {
      damage(join(each, 'store.mdb'));
      await expectLoud(each, new RegExp(`store.mdb ${fault}.*Lost: every lab`), []);
    }
  });

  test('a cut through the pages of a large value is found', async () => {
    const { store, folder } = await start();
    await store.commit([put('large', 'x'.repeat(300_000))]);
    await store.close();
    const path = join(folder, 'store.mdb');
    truncateSync(path, readFileSync(path).lastIndexOf('xxxx'));
    await expect(contentsOf(folder)).rejects.toThrow('store.mdb is cut short');
  });

  test("a cut through the release's larger pages is found", async () => {
    const folder = newFolder();
    const whole = gunzipSync(readFileSync(join(folderOf(1), 'store.mdb.gz')));
    writeFileSync(join(folder, 'store.mdb'), whole.subarray(0, 48 * 1024));
    await expect(contentsOf(folder)).rejects.toThrow('store.mdb is cut short');
  });

  test('an older copy is loud, after a crash or a clean stop', async () => {
    const { store, folder } = await withOneWrite();
    const old = join(killed(folder), 'store.mdb');
    for (const sk of ['x', 'y', 'z']) await store.commit([put(sk, sk)]);
    const afterCrash = killed(folder);
    await store.close();
    for (const each of [afterCrash, folder]) {
      cpSync(old, join(each, 'store.mdb'));
      await expectLoud(each, /store.mdb is an older copy. Lost: the last 3 /, [['saved', 'saved']]);
    }
  });

  test('damage to store.ack loses nothing, and starts silently', async () => {
    const copy = killed((await withOneWrite()).folder);
    edit(join(copy, 'store.ack'), (bytes) => bytes.fill('9', 0, 1));
    expect(await contentsOf(copy)).toEqual([['saved', 'saved']]);
  });

  test('a first start that was killed before LMDB wrote anything is no damage', async () => {
    const folder = newFolder();
    writeFileSync(join(folder, 'store.ack'), '0000000000000000 a2006b64\n');
    writeFileSync(join(folder, 'store.mdb'), '');
    expect(await contentsOf(folder)).toEqual([]);
  });
});

test('serve and startGateway refuse a damaged store until they are told to accept it', async () => {
  const data = newFolder();
  await (await startGateway({ data })).close();
  rmSync(join(data, 'store.mdb'));
  await expect(startGateway({ data })).rejects.toThrow('store.mdb is missing');
  const gateway = await startGateway({ data, acceptDataLoss: true });
  await gateway.close();
  expect(gateway.dataLoss).toMatch('store.mdb is missing');

  truncateSync(join(data, 'store.mdb'), 2 * PAGE);
  const refused = launchServe(['--data', data]);
  expect(await refused.exited).toBe(1);
  expect(refused.stderr).toMatch(/store.mdb is cut short.*--accept-data-loss/);
  const server = await serve(['--data', data], { env: { SH_GATEWAY_ACCEPT_DATA_LOSS: '1' } });
  onTestFinished(() => server.signal());
  expect(server.stderr).toMatch(/warning: .*Lost: every lab.*kept in/);
});
