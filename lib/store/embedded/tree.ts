import type { Key } from '../store.ts';
import type { OpenOptions } from './damage.ts';
import { Databases } from './databases.ts';
import { fatalFailure, writeFailure } from './disk.ts';
import type { Folder } from './folder.ts';
import { compareKeys, type Entry, Layer } from './layer.ts';
import { OWN } from './records.ts';
import { WriteAheadLog } from './write-ahead-log.ts';

const CHECKPOINT_MILLISECONDS = 25;
/** Past this, writes wait for a checkpoint. It bounds the log's file, and what is held in memory. */
const LOG_BYTES = 16 * 1024 * 1024;
/** Holds the number of the last frame that LMDB has. */
const CHECKPOINT = { pk: OWN.checkpoint, sk: '-' };

/**
 * Ordered keys with durable values. A write goes to the write-ahead log and is then read from memory, until a
 * checkpoint puts it into LMDB together with many others.
 */
export class Tree {
  private readonly databases: Databases;
  private readonly log: WriteAheadLog;
  private readonly recent = new Layer();
  /** The numbers of the last frame that reads see, and of the last that LMDB has. */
  private logged: number;
  private checkpointed: number;
  private checkpointing: Promise<void> | undefined;
  private isFailing = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly folder: Folder,
    options: OpenOptions,
  ) {
    this.databases = new Databases(folder.root);
    this.checkpointed = Number(this.saved(CHECKPOINT) ?? 0);
    this.log = new WriteAheadLog(folder);
    try {
      for (const [pk, sk, value] of this.log.recover(this.checkpointed, options)) this.recent.set(pk, sk, value);
    } catch (error) {
      this.log.close(false);
      throw error;
    }
    this.logged = this.log.last;
    this.schedule();
  }

  get(key: Key): string | undefined {
    const value = this.recent.get(key);
    return value === undefined ? this.saved(key) : (value ?? undefined);
  }

  private saved({ pk, sk }: Key): string | undefined {
    const { database, prefix } = this.databases.placeOf(pk);
    return database.get(prefix + sk);
  }

  /** A partition's entries from `start` up to but without `end`, in order. Read them within one tick. */
  *range(pk: string, start: string, end: string): Generator<[sk: string, value: string]> {
    const recent = this.recent.keys(pk, start, end);
    let at = 0;
    const { database, prefix } = this.databases.placeOf(pk);
    for (const { key, value } of database.getRange({ start: prefix + start, end: prefix + end })) {
      const sk = key.slice(prefix.length);
      while (at < recent.length && compareKeys(recent[at] as string, sk) <= 0)
        yield* this.live(pk, recent[at++] as string);
      if (recent[at - 1] !== sk) yield [sk, value];
    }
    for (const sk of recent.slice(at)) yield* this.live(pk, sk);
  }

  private live(pk: string, sk: string): [sk: string, value: string][] {
    const value = this.recent.get({ pk, sk });
    return typeof value === 'string' ? [[sk, value]] : [];
  }

  /** All or nothing, and one at a time. Reads see it once it is flushed to disk, which is when this resolves. */
  async write(entries: Entry[]): Promise<void> {
    if (this.isFailing || this.log.length > LOG_BYTES) await this.catchUp();
    if (this.checkpointed === this.logged) this.log.rewind();
    this.logged = await this.log.append(entries).catch((error) => Promise.reject(writeFailure(error)));
    for (const [pk, sk, value] of entries) this.recent.set(pk, sk, value);
    this.schedule();
  }

  private schedule(): void {
    if (this.timer || this.checkpointing || this.isFailing || this.checkpointed === this.logged) return;
    // A failure is reported by the next write, which tries again.
    this.timer = setTimeout(() => this.checkpoint().catch(() => {}), CHECKPOINT_MILLISECONDS).unref();
  }

  private async catchUp(): Promise<void> {
    while (this.checkpointed < this.logged) await this.checkpoint();
  }

  private checkpoint(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.checkpointing ??= this.save().finally(() => {
      this.checkpointing = undefined;
      this.schedule();
    });
    return this.checkpointing;
  }

  /** After a failure that was fatal to LMDB, a transaction would never settle. A fresh read throws instead. */
  private refuseIfBroken(): void {
    try {
      this.folder.root.resetReadTxn();
      this.saved(CHECKPOINT);
    } catch (error) {
      this.isFailing = true;
      throw fatalFailure(error);
    }
  }

  private put([pk, sk, value]: Entry): void {
    const { database, prefix } = this.databases.placeOf(pk);
    if (value === null) database.remove(prefix + sk);
    else database.put(prefix + sk, value);
  }

  private async save(): Promise<void> {
    const { logged } = this;
    const entries = this.recent.entries();
    this.refuseIfBroken();
    try {
      await this.folder.root.batch(() => {
        for (const entry of entries) this.put(entry);
        this.put([CHECKPOINT.pk, CHECKPOINT.sk, `${logged}`]);
      });
      // On macOS, LMDB leaves its last page in the drive's cache, which Node's flush of any file empties.
      if (process.platform === 'darwin') await this.log.flush();
    } catch (error) {
      this.isFailing = true;
      // The library gives the reason for a failed commit as a second rejected promise.
      const reason = (error as { commitError?: Promise<unknown> }).commitError;
      throw writeFailure(reason ? await reason.catch((cause: unknown) => cause) : error);
    }
    for (const [pk, sk, value] of entries) this.recent.forget(pk, sk, value);
    [this.checkpointed, this.isFailing] = [logged, false];
  }

  /** If LMDB cannot take the last writes, the log stays for the next start. */
  async close(): Promise<void> {
    await this.catchUp().catch(() => {});
    try {
      this.log.close(this.checkpointed === this.logged);
    } finally {
      await this.folder.close();
    }
  }
}
