import type { Format } from '../formats/index.ts';
import type { Warn } from '../problems.ts';
import type { ImportOptions } from '../schemas.ts';
import { tableOf } from '../syntax/csv-header.ts';
import { blankedRecords, csvLine } from '../syntax/csv-records.ts';
import { jsonSections } from '../syntax/json.ts';
import { RECORD_FORMATS, recordSections } from '../syntax/records.ts';
import { blankedJson } from '../syntax/secrets.ts';
import {
  isAucRecord,
  isNumberRecord,
  isObject,
  loneSubscriber,
  type Section,
  type Sections,
} from '../syntax/section.ts';
import { decoded, startOf } from '../syntax/text.ts';

// Cuts a file into its subscribers. Secrets that are not wanted are left out, so they are neither stored nor sent.

/** One subscriber of a long file, or one row of a CSV. */
export interface Item {
  line: number;
  text: string;
  /** Items in a row with one owner go in one call. */
  owner: string;
  /** Two items with one claim are duplicates. Empty if it has none. */
  claim: string;
}

/** What a file has round its items, and so what makes a file of some of them again. */
export interface Envelope {
  format: Format;
  /** The top-level members of a lab file. */
  members: Section[];
  /** One line of text before a part's items, what comes between two of them, and what comes after. */
  wrapping(withHead: boolean): [before: string, between: string, after: string];
}

/** The items, and in the end their envelope. An empty item is a pause, in which the caller can let others run. */
export type Items = Generator<Item | undefined, Envelope>;

export interface Source {
  chunks: Iterable<Uint8Array>;
  /** The first of the chunks, with at least the first 64 KiB. */
  first: Uint8Array;
  options: ImportOptions;
  /** Takes a warning about the file as a whole. */
  note: Warn;
}

/** Far more than a lab file has keys, so one of them will be refused. */
const MOST_MEMBERS = 1000;

function firstLineOf({ lineOffset = 0 }: ImportOptions): number {
  return 1 + lineOffset;
}

function* csvItems({ chunks, first, options }: Source): Items {
  const { encoding, credentials } = options;
  const table = tableOf(startOf(first, encoding), credentials);
  yield* blankedRecords(decoded(chunks, { encoding, lenient: true }), table, firstLineOf(options));
  const header = csvLine(table, table.names);
  return { format: 'csv', members: [], wrapping: () => [header, '', '\n'] };
}

function claimOf(value: unknown): string {
  const name = isObject(value) && (isNumberRecord(value) ? (value.imsi ?? value.msisdn) : value.id);
  if (typeof name !== 'string') return '';
  // An auc record and an ims_subscriber record with one IMSI are no duplicates.
  return isAucRecord(value) ? `${name}\n` : name;
}

export function isRecordFormat(format: Format | undefined): boolean {
  return RECORD_FORMATS.some((it) => it === format);
}

/** Whatever is not JSON is sent as JSON: in YAML, an alias may be in another part than its anchor. */
export function* sectionItems(sections: Sections, format: Format, options: ImportOptions): Items {
  const members: Section[] = [];
  let found: Format | undefined;
  const itemOf = ({ value, line, text }: Section): Item => {
    const isPyhss = !options.format && !isRecordFormat(format) && members.length === 0 && isNumberRecord(value);
    found ??= isPyhss ? 'pyhss' : format;
    const blanked = isRecordFormat(found) ? blankedJson(value, options.credentials) : undefined;
    const json = blanked ?? ((format !== 'yaml' && text) || JSON.stringify(value));
    return { line, text: json, owner: '', claim: claimOf(value) };
  };
  for (const section of sections) {
    if (!section) yield;
    else if (section.key === undefined) yield itemOf(section);
    else if (members.push(section) > MOST_MEMBERS) break;
  }
  const lone = loneSubscriber(members);
  if (lone) {
    members.length = 0;
    yield itemOf(lone);
  }
  found ??= format;
  if (isRecordFormat(found) && members.length === 0) return { format: found, members, wrapping: () => ['[', ',', ']'] };
  const head = members
    .filter(({ key }) => key !== 'subscribers')
    .map(({ key, value }) => `${JSON.stringify(key)}:${JSON.stringify(value)},`);
  return { format, members, wrapping: (withHead) => [`{${withHead ? head.join('') : ''}"subscribers":[`, ',', ']}'] };
}

/** Of a CSV, a lab file in JSON, or another HSS's records. */
export function itemsOf(format: Format, source: Source): Items {
  if (format === 'csv') return csvItems(source);
  const { chunks, first, options, note } = source;
  const firstLine = firstLineOf(options);
  const sections = isRecordFormat(format)
    ? recordSections(chunks, first, { encoding: options.encoding, firstLine, note })
    : jsonSections(decoded(chunks, options), firstLine);
  return sectionItems(sections, format, options);
}

/** Hands over each item, without a pause. */
export function drain(items: Items, add: (item: Item) => void): Envelope {
  for (let step = items.next(); ; step = items.next()) {
    if (step.done) return step.value;
    if (step.value) add(step.value);
  }
}
