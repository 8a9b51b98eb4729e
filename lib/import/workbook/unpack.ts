import { promisify } from 'node:util';
import { inflateRaw } from 'node:zlib';
import { FileError } from '../problems.ts';

// Unpacks the XML files of a workbook, which is a ZIP archive (PKWARE's APPNOTE 4.3). The sizes that an archive
// declares may be false, so what is counted is what comes out.

const END_OF_DIRECTORY = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_ENTRY = 0x02014b50;
const STORED = 0;
const IN_ZIP64_FIELD = 0xffffffff;
const MOST_FILES = 2000;

interface Entry {
  name: string;
  isStored: boolean;
  packed: Buffer;
}

export function damaged(): FileError {
  return new FileError('the workbook is damaged or cut short; save it again, or save the sheet as CSV');
}

export function tooLarge(limit: number): FileError {
  return new FileError(
    `the workbook is over the limit of ${limit} bytes once unpacked; use sh-gateway import, or save it as CSV`,
  );
}

function* entriesOf(archive: Buffer): Generator<Entry> {
  let at = archive.readUInt32LE(archive.lastIndexOf(END_OF_DIRECTORY) + 16);
  if (at === IN_ZIP64_FIELD) at = Number(archive.readBigUInt64LE(archive.lastIndexOf('PK\x06\x06') + 48));
  for (let count = 0; archive.readUInt32LE(at) === DIRECTORY_ENTRY && count < MOST_FILES; count++) {
    const nameEnd = at + 46 + archive.readUInt16LE(at + 28);
    const header = archive.readUInt32LE(at + 42);
    const start = header + 30 + archive.readUInt16LE(header + 26) + archive.readUInt16LE(header + 28);
    yield {
      name: archive.toString('utf8', at + 46, nameEnd),
      isStored: archive.readUInt16LE(at + 10) === STORED,
      packed: archive.subarray(start, start + archive.readUInt32LE(at + 20)),
    };
    at = nameEnd + archive.readUInt16LE(at + 30) + archive.readUInt16LE(at + 32);
  }
}

/** By name, the files that may hold cells or say where they are. Together they have at most `limit` bytes. */
export async function unpack(bytes: Uint8Array, limit: number): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  let room = limit;
  try {
    for (const { name, isStored, packed } of entriesOf(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))) {
      if (!/^xl\/.*\.(xml|rels)$|^mimetype$/.test(name) || /^xl\/(theme|drawings|pivot|calc)/.test(name)) continue;
      const file = isStored ? packed : await promisify(inflateRaw)(packed, { maxOutputLength: room + 1 });
      room -= file.length;
      if (room < 0) break;
      files.set(name, file);
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge(limit) : damaged();
  }
  if (room < 0) throw tooLarge(limit);
  return files;
}
