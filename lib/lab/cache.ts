import { hasPassed, Stopwatch } from '../base/clock.ts';
import { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import { configKey } from '../store/keys.ts';
import { changesBetween, REVISION, type Revision } from '../store/revision.ts';
import type { Item, Store } from '../store/store.ts';
import { CONFIG, DEFAULT_LAB, Lab, type LabSource, type Verify } from './lab.ts';

/** How long a process may go on with a key or a permission that another has withdrawn. */
export const CACHE_MILLISECONDS = 5000;
/** Up to this size a configuration is read whole at each poll, which costs three read units at most. */
const SMALL_BYTES = 12 * 1024;
/** A larger one is read whole this often, for the sake of writers that leave the revision alone (see `Verify`). */
const WHOLE_READ_MILLISECONDS = 300_000;
/** The size of all cached configurations, past which those that were read longest ago are dropped. */
const CACHED_BYTES = 32 * 1024 * 1024;
const BYTES_PER_ENTRY = 2048;

interface Entry {
  lab: Lab;
  /** The place of the latest read among all reads, and the time since it began. */
  turn: number;
  sinceRead: Stopwatch;
  sinceWholeRead: Stopwatch;
}

type Read = Pick<Entry, 'turn' | 'sinceRead'>;

function unlessEnded(lab: Lab): Lab | undefined {
  const exists = lab.keyspace === DEFAULT_LAB || lab.item(CONFIG.lab) !== undefined;
  return exists && !hasPassed(lab.expiry) ? lab : undefined;
}

/** Keeps labs' configurations in memory, and up to date by polling their revisions when they are used. */
export class LabCache implements LabSource {
  readonly writers = new KeyedQueue();
  /** Told of a lab that is read for the first time, or whose configuration has changed. It may have ended. */
  onChange: ((lab: Lab) => void) | undefined;
  /** In the order in which they were last read. Each with its share of `bytes`, and the tag of its revision then. */
  private readonly entries = new Map<string, Entry & { bytes: number; revision: string }>();
  private readonly polls = new Map<string, Promise<Lab | undefined>>();
  private bytes = 0;
  private turns = 0;

  constructor(
    readonly store: Store,
    readonly operatorKeys: LabSource['operatorKeys'] = async () => [],
    readonly wake: LabSource['wake'] = async () => {},
    readonly longestDelayMs: number = Infinity,
    readonly advanceJob: LabSource['advanceJob'] = async () => true,
  ) {}

  /** The lab as cached, if that is recent enough. */
  cached(keyspace: string): Lab | undefined {
    const entry = this.entries.get(keyspace);
    return entry && entry.sinceRead.elapsed < CACHE_MILLISECONDS ? unlessEnded(entry.lab) : undefined;
  }

  async get(keyspace: string): Promise<Lab | undefined> {
    return this.cached(keyspace) ?? this.poll(keyspace);
  }

  /** Whether a poll notices even a write that leaves the revision alone. */
  seesEveryWrite(lab: Lab): boolean {
    return this.store.exclusive || lab.bytes <= SMALL_BYTES;
  }

  async reload(keyspace: string, verify: Verify = []): Promise<Lab | undefined> {
    const read = { turn: ++this.turns, sinceRead: new Stopwatch() };
    const entry = this.entries.get(keyspace);
    if (!entry) return this.readWhole(keyspace, read);
    // Nobody else writes to an exclusive store.
    if (this.store.exclusive) return this.readChanges(entry, read, []);
    const isDue = entry.lab.bytes <= SMALL_BYTES || entry.sinceWholeRead.elapsed >= WHOLE_READ_MILLISECONDS;
    return isDue || verify === 'all' ? this.readWhole(keyspace, read) : this.readChanges(entry, read, verify);
  }

  async upToDate(lab: Lab): Promise<Lab | undefined> {
    const { changed } = await this.readRevision(lab);
    return changed?.length === 0 ? lab : this.reload(lab.keyspace);
  }

  /** The stored revision, and the sort keys that have been written since the lab's own, if it can tell. */
  private async readRevision(lab: Lab): Promise<{ stored: Item<Revision> | undefined; changed: string[] | undefined }> {
    const known = lab.item<Revision>(REVISION);
    const stored = await this.store.get<Revision>(configKey(lab.keyspace, REVISION));
    return { stored, changed: changesBetween(known?.data, stored?.data) };
  }

  /** One read for all the requests that find the cache expired. */
  private poll(keyspace: string): Promise<Lab | undefined> {
    const polling = this.polls.get(keyspace) ?? this.reload(keyspace).finally(() => this.polls.delete(keyspace));
    this.polls.set(keyspace, polling);
    return polling;
  }

  private async readWhole(keyspace: string, read: Read): Promise<Lab | undefined> {
    const lab = new Lab(this, keyspace, await this.store.query(configKey(keyspace, '').pk, ''));
    const isLatest = read.turn > (this.entries.get(keyspace)?.turn ?? 0);
    if (isLatest) this.keep({ ...read, lab, sinceWholeRead: read.sinceRead });
    return unlessEnded(lab);
  }

  private async readChanges({ lab, sinceWholeRead }: Entry, read: Read, verify: string[]): Promise<Lab | undefined> {
    const { keyspace } = lab;
    const { stored, changed } = await this.readRevision(lab);
    if (!changed) return this.readWhole(keyspace, read);
    // A lab that never had a revision looks the same once it has been deleted.
    const names = [...changed, ...verify, ...(stored || keyspace === DEFAULT_LAB ? [] : [CONFIG.lab])];
    const items = await this.readItems(keyspace, names);

    const latest = this.entries.get(keyspace);
    if (latest && latest.turn > read.turn) {
      // A read that began later has seen all that this one has, except what only this one was to verify.
      const newer = changesBetween(stored?.data, latest.lab.item<Revision>(REVISION)?.data);
      if (!newer) return this.readWhole(keyspace, read);
      for (const sk of verify) if (!newer.includes(sk)) latest.lab.update(sk, items.get(sk));
      return unlessEnded(latest.lab);
    }
    for (const [sk, item] of items) lab.update(sk, item);
    lab.update(REVISION, stored);
    this.keep({ ...read, lab, sinceWholeRead });
    return unlessEnded(lab);
  }

  private async readItems(keyspace: string, names: string[]): Promise<Map<string, Item | undefined>> {
    const items = names.length > 0 ? await this.store.getMany(names.map((sk) => configKey(keyspace, sk))) : [];
    return new Map(names.map((sk, index) => [sk, items[index]]));
  }

  private keep(entry: Entry): void {
    const { keyspace } = entry.lab;
    const bytes = entry.lab.bytes + BYTES_PER_ENTRY;
    const revision = entry.lab.item(REVISION)?.tag ?? '';
    const hasChanged = revision !== this.entries.get(keyspace)?.revision;
    this.drop(keyspace);
    for (const oldest of this.entries.keys()) {
      if (this.bytes + bytes <= CACHED_BYTES) break;
      this.drop(oldest);
    }
    this.entries.set(keyspace, { ...entry, bytes, revision });
    this.bytes += bytes;
    if (hasChanged) this.onChange?.(entry.lab);
  }

  private drop(keyspace: string): void {
    this.bytes -= this.entries.get(keyspace)?.bytes ?? 0;
    this.entries.delete(keyspace);
  }
}
