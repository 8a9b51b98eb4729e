import { closeSync, constants, fdatasync, fdatasyncSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { FILES } from './disk.ts';
import { sortable } from './records.ts';

function lineOf(number: number): string {
  const digits = sortable(number);
  return `${digits} ${crc32(digits).toString(16).padStart(8, '0')}\n`;
}

/**
 * The number of the last transaction that was acknowledged, in a file of its own. LMDB alone cannot tell that it is an
 * older copy.
 *
 * The number is written after its transaction's flush and has no flush of its own. So it is exact after a crash of the
 * process, and after a power cut it may be too low but never too high.
 */
export class Acknowledged {
  /** Undefined if the file says nothing: release 0.1.0 keeps none. */
  number: number | undefined;
  private readonly file: number;

  constructor(folder: string) {
    this.file = openSync(join(folder, FILES.acknowledged), constants.O_RDWR | constants.O_CREAT, 0o600);
    const line = readFileSync(this.file, 'latin1');
    const number = Number.parseInt(line, 10);
    this.number = line.startsWith(lineOf(number)) ? number : undefined;
  }

  advance(number: number): void {
    this.number = number;
    try {
      writeSync(this.file, lineOf(number), 0);
    } catch {
      // The transaction is durable all the same, and a number that is too low raises no false alarm.
    }
  }

  /** A lower number is flushed, or a power cut could bring the higher one back. */
  reset(number: number): void {
    writeSync(this.file, lineOf(number), 0);
    fdatasyncSync(this.file);
    this.number = number;
  }

  flush(): Promise<void> {
    return promisify(fdatasync)(this.file);
  }

  close(): void {
    closeSync(this.file);
  }
}
