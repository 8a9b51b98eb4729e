import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';

// LMDB trusts its file, and a page that is missing or blank ends the process with a signal. So the file is checked
// first, with plain reads. The offsets are those of LMDB's data format 2 on a 64-bit, little-endian machine.

const HEADER_BYTES = 256;
/** The first is usual, and release 0.1.0 chose 16 KiB. */
const PAGE_SIZES = [4096, 8192, 16_384, 32_768, 65_536];
/** A larger file has its pages checked only if it looks cut short, since reading them all would delay each start. */
const ALWAYS_CHECKED_BYTES = 256 * 1024 * 1024;

const PAGE = { number: 0, flags: 18, indexBytes: 20, body: 24 };
const META = { magic: 24, pageBytes: 48, freeRoot: 88, mainRoot: 136, lastPage: 144, transaction: 152 };
const NODE = { flags: 4, keyBytes: 6, key: 8 };
const FLAGS = { branch: 1, leaf: 2, overflow: 4 };
const NODE_FLAGS = { overflow: 1, database: 2 };
const OVERFLOW_PAGES = 16;
const DATABASE_ROOT = 40;
const MAGIC = 0xbeefc0de;
/** The root of an empty tree. */
const NO_PAGE = -1;

const IS_KNOWN_LAYOUT = ['x64', 'arm64'].includes(process.arch);

const numberAt = (page: Buffer, offset: number): number => Number(page.readBigInt64LE(offset));

interface LmdbFile {
  size: number;
  header: Buffer;
  pageBytes: number;
  page(number: number): Buffer;
}

/** What lies past the end of the file reads as zeros. */
function withFile<Value>(path: string, use: (file: LmdbFile) => Value): Value {
  const descriptor = openSync(path, 'r');
  const read = (bytes: number, offset: number): Buffer => {
    const buffer = Buffer.alloc(bytes);
    readSync(descriptor, buffer, 0, bytes, offset);
    return buffer;
  };
  try {
    const header = read(HEADER_BYTES, 0);
    const pageBytes = header.readUInt32LE(META.pageBytes);
    const { size } = fstatSync(descriptor);
    return use({ size, header, pageBytes, page: (number) => read(pageBytes, number * pageBytes) });
  } finally {
    closeSync(descriptor);
  }
}

/** The pages that a page points to, each with the number of pages that it spans. */
function* childrenOf(page: Buffer): Generator<[number: number, span: number]> {
  const flags = page.readUInt16LE(PAGE.flags);
  if (flags & FLAGS.overflow) return;
  for (let index = 0; index < page.readUInt16LE(PAGE.indexBytes); index += 2) {
    const node = PAGE.body + page.readUInt16LE(PAGE.body + index);
    const nodeFlags = page.readUInt16LE(node + NODE.flags);
    const data = node + NODE.key + page.readUInt16LE(node + NODE.keyBytes);
    if (flags & FLAGS.branch) yield [page.readUIntLE(node, 6), 1];
    else if (nodeFlags & NODE_FLAGS.overflow) yield [numberAt(page, data), numberAt(page, data + OVERFLOW_PAGES)];
    else if (nodeFlags & NODE_FLAGS.database) yield [numberAt(page, data + DATABASE_ROOT), 1];
  }
}

function faultInTrees(file: LmdbFile, roots: number[]): string | undefined {
  const spans = new Map(roots.map((root) => [root, 1]));
  for (const [number, span] of spans) {
    if (number === NO_PAGE) continue;
    if ((number + span) * file.pageBytes > file.size) return 'is cut short';
    try {
      const page = file.page(number);
      const isOfTree = page.readUInt16LE(PAGE.flags) & (FLAGS.branch | FLAGS.leaf | FLAGS.overflow);
      if (!isOfTree || numberAt(page, PAGE.number) !== number) return `has a damaged page (${number})`;
      for (const [child, childSpan] of childrenOf(page)) spans.set(child, childSpan);
    } catch (error) {
      if (error instanceof RangeError) return `has a damaged page (${number})`;
      throw error;
    }
  }
  return undefined;
}

/** What keeps LMDB from opening the file, if anything. */
export function faultInHeader(path: string): string | undefined {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined) return 'is missing';
  if (size === 0) return 'is empty';
  if (size < HEADER_BYTES) return 'is cut short';
  if (!IS_KNOWN_LAYOUT) return undefined;
  return withFile(path, ({ header, pageBytes }) => {
    if (header.readUInt32LE(META.magic) !== MAGIC || !PAGE_SIZES.includes(pageBytes)) return 'has a damaged header';
    return size < 2 * pageBytes ? 'is cut short' : undefined;
  });
}

/** Looks for a page that is in use but not there. Nobody may be writing. */
export function faultInPages(path: string): string | undefined {
  if (!IS_KNOWN_LAYOUT) return undefined;
  return withFile(path, (file) => {
    const [first, second] = [file.page(0), file.page(1)];
    const meta = numberAt(second, META.transaction) > numberAt(first, META.transaction) ? second : first;
    // A sound file is shorter too when its last pages are free, so this alone proves nothing.
    const looksShort = file.size < (numberAt(meta, META.lastPage) + 1) * file.pageBytes;
    if (file.size > ALWAYS_CHECKED_BYTES && !looksShort) return undefined;
    return faultInTrees(file, [numberAt(meta, META.freeRoot), numberAt(meta, META.mainRoot)]);
  });
}
