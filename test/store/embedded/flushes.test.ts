import { execFileSync } from 'node:child_process';
import fs, { closeSync, constants, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { available, hasCommand } from '../../support/available.ts';
import { ROOT } from '../../support/process.ts';
import { contentsOf, killed, newFolder, put, start } from './folders.ts';

// No kill shows a missing flush, since the system's cache outlives the process. So these watch the calls, or make
// one fail.

function pathOf(descriptor) {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    return undefined;
  }
}

function replace(name, implementation) {
  const real = fs[name];
  const spy = vi.spyOn(fs, name).mockImplementation((...given) => implementation(real, ...given));
  syncBuiltinESMExports();
  const restore = () => {
    spy.mockRestore();
    syncBuiltinESMExports();
  };
  onTestFinished(restore);
  return restore;
}

/** Lists the paths that are flushed from now on, each once its flush has ended. */
function watchFlushes() {
  const flushed = [];
  for (const name of ['fsyncSync', 'fdatasyncSync']) {
    replace(name, (real, file) => {
      real(file);
      flushed.push(pathOf(file));
    });
  }
  return flushed;
}

/** Gives a descriptor's number to another file. */
function redirect(descriptor, path) {
  closeSync(descriptor);
  // The lowest free number is given out first.
  const opened = [];
  while ((opened.at(-1) ?? -1) < descriptor) opened.push(openSync(path, 'r+'));
  expect(opened.pop()).toBe(descriptor);
  for (const spare of opened) closeSync(spare);
}

/** Makes LMDB's writes of its pages fail, or those of its header, whose descriptor flushes by itself. */
async function startOnFullDisk(part) {
  const started = await start();
  const path = join(started.folder, 'store.mdb');
  const flagsOf = (number) => /flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${number}`, 'utf8'))[1];
  const partOf = (number) => (Number.parseInt(flagsOf(number), 8) & constants.O_DSYNC ? 'header' : 'pages');
  const descriptor = readdirSync('/proc/self/fd')
    .map(Number)
    .find((it) => pathOf(it) === path && partOf(it) === part);
  redirect(descriptor, '/dev/full');
  return { ...started, freeSpace: () => redirect(descriptor, path) };
}

describe.runIf(available(process.platform === 'linux', 'Linux'))('on Linux', () => {
  test('a first start flushes the folders that it makes, and its own once the store is in it', async () => {
    const parent = newFolder();
    const folder = join(parent, 'new', 'data');
    const flushed = watchFlushes();
    await start(folder);
    expect(flushed).toEqual([join(parent, 'new'), parent, join(folder, 'store.ack'), folder]);
  });

  test.runIf(hasCommand('strace'))('a write is acknowledged after the flushes of its pages and of the header', () => {
    const [data, trace] = [newFolder(), join(newFolder(), 'trace')];
    const program = `const { startGateway } = await import('sh-gateway');
      await (await startGateway({ data: process.argv[1] })).close();`;
    const traced = ['-f', '-y', '--seccomp-bpf', '-o', trace, '-e', 'trace=/^(f.*sync|pwrite.*|writev)$'];
    execFileSync('strace', [...traced, process.execPath, '--input-type=module', '-e', program, data], { cwd: ROOT });
    const calls = readFileSync(trace, 'utf8').match(/\w+(?=\(\d+<.*store\.mdb>)|(?<=pwrite64\(\d+<.*store\.)ack(?=>)/g);
    // The first two are those of the start. The header goes through a descriptor that flushes by itself.
    const transactions = calls.join(' ').split('ack').slice(2, -1);
    expect(transactions.length).toBeGreaterThan(0);
    for (const calls of transactions) expect(calls).toMatch(/(pwrite64|writev) fdatasync pwrite64 $/);
  });

  test('a full disk says what to do, and takes writes again once there is space', async () => {
    const { store, folder, freeSpace } = await startOnFullDisk('pages');
    const refusal = await store.commit([put('a', 'refused')]).catch((error) => error);
    freeSpace();
    expect(refusal).toMatchObject({ result: { code: 5012 }, message: expect.stringMatching('is full; free space') });
    await store.commit([put('b', 'kept')]);
    expect(await contentsOf(killed(folder))).toEqual([['b', 'kept']]);
  });

  test('after an error that is fatal to LMDB, writes are refused with what to do, and nothing hangs', async () => {
    const { store, folder } = await startOnFullDisk('header');
    // The second is planned on top of the first, and so needs no read of LMDB.
    const refusals = await Promise.all(['a', 'a'].map((sk) => store.commit([put(sk, '')]).catch((error) => error)));
    for (const { message } of refusals) expect(message).toMatch('has failed; check it, and restart the gateway');
    await expect(store.commit([put('b', '')])).rejects.toThrow();
    await store.close();
    expect(await contentsOf(folder)).toEqual([]);
  });
});
