import { pause } from '../../base/retry.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { isWatched, keyspaceOf, subscriberIdIn, subscriptionsOf, WATCHED } from '../keys.ts';
import { type Change, type ChangeFeed, type ChangeHandler, type Key, nameOf } from '../store.ts';
import type { Draft } from './draft.ts';
import { decode, LAST_KEY, OWN, sortable } from './records.ts';
import type { Tree } from './tree.ts';

/** What one lab is handed at a time. */
const AT_ONCE = { changes: 256, characters: 1024 * 1024 };
/** Labs take turns beyond this, which bounds the changes that are in memory. */
const LABS_AT_ONCE = 8;
const RETRY_MILLISECONDS = 1000;
/** Holds the number of the latest entry, so that numbers keep growing across starts. */
const LATEST = nameOf({ pk: OWN.changes, sk: '-' });

const entryName = (number: number): string => nameOf({ pk: OWN.changes, sk: sortable(number) });

function headerOf(entry: string): [pk: string, sk: string, lengthBefore: number] {
  return JSON.parse(entry.slice(0, entry.indexOf('\n')));
}

function changeIn(entry: string): Change {
  const [pk, sk, length] = headerOf(entry);
  const start = entry.indexOf('\n') + 1;
  return {
    before: decode(pk, sk, entry.slice(start, start + length)).item,
    after: decode(pk, sk, entry.slice(start + length)).item,
  };
}

/**
 * What a stream is to DynamoDB. An entry is written in the transaction of its change, and trimmed once dispatched. Each
 * lab's changes are handed on in order, and apart from the other labs', so that one lab's backlog delays no other.
 */
export class ChangeLog {
  private last: number;
  /** By keyspace, the numbers of the entries that wait. The lab that was served last is at the end. */
  private readonly queues = new Map<string, number[]>();
  private untrimmed: number[] = [];
  /** Where entries are read: the draft of those that were queued early, until it is flushed. */
  private source: Draft | Tree;
  /** The calls of the handler that were given something while `source` was a draft. */
  private earlyCalls: Promise<void>[] = [];
  private wakeFollower = (): void => {};

  constructor(private readonly tree: Tree) {
    this.source = tree;
    this.last = Number(tree.get(LATEST) ?? 0);
    for (const [number, entry] of tree.range(OWN.changes, sortable(0), LAST_KEY)) {
      const [pk, sk] = headerOf(entry);
      this.enqueue(keyspaceOf({ pk, sk }), Number(number));
    }
  }

  get isIdle(): boolean {
    return this.queues.size === 0;
  }

  /**
   * Whether an item's change is to be logged. Leaving out documents whose subscriber has no subscription takes a sixth
   * off a PUR.
   */
  wants(draft: Draft, changed: Key): boolean {
    if (!changed.sk.startsWith(WATCHED.document)) return isWatched(changed);
    const keyspace = keyspaceOf(changed);
    // The tree does not show a subscription that has yet to be flushed.
    if (draft.isHeldBackHereOrUnder(keyspace)) return true;
    const { pk, sk } = subscriptionsOf(keyspace, subscriberIdIn(changed));
    const [subscription] = this.tree.range(pk, sk, sk + LAST_KEY);
    return subscription !== undefined;
  }

  append(draft: Draft, { pk, sk }: Key, before: string, after: string): void {
    const number = ++this.last;
    draft.set(entryName(number), `${JSON.stringify([pk, sk, before.length])}\n${before}${after}`);
    draft.set(LATEST, sortable(number));
    draft.changes.push({ keyspace: keyspaceOf({ pk, sk }), number });
  }

  /** Queues those changes of a draft that need not wait for its flush. All earlier drafts must be flushed. */
  queueEarly(draft: Draft): void {
    for (const change of draft.changes.splice(0)) {
      if (draft.heldBack.has(change.keyspace)) {
        draft.changes.push(change);
        continue;
      }
      this.source = draft;
      this.enqueue(change.keyspace, change.number);
    }
  }

  /** Queues the rest. */
  queueFlushed(draft: Draft): void {
    this.source = this.tree;
    this.earlyCalls = [];
    for (const { keyspace, number } of draft.changes) this.enqueue(keyspace, number);
  }

  /** After a flush has failed. Resolves when nobody acts on its changes any more. */
  async withdrawEarly(): Promise<void> {
    this.source = this.tree;
    await Promise.allSettled(this.earlyCalls.splice(0));
  }

  private enqueue(keyspace: string, number: number): void {
    const queue = this.queues.get(keyspace);
    if (queue) queue.push(number);
    else this.queues.set(keyspace, [number]);
    this.wakeFollower();
  }

  /** If the transaction fails, the entries are dispatched again at the next start, which adds nothing. */
  trim(draft: Draft): void {
    for (const number of this.untrimmed.splice(0)) draft.set(entryName(number), undefined);
  }

  readonly follow: ChangeFeed = async (handler, signal) => {
    const running = new Map<string, Promise<void>>();
    signal.addEventListener('abort', () => this.wakeFollower());
    while (!signal.aborted) {
      for (const keyspace of this.queues.keys()) {
        if (running.size === LABS_AT_ONCE) break;
        if (running.has(keyspace)) continue;
        const handing = this.handOn(keyspace, handler, signal).then(() => {
          running.delete(keyspace);
          this.wakeFollower();
        });
        running.set(keyspace, handing);
      }
      await new Promise<void>((resolve) => {
        this.wakeFollower = resolve;
      });
    }
    await Promise.all(running.values());
  };

  /** The first changes of a queue, and how many of its numbers they cover. An entry whose flush failed is missing. */
  private read(queue: number[]): { changes: Change[]; count: number } {
    const changes: Change[] = [];
    let characters = 0;
    let count = 0;
    while (count < Math.min(queue.length, AT_ONCE.changes) && characters <= AT_ONCE.characters) {
      const entry = this.source.get(entryName(queue[count++] as number));
      if (entry === undefined) continue;
      characters += entry.length;
      changes.push(changeIn(entry));
    }
    return { changes, count };
  }

  /** Hands on the first changes of one lab's queue, which then goes behind the other labs'. */
  private async handOn(keyspace: string, handler: ChangeHandler, signal: AbortSignal): Promise<void> {
    const queue = this.queues.get(keyspace) as number[];
    try {
      const { changes, count } = this.read(queue);
      const hasBacklog = count < queue.length;
      if (changes.length > 0) {
        const call = handler(changes);
        if (this.source !== this.tree) this.earlyCalls.push(call);
        await call;
      }
      this.untrimmed.push(...queue.splice(0, count));
      // A handler that only read has not let any request in.
      if (hasBacklog) await yieldIfBusy();
    } catch {
      await pause(RETRY_MILLISECONDS, signal);
    }
    this.queues.delete(keyspace);
    if (queue.length > 0) this.queues.set(keyspace, queue);
  }
}
