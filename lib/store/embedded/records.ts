import { checkFormat, type Item } from '../store.ts';

// Items as LMDB's values. This is part of the storage format.

/** The store's own partitions. No lab's keyspace starts like them. */
export const OWN = { changes: '!changes', expiries: '!expiries', checkpoint: '!checkpoint' } as const;

/** A null value removes. */
export type Entry = [pk: string, sk: string, value: string | null];

/** Sorts after any sort key, or any rest of one. */
export const LAST_KEY = '\u{10ffff}\u{10ffff}';

/** The five fields that come before an item's data: each a JSON string, a number or null. */
const HEAD = /^\[(?:(?:"(?:[^"\\]|\\.)*"|[\w.+-]+),){5}/;

export function sortable(number: number): string {
  return `${number}`.padStart(16, '0');
}

/** A line of JSON, and then any text as it is. `json` is the item's data. */
export function encode(item: Item, json: string | undefined, writers?: string[]): string {
  const { format = 1, tag, generation, version, ttl, text } = item;
  const head = JSON.stringify([format, tag, generation, version, ttl]).slice(0, -1);
  const line = `${head},${json ?? null}${writers ? `,${JSON.stringify(writers)}` : ''}]`;
  return text === undefined ? line : `${line}\n${text}`;
}

/** The names that the latest writes gave, newest first. */
export function writersIn(value: string | undefined): string[] | undefined {
  const line = value?.split('\n', 1)[0];
  // Most items have none, and need not be parsed to see that.
  return line?.endsWith(']]') ? JSON.parse(line)[6] : undefined;
}

export function decode<Data>(pk: string, sk: string, value: string): Item<Data> {
  const end = value.indexOf('\n');
  const fields = JSON.parse(end < 0 ? value : value.slice(0, end));
  checkFormat(fields[0]);
  return {
    pk,
    sk,
    tag: fields[1] ?? undefined,
    generation: fields[2] ?? undefined,
    version: fields[3] ?? undefined,
    ttl: fields[4] ?? undefined,
    data: fields[5] ?? undefined,
    text: end < 0 ? undefined : value.slice(end + 1),
  };
}

/** An item without its data and text, which is all that a write and its condition need. */
export function decodeHead(pk: string, sk: string, value: string): Item {
  const head = HEAD.exec(value)?.[0];
  return decode(pk, sk, head ? `${head}null]` : value);
}
