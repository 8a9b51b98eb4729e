import type { Key } from '../store.ts';
import type { Entry } from './records.ts';
import type { Tree } from './tree.ts';

const nameOf = ({ pk, sk }: Key): string => `${pk}\t${sk}`;

/** The writes of one transaction, as they are planned. */
export class Draft {
  readonly writes = new Map<string, Entry>();
  characters = 0;
  /** Its entries in the change log that have yet to be queued. */
  changes: { keyspace: string; number: number }[] = [];
  /** The labs whose changes must wait for the flush, because dispatch has to see something else that it writes. */
  readonly heldBack = new Set<string>();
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
