import { quote } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { FileError, type Warn } from '../problems.ts';
import { type Column, findHeader, type Table, tableOf } from '../syntax/csv-header.ts';
import { csvLine, hasLostZeros } from '../syntax/csv-records.ts';
import { START_BYTES } from '../syntax/text.ts';
import { type Cell, type Grid, gridsOf } from './cells.ts';
import { tooLarge } from './unpack.ts';

// The sheets of a workbook that hold subscribers, each as a CSV with a line for each row.

export interface Sheet {
  /** Absent if it is the only one. */
  name?: string | undefined;
  text: string;
  lineOffset: number;
}

interface Reading {
  sheet?: string | undefined;

  country?: string | undefined;
  note: Warn;
}

const COMMAS = { delimiter: ',' };
const HEADER_ROWS = 200;
/** Excel keeps 15 digits of a number. */
const EXACT_BELOW = 1e15;
/** Few international numbers are shorter. */
const SHORTEST_INTERNATIONAL = 1e10;

function textOf(cell: Cell): string {
  if (cell instanceof Date) return cell.toJSON() ?? '';
  if (typeof cell === 'number' && cell >= EXACT_BELOW) return cell.toExponential(5).toUpperCase();
  // A row must stay on its line.
  return String(cell ?? '').replace(/\r\n?|\n/g, '\v');
}

function lineOf(cells: string[]): string {
  const line = csvLine(COMMAS, cells);
  // A quoted # would begin no comment.
  return line.startsWith('"#') ? line.replace(/^"(#[^",]*)"?/, '$1') : line;
}

/** Excel drops the leading zeros of what it takes for a number. */
function restored(cell: Cell, column: Column | undefined, { country, note }: Reading): string {
  const text = textOf(cell);
  if (typeof cell !== 'number') return text;
  if (column === 'imsi' && hasLostZeros(text)) {
    note('IMSIs of the test network 001 were stored as numbers, and have got their leading zeros back');
    return `00${text}`;
  }
  if (column === 'msisdn' && cell < SHORTEST_INTERNATIONAL && !country) {
    note(
      'short MSISDNs were stored as numbers, and may have lost a leading 0; if so, name their country (--country GB)',
    );
  }
  return text;
}

function startOf({ rows }: Grid): string {
  let start = '';
  for (const row of rows.slice(0, HEADER_ROWS)) {
    if (start.length > START_BYTES) break;
    start += `${lineOf(row.slice(0, 1024).map((cell) => textOf(cell).slice(0, 200)))}\n`;
  }
  return start;
}

async function csvOf(
  { rows }: Grid,
  { columns }: Table,
  reading: Reading,
  spend: (length: number) => void,
): Promise<string> {
  const lines: string[] = [];
  for (const row of rows) {
    // Many cells may share one long text.
    for (const cell of row) spend(typeof cell === 'string' ? cell.length : 1);
    lines.push(lineOf(row.map((cell, at) => restored(cell, columns[at], reading))));
    await yieldIfBusy();
  }
  return lines.join('\n');
}

function chosen(grids: Grid[], { sheet, note }: Reading): Grid[] {
  const listed = (some: Grid[]): string => some.map(({ name }) => quote(name)).join(', ');
  const named = grids.filter(({ name }) => name === sheet);
  if (named.length > 0) return named;
  if (sheet) throw new FileError(`the workbook has no sheet ${quote(sheet)}, only ${listed(grids)}`);
  const read = grids.filter((grid) => !grid.isHidden && findHeader(startOf(grid)));
  if (read.length === 0) {
    throw new FileError('no sheet has a header row that names one of the columns impi, impu, msisdn and imsi');
  }
  const others = grids.filter((grid) => grid.rows.length > 0 && !read.includes(grid));
  if (others.length > 0) note(`these sheets are hidden or name no identities, and were not read: ${listed(others)}`);
  return read;
}

/** `limit` bounds the bytes that the workbook unpacks to, and likewise the text of its cells. */
export async function sheetsOf(bytes: Uint8Array, reading: Reading, limit: number): Promise<Sheet[]> {
  const grids = chosen(await gridsOf(bytes, limit), reading);
  let room = limit;
  const spend = (length: number): void => {
    room -= length;
    if (room < 0) throw tooLarge(limit);
  };
  const sheets: Sheet[] = [];
  for (const grid of grids) {
    const text = await csvOf(grid, tableOf(startOf(grid)), reading, spend);
    sheets.push({ name: grids.length > 1 ? grid.name : undefined, text, lineOffset: 0 });
  }
  return sheets;
}
