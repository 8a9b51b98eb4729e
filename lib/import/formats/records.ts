import { invalid } from '../../base/results.ts';
import { readHead } from '../head.ts';
import type { PartialSubscriber } from '../partial.ts';
import type { Warn } from '../problems.ts';
import type { Context, Row } from '../reader.ts';
import { recordSections } from '../syntax/records.ts';
import { collect, isObject, lineOf, type Section } from '../syntax/section.ts';

// What the readers of other HSSs' databases have in common: each subscriber is one record.

export type Members = Record<string, unknown>;
type PartialOf = (record: Members, context: Context, warn: Warn) => Promise<PartialSubscriber>;

export function textOf(value: unknown, name: string): string | undefined {
  const given = value ?? '';
  if (typeof given !== 'string' && !Number.isSafeInteger(given)) throw invalid(name, 'must be text in quotes');
  const text = String(given);
  // "string" is what Swagger's form holds until someone types over it.
  return /^(string|None|)$/.test(text.trim()) ? undefined : text;
}

/** The texts of a member that may be a list or a single one. */
export function textsOf(value: unknown, name: string): string[] {
  return [value].flat().flatMap((item) => textOf(item, name)?.trim() ?? []);
}

export function recordRow(section: Section, context: Context, partialOf: PartialOf): Row {
  const { line, value } = section;
  const name = isObject(value) && (value.imsi ?? value.id);
  return {
    line,
    subscriber: typeof name === 'string' ? name : undefined,
    lineOf: (path) => lineOf(section, path),
    async read(warn) {
      if (!isObject(value)) throw invalid('record', 'must be an object');
      return { partial: await partialOf(value, context, warn) };
    },
  };
}

export async function recordsIn(bytes: Uint8Array, context: Context): Promise<Section[]> {
  const { members, subscribers } = await collect(recordSections([bytes], bytes, context));
  // Any other object is refused for its keys.
  await readHead(members);
  return subscribers;
}
