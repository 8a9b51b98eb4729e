import { hash, randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import type { Item } from '../../import/split/items.ts';
import { linesOf } from '../../import/syntax/text.ts';

const BUFFER_LENGTH = 256 * 1024;

function fingerprint(claim: string): number {
  return Number.parseInt(hash('sha1', claim).slice(0, 12), 16);
}

/** Items on disk, so that a file of any length is checked to its end before the first of them is sent. */
export class ItemFile {
  count = 0;
  private descriptor: number | undefined;
  private unwritten = '';
  private fingerprints = new Float64Array(1024);

  add(item: Item): void {
    if (this.count === this.fingerprints.length) {
      const longer = new Float64Array(2 * this.count);
      longer.set(this.fingerprints);
      this.fingerprints = longer;
    }
    this.fingerprints[this.count++] = fingerprint(item.claim);
    this.unwritten += `${JSON.stringify(item)}\n`;
    if (this.unwritten.length > BUFFER_LENGTH) this.flush();
  }

  private flush(): void {
    if (this.descriptor === undefined) {
      // Without a name, the file goes with the process, however that ends.
      const path = join(tmpdir(), `sh-gateway-${randomUUID()}`);
      this.descriptor = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
    }
    writeFileSync(this.descriptor, this.unwritten);
    this.unwritten = '';
  }

  private *text(): Generator<string> {
    const [buffer, decoder] = [Buffer.allocUnsafe(BUFFER_LENGTH), new StringDecoder()];
    for (let at = 0, length = 1; this.descriptor !== undefined && length > 0; at += length) {
      length = readSync(this.descriptor, buffer, 0, buffer.length, at);
      yield decoder.write(buffer.subarray(0, length));
    }
    yield this.unwritten;
  }

  *items(): Generator<Item> {
    for (const json of linesOf(this.text())) yield JSON.parse(json);
  }

  /** Tells which claims may occur twice, from 8 bytes for each. */
  repeats(): (claim: string) => boolean {
    const sorted = this.fingerprints.subarray(0, this.count).sort();
    const repeated = new Set(sorted.filter((it, at) => it === sorted[at - 1]));
    return (claim) => repeated.size > 0 && repeated.has(fingerprint(claim));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}
