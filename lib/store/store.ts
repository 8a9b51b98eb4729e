import { RESULTS, ShError } from '../base/results.ts';

/** The latest format. A store or an item with a higher one was written by a later release, and is refused. */
export const FORMAT = 2;
/** An item remembers so many of its latest writes. */
export const WRITERS_KEPT = 8;

export interface Key {
  pk: string;
  sk: string;
}

export interface Item<Data = unknown> extends Key {
  /** Any JSON value. */
  data?: Data;
  /** Text that is stored as it is, because escaping could double its size. */
  text?: string;
  /** What conditions compare. An item without one counts as absent. */
  tag?: string;
  /** A second thing to compare, which outlasts changes of the tag. */
  generation?: string;
  version?: number;
  /** Seconds since 1970 after which the store may drop the item. It stays readable until the store does. */
  ttl?: number;
  /** For a put: the first format that can read the item, if that is not 1. */
  format?: number;
}

/** Among tags, null stands for an absent item. `versionBelow` also holds for one. */
export type Condition = { tag: (string | null)[] } | { generation: string } | { versionBelow: number };

export const ABSENT: Condition = { tag: [null] };

/** Like a put, but adds `step` (1 by default) to the stored version, and keeps `generation` unless given; null removes it. */
export interface Revision extends Omit<Item, 'generation' | 'version'> {
  generation?: string | null;
  step?: number;
  /** A short name for this write, by which a later conflict shows that it was applied. */
  writer?: string | undefined;
}

export type Write =
  | { put: Item; if?: Condition }
  | { revise: Revision; if?: Condition }
  | { delete: Key; if?: Condition }
  | { check: Key; if: Condition };

/** A write whose condition did not hold, by its place in the commit, with what is stored. */
export interface Conflict {
  index: number;
  stored: Item | undefined;
  /** The names that the item's latest writes gave, if any did. */
  writers?: string[] | undefined;
}

export interface Range {
  /** Only sort keys past this one. */
  after?: string | undefined;
  /** Only sort keys before this one, which must begin with the prefix. */
  before?: string | undefined;
  limit?: number;
  /** Stops once the items, by `sizeOf`, have so many bytes. DynamoDB may overshoot by its page of 1 MB. */
  bytes?: number | undefined;
  /** Allows a read that may miss the last second's writes, and costs half as much. */
  eventual?: boolean | undefined;
}

export interface Change {
  before: Item;
  after: Item;
}

/**
 * Gets changes in order per item, at least once. Changes that it throws on come again. A document's change may come
 * before reads show it, but not before they show what `isReadByDispatch` names. If it is then not stored after all,
 * neither is anything that the handler commits.
 */
export type ChangeHandler = (changes: Change[]) => Promise<void>;

/** A table of items. Every read sees every acknowledged write. Failures are thrown as `ShError`. */
export interface Store {
  /** Whether this process alone uses the store, and reads cost next to nothing. */
  readonly exclusive: boolean;
  /** The format to write in, as `claimFormat` found it. Without it, 1. */
  format?: number | undefined;
  get<Data>(key: Key): Promise<Item<Data> | undefined>;
  /** With `snapshot`, no commit is seen in part. */
  getMany<Data>(keys: Key[], snapshot?: boolean): Promise<(Item<Data> | undefined)[]>;
  /** The items of a partition whose sort keys begin with the prefix, in order. Short of `limit` and `bytes` means all. */
  query<Data>(pk: string, prefix: string, range?: Range): Promise<Item<Data>[]>;
  /** Writes all, durably, or nothing. Gives the conditions that failed: none on success. */
  commit(writes: Write[]): Promise<Conflict[]>;
  close(): Promise<void>;
}

/**
 * Hands on modifications of the items that `isWatched` names, until the signal is aborted. It may leave out those of
 * documents whose subscriber has no subscription when the change is made.
 */
export type ChangeFeed = (handler: ChangeHandler, signal: AbortSignal) => Promise<void>;

export function keyOf(write: Write): Key {
  if ('put' in write) return write.put;
  if ('revise' in write) return write.revise;
  return 'delete' in write ? write.delete : write.check;
}

/**
 * Both keys of an item in one. A tab sorts before everything that a key can hold, and no partition key holds one. This
 * is part of the embedded store's format.
 */
export function nameOf({ pk, sk }: Key): string {
  return `${pk}\t${sk}`;
}

/** Roughly what an item takes in memory. */
export function sizeOf({ data, text = '' }: Item): number {
  return text.length + JSON.stringify(data ?? '').length;
}

/** The condition that an item is still as it was read. */
export function unchanged(item: { tag?: string | undefined } | undefined): Condition {
  return { tag: [item?.tag ?? null] };
}

export function ttlAt(milliseconds: number): number {
  return Math.ceil(milliseconds / 1000);
}

/** The cause is for the log; the caller learns only that it may try again. */
export function unavailable(cause: unknown): ShError {
  if (cause instanceof ShError) return cause;
  return new ShError(RESULTS.UNABLE_TO_COMPLY, 'the store is not available; try again', {}, { cause });
}

export function checkFormat(format: number): void {
  if (format <= FORMAT) return;
  throw new ShError(
    RESULTS.UNABLE_TO_COMPLY,
    `the store holds format ${format}, and this release reads up to format ${FORMAT}; upgrade sh-gateway`,
  );
}
