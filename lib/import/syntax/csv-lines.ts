import { START_BYTES } from './text.ts';

// What single lines tell of a CSV before its columns are known.

export const DELIMITERS = [',', ';', '\t', '|'];

const SRSRAN = ['Name', 'Auth', 'IMSI', 'Key', 'OP_Type', 'OP/OPc', 'AMF', 'SQN', 'QCI', 'IP_alloc'];
const CLEARWATER = ['Public identity', 'Private identity', 'Realm', 'Password'];
const ROWS_LOOKED_AT = 50;

/** What a spreadsheet shows where a formula has failed, or a column is too narrow. */
export const SPREADSHEET_ERROR = /^(#{3,}|#N\/A|#[A-Z/0]+[!?])$/;

/** A line that begins with #, unless that is a spreadsheet's error with values after it. */
export function isComment(line: string): boolean {
  if (!/^ *#/.test(line)) return false;
  const [first = '', ...others] = line.split(/[,;\t|]/);
  return !(SPREADSHEET_ERROR.test(first) && others.some((cell) => cell.trim()));
}

/** Good enough for names: a quote within a cell is not understood. */
export function roughCells(line: string, delimiter: string): string[] {
  const cell = new RegExp(`[${delimiter}](?: *"([^"]*)" *|([^${delimiter}]*))`, 'g');
  return [...(delimiter + line).matchAll(cell)].map(([, quoted, plain]) => (quoted ?? plain ?? '').trim());
}

function isSrsranRow([, auth = '', , , opType = '']: string[]): boolean {
  return /^(mil|xor)$/i.test(auth) && /^opc?$/i.test(opType);
}

function isClearwaterRow(cells: string[]): boolean {
  return /^sips?:[^\s,;|]+(;\w+=[\w.-]+)*$/i.test(cells[0] ?? '');
}

/** How many lines come before the first that may hold an identity. */
export function titleLines(lines: string[]): number {
  const firstRow = lines.findIndex((line) => /@|sips?:|\d{5}|\b(mil|xor)\b/i.test(line));
  return Math.max(0, firstRow);
}

/** Of the lines that could be the header. */
interface Rivals {
  /** The line of the one that is no comment. */
  plain: number | undefined;
  /** How many names the comment has. */
  commented: number | undefined;
}

/** The columns of srsRAN's user_db.csv or Clearwater's bulk file, which have no header, if the rows are theirs. */
export function headerlessLayout(start: string, rivals: Rivals): { delimiter: string; names: string[] } | undefined {
  const lines = start.split('\n');
  const rows = lines.slice(0, rivals.plain).filter((line) => line.trim() && !isComment(line));
  // A password may read like the name of a column.
  const rival = lines[rivals.plain ?? -1];
  if (rival && /^\W*sips?:/i.test(rival)) rows.push(rival);
  for (const delimiter of DELIMITERS) {
    const cells = rows.slice(0, ROWS_LOOKED_AT).map((row) => roughCells(row, delimiter));
    if (cells.some(isSrsranRow)) return { delimiter, names: SRSRAN };
    if (!cells.some(isClearwaterRow) || (rivals.commented ?? 0) > 1) continue;
    // Only of a short file is it known that no later row has more cells.
    const isShort = start.length < START_BYTES / 4;
    const width = isShort ? Math.max(...lines.map((line) => roughCells(line, delimiter).length)) : undefined;
    return { delimiter, names: CLEARWATER.slice(0, width) };
  }
  return undefined;
}
