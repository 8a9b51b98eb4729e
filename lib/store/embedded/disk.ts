import { closeSync, fsyncSync, mkdirSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, resolve } from 'node:path';
import { RESULTS, ShError } from '../../base/results.ts';

/** The store's files in the data folder. */
export const FILES = {
  database: 'store.mdb',
  readers: 'store.mdb-lock',
  /** Only release 0.1.0 writes it. */
  log: 'store.wal',
  acknowledged: 'store.ack',
  lock: 'store.pid',
} as const;

const NO_SPACE = ['ENOSPC', 'EDQUOT', 'EFBIG'] as const;

/** A new file survives a power cut only once its folder is flushed. Windows and some mounts have no such flush. */
export function flushFolder(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  } finally {
    closeSync(folder);
  }
}

/** Makes a folder and its missing parents, so that they survive a power cut. */
export function makeFolder(path: string): void {
  const outermost = mkdirSync(resolve(path), { recursive: true, mode: 0o700 });
  if (outermost === undefined) return;
  for (let made = resolve(path); made.length >= outermost.length; made = dirname(made)) flushFolder(dirname(made));
}

function diskFailure(finding: string, cause: unknown): ShError {
  return new ShError(RESULTS.UNABLE_TO_COMPLY, `the disk of the gateway's data folder ${finding}`, {}, { cause });
}

/** A failed write, with what an operator can do. */
export function writeFailure(cause: unknown): ShError {
  // Node names an error's code, and LMDB gives its number. To LMDB, a write that only partly fitted is an I/O error.
  const { code } = cause as { code?: string | number };
  const isFull = NO_SPACE.some((name) => code === name || code === constants.errno[name]);
  const advice = 'free space on it or enlarge it, and try again. Deleting data in the gateway frees none';
  return diskFailure(`is ${isFull ? 'full' : 'full or failing'}; ${advice}`, cause);
}

/** LMDB could not finish a commit, and serves nothing until it is opened again. */
export function fatalFailure(cause: unknown): ShError {
  return diskFailure('has failed; check it, and restart the gateway', cause);
}
