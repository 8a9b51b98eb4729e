import { nameOf } from '../store.ts';
import type { OpenOptions } from './damage.ts';
import { Databases } from './databases.ts';
import { fatalFailure, writeFailure } from './disk.ts';
import type { Folder } from './folder.ts';
import { type Entry, OWN } from './records.ts';
import { replayLog } from './replay.ts';

/** Holds the number of the last transaction. */
const LAST = nameOf({ pk: OWN.checkpoint, sk: '-' });

/** The library gives the reason for a failed commit as a second rejected promise, which must not go unhandled. */
async function causeOf(error: unknown): Promise<unknown> {
  const reason = (error as { commitError?: Promise<unknown> }).commitError;
  return reason ? reason.catch((failure: unknown) => failure) : error;
}

/** Ordered keys with durable values, in LMDB. */
export class Tree {
  private readonly databases: Databases;
  private last: number;
  private hasFailed = false;

  constructor(
    private readonly folder: Folder,
    options: OpenOptions,
  ) {
    this.databases = new Databases(folder.root);
    this.last = Number(this.get(LAST) ?? 0);
    replayLog(folder, this.last, options, (entries, last) => {
      folder.root.transactionSync(() => this.apply(entries, last));
      this.last = last;
    });
  }

  get(name: string): string | undefined {
    const { database, key } = this.databases.placeOf(name);
    return database.get(key);
  }

  /** A partition's entries from `start` up to but without `end`, in order. Read them within one tick. */
  *range(pk: string, start: string, end: string): Generator<[sk: string, value: string]> {
    const { database, key: prefix } = this.databases.placeOf(nameOf({ pk, sk: '' }));
    for (const { key, value } of database.getRange({ start: prefix + start, end: prefix + end })) {
      yield [key.slice(prefix.length), value];
    }
  }

  /** All or nothing, and one at a time. Reads see it only once it is flushed to disk, and then this resolves. */
  async write(entries: Iterable<Entry>): Promise<void> {
    const { acknowledged } = this.folder;
    if (this.hasFailed) this.refuseIfBroken();
    try {
      await this.start(entries);
    } catch (error) {
      this.hasFailed = true;
      const cause = await causeOf(error);
      this.refuseIfBroken();
      throw writeFailure(cause);
    }
    this.hasFailed = false;
    acknowledged.advance(++this.last);
    // On macOS, LMDB leaves its last page in the drive's cache, which Node's flush of any file empties.
    if (process.platform === 'darwin') await acknowledged.flush();
  }

  /**
   * The library starts a batch in the next round of the event loop, or, unless it is tiny, as soon as a second follows.
   * With an empty one, the disk works while the last transaction is being answered, which gives a tenth more PURs.
   */
  private start(entries: Iterable<Entry>): Promise<unknown> {
    const { root } = this.folder;
    const batch = root.batch(() => this.apply(entries, this.last + 1));
    root.batch(() => {}).catch(causeOf);
    return batch;
  }

  private apply(entries: Iterable<Entry>, number: number): void {
    for (const entry of entries) this.put(entry);
    this.put([LAST, `${number}`]);
  }

  private put([name, value]: Entry): void {
    const { database, key } = this.databases.placeOf(name);
    if (value === null) database.remove(key);
    else database.put(key, value);
  }

  /** After a failure that was fatal to LMDB, a transaction would never settle. A fresh read throws instead. */
  private refuseIfBroken(): void {
    try {
      this.folder.root.resetReadTxn();
      this.get(LAST);
    } catch (error) {
      throw fatalFailure(error);
    }
  }

  close(): Promise<void> {
    return this.folder.close();
  }
}
