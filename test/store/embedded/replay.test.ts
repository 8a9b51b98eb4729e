import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { contentsOf, expectLoud, killed, pk, put, start } from './folders.ts';

// The write-ahead log of release 0.1.0. formats.test.ts replays one that the release itself wrote.

const ALL = ['saved', 'x', 'y', 'z'].map((sk) => [sk, sk]);

function frame(number, sk, text = sk) {
  const body = Buffer.from(JSON.stringify([number, [[pk, sk, `[1,null,null,null,null,null]\n${text}`]]]));
  const header = Buffer.alloc(8);
  header.writeUInt32BE(body.length);
  header.writeUInt32BE(crc32(body), 4);
  return Buffer.concat([header, body]);
}

/** The format's marker is transaction 1, and `saved` is 2. */
const [X, Y, Z] = [frame(3, 'x'), frame(4, 'y'), frame(5, 'z')];
const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);

/** A folder as a crash of the release leaves it. */
async function withLog(...frames) {
  const { store, folder } = await start();
  await store.commit([put('saved', 'saved')]);
  await store.close();
  rmSync(join(folder, 'store.ack'));
  writeFileSync(join(folder, 'store.wal'), Buffer.concat(frames));
  return folder;
}

test('a log is replayed once, and its writes then count as acknowledged', async () => {
  const folder = await withLog(X, Y, Z);
  const old = join(await withLog(), 'store.mdb');
  await start(folder);
  expect(existsSync(join(folder, 'store.wal'))).toBe(false);
  expect(await contentsOf(killed(folder))).toEqual(ALL);
  const copy = killed(folder);
  cpSync(old, join(copy, 'store.mdb'));
  await expect(contentsOf(copy)).rejects.toThrow('the last 3 acknowledged writes');
});

test('a last write that a power cut tore is dropped silently, wherever it tore', async () => {
  for (const torn of [Z.subarray(0, 3), Z.subarray(0, -1), Buffer.from(Z).fill(0, 0, 12), flipped(Z, 40)]) {
    expect(await contentsOf(await withLog(X, Y, torn))).toEqual(ALL.slice(0, 3));
  }
});

test('a flipped bit in any byte before the last frame is refused, with the writes that it costs', async () => {
  const folder = await withLog();
  const log = Buffer.concat([X, Y, Z]);
  for (let at = 0; at < X.length + Y.length; at++) {
    writeFileSync(join(folder, 'store.wal'), flipped(log, at));
    await expect(contentsOf(folder)).rejects.toThrow(`Lost: the last ${at < X.length ? 3 : 2} acknowledged writes`);
  }
  await expectLoud(folder, /store.wal is corrupt.* last 2 /, ALL.slice(0, 2));
});

test('frames that the store has already take nothing back, damaged or not', async () => {
  const stale = frame(2, 'saved', 'old');
  for (const first of [stale, flipped(stale, 2)]) expect(await contentsOf(await withLog(first, X, Y, Z))).toEqual(ALL);
});

test('a log that is newer than the store is loud', async () => {
  await expectLoud(await withLog(Y, Z), /store.wal is newer than the store beside it/, ALL.slice(0, 1));
});

test('a log that cannot be read is left for the release that wrote it', async () => {
  const folder = await withLog(Buffer.from('a later format'));
  await contentsOf(folder);
  expect(readFileSync(join(folder, 'store.wal'), 'utf8')).toBe('a later format');
});
