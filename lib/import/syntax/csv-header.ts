import { quote } from '../../base/results.ts';
import { FileError } from '../problems.ts';
import { DELIMITERS, headerlessLayout, isComment, roughCells, titleLines } from './csv-lines.ts';
import { type CredentialPart, credentialPartOf, fold } from './secrets.ts';

/** Each column's names, without case or punctuation. Where a file has several of them, the first listed counts. */
const NAMES = {
  id: 'subscriberid id imsu',
  impi: `impi privateidentity privateid privateuseridentity imsprivateidentity imsprivateuseridentity privateuserid
    authusername authname username`,
  impu: `impu impus publicidentity publicidentities publicid publicuseridentity imspublicidentity imspublicuseridentity
    publicuserid sipuri teluri sipaddress uri`,
  msisdn: 'msisdn msisdn1 e164 phonenumber mobilenumber telephonenumber mdn phone mobile telephone',
  additionalMsisdn: 'additionalmsisdn amsisdn msisdn2',
  imsi: 'imsi',
  imeisv: 'imeisv imei',
  stnSr: 'stnsr',
  barred: 'barred barring barringindication',
  implicitSet: 'implicitset implicitregistrationset irs',
  aliasGroup: 'aliasgroup aliasidentitygroupid',
};
export type Column = keyof typeof NAMES;

interface Spelling {
  column: Column;
  rank: number;
}

const SPELLINGS = new Map<string, Spelling>(
  Object.entries(NAMES).flatMap(([column, names]) =>
    names.split(/\s+/).map((name, rank) => [name, { column: column as Column, rank }] as const),
  ),
);
const IDENTITIES: Column[] = ['impi', 'impu', 'msisdn', 'imsi'];
const LINES_ABOVE = 50;
const MOST_COLUMNS = 1024;

export interface Header {
  /** The lines above it: a title, and the like. */
  skipped: number;
  /** The names are those of the file's format, as if they stood on the line before the first row. */
  isImplied?: boolean;
  delimiter: string;
  names: string[];
}

function spelling(name: string): Spelling | undefined {
  // MongoDB's exports have an id of its own, and count the items of a list from 0.
  if (name === '_id') return undefined;
  const item = /^msisdn[.[](\d)/i.exec(name)?.[1];
  if (item) return SPELLINGS.get(`msisdn${Number(item) + 1}`);
  // "MSISDN (E.164)" and "Private identity (IMPI)" are known by either part, and "impu2" without its number.
  const known = [name, ...name.split('(', 2)].map((part) => SPELLINGS.get(fold(part))).find(Boolean);
  const unnumbered = SPELLINGS.get(fold(name).replace(/(?<=\D)\d\d?$/, ''));
  return known ?? (unnumbered?.column === 'impu' && !name.includes(':') ? unnumbered : undefined);
}

/** The line that names the most known columns, and its delimiter. */
function bestHeader(lines: string[]): Header | undefined {
  let best: Header | undefined;
  let most = 0;
  for (const [skipped, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = roughCells(line, delimiter);
      if (names.length > MOST_COLUMNS) continue;
      const columns = new Set(names.flatMap((name) => spelling(name)?.column ?? []));
      if (columns.size > most && IDENTITIES.some((column) => columns.has(column))) {
        best = { skipped, delimiter, names };
        most = columns.size;
      }
    }
  }
  return best;
}

/** A comment counts as the header only where nothing else says what the columns hold. */
export function findHeader(start: string): Header | undefined {
  const lines = start.split('\n', LINES_ABOVE);
  // A first column may be named #.
  const plain = bestHeader(lines.map((line) => (isComment(line) && !/^#[,;\t|]/.test(line) ? '' : line)));
  const commented = bestHeader(lines.map((line) => (isComment(line) ? line : '')));
  const layout = headerlessLayout(start, { plain: plain?.skipped, commented: commented?.names.length });
  return layout ? { ...layout, skipped: titleLines(lines) - 1, isImplied: true } : (plain ?? commented);
}

function twice({ names, skipped }: Header, index: number): FileError {
  const place = { line: skipped + 1, column: index + 1 };
  return new FileError(`two columns are named ${quote(names[index] ?? '')}; rename or remove one`, place);
}

/** What each column holds. Only public identities may have several. */
function columnsOf(header: Header): (Column | undefined)[] {
  const spellings = header.names.map(spelling);
  const best = new Map<Column, number>();
  for (const [index, it] of spellings.entries()) {
    if (!it || it.column === 'impu') continue;
    const rival = spellings[best.get(it.column) ?? -1];
    if (rival?.rank === it.rank) throw twice(header, index);
    if (!rival || it.rank < rival.rank) best.set(it.column, index);
  }
  return spellings.map((it, index) =>
    it?.column === 'impu' || (it && best.get(it.column) === index) ? it.column : undefined,
  );
}

function credentialColumnsOf(header: Header): (CredentialPart | undefined)[] {
  const parts = header.names.map(credentialPartOf);
  const repeated = parts.findIndex((part, index) => part && parts.indexOf(part) < index);
  if (repeated >= 0) throw twice(header, repeated);
  return parts;
}

export interface Table extends Header {
  columns: (Column | undefined)[];
  /** By column too. Empty unless credentials are wanted. */
  credentials: (CredentialPart | undefined)[];
}

export function tableOf(start: string, wantsCredentials = false): Table {
  const header = findHeader(start);
  if (!header) throw new FileError('no header row names one of the columns impi, impu, msisdn and imsi');
  return { ...header, columns: columnsOf(header), credentials: wantsCredentials ? credentialColumnsOf(header) : [] };
}

export function isRead({ columns, credentials }: Table, index: number): boolean {
  return columns[index] !== undefined || credentials[index] !== undefined;
}
