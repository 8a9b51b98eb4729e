import { checkFormat, type Item } from '../store.ts';

// Items as LMDB's values. This is part of the storage format.

/** The store's own partitions. No lab's keyspace starts like them. */
export const OWN = { changes: '!changes', expiries: '!expiries', checkpoint: '!checkpoint' } as const;

/** A null value removes. */
export type Entry = [name: string, value: string | null];

/** Sorts after any sort key, or any rest of one. */
export const LAST_KEY = '\u{10ffff}\u{10ffff}';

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

interface Decoded<Data> {
  item: Item<Data>;
  /** The names that its latest writes gave, newest first. */
  writers: string[] | undefined;
}

export function decode<Data>(pk: string, sk: string, value: string): Decoded<Data> {
  const end = value.indexOf('\n');
  const fields = JSON.parse(end < 0 ? value : value.slice(0, end));
  checkFormat(fields[0]);
  const item = {
    pk,
    sk,
    tag: fields[1] ?? undefined,
    generation: fields[2] ?? undefined,
    version: fields[3] ?? undefined,
    ttl: fields[4] ?? undefined,
    data: fields[5] ?? undefined,
    text: end < 0 ? undefined : value.slice(end + 1),
  };
  return { item, writers: fields[6] };
}
