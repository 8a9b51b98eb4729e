import { labFile, subscriberEntry } from '../../provision/lab-file.ts';
import { readHead } from '../head.ts';
import { FileError } from '../problems.ts';
import type { Contents, Context, Reader, Row } from '../reader.ts';
import { jsonSections, looksLikeJson } from '../syntax/json.ts';
import { recordFormatOf } from '../syntax/records.ts';
import { collect, isNumberRecord, isObject, lineOf, type Section, type Sections } from '../syntax/section.ts';
import { decoded } from '../syntax/text.ts';
import { yamlSections } from '../syntax/yaml.ts';
import { validateLong } from '../validate.ts';
import { readPyhss } from './pyhss.ts';

/** Those of a subscriber too, for a bare list: as a line of its own, `publicIdentities:` would pass for a CSV header. */
const KEYS = [...Object.keys(labFile.shape), 'privateIdentities', 'publicIdentities'];
const LAB_FILE_KEY = new RegExp(`^[ -]*["']?(${KEYS.join('|')})["']? *:(\\s|$)`, 'm');

function entryRow(section: Section, name?: string): Row {
  const { value, line } = section;
  return {
    line,
    subscriber: isObject(value) && typeof value.id === 'string' ? value.id : name,
    lineOf: (path) => lineOf(section, path),
    read: async () => ({ entry: await validateLong(subscriberEntry, value, 'subscriber') }),
  };
}

function arePyhssRecords({ members, subscribers }: Awaited<ReturnType<typeof collect>>): boolean {
  return members.length === 0 && isNumberRecord(subscribers[0]?.value);
}

/** A lab file, a list of subscribers or a single one. The last two may turn out to be PyHSS's records. */
async function read(sections: Sections, context: Context): Promise<Contents> {
  const file = await collect(sections);
  const { members, subscribers } = file;
  if (!context.format && arePyhssRecords(file)) return readPyhss(subscribers, context);
  return { head: await readHead(members), rows: subscribers.map((section) => entryRow(section)) };
}

export const jsonReader: Reader = {
  detect: (start) => (looksLikeJson(start) && !recordFormatOf(start) ? 'certain' : undefined),
  read: (bytes, context) => read(jsonSections(decoded([bytes], context), context.firstLine), context),
};

export const yamlReader: Reader = {
  detect(start) {
    if (/^\s*</.test(start)) return undefined;
    if (LAB_FILE_KEY.test(start)) return 'likely';
    return /^\s*(---|%YAML|(- +)?\w+:\s)/.test(start.trimStart().replace(/^#.*\n/gm, '')) ? 'possible' : undefined;
  },
  read: (bytes, context) => read(yamlSections(decoded([bytes], context), context.firstLine), context),
};

/** A lab file that was never text has no lines to name. */
export async function readParsed(file: unknown): Promise<Contents> {
  if (!isObject(file)) throw new FileError('a lab file must be an object');
  const subscribers = Array.isArray(file.subscribers) ? file.subscribers : undefined;
  const members = Object.entries({ ...file, ...(subscribers && { subscribers: [] }) });
  return {
    head: await readHead(members.map(([key, value]) => ({ key, value, line: 0 }))),
    rows: (subscribers ?? []).map((value, index) => entryRow({ value, line: 0 }, `subscribers[${index}]`)),
  };
}
