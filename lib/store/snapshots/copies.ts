import { SHARDS } from '../keys.ts';
import { ABSENT, type Item, type Key, type Write } from '../store.ts';

// How a snapshot's contents are items: one copy for each item of the lab, in the shard of its original. Copies sort by
// kind, so a subscription comes after what it watches.

const SHARDED_KINDS = ['credentials', 'document', 'subscriber', 'subscription'] as const;
/** They are one partition, and their copies are in the first shard. */
const PROFILES = 'service-profile';
export type CopiedKind = (typeof SHARDED_KINDS)[number] | typeof PROFILES;

const EVERY_SHARD = Array.from({ length: SHARDS }, (_, shard) => shard);
const COPIED = new RegExp(`^[^#]+#((${SHARDED_KINDS.join('|')})#|${PROFILES}$)`);
/** A copy always has a tag, so that the condition ABSENT keeps it from being made twice. */
const UNTAGGED = 'untagged';

/** In the data of a subscriber, or of its tombstone, that a restore wrote. The next write drops it. */
export const RESTORED = { restored: true };

export function isRestored({ data }: Item): boolean {
  return (data as Partial<typeof RESTORED> | undefined)?.restored === true;
}

export function isCopied({ pk }: Pick<Key, 'pk'>): boolean {
  return COPIED.test(pk);
}

export function kindOf({ pk }: Key): CopiedKind {
  return pk.split('#')[1] as CopiedKind;
}

function originalPartition(keyspace: string, kind: string, shard: number | string): string {
  return kind === PROFILES ? `${keyspace}#${kind}` : `${keyspace}#${kind}#${shard}`;
}

/** All of a lab's partitions that a snapshot copies. */
export function copiedPartitions(keyspace: string): string[] {
  const sharded = SHARDED_KINDS.flatMap((kind) => EVERY_SHARD.map((shard) => originalPartition(keyspace, kind, shard)));
  return [originalPartition(keyspace, PROFILES, 0), ...sharded];
}

function copiesPartition(keyspace: string, shard: number | string): string {
  return `${keyspace}#snapshot#${shard}`;
}

/** Where the copies of all of a lab's snapshots are. */
export function copiesPartitions(keyspace: string): string[] {
  return EVERY_SHARD.map((shard) => copiesPartition(keyspace, shard));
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
  if (kindOf(item) === 'subscriber') return item.tag !== undefined;
  return kindOf(item) !== 'document' || item.ttl === undefined;
}

/** The copy of an item as it was read. An empty copy says that the snapshot has no such item. */
export function copyOf(snapshotId: string, key: Key, item: Item | undefined): Item {
  const empty = { ...copyKey(snapshotId, key), tag: UNTAGGED };
  if (!isPresent(item)) return empty;
  const { data, text, tag = UNTAGGED, generation } = item;
  return { ...empty, data, text, tag, generation };
}

/** The first copy of a key stands. */
export function writeCopy(snapshotId: string, key: Key, item: Item | undefined): Write {
  return { put: copyOf(snapshotId, key, item), if: ABSENT };
}

/** The item that a copy was made of, without its version. Nothing for an empty copy. */
export function originalIn(copy: Item | undefined): Item | undefined {
  if (copy?.data === undefined) return undefined;
  const { data, text, tag, generation } = copy;
  const [keyspace = '', , shard = 0] = copy.pk.split('#');
  const [, kind = '', ...sk] = copy.sk.split('#');
  const key = { pk: originalPartition(keyspace, kind, shard), sk: sk.join('#') };
  return { ...key, data, text, tag: tag === UNTAGGED ? undefined : tag, generation };
}
