import { FileError } from '../problems.ts';
import { countLines } from '../syntax/text.ts';

// The rows that a mysqldump inserts. Its strings may hold raw bytes, so each character of the text stands for one byte.

export interface SqlRow {
  table: string;
  line: number;
  /** Only if the statement lists them. */
  columns: string[] | undefined;
  /** Numbers are text too. */
  values: (string | undefined)[];
}

const COMMENT = /--.*|#.*|\/\*[\s\S]*?(?:\*\/|$)/;
const QUOTED = /'[^'\\]*(?:(?:\\[\s\S]|'')[^'\\]*)*'|"[^"\\]*(?:\\[\s\S][^"\\]*)*"|`[^`]*`/;
const TOKEN = new RegExp(`(${COMMENT.source})|[xX]'[\\da-fA-F]*'|${QUOTED.source}|-?[\\w.]+|[^\\s]`, 'g');
const ESCAPES: Record<string, string> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };
const TOKENS_BETWEEN_PAUSES = 5000;

function literalOf(token: string): string | undefined {
  if (/^null$/i.test(token)) return undefined;
  const hex = /^(?:0x|x')([\da-f]*)'?$/i.exec(token)?.[1];
  if (hex !== undefined) return hex.replace(/../g, (byte) => String.fromCharCode(Number.parseInt(byte, 16)));
  if (!/^["'`]/.test(token)) return token;
  return token.slice(1, -1).replace(/\\([\s\S])|''/g, (_, escaped = "'") => ESCAPES[escaped] ?? escaped);
}

/** An empty item is a pause. No message quotes the text, which holds secrets. */
export function* insertedRows(text: string, firstLine: number): Generator<SqlRow | undefined> {
  let [line, counted, tokens] = [firstLine, 0, 0];
  const lineAt = (offset: number): number => {
    line += countLines(text, counted, offset);
    counted = offset;
    return line;
  };
  /** How far an INSERT has come. Other statements are passed over. */
  let stage: 'start' | 'other' | 'table' | 'rows' = 'start';
  let table = '';
  let columns: string[] | undefined;
  /** What stands in the open brackets. */
  let list: SqlRow['values'] | undefined;
  for (const { 0: token, 1: comment, index } of text.matchAll(TOKEN)) {
    if (++tokens % TOKENS_BETWEEN_PAUSES === 0) yield;
    if (comment) continue;
    if (/^["'`]$/.test(token)) throw new FileError('a quote is opened and never closed', { line: lineAt(index) });
    if (stage === 'start') {
      stage = /^(insert|replace)$/i.test(token) ? 'table' : 'other';
      columns = undefined;
    }
    if (token === ';' && !list) stage = 'start';
    else if (stage === 'other' || token === ',' || /^_(binary|utf8|latin1)/.test(token)) continue;
    else if (token === '(') {
      if (list) throw new FileError('only plain values can be read, as mysqldump writes them', { line: lineAt(index) });
      list = [];
      lineAt(index);
    } else if (token === ')' && list) {
      if (stage === 'rows') yield { table, line, columns, values: list };
      else columns = list.map((name = '') => name.toLowerCase());
      list = undefined;
    } else if (list) list.push(literalOf(token));
    else if (stage === 'rows') stage = 'other';
    else if (/^values?$/i.test(token)) stage = 'rows';
    else table = (literalOf(token) ?? '').toLowerCase().replace(/.*\./, '');
  }
  if (list) throw new FileError('the dump ends in the middle of a row; it may have been cut short', { line });
}
