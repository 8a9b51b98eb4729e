import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { nameOf } from '../store.ts';
import { type Damage, handleDamage, type OpenOptions } from './damage.ts';
import { FILES, flushFolder } from './disk.ts';
import type { Folder } from './folder.ts';
import type { Entry } from './records.ts';

// Release 0.1.0 kept its latest transactions in a write-ahead log, which a crash leaves behind. Each is a frame: the
// length and the CRC-32 of its body, and then the body, which is its number and its entries as JSON.

const HEADER_BYTES = 8;
/** How a body begins. A value cannot pass for a frame, since JSON escapes the control character that starts a length. */
const BODY_START = /\[(?=(\d{1,16}),\[)/g;

interface Frame {
  number: number;
  start: number;
  end: number;
}

/** Every whole frame in the file, in the file's order: also those behind damage, and old ones not yet overwritten. */
function wholeFrames(log: Buffer): Frame[] {
  const frames: Frame[] = [];
  for (const { 1: number, index } of log.toString('latin1').matchAll(BODY_START)) {
    const start = index - HEADER_BYTES;
    if (start < 0) continue;
    const end = index + log.readUInt32BE(start);
    if (end === index || end > log.length) continue;
    if (crc32(log.subarray(index, end)) === log.readUInt32BE(start + 4)) {
      frames.push({ number: Number(number), start, end });
    }
  }
  return frames;
}

/** The frames that continue from the number `after`, each directly behind the one before. */
function continuation(frames: Frame[], after: number): Frame[] {
  const run: Frame[] = [];
  for (const frame of frames) {
    const previous = run.at(-1);
    const isAdjacent = !previous || previous.end === frame.start;
    if (isAdjacent && frame.number === after + run.length + 1) run.push(frame);
  }
  return run;
}

function entriesOf(log: Buffer, { start, end }: Frame): Entry[] {
  const entries: [pk: string, sk: string, value: string | null][] = JSON.parse(
    log.toString('utf8', start + HEADER_BYTES, end),
  )[1];
  return entries.map(([pk, sk, value]) => [nameOf({ pk, sk }), value]);
}

/** The transactions after `last`, up to `written`, are gone. */
function damageOf([first]: Frame[], last: number, written: number): Damage {
  const { log, database } = FILES;
  const count = written - last;
  const lost = `the last ${count === 1 ? 'acknowledged write' : `${count} acknowledged writes`}, or more that shared their flush`;
  if (!first) return { lost, cause: `${database} is an older copy` };
  if (first.start === 0 && first.number > last + 1) return { lost, cause: `${log} is newer than the store beside it` };
  return { lost, cause: `${log} is corrupt, cut short or an older copy from its frame ${last + 1} on` };
}

/**
 * Has `save` store what a log holds beyond the transaction `saved`, and removes the log. Refuses a store that then
 * lacks an acknowledged transaction, whether it had a log or not.
 */
export function replayLog(
  { path: folder, acknowledged }: Folder,
  saved: number,
  options: OpenOptions,
  save: (entries: Entry[], last: number) => void,
): void {
  const path = join(folder, FILES.log);
  const log = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const frames = wholeFrames(log);
  const unsaved = continuation(frames, saved);
  const last = saved + unsaved.length;

  // Frames were written one at a time, so a whole one proves that those before it were acknowledged.
  const written = frames.reduce((highest, { number }) => Math.max(highest, number), acknowledged.number ?? 0);
  if (written > last) {
    handleDamage(folder, damageOf(frames, last, written), options, (kept) => {
      if (log.length > 0) writeFileSync(join(kept, FILES.log), log, { mode: 0o600, flush: true });
      flushFolder(kept);
    });
  }
  const entries = unsaved.flatMap((frame) => entriesOf(log, frame));
  if (last > saved) save(entries, last);
  // A file that could not be read may be a later release's, and is left as it is.
  if (frames.length > 0 || log.length === 0) rmSync(path, { force: true });
  // For a store that is new, and so that no frame behind damage comes back once its number is used again.
  flushFolder(folder);
  if (written > last) acknowledged.reset(last);
  else acknowledged.advance(last);
}
