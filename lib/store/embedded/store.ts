import { isReadByDispatch, keyspaceOf } from '../keys.ts';
import { serialise } from '../limits.ts';
import {
  type Condition,
  type Conflict,
  type Item,
  type Key,
  keyOf,
  nameOf,
  type Range,
  type Store,
  sizeOf,
  unavailable,
  WRITERS_KEPT,
  type Write,
} from '../store.ts';
import { ChangeLog } from './change-log.ts';
import type { OpenOptions } from './damage.ts';
import type { Draft } from './draft.ts';
import { dropExpired, moveExpiry } from './expiries.ts';
import { openFolder } from './folder.ts';
import { GroupCommit } from './group-commit.ts';
import { decode, encode, LAST_KEY } from './records.ts';
import { Tree } from './tree.ts';

const TIDY_MILLISECONDS = 5000;
const LARGE_CHARACTERS = 32 * 1024;
const NOTHING = { item: undefined, writers: undefined };

function textLengthOf(write: Write): number {
  return (keyOf(write) as Item).text?.length ?? 0;
}

/** In the order of UTF-8 bytes, which is DynamoDB's and LMDB's. `>` differs from it past U+FFFF. */
function isAfter(left: string, right: string): boolean {
  return Buffer.compare(Buffer.from(left), Buffer.from(right)) > 0;
}

function holds(condition: Condition | undefined, stored: Item | undefined): boolean {
  if (!condition) return true;
  if ('tag' in condition) return condition.tag.includes(stored?.tag ?? null);
  if ('generation' in condition) return stored?.generation === condition.generation;
  return stored?.version === undefined || stored.version < condition.versionBelow;
}

function written(write: Write, stored: Item | undefined): Item | undefined {
  if (!('revise' in write)) return 'put' in write ? write.put : undefined;
  const { pk, sk, tag, ttl, text, generation = stored?.generation, step = 1 } = write.revise;
  return { pk, sk, tag, ttl, text, generation: generation ?? undefined, version: (stored?.version ?? 0) + step };
}

function writersAfter(write: Write, earlier: string[] | undefined): string[] | undefined {
  if (!('revise' in write)) return undefined;
  const { writer } = write.revise;
  return writer === undefined ? earlier : [writer, ...(earlier ?? [])].slice(0, WRITERS_KEPT);
}

/** The store in a folder, on LMDB. A commit resolves once it is flushed to disk. */
export class EmbeddedStore implements Store {
  readonly exclusive = true;
  format: number | undefined;
  readonly log: ChangeLog;
  private readonly commits: GroupCommit;
  private readonly timer: NodeJS.Timeout;
  private closed = false;

  private constructor(private readonly tree: Tree) {
    this.log = new ChangeLog(tree);
    this.commits = new GroupCommit(tree, this.log);
    // A round that fails is made up for by the next.
    this.timer = setInterval(() => this.tidy().catch(() => {}), TIDY_MILLISECONDS).unref();
  }

  static async open(path: string, options: OpenOptions): Promise<EmbeddedStore> {
    const folder = await openFolder(path, options);
    try {
      return new EmbeddedStore(new Tree(folder, options));
    } catch (error) {
      await folder.close();
      throw error;
    }
  }

  private checkOpen(): void {
    if (this.closed) throw unavailable(new Error('the store is closed'));
  }

  private read<Data>(key: Key): Item<Data> | undefined {
    this.checkOpen();
    const value = this.tree.get(nameOf(key));
    return value === undefined ? undefined : decode<Data>(key.pk, key.sk, value).item;
  }

  async get<Data>(key: Key): Promise<Item<Data> | undefined> {
    return this.read(key);
  }

  /** No commit shows within a tick, so the reads are always a snapshot. */
  async getMany<Data>(keys: Key[]): Promise<(Item<Data> | undefined)[]> {
    return keys.map((key) => this.read(key));
  }

  async query<Data>(pk: string, prefix: string, range: Range = {}): Promise<Item<Data>[]> {
    const { after, before = prefix + LAST_KEY, limit = Infinity, bytes } = range;
    this.checkOpen();
    const start = after !== undefined && isAfter(after, prefix) ? after : prefix;
    const found: Item<Data>[] = [];
    let size = 0;
    for (const [sk, value] of this.tree.range(pk, start, before)) {
      if (sk === after) continue;
      const { item } = decode<Data>(pk, sk, value);
      found.push(item);
      if (bytes) size += sizeOf(item);
      if (found.length >= limit || size >= (bytes ?? Infinity)) break;
    }
    return found;
  }

  async commit(writes: Write[]): Promise<Conflict[]> {
    if (writes.length === 0) return [];
    const json = serialise(writes);
    const plan = (draft: Draft): Conflict[] => this.plan(draft, writes, json);
    const characters = writes.reduce((sum, write, at) => sum + (json[at]?.length ?? 0) + textLengthOf(write), 0);
    return characters > LARGE_CHARACTERS ? this.commits.submitLarge(plan) : this.commits.submit(plan);
  }

  /** Other commits share the draft, so this checks everything before it writes anything. */
  private plan(draft: Draft, writes: Write[], json: (string | undefined)[]): Conflict[] {
    this.checkOpen();
    const conflicts: Conflict[] = [];
    const steps = writes.map((write, index) => {
      const key = keyOf(write);
      const name = nameOf(key);
      const before = draft.get(name);
      const { item: stored, writers } = before === undefined ? NOTHING : decode(key.pk, key.sk, before);
      if (!holds(write.if, stored)) conflicts.push({ index, stored, writers });
      return { write, key, name, before, stored, writers, item: written(write, stored), data: json[index] };
    });
    if (conflicts.length > 0) return conflicts;

    for (const { key } of steps) if (isReadByDispatch(key)) draft.heldBack.add(keyspaceOf(key));
    const logged = new Set(steps.filter(({ key, stored, item }) => stored && item && this.log.wants(draft, key)));
    for (const step of steps) {
      const { write, key, name, before, stored, writers, item, data } = step;
      if ('check' in write || !(item || stored)) continue;
      const after = item && encode(item, data, writersAfter(write, writers));
      draft.set(name, after);
      moveExpiry(draft, name, stored?.ttl, item?.ttl);
      if (before && after && logged.has(step)) this.log.append(draft, key, before, after);
    }
    return conflicts;
  }

  /** Drops what has expired, and trims the log if no commit has. */
  private async tidy(): Promise<void> {
    const drop = (draft: Draft): boolean => {
      this.log.trim(draft);
      return dropExpired(this.tree, draft);
    };
    while (!this.closed && (await this.commits.submit(drop)));
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.timer);
    await this.commits.drained();
    await this.tree.close();
  }
}
