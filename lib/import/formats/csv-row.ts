import { invalid, quote, ShError } from '../../base/results.ts';
import { validate } from '../../base/schema.ts';
import { canonicalUri } from '../../subscriber/identity.ts';
import { type PrivateIdentity, type PublicIdentity, privateId, subscriberId } from '../../subscriber/profile.ts';
import { withPlus } from '../partial.ts';
import { FileError } from '../problems.ts';
import type { Context } from '../reader.ts';
import type { Column, Table } from '../syntax/csv-header.ts';
import { SPREADSHEET_ERROR } from '../syntax/csv-lines.ts';
import { type CsvRecord, cleaned } from '../syntax/csv-records.ts';
import { ENCODING_ADVICE } from '../syntax/text.ts';
import { credentialsOf, type WrittenCredentials } from './credentials.ts';
import { checkNotRuined, imeisvOf, imsiOf, listedNumbers, msisdnOf, numbersOfUser } from './numbers.ts';

const LONGEST_CELL = 8192;
const SECRET = /^(0x)?([\da-f]{32}){1,2}$/i;

/** What one row says. */
export interface RowFacts {
  id?: string;
  privateIdentity: Partial<PrivateIdentity>;
  uris: string[];
  /** Of each of the row's public identities. */
  common: Partial<PublicIdentity>;
}

function urisIn(text: string, field: string, context: Context): string[] {
  if (/^sip:[\w.+-]+@[\w.-]+$/.test(text)) return [canonicalUri(text, field)];
  const listed = /^[+(\d][\d\s().-]*$/.test(text) ? [text] : text.split(/[,;|\s](?=<?(?:sips?|tel):|\+\d)|[\n\v]/i);
  return listed
    .filter((written) => written.trim())
    .map((written) => {
      const uri = written
        .trim()
        .replace(/[,;|]$/, '')
        .trim()
        .replace(/^<(.*)>$/, '$1');
      if (/^(sips?|tel):/i.test(uri)) {
        if (/^sip\S*\s/i.test(uri)) throw invalid(field, `${quote(uri)} holds a space`);
        return canonicalUri(uri.replace(/\s/g, ''), field);
      }
      if (/^[^\s@]+@/.test(uri)) return canonicalUri(`sip:${uri}`, field);
      if (!/^[+(\d]/.test(uri)) return canonicalUri(uri, field);
      return `tel:${withPlus(msisdnOf(uri, field, context))}`;
    });
}

function booleanOf(text: string, field: string): boolean {
  if (/^(true|yes|y|t|1(\.0)?|barred)$/i.test(text)) return true;
  if (/^(false|no|n|f|0(\.0)?)$/i.test(text)) return false;
  throw invalid(field, `${quote(text)} must be true or false, yes or no, 1 or 0`);
}

function readCell(facts: RowFacts, column: Column, text: string, field: string, context: Context): void {
  if (text.includes('\ufffd'))
    throw invalid(field, `holds bytes that are not of the file's encoding; ${ENCODING_ADVICE}`);
  if (SPREADSHEET_ERROR.test(text)) throw invalid(field, `${quote(text)} is a spreadsheet's error, not a value`);
  // An id may be a UUID without its dashes.
  if (column !== 'id' && SECRET.test(text))
    throw invalid(field, 'looks like K or OPc, which belongs in a column of its own');
  checkNotRuined(text, field);
  const { privateIdentity, common } = facts;
  if (column === 'id') facts.id = validate(subscriberId, text, field);
  else if (column === 'impi') privateIdentity.id = validate(privateId, text, field);
  else if (column === 'impu') facts.uris.push(...urisIn(text, field, context));
  else if (column === 'imsi') privateIdentity.imsi = imsiOf(text, field);
  else if (column === 'barred') common.barred = booleanOf(text, field) || undefined;
  else if (column === 'implicitSet' || column === 'aliasGroup') common[column] = text;
  else if (column === 'imeisv') {
    const [imeisv] = text.startsWith('[') ? listedNumbers(text) : [text];
    if (imeisv) privateIdentity.imeisv = imeisvOf(imeisv, field);
  } else if (column === 'msisdn' && text.startsWith('[')) {
    Object.assign(privateIdentity, numbersOfUser(listedNumbers(text), field, context));
  } else privateIdentity[column] = msisdnOf(text, field, context);
}

function writtenCredentials({ credentials, names }: Table, cells: string[]): WrittenCredentials {
  const written: WrittenCredentials = {};
  for (const [index, part] of credentials.entries()) {
    const text = part && cleaned(cells[index]);
    if (!part || !text) continue;
    if (text.includes('\ufffd'))
      throw invalid(part, `holds bytes that are not of the file's encoding; ${ENCODING_ADVICE}`);
    written[part] = part === 'password' ? cells[index]?.trim() : text;
    // SIM tools and srsRAN write 12 hexadecimal digits, and Open5GS a decimal number.
    const isHexadecimal = /^[\da-f]{12}$/i.test(text) && !/^security/i.test(names[index] ?? '');
    if (part === 'sqn' && isHexadecimal) written.sqn = `0x${text}`;
  }
  return written;
}

export function readRow(table: Table, record: CsvRecord, context: Context): RowFacts {
  const { line, cells } = record;
  const facts: RowFacts = { privateIdentity: {}, uris: [], common: {} };
  for (const [index, column] of table.columns.entries()) {
    const text = column && cleaned(cells[index]);
    if (!column || !text) continue;
    try {
      if (text.length > LONGEST_CELL) throw invalid(column, `is longer than the limit of ${LONGEST_CELL} characters`);
      readCell(facts, column, text, table.names[index] ?? column, context);
    } catch (error) {
      throw error instanceof ShError ? new FileError(error.message, { line, column: index + 1 }) : error;
    }
  }
  if (table.credentials.length === 0) return facts;
  try {
    Object.assign(facts.privateIdentity, credentialsOf(writtenCredentials(table, cells), context));
  } catch (error) {
    throw error instanceof ShError ? new FileError(error.message, { line }) : error;
  }
  return facts;
}
