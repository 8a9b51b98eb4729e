import type { Tree } from './tree.ts';

/** The writes of one transaction, as they are planned. */
export class Draft {
  /** By name. A null value removes. */
  readonly writes = new Map<string, string | null>();
  characters = 0;
  /** Its entries in the change log that have yet to be queued. */
  readonly changes: { keyspace: string; number: number }[] = [];
  /** The labs whose changes must wait for the flush, because dispatch has to see something else that it writes or checks. */
  readonly heldBack = new Set<string>();
  readonly flushed: Promise<void>;
  settle: (failure?: unknown) => void = () => {};

  /** `under` is the draft that is being flushed meanwhile, or else the tree. */
  constructor(public under: Draft | Tree) {
    this.flushed = new Promise((resolve, reject) => {
      this.settle = (failure) => (failure ? reject(failure) : resolve());
    });
  }

  isHeldBackHereOrUnder(keyspace: string): boolean {
    return this.heldBack.has(keyspace) || (this.under instanceof Draft && this.under.isHeldBackHereOrUnder(keyspace));
  }

  /** What a name will hold. */
  get(name: string): string | undefined {
    const value = this.writes.get(name);
    return value === undefined ? this.under.get(name) : (value ?? undefined);
  }

  /** Without a value, it removes. */
  set(name: string, value: string | undefined): void {
    this.writes.set(name, value ?? null);
    this.characters += value?.length ?? 0;
  }
}
