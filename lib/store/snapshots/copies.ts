import { WATCHED } from '../keys.ts';
import { ABSENT, type Item, type Key, type Write } from '../store.ts';

// How a snapshot's contents are items: one copy for each item of the lab, in the shard of its original.

/** In the order of their copies' keys, which is also the order in which they depend on each other. */
export const COPIED_KINDS = ['document', 'subscriber', 'subscription'] as const;
export type CopiedKind = (typeof COPIED_KINDS)[number];

const COPIED = new RegExp(`^[^#]+#(${COPIED_KINDS.join('|')})#`);
/** A copy always has a tag, so that the condition ABSENT keeps it from being made twice. */
const UNTAGGED = 'untagged';

/** In the data of a subscriber, or of its tombstone, that a restore wrote. The next write drops it. */
export const RESTORED = { restored: true };

export function isRestored({ data }: Item): boolean {
  return (data as Partial<typeof RESTORED> | undefined)?.restored === true;
}

export function isCopied({ pk }: Key): boolean {
  return COPIED.test(pk);
}

export function kindOf({ pk }: Key): CopiedKind {
  return pk.split('#')[1] as CopiedKind;
}

export function copiesPartition(keyspace: string, shard: number | string): string {
  return `${keyspace}#snapshot#${shard}`;
}

/** What the sort keys of one snapshot's copies begin with. */
export function copiesPrefix(snapshotId: string): string {
  return `${snapshotId}#`;
}

export function copyKey(snapshotId: string, { pk, sk }: Key): Key {
  const [keyspace = '', kind, shard = 0] = pk.split('#');
  return { pk: copiesPartition(keyspace, shard), sk: `${copiesPrefix(snapshotId)}${kind}#${sk}` };
}

/**
 * Whether an item is part of the lab. The mark of a deleted document is, since it tells a lab file not to create it
 * again. A deleted subscriber is not, nor a document that only waits to expire.
 */
export function isPresent(item: Item | undefined): item is Item {
  if (!item) return false;
  return item.sk.startsWith(WATCHED.document) ? item.ttl === undefined : item.tag !== undefined;
}

/** The copy which says that the snapshot has no such item. */
export function emptyCopy(snapshotId: string, key: Key): Item {
  return { ...copyKey(snapshotId, key), tag: UNTAGGED };
}

/** Copies an item as it was read, or its absence. The first copy of a key stands. */
export function writeCopy(snapshotId: string, key: Key, item: Item | undefined): Write {
  const empty = emptyCopy(snapshotId, key);
  if (!isPresent(item)) return { put: empty, if: ABSENT };
  const { data, text, tag = UNTAGGED, generation } = item;
  return { put: { ...empty, data, text, tag, generation }, if: ABSENT };
}

/** The item that a copy was made of, without its version. Nothing for an empty copy. */
export function originalIn(copy: Item | undefined): Item | undefined {
  if (copy?.data === undefined) return undefined;
  const { data, text, tag, generation } = copy;
  const [keyspace, , shard] = copy.pk.split('#');
  const [, kind, ...sk] = copy.sk.split('#');
  const key = { pk: `${keyspace}#${kind}#${shard}`, sk: sk.join('#') };
  return { ...key, data, text, tag: tag === UNTAGGED ? undefined : tag, generation };
}
