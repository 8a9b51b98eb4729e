import { KeyedQueue } from '../../base/scheduling/keyed-queue.ts';
import type { Lab } from '../../lab/lab.ts';
import type { Subscription } from '../../sh/hss.ts';
import { pages } from '../../store/bulk.ts';
import { SHARDS } from '../../store/keys.ts';
import { wildcardParts } from '../../subscriber/identity.ts';
import { byPrecedence, matchesWildcard } from '../../subscriber/wildcard.ts';
import type { Watch } from './watch.ts';
import { idOf, WatchedIdentity, type WatchRecord, watchPartition } from './watched-identity.ts';

/** How long a version of a document is held back for the one before it. */
const REORDER_MILLISECONDS = 3000;

/** What a task returns to be run again after the next change, because an earlier one is still on its way. */
export const EARLY: unique symbol = Symbol('early');

/** What is kept in memory of a watched identity, to know when it needs work. */
export interface Entry {
  identity: string;
  dueAt: number;
  /** What all its watches need after an interruption. A renewal includes a check. */
  owes?: 'renewal' | 'check' | undefined;
  grants: Pick<Subscription, 'originHost' | 'dataReference' | 'grant'>[];
}

function dueTimeOf(watched: WatchedIdentity, watch: Watch): number {
  const ends = watched.holdersOf(watch).map(({ expiryTime }) => (expiryTime ? Date.parse(expiryTime) : Infinity));
  const unwantedAt = ends.reduce((one, other) => Math.max(one, other), 0);
  const { renewAt = Infinity, checkAt = Infinity, retryAt = 0 } = watch;
  return Math.max(retryAt, Math.min(unwantedAt, renewAt, checkAt));
}

/** The identities that are watched. Work on one of them is done one task at a time, which keeps its changes in order. */
export class Registry {
  /** By `idOf`. */
  readonly entries = new Map<string, Entry>();
  readonly #wildcards = new Set<string>();
  readonly #queue = new KeyedQueue();
  readonly #waiting = new Map<string, Set<() => void>>();
  /** How often every identity has been owed work. */
  #interruptions = 0;

  constructor(readonly lab: () => Promise<Lab>) {}

  /** Nothing is known of what happened while no process ran, so every watch is owed a renewal. */
  async load(): Promise<void> {
    const { store, keyspace } = await this.lab();
    for (let shard = 0; shard < SHARDS; shard++) {
      for await (const items of pages<WatchRecord>(store, watchPartition(keyspace, shard), '')) {
        for (const { data } of items) {
          if (data?.watches.length) this.#add({ identity: data.identity, dueAt: 0, owes: 'renewal', grants: [] });
        }
      }
    }
  }

  isWatched(identity: string): boolean {
    return this.entries.size > 0 && this.entries.has(idOf(identity));
  }

  /** The watched wildcard that an identity fits. The HSS may yet have it as an identity of its own. */
  wildcardFor(identity: string): string | undefined {
    if (this.#wildcards.size === 0 || this.isWatched(identity)) return undefined;
    return [...this.#wildcards].filter((wildcard) => matchesWildcard(wildcard, identity)).sort(byPrecedence)[0];
  }

  /** Has all watches of an identity, or of every identity, renewed or checked. */
  owe(work: NonNullable<Entry['owes']>, identity?: string): void {
    if (identity === undefined) this.#interruptions++;
    for (const entry of identity === undefined ? this.entries.values() : [this.entries.get(idOf(identity))]) {
      if (!entry) continue;
      if (entry.owes !== 'renewal') entry.owes = work;
      entry.dueAt = 0;
    }
  }

  /** Runs a task in the identity's turn. The task saves what it changes. */
  with<Value>(identity: string, task: (watched: WatchedIdentity) => Promise<Value>): Promise<Value> {
    return this.#queue.run(identity, () => this.#run(identity, task));
  }

  /** The same, but only if the identity is watched when its turn comes. That takes no call of the store. */
  ifWatched<Value>(identity: string, task: (watched: WatchedIdentity) => Promise<Value>): Promise<Value | undefined> {
    return this.#queue.run(identity, async () => (this.isWatched(identity) ? this.#run(identity, task) : undefined));
  }

  /** Like `ifWatched`, for a task that may find itself `EARLY`. After a while it is told that it may not wait longer. */
  async inOrder<Value>(
    identity: string,
    task: (watched: WatchedIdentity, mayWait: boolean) => Promise<Value | typeof EARLY>,
  ): Promise<Value | undefined> {
    const end = performance.now() + REORDER_MILLISECONDS;
    for (;;) {
      let changed: Promise<void> | undefined;
      const outcome = await this.ifWatched(identity, async (watched) => {
        const left = end - performance.now();
        const result = await task(watched, left > 0);
        if (result === EARLY) changed = this.#nextChange(identity, left);
        return result;
      });
      if (outcome !== EARLY) return outcome;
      await changed;
    }
  }

  async #run<Value>(identity: string, task: (watched: WatchedIdentity) => Promise<Value>): Promise<Value> {
    const watched = await WatchedIdentity.read(await this.lab(), identity);
    const { version } = watched.record;
    const isNew = !this.entries.has(watched.id);
    const interruptions = this.#interruptions;
    try {
      const value = await task(watched);
      this.#index(watched);
      return value;
    } catch (error) {
      // What the task has stored is not known, so it is read again.
      const entry = this.entries.get(watched.id);
      if (entry) entry.dueAt = 0;
      else if (watched.record.watches.length > 0) this.#add({ identity, dueAt: 0, grants: [] });
      throw error;
    } finally {
      // Its first subscription may be at an HSS that was lost before it had an entry.
      if (isNew && interruptions !== this.#interruptions) this.owe('renewal', identity);
      if (watched.record.version !== version) for (const wake of this.#waiting.get(identity) ?? []) wake();
    }
  }

  #nextChange(identity: string, milliseconds: number): Promise<void> {
    const waiting = this.#waiting.get(identity) ?? new Set();
    this.#waiting.set(identity, waiting);
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        waiting.delete(wake);
        if (waiting.size === 0) this.#waiting.delete(identity);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds + 1);
      waiting.add(wake);
    });
  }

  #add(entry: Entry): void {
    this.entries.set(idOf(entry.identity), entry);
    if (wildcardParts(entry.identity)) this.#wildcards.add(entry.identity);
  }

  #index(watched: WatchedIdentity): void {
    const { identity, watches } = watched.record;
    if (watches.length === 0) {
      this.entries.delete(watched.id);
      this.#wildcards.delete(identity);
      return;
    }
    const owes = this.entries.get(watched.id)?.owes;
    const dueAt = owes ? 0 : Math.min(...watches.map((watch) => dueTimeOf(watched, watch)));
    const inForce = watched.subscriptions.filter((it) => watched.isInForce(it));
    const grants = inForce.map(({ originHost, dataReference, grant }) => ({ originHost, dataReference, grant }));
    this.#add({ identity, dueAt, owes, grants });
  }
}
