import { untilBlocked } from '../../base/scheduling/event-loop.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import type { ChangeLog } from './change-log.ts';
import { Draft } from './draft.ts';
import type { Tree } from './tree.ts';

/** Flushing a transaction holds up the process by its size, so a large commit waits while the next has this much. */
const FULL_CHARACTERS = 512 * 1024;

/**
 * Lets the commits that gather during one flush share the next. No other process writes, so a plan that reads its
 * draft sees exactly what it will be applied to.
 */
export class GroupCommit {
  private gathering: Draft | undefined;
  private flushing: Draft | undefined;
  private running: Promise<void> | undefined;
  /** Why a draft has failed, for as long as dispatch may still act on its changes. */
  private refusal: unknown;

  constructor(
    private readonly tree: Tree,
    private readonly log: ChangeLog,
  ) {}

  /** Gives what `plan` gave, once all that it wrote or saw is flushed. A plan that throws must have written nothing. */
  async submit<Value>(plan: (draft: Draft) => Value): Promise<Value> {
    if (this.refusal) throw this.refusal;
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
    while (this.gathering) {
      const draft = this.gathering;
      this.log.queueEarly(draft);
      // Dispatch adds its records to the draft of their changes, so a notification waits for no flush of its own.
      if (!this.log.isIdle) await untilBlocked();
      this.gathering = undefined;
      this.flushing = draft;
      draft.under = this.tree;
      try {
        await this.flush(draft);
      } catch (failure) {
        await this.abandon(draft, failure);
      }
      this.flushing = undefined;
    }
    this.running = undefined;
  }

  private async flush(draft: Draft): Promise<void> {
    if (draft.writes.size > 0) {
      // In passing, since a flush of its own would hold up the next commit.
      this.log.trim(draft);
      await this.tree.write(draft.writes);
    }
    draft.settle();
    this.log.queueFlushed(draft);
  }

  /** What was planned on top of a draft fails with it, and so does whatever dispatch makes of its changes. */
  private async abandon(draft: Draft, failure: unknown): Promise<void> {
    this.refusal = failure;
    draft.settle(failure);
    this.gathering?.settle(failure);
    this.gathering = undefined;
    await this.log.withdrawEarly();
    this.refusal = undefined;
  }
}
