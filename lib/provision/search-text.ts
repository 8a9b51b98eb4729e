import * as z from 'zod';
import { derivedId } from '../base/ids.ts';
import type { Lab } from '../lab/lab.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { subscriberIn } from '../store/items.ts';
import { WATCHED } from '../store/keys.ts';
import { badCursor, LISTED_BYTES, type Page, type PageRequest } from '../store/paging.ts';
import { scanInOrder } from '../store/scan.ts';
import { type Item, sizeOf } from '../store/store.ts';
import { subscriberMatcher } from '../subscriber/matching.ts';

// A search reads the lab's subscribers, since an index of their substrings would cost every write.

/** What one call may read: about 100,000 subscribers of the embedded store, or 10,000 on DynamoDB, where reads are paid for. */
const READS_A_CALL = { exclusive: 2100, shared: 200 };

export interface SearchPage extends Page<StoredSubscriber> {
  /** The matches of all pages together. */
  count: number;
  /** If not, `count` is those found so far. */
  countIsExact: boolean;
}

const position = z.object({
  /** A digest of the text, since the counts hold for no other. */
  search: z.string(),
  after: z.string().startsWith(WATCHED.subscriber).max(300),
  /** The matches on the pages before. */
  listed: z.int().min(0),
  count: z.int().min(0),
  countIsExact: z.boolean(),
});
type Position = z.output<typeof position>;

function positionIn(cursor: string, search: string): Position {
  try {
    const ofSearch = position.extend({ search: z.literal(derivedId(search)) });
    return ofSearch.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw badCursor();
  }
}

/** One page of the subscribers that match a text, by id. The first page reads on to count, and the cursor carries that. */
export async function searchSubscribers(
  { store, keyspace }: Lab,
  search: string,
  { cursor, limit }: PageRequest,
  signal?: AbortSignal,
): Promise<SearchPage> {
  const from = cursor === undefined ? undefined : positionIn(cursor, search);
  const matches = subscriberMatcher(search);
  const pick = (item: Item): Item | undefined => {
    const subscriber = subscriberIn(item);
    return subscriber && matches(subscriber.profile) ? item : undefined;
  };

  const page: Item[] = [];
  let bytes = 0;
  let found = 0;
  let through: string | undefined;
  let readsLeft = store.exclusive ? READS_A_CALL.exclusive : READS_A_CALL.shared;
  for await (const stretch of scanInOrder(store, keyspace, 'subscriber', from?.after, pick)) {
    for (const item of stretch.entries) {
      if (page.length === limit || bytes >= LISTED_BYTES) break;
      page.push(item);
      bytes += sizeOf(item);
    }
    found += stretch.entries.length;
    through = stretch.through;
    const isFull = found > page.length;
    if ((from && isFull) || --readsLeft === 0 || signal?.aborted) break;
  }

  const listedBefore = from?.listed ?? 0;
  const counted = countOf(from, listedBefore + found, through === undefined);
  const entries = page.flatMap((item) => subscriberIn(item) ?? []);
  const after = found > page.length ? page.at(-1)?.sk : through;
  if (after === undefined) return { entries, ...counted };
  const next: Position = { search: derivedId(search), after, listed: listedBefore + page.length, ...counted };
  return { entries, ...counted, cursor: Buffer.from(JSON.stringify(next)).toString('base64url') };
}

function countOf(from: Position | undefined, found: number, isAtEnd: boolean): Omit<SearchPage, keyof Page<unknown>> {
  if (isAtEnd) return { count: found, countIsExact: true };
  return { count: Math.max(found, from?.count ?? 0), countIsExact: from?.countIsExact ?? false };
}
