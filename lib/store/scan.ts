import { chunks } from '../base/lists.ts';
import { yieldIfBusy } from '../base/scheduling/time-slice.ts';
import { allDone } from '../base/settled.ts';
import { partition, SHARDS, type Sharded } from './keys.ts';
import { readPage } from './paging.ts';
import type { Item, Store } from './store.ts';

/** A scan holds one such read of each partition at most. */
const READ = { limit: 50, bytes: 64 * 1024 };
const PARTITIONS_AT_ONCE = 8;

export interface Stretch<Entry> {
  entries: Entry[];
  /** The sort key up to which every partition has been read. Absent on the last stretch. */
  through: string | undefined;
}

/** A sort key with its UTF-8, by which both stores order it. */
interface Place {
  sk: string;
  bytes: Buffer;
}

const placeOf = (sk: string): Place => ({ sk, bytes: Buffer.from(sk) });
const compare = (left: Place, right: Place): number => Buffer.compare(left.bytes, right.bytes);

/**
 * The items of a kind in the order of their sort keys, merged from all its partitions, as whatever `pick` makes of each.
 * The first stretch costs one read of each partition, and every further stretch one read.
 */
export async function* scanInOrder<Entry>(
  store: Store,
  keyspace: string,
  kind: Sharded,
  after: string | undefined,
  pick: (item: Item) => Entry | undefined,
): AsyncGenerator<Stretch<Entry>> {
  /** The partitions that may have more, each with the last key that was read. */
  const unfinished: (Place & { pk: string })[] = [];
  const picked: (Place & { entry: Entry })[] = [];
  const read = async (pk: string, from: string | undefined): Promise<void> => {
    const { items, last } = await readPage(store, pk, '', { ...READ, after: from });
    for (const item of items) {
      const entry = pick(item);
      if (entry !== undefined) picked.push({ ...placeOf(item.sk), entry });
    }
    if (last !== undefined) unfinished.push({ ...placeOf(last), pk });
  };

  const partitions = Array.from({ length: SHARDS }, (_, shard) => partition(keyspace, kind, shard));
  for (const some of chunks(partitions, PARTITIONS_AT_ONCE)) {
    await yieldIfBusy();
    await allDone(some.map((pk) => read(pk, after)));
  }
  for (;;) {
    const hindmost = unfinished.sort(compare).shift();
    picked.sort(compare);
    const firstAhead = hindmost ? picked.findIndex((place) => compare(place, hindmost) > 0) : -1;
    const ready = picked.splice(0, firstAhead < 0 ? picked.length : firstAhead);
    yield { entries: ready.map(({ entry }) => entry), through: hindmost?.sk };
    if (!hindmost) return;
    await yieldIfBusy();
    await read(hindmost.pk, hindmost.sk);
  }
}
