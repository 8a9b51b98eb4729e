import type { ShError } from '../../base/results.ts';
import type { Lab } from '../../lab/lab.ts';
import type { SubscriberEntry } from '../../provision/lab-file.ts';
import { FileError } from '../problems.ts';
import type { Row } from '../reader.ts';
import type { Problem } from '../schemas.ts';
import { type Digest, FirstLines } from './first-lines.ts';
import { type Before, described, resolve } from './lookup.ts';
import { each } from './pool.ts';

// Decides which rows the next step writes. Rows are admitted in the file's order, so timing changes no result.

/** A step waits for three flushes in turn, so later ones are long. The first is short, to show progress soon. */
const ROWS_PER_STEP = { exclusive: { first: 500, later: 2000 }, shared: { first: 100, later: 100 } };
/** Of the entries of one step as JSON. A short row can stand for a long entry: by an alias, or by adding to one. */
const CHARACTERS_PER_STEP = 512 * 1024;
const RESOLVED_AT_ONCE = 8;
/** More than 100,000 usual subscribers have. Past it, the store finds an identity that is listed twice. */
const REMEMBERED_CLAIMS = 900_000;

/** A row that may be written. */
export interface Admitted {
  /** Its place among the rows. */
  index: number;
  id: string;
  /** A job that was begun by an earlier build has text here, which is of no use. */
  claims: Digest[] | string;
  before: Before;
  warnings: string[];
}

export interface Plan {
  /** How many rows it has taken from the queue. */
  taken: number;
  admitted: Admitted[];
  /** Rows that add to a subscriber of this step, and so have to see it written first. */
  later: number[];
  failed: number;
  errors: Problem[];
}

export class Planner {
  /** The entries of the last plan that was made here and not replayed, by row. */
  readonly entries = new Map<number, SubscriberEntry>();
  /** By digest, the line of the first row that named each id and identity. */
  private firstLines: FirstLines;
  private group: string | undefined;

  constructor(
    private readonly lab: Lab,
    private readonly rows: Row[],
    private readonly refuse: (plan: Plan, index: number, error: ShError, id?: string) => void,
    private readonly seed: string,
  ) {
    this.firstLines = new FirstLines(seed);
  }

  /** Whether no two rows that it has admitted can share an identity. */
  get remembersAll(): boolean {
    return this.firstLines.size < REMEMBERED_CLAIMS;
  }

  private enterGroupOf(index: number): void {
    const group = this.rows[index]?.group;
    if (group !== this.group) this.firstLines = new FirstLines(this.seed);
    this.group = group;
  }

  /** Later rows of their group may not name what these have. */
  remember({ index, id, claims }: Admitted): void {
    this.enterGroupOf(index);
    if (typeof claims === 'string') return;
    const { firstLines } = this;
    const line = this.rows[index]?.line ?? 0;
    for (const digest of this.remembersAll ? claims : [firstLines.digestOf(`id:${id}`)]) firstLines.set(digest, line);
  }

  /** Takes rows from the front of the queue. A row that is tried again has been checked for duplicates. */
  async plan(queue: number[], isRetry: boolean): Promise<Plan> {
    const { lab, rows } = this;
    const kind = lab.store.exclusive ? 'exclusive' : 'shared';
    const plan: Plan = { taken: 0, admitted: [], later: [], failed: 0, errors: [] };
    const ids = new Set<string>();
    this.enterGroupOf(queue[0] as number);
    const next = queue.slice(0, ROWS_PER_STEP[kind][queue[0] === 0 ? 'first' : 'later']);
    const otherGroup = next.findIndex((index) => rows[index]?.group !== this.group);
    const most = otherGroup < 0 ? next.length : otherGroup;
    let characters = 0;
    this.entries.clear();
    while (plan.taken < most && characters < CHARACTERS_PER_STEP) {
      const some = queue.slice(plan.taken, Math.min(most, plan.taken + RESOLVED_AT_ONCE));
      const results = await each(lab, some, (index) => resolve(lab, rows[index] as Row));
      for (const result of results) {
        if (characters >= CHARACTERS_PER_STEP) break;
        plan.taken++;
        const index = result.item;
        if (result.error) {
          this.refuse(plan, index, result.error);
          continue;
        }
        const { entry, claims, before, warnings } = result.value;
        const { id } = entry;
        characters += JSON.stringify(entry).length;
        const digests = isRetry ? [] : claims.map((claim) => this.firstLines.digestOf(claim));
        const taken = digests.findIndex((digest) => this.firstLines.get(digest) !== undefined);
        if (taken >= 0) {
          const line = this.firstLines.get(digests[taken] as Digest);
          const where = line ? `on line ${line}` : 'given to an earlier subscriber';
          this.refuse(plan, index, new FileError(`${described(claims[taken] as string)} is already ${where}`), id);
        } else if (ids.has(id)) plan.later.push(index);
        else {
          const admitted = { index, id, claims: digests, before, warnings };
          ids.add(id);
          plan.admitted.push(admitted);
          this.entries.set(index, entry);
          this.remember(admitted);
        }
      }
    }
    return plan;
  }
}
