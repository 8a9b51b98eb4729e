import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { FileError } from '../problems.ts';
import { isZip } from '../syntax/text.ts';
import { damaged, tooLarge, unpack } from './unpack.ts';

// The cells of a workbook, from read-excel-file. It trusts its input, so the archive is checked and packed anew first.

export type Cell = string | number | boolean | Date | null;

export interface Grid {
  name: string;
  isHidden: boolean;
  rows: Cell[][];
}

/** About what the library keeps for an empty row and an empty cell, which take no room in the file. */
const BYTES = { row: 8, cell: 4 };
const ROW_OR_CELL = /<(?:[^\s<:]*:)?(row|c)\s([^<]*)/g;

function columnNumber(letters: string): number {
  return [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0);
}

/** The library fills the rectangle from A1 to the last cell with a value, so one far cell could take gigabytes. */
async function filledBytes(xml: string): Promise<number> {
  let [rows, lastRow, lastFilledRow, width] = [0, 0, 0, 0];
  for (const [, tag, attributes = ''] of xml.matchAll(ROW_OR_CELL)) {
    if (tag === 'row' && ++rows % 256 === 0) await yieldIfBusy();
    for (const [, place = ''] of attributes.matchAll(/\br\s*=\s*["']([^"']*)/g)) {
      const [, letters, digits] = /^([A-Z]{0,3})(\d{1,7})$/.exec(place) ?? [];
      if (letters === undefined) throw damaged();
      lastRow = Math.max(lastRow, Number(digits));
      if (tag === 'row' || /\/>\s*$/.test(attributes)) continue;
      lastFilledRow = Math.max(lastRow, rows);
      width = Math.max(width, columnNumber(letters));
    }
  }
  return lastRow * BYTES.row + lastFilledRow * width * BYTES.cell;
}

function checkIsWorkbook(files: Map<string, Buffer>): void {
  if (files.has('xl/workbook.xml')) return;
  const isOds = files.get('mimetype')?.includes('opendocument');
  const kind = isOds
    ? 'is an OpenDocument file (.ods); save it'
    : 'is a ZIP archive and no workbook; unpack it, or save it';
  throw new FileError(`the file ${kind} as .xlsx or CSV`);
}

export async function gridsOf(bytes: Uint8Array, limit: number): Promise<Grid[]> {
  if (!isZip(bytes)) throw new FileError('the file is no .xlsx workbook; leave out the format to have it detected');
  const files = await unpack(bytes, limit);
  checkIsWorkbook(files);
  const checked: Record<string, Uint8Array> = {};
  let room = limit;
  for (const [name, file] of files) {
    const xml = file.toString('latin1');
    room -= await filledBytes(xml);
    if (room < 0) throw tooLarge(limit);
    // The library would give #N/A and its like as empty cells, and their rows would pass for complete.
    checked[name] = Buffer.from(xml.replace(/(<c [^<>]*\bt=")e"/g, '$1str"'), 'latin1');
  }
  const { zipSync } = await import('fflate');
  const { default: readWorkbook } = await import('read-excel-file/universal');
  const archive = zipSync(checked, { level: 0 });
  await yieldIfBusy();
  const sheets = await readWorkbook(archive.buffer as ArrayBuffer, { trim: false }).catch(() => {
    throw damaged();
  });
  const tags = `${files.get('xl/workbook.xml')}`.match(/<(\w+:)?sheet\s[^<>]*/g) ?? [];
  return sheets.map(({ sheet, data }, index) => ({
    name: sheet,
    isHidden: /\bstate="(veryH|h)idden"/.test(tags[index] ?? ''),
    rows: data as Cell[][],
  }));
}
