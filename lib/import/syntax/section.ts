import { isCollection, isMap, isNode, isScalar, parseDocument } from 'yaml';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { SUBSCRIBERS_PER_CALL } from '../limits.ts';
import { tooManyRows } from '../problems.ts';
import { countLines } from './text.ts';

export type Path = (string | number)[];

/** A part of a JSON or YAML file that is parsed by itself: a member of the top level, or one of the subscribers. */
export interface Section {
  /** Absent for a subscriber. */
  key?: string | undefined;
  value: unknown;
  line: number;
  /** The file's text from `line` on, and the way to the value in it. */
  text?: string;
  path?: Path;
}

/** An empty item comes after each stretch of work without a result, so that the caller can let others run. */
export type Sections = Iterable<Section | undefined>;

const LOCATED_LENGTH = 64 * 1024;

/** The line of a field within a section, or of the nearest thing round it. JSON is YAML too, so one parser serves. */
export function lineOf({ line, text = '', path: toValue = [] }: Section, path: Path): number {
  if (text.length > LOCATED_LENGTH || !text.includes('\n')) return line;
  let node: unknown = parseDocument(text, { uniqueKeys: false, prettyErrors: false }).contents;
  let offset = 0;
  for (const step of [...toValue, ...path]) {
    if (!isCollection(node)) break;
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const start: unknown = isMap(node) ? pair?.key : node.items[Number(step)];
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : start;
  }
  return line + countLines(text, 0, offset);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** As PyHSS and Open5GS have them, unlike a lab file. */
export function isNumberRecord(value: unknown): boolean {
  return isObject(value) && ('imsi' in value || 'msisdn' in value) && !('privateIdentities' in value);
}

/** PyHSS keeps a SIM's secrets in a record of their own, with the same IMSI. */
export function isAucRecord(value: unknown): boolean {
  return isObject(value) && 'ki' in value && !('msisdn' in value);
}

/** The top-level members as one subscriber, if that is what the file is. */
export function loneSubscriber(members: Section[]): Section | undefined {
  const value = Object.fromEntries(members.map((member) => [member.key, member.value]));
  const isSubscriber = 'privateIdentities' in value || 'publicIdentities' in value || isNumberRecord(value);
  return isSubscriber && !('subscribers' in value) ? { value, line: members[0]?.line ?? 1 } : undefined;
}

/** All the sections of one call's file. */
export async function collect(sections: Sections): Promise<{ members: Section[]; subscribers: Section[] }> {
  const members: Section[] = [];
  const subscribers: Section[] = [];
  for (const section of sections) {
    await yieldIfBusy();
    if (!section) continue;
    const list = section.key === undefined ? subscribers : members;
    if (list.push(section) > SUBSCRIBERS_PER_CALL) throw tooManyRows();
  }
  const lone = loneSubscriber(members);
  return lone ? { members: [], subscribers: [lone] } : { members, subscribers };
}
