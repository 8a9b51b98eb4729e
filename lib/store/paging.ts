import { invalid, type ShError } from '../base/results.ts';
import { yieldIfBusy } from '../base/scheduling/time-slice.ts';
import { partition, SHARDS, type Sharded } from './keys.ts';
import { type Item, type Key, type Range, type Store, sizeOf } from './store.ts';

// Reading a lab a page at a time, where a page is bounded in bytes as well as in items.

const READ = { limit: 100, bytes: 256 * 1024 };
/** By `sizeOf`. Escaped, and in up to three forms, that still fits the 6 MB of an answer from Lambda. */
export const LISTED_BYTES = 512 * 1024;
/** For items that are listed in less room than they are stored in. */
const WITHIN_BYTES = 3 * 1024 * 1024;
/** A filter that matches little must not read a whole lab in one call. */
const READS_A_PAGE = 20 + SHARDS;

/** The item that reaches `bytes` is the last. `last` is its sort key if the partition may have more. */
export async function readPage<Data>(
  store: Store,
  pk: string,
  prefix: string,
  range: Range & { bytes: number },
): Promise<{ items: Item<Data>[]; last: string | undefined }> {
  const items = await store.query<Data>(pk, prefix, range);
  let bytes = 0;
  for (const [index, item] of items.entries()) {
    bytes += sizeOf(item);
    if (bytes >= range.bytes || index + 1 === range.limit) return { items: items.slice(0, index + 1), last: item.sk };
  }
  return { items, last: undefined };
}

export interface PageRequest {
  cursor?: string | undefined;
  limit: number;
}

export interface Page<Entry> {
  entries: Entry[];
  /** Present if there may be more. */
  cursor?: string;
}

/** The cursor of the page that begins after an item. */
export function cursorAfter({ pk, sk }: Key): string {
  return Buffer.from(`${pk.slice(pk.lastIndexOf('#') + 1)}#${sk}`).toString('base64url');
}

export function badCursor(): ShError {
  return invalid('cursor', 'is not one that an earlier page gave');
}

function position(cursor: string | undefined): [shard: number, after: string | undefined] {
  if (cursor === undefined) return [0, undefined];
  const [, shard, after] = /^(\d{1,2})#(.{1,500})$/s.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (!after || Buffer.byteLength(after) > 1024) throw badCursor();
  return [Number(shard), after];
}

/** The items under one key's prefix, which all but the largest subscribers have in one page. */
export async function listWithin(
  store: Store,
  { pk, sk: prefix }: Key,
  cursor: string | undefined,
): Promise<Page<Item>> {
  const [, after] = position(cursor);
  if (after !== undefined && !after.startsWith(prefix)) throw badCursor();
  const { items, last } = await readPage(store, pk, prefix, { after, bytes: WITHIN_BYTES });
  return { entries: items, ...(last !== undefined && { cursor: cursorAfter({ pk, sk: last }) }) };
}

/** One page of all the items of a kind, as whatever `pick` makes of each. */
export async function listPage<Entry>(
  store: Store,
  keyspace: string,
  kind: Sharded,
  { cursor, limit }: PageRequest,
  pick: (item: Item) => Entry | undefined,
): Promise<Page<Entry>> {
  const entries: Entry[] = [];
  let bytes = 0;
  let [shard, after] = position(cursor);
  for (let reads = 1; shard < SHARDS; reads++) {
    const pk = partition(keyspace, kind, shard);
    const { items, last } = await readPage(store, pk, '', { ...READ, after, limit: Math.min(limit, READ.limit) });
    for (const item of items) {
      const entry = pick(item);
      if (entry === undefined) continue;
      bytes += sizeOf(item);
      if (entries.push(entry) === limit || bytes >= LISTED_BYTES) return { entries, cursor: cursorAfter(item) };
    }
    after = last;
    if (last === undefined) shard++;
    else if (reads >= READS_A_PAGE) return { entries, cursor: cursorAfter({ pk, sk: last }) };
    else await yieldIfBusy();
  }
  return { entries };
}
