import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import type { Key } from '../store.ts';
import type { Entry } from './records.ts';
import type { Tree } from './tree.ts';

/** Flushing a transaction holds up the process by its size, so a large commit waits while the next has this much. */
const FULL_CHARACTERS = 512 * 1024;

const nameOf = ({ pk, sk }: Key): string => `${pk}\t${sk}`;

/** The writes of one transaction, as they are planned. */
export class Draft {
  readonly writes = new Map<string, Entry>();
  characters = 0;
  /** What is to happen, in order, if the flush succeeds. */
  readonly afterFlush: (() => void)[] = [];
  readonly flushed: Promise<void>;
  settle: (failure?: unknown) => void = () => {};

  /** `under` is the draft that is being flushed meanwhile, or else the tree. */
  constructor(public under: Draft | Tree) {
    this.flushed = new Promise((resolve, reject) => {
      this.settle = (failure) => (failure ? reject(failure) : resolve());
    });
  }

  /** What a key will hold. */
  get(key: Key): string | undefined {
    const entry = this.writes.get(nameOf(key));
    return entry ? (entry[2] ?? undefined) : this.under.get(key);
  }

  /** Without a value, it removes. */
  set(key: Key, value: string | undefined): void {
    this.writes.set(nameOf(key), [key.pk, key.sk, value ?? null]);
    this.characters += value?.length ?? 0;
  }
}

/**
 * Lets the commits that gather during one flush share the next. No other process writes, so a plan that reads its
 * draft sees exactly what it will be applied to.
 */
export class GroupCommit {
  private gathering: Draft | undefined;
  private flushing: Draft | undefined;
  private running: Promise<void> | undefined;

  constructor(private readonly tree: Tree) {}

  /** Gives what `plan` gave, once all that it wrote or saw is flushed. A plan that throws must have written nothing. */
  async submit<Value>(plan: (draft: Draft) => Value): Promise<Value> {
    const draft = this.gathering ?? new Draft(this.flushing ?? this.tree);
    const value = plan(draft);
    this.gathering = draft;
    this.running ??= this.run();
    await draft.flushed;
    return value;
  }

  /** The same for a plan that writes much. Small commits and other requests go before it. */
  async submitLarge<Value>(plan: (draft: Draft) => Value): Promise<Value> {
    await yieldIfBusy();
    while (this.gathering && this.gathering.characters > FULL_CHARACTERS) {
      await this.gathering.flushed.catch(() => {});
      await yieldIfBusy();
    }
    return this.submit(plan);
  }

  async drained(): Promise<void> {
    await this.running;
  }

  private async run(): Promise<void> {
    await new Promise(setImmediate);
    let failure: unknown;
    while (this.gathering) {
      const draft: Draft = this.gathering;
      [this.gathering, this.flushing, draft.under] = [undefined, draft, this.tree];
      // A draft that was planned on top of one that failed fails with it.
      if (!failure && draft.writes.size > 0) {
        failure = await this.tree.write(draft.writes.values()).catch((error: unknown) => error);
      }
      draft.settle(failure);
      if (failure) continue;
      for (const step of draft.afterFlush) step();
      // What this flush sets off, such as the records of its notifications, then shares the next.
      await new Promise(setImmediate);
    }
    [this.flushing, this.running] = [undefined, undefined];
  }
}
