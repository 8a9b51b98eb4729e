import { FORMATS, type Format, READERS } from './formats/index.ts';
import { FileError, templateError } from './problems.ts';
import { MATCHES } from './reader.ts';
import type { ImportOptions } from './schemas.ts';
import { isZip, START_BYTES, startOf } from './syntax/text.ts';

const SIGNATURES: [start: number[], advice: string][] = [
  [[0xd0, 0xcf, 0x11, 0xe0], 'is an old Excel workbook (.xls), or one with a password; save it as .xlsx or CSV'],
  [[0x1f, 0x8b], 'is compressed with gzip; unpack it first'],
];

/** Tells the format from the content alone, since a request body has no file name. */
export async function formatOf(bytes: Uint8Array, { format, encoding }: ImportOptions): Promise<Format> {
  const [, advice] = SIGNATURES.find(([start]) => start.every((byte, at) => bytes[at] === byte)) ?? [];
  if (advice) throw new FileError(`the file ${advice}`);
  if (isZip(bytes)) return 'xlsx';
  const start = startOf(bytes, encoding);
  if (!start.trim() && bytes.length <= START_BYTES) throw new FileError('the file is empty');
  if (/^\s*```/.test(start)) throw new FileError('the file begins with a Markdown code fence (```); remove it');
  if (/^\s*\{[%#]/.test(start)) throw templateError();
  if (format) return format;
  const readers = await Promise.all(FORMATS.map((name) => READERS[name]()));
  const matches = readers.map((reader) => reader.detect?.(start));
  const best = MATCHES.find((match) => matches.includes(match));
  if (best) return FORMATS[matches.indexOf(best)] as Format;
  throw new FileError(
    'the format is not recognised: expected a lab file (JSON or YAML), IMSSubscription or Sh-Data XML, an export of ' +
      'PyHSS, Open5GS, FHoSS, srsRAN or Clearwater, or a CSV or .xlsx whose header row names one of the columns ' +
      'impi, impu, msisdn and imsi',
  );
}
