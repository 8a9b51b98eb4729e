import { CsvError, parse } from 'csv-parse/sync';
import { LIMITS } from '../../base/limits.ts';
import { quote } from '../../base/results.ts';
import { FileError, tooManyRows } from '../problems.ts';
import { type Column, type Header, isRead, type Table } from './csv-header.ts';
import { isComment } from './csv-lines.ts';
import { isSecretName } from './secrets.ts';
import { linesOf } from './text.ts';

export interface CsvRecord {
  line: number;
  cells: string[];
}

const MULTILINE_CELLS = 20;
/** Lines. */
const PAUSE_EVERY = 5000;

/** How databases and people write that there is no value. */
const NOTHING = /^(null|\\N|n\/a|-)$/i;

/** Most cells, which need no cleaning. */
const PLAIN = /^[\w+][!-~]{4,}$/;

/** Not a joiner between letters or emoji beyond ASCII, where it is part of the spelling. */
const INVISIBLE = /(?!(?<=[^ -~\p{Cf}])\p{Join_Control}[^ -~\p{Cf}])\p{Cf}/gu;

/** A cell without what only protects it from a spreadsheet ('001 and ="001"), or cannot be seen. */
export function cleaned(cell: string | undefined = ''): string {
  if (PLAIN.test(cell)) return cell;
  const visible = /[^ -~]/.test(cell) ? cell.replace(INVISIBLE, '').normalize('NFC') : cell;
  const text = visible
    .trim()
    .replace(/^=?"(.*)"$|^'(?=[+\d])(.*)/s, '$1$2')
    .trim();
  return NOTHING.test(text) ? '' : text;
}

/** No country code begins with 1 (ITU-T E.212), but 001, of test networks, does once its zeros are gone. */
export function hasLostZeros(imsi: string): boolean {
  return /^1\d{11,12}$/.test(imsi);
}

/** The cells of one record, or nothing if a quote is still open at its end. */
function cellsOf(text: string, delimiter: string): string[] | undefined {
  // Most rows quote no cell or every cell, and splitting those is many times quicker than the parser.
  if (!text.includes('"')) return text.split(delimiter);
  const plain = /^".*"$/.test(text) ? text.slice(1, -1).split(`"${delimiter}"`) : text.split(delimiter);
  if (!plain.some((cell) => cell.includes('"'))) return plain;
  try {
    return parse(text, { delimiter, record_delimiter: '\n', ltrim: delimiter !== '\t', relax_quotes: true, to: 1 })[0];
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

/** The rows under the header, less those that are blank, are comments or repeat it. An empty item is a pause. */
export function* csvRecords(
  chunks: Iterable<string>,
  header: Header,
  firstLine = 1,
  most = Infinity,
): Generator<CsvRecord | undefined> {
  let [line, count] = [firstLine - 1, 0];
  /** A record whose quoted cell goes on in the next line. */
  let open: { line: number; text: string; attempts: number } | undefined;
  for (const text of linesOf(chunks)) {
    if (line % PAUSE_EVERY === PAUSE_EVERY - 1) yield;
    if (++line <= firstLine + header.skipped) continue;
    if (!open && (/^[\s,;|]*$/.test(text) || isComment(text))) continue;
    const record = open ?? { line, text, attempts: 0 };
    if (open) {
      open.text += `\n${text}`;
      if (open.text.length > LIMITS.messageBytes || open.attempts > MULTILINE_CELLS) break;
      if (!text.replaceAll('""', '').includes('"')) continue;
    }
    if (++count > most) throw tooManyRows();
    if (record.text.length > LIMITS.messageBytes) {
      throw new FileError(`the row is longer than the limit of ${LIMITS.messageBytes} characters`, {
        line: record.line,
      });
    }
    const cells = cellsOf(record.text, header.delimiter);
    open = cells ? undefined : { ...record, attempts: record.attempts + 1 };
    if (cells?.some((cell) => cleaned(cell)) && header.names.some((name, at) => name !== cleaned(cells[at]))) {
      // A format without a header lets a row leave out its last cells.
      while (header.isImplied && cells.length < header.names.length) cells.push('');
      yield { line: record.line, cells };
    }
  }
  if (open) throw new FileError('a quote is opened and never closed', { line: open.line });
}

function cellOf({ columns }: Table, { cells }: CsvRecord, column: Column): string {
  return cleaned(cells[columns.indexOf(column)]);
}

/** What the rows of one subscriber have in common. */
export function ownerOf(table: Table, record: CsvRecord): string {
  return cellOf(table, record, 'id') || cellOf(table, record, 'impi') || cellOf(table, record, 'imsi');
}

/** What tells a row from the other rows of its subscriber. */
export function identitiesOf(table: Table, record: CsvRecord): string {
  const uris = record.cells.filter((_, at) => table.columns[at] === 'impu').map((cell) => cleaned(cell));
  const named = [ownerOf(table, record), cellOf(table, record, 'impi') || cellOf(table, record, 'imsi'), ...uris];
  return named.some(Boolean) ? named.join('\n') : cellOf(table, record, 'msisdn');
}

/** Why a row's cells cannot be trusted to stand under their names. It quotes none: any of them may be a secret. */
export function misalignment({ names, delimiter }: Header, { cells }: CsvRecord): string | undefined {
  const width = names.findLastIndex(Boolean) + 1;
  const swallowsRow = (cell: string, at: number): boolean => {
    if (width < 2 || !cell.includes('\n')) return false;
    const [first, ...later] = cell.split('\n').map((line) => line.split(delimiter).length);
    // It holds a whole row, or the rest of its own row and the start of a later one.
    return later.some((count) => count >= width) || (first === width - at && later.at(-1) === at + 1);
  };
  if (cells.some(swallowsRow)) return 'a quote that is opened here takes in the rows after it; close it';
  const tooMany = cells.slice(names.length).some((cell) => cell.trim());
  // Spreadsheets leave out empty cells at the end of a row. A lone cell is a footer.
  const tooFew = cells.length < width && ((cells.length === 1 && width > 2) || names.some(isSecretName));
  if (!tooMany && !tooFew) return undefined;
  const advice = tooMany ? `; put quotes round a value that holds ${quote(delimiter)}` : '';
  return `the header has ${width} cells, and this row ${cells.length}${advice}`;
}

export function csvLine({ delimiter }: Pick<Header, 'delimiter'>, cells: string[]): string {
  return cells.map((cell) => (/["\n,;|\t]|^ *#/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(delimiter);
}

/** The rows as text again, with a placeholder in each cell that is not read, and so without their secrets. */
export function* blankedRecords(
  text: Iterable<string>,
  table: Table,
  firstLine: number,
): Generator<{ line: number; text: string; owner: string; claim: string } | undefined> {
  const betweenMarks = new RegExp(`[^\\n${table.delimiter}]+`, 'g');
  const hasSecrets = table.names.some(isSecretName);
  let owner = '';
  for (const record of csvRecords(text, table, firstLine)) {
    if (!record) {
      yield;
      continue;
    }
    const isMisaligned = misalignment(table, record) !== undefined;
    // In a misaligned row any cell may hold a secret. One that names the previous row's subscriber is kept to fail it.
    const isSafe = (cell: string): boolean => !(isMisaligned && hasSecrets) || cleaned(cell) === owner;
    const cells = record.cells.map((cell, at) =>
      isRead(table, at) && isSafe(cell) ? cell : cell.replace(betweenMarks, (text) => text.trim() && `x${record.line}`),
    );
    owner = ownerOf(table, { ...record, cells });
    const claim = isMisaligned ? '' : identitiesOf(table, record);
    yield { line: record.line, text: csvLine(table, cells), owner, claim };
  }
}
