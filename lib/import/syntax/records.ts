import { fhossSections } from '../dump/fhoss.ts';
import { mongoSections } from '../dump/mongo.ts';
import type { Warn } from '../problems.ts';
import { jsonSections, looksLikeJson } from './json.ts';
import type { Sections } from './section.ts';
import { decoded, startOf } from './text.ts';

// The exports of other HSSs' databases: which one a file is, and the syntax that it is written in.

export const RECORD_FORMATS = ['pyhss', 'open5gs', 'fhoss'] as const;
export type RecordFormat = (typeof RECORD_FORMATS)[number];

const member = (names: string, value = ''): RegExp => new RegExp(`[{,]\\s*["']?(${names})["']?\\s*:\\s*${value}`);
const OF_LAB_FILE = member('privateIdentities|subscribers');
const OF_PYHSS = member('ims_subscriber_id|auc_id|msisdn_list|xcap_profile|ifc_path|ki');
const OF_OPEN5GS = member('_id|security|slice|pdn|schema_version|imeisv');
const LIST_OF_NUMBERS = member('msisdn', '\\[');
const NUMBERS = member('imsi|msisdn');

function isSqlDump(start: string): boolean {
  // A lab file in YAML may hold any text.
  if (/^subscribers:|^[ -]*privateIdentities:/m.test(start)) return false;
  return /^[ \t]*(-- (MySQL|MariaDB|phpMyAdmin SQL) dump|(INSERT|REPLACE) +(IGNORE +)?INTO |CREATE TABLE )/im.test(
    start,
  );
}

/** What the Mongo shell prints, or one JSON document after another. */
function isMongoText(start: string): boolean {
  const bare = start.replace(/"(?:[^"\\\n]|\\.)*"?/g, '""');
  return !looksLikeJson(start) || /\}\s*\{|\]\s*\[|[{,]\s*[\w$]+\s*:|\w\(|^Type ""/m.test(bare);
}

export function recordFormatOf(start: string): RecordFormat | undefined {
  if (!looksLikeJson(start) && !/^\s*</.test(start) && isSqlDump(start)) return 'fhoss';
  const beginsWithRecord = looksLikeJson(start) || /^[^\n>]*> *db\..*\n+ *[[{]/m.test(start);
  if (!beginsWithRecord || !NUMBERS.test(start) || OF_LAB_FILE.test(start)) return undefined;
  if (OF_PYHSS.test(start)) return 'pyhss';
  return OF_OPEN5GS.test(start) || LIST_OF_NUMBERS.test(start) ? 'open5gs' : 'pyhss';
}

export interface Reading {
  encoding?: string | undefined;
  firstLine: number;
  note: Warn;
}

/** `first` is the first of the chunks. */
export function recordSections(chunks: Iterable<Uint8Array>, first: Uint8Array, reading: Reading): Sections {
  const { encoding, firstLine, note } = reading;
  const start = startOf(first, encoding);
  if (!looksLikeJson(start) && isSqlDump(start)) return fhossSections(chunks, first, reading);
  const text = decoded(chunks, { encoding });
  // Strict JSON keeps the line of each member. So does a lab file's entry, which is never the shell's.
  const isShell = isMongoText(start) && !OF_LAB_FILE.test(start);
  return isShell ? mongoSections(text, firstLine, note) : jsonSections(text, firstLine);
}
