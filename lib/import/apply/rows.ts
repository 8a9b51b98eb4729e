import { derivedId } from '../../base/ids.ts';
import { chunks } from '../../base/lists.ts';
import { Rejection } from '../../base/rejection.ts';
import type { ShError } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import type { Lab } from '../../lab/lab.ts';
import type { SubscriberEntry } from '../../provision/lab-file.ts';
import { createMany } from '../../provision/put/create-many.ts';
import { type Provisioned, provision } from '../../provision/put/put.ts';
import { LISTED_PROBLEMS } from '../limits.ts';
import { FileError, problem, stepsOf } from '../problems.ts';
import type { Contents, Row } from '../reader.ts';
import { addTo, emptyReport, listOnce } from '../report.ts';
import type { ImportReport, Problem } from '../schemas.ts';
import type { Journal } from './journal.ts';
import { type Holding, holdingsAgainst, identityKeys, resolve } from './lookup.ts';
import { type Admitted, Planner } from './plan.ts';
import { each } from './pool.ts';
import { writeAgain } from './resume.ts';

const CLASHES_PER_STEP = 100;

/** A row that was refused because other subscribers hold some of its identities. */
interface Clash {
  index: number;
  id: string;
  error: Problem;
  holdings?: Holding[];
}

/** What a step of writing has done. */
interface Written {
  report: ImportReport;
  clashes: Clash[];
  /** The subscribers that it has changed, with the digests of their identities. */
  rewritten: [id: string, identities: string][];
}

/** Writes the rows in steps, each planned and then carried out. Its generators yield after each. */
export class RowWriter {
  private readonly rows: Row[];
  private readonly planner: Planner;
  private readonly rewritten = new Map<string, string>();
  /** By row. */
  private readonly clashes = new Map<number, Clash>();

  constructor(
    private readonly lab: Lab,
    private readonly contents: Contents,
    private readonly report: ImportReport,
    private readonly journal: Journal,
    /** How many more subscribers the lab's quota allowed at the start. */
    private readonly room: number,
    seed: string,
  ) {
    this.rows = contents.rows;
    this.planner = new Planner(lab, this.rows, (...refused) => this.refuse(...refused), seed);
  }

  async *run(): AsyncGenerator<void> {
    yield* this.writeAll([...this.rows.keys()], false);
    if (this.rewritten.size > 0) yield* this.settleClashes();
    const errors = Array.from(this.clashes.values(), ({ error }) => error);
    addTo(this.report, { ...this.emptyReport(), failed: errors.length, errors });
  }

  private emptyReport(): ImportReport {
    return emptyReport(this.report.format);
  }

  private problemOf(index: number, error: ShError, id?: string): Problem {
    const { sheet, line, subscriber: name, lineOf } = this.rows[index] as Row;
    const place = { sheet, line, subscriber: name || id };
    if (error instanceof FileError) return problem(error.reason, { ...place, ...error.place });
    return problem(error.message, { ...place, line: error.details.field && lineOf ? lineOf(stepsOf(error)) : line });
  }

  private refuse(step: { failed: number; errors: Problem[] }, index: number, error: ShError, id?: string): void {
    step.failed++;
    const hasRoom = this.report.errors.length + step.errors.length < LISTED_PROBLEMS;
    if (hasRoom) step.errors.push(this.problemOf(index, error, id));
  }

  private async *writeAll(queue: number[], isRetry: boolean): AsyncGenerator<void> {
    const { journal, planner, report } = this;
    const { warnings = new Set<string>() } = this.contents;
    while (queue.length > 0) {
      const known = warnings.size;
      const plan = await journal.step(async () => ({
        ...(await planner.plan(queue, isRetry)),
        fileWarnings: [...warnings].slice(known, LISTED_PROBLEMS),
      }));
      for (const warning of plan.fileWarnings) warnings.add(warning);
      if (journal.isReplaying) for (const admitted of plan.admitted) planner.remember(admitted);
      queue.splice(0, plan.taken, ...plan.later);
      addTo(report, { ...this.emptyReport(), failed: plan.failed, errors: plan.errors });

      const written = await journal.step(() => this.write(plan.admitted, isRetry));
      addTo(report, written.report);
      for (const clash of written.clashes) this.clashes.set(clash.index, clash);
      for (const [id, identities] of written.rewritten) this.rewritten.set(id, identities);
      await yieldIfBusy();
      yield;
    }
  }

  private async writeOne(row: Admitted, isRetry: boolean): Promise<Provisioned & { entry?: SubscriberEntry }> {
    const { index, id, before } = row;
    const { dryRun } = this.report;
    const planned = this.planner.entries.get(index);
    if (!planned && !dryRun) return writeAgain(this.lab, this.rows[index] as Row, id, before);
    const entry = planned ?? (await resolve(this.lab, this.rows[index] as Row)).entry;
    // A dry run has not freed the identities in the store, so it would be refused again.
    if (dryRun && isRetry) return { outcome: before.profile ? 'updated' : 'created', warnings: [], entry };
    return { ...(await provision(this.lab, entry, { dryRun, assumed: this.contents.head?.serviceProfiles })), entry };
  }

  /** Creates what it can of the rows that are new and have nothing to report, and gives the others. */
  private async createNew(admitted: Admitted[], report: ImportReport): Promise<Admitted[]> {
    const { entries, remembersAll } = this.planner;
    if (this.report.dryRun || !remembersAll) return [...admitted];
    const quiet = admitted.filter(({ before, warnings }) => before.version === 0 && warnings.length === 0);
    const created = await createMany(
      this.lab,
      quiet.flatMap(({ index }) => entries.get(index) ?? []),
    );
    report.imported += created.size;
    report.created += created.size;
    return admitted.filter(({ index }) => !created.has(entries.get(index) as SubscriberEntry));
  }

  private async write(admitted: Admitted[], isRetry: boolean): Promise<Written> {
    const written: Written = { report: this.emptyReport(), clashes: [], rewritten: [] };
    const { report } = written;
    const room = (): number => this.room - this.report.created - report.created;
    const waiting = isRetry ? [...admitted] : await this.createNew(admitted, report);
    while (waiting.length > 0) {
      // No more at once than the quota has room for, so that it goes to the first rows.
      const some = waiting.splice(0, room() > 0 ? room() : waiting.length);
      for (const result of await each(this.lab, some, (row) => this.writeOne(row, isRetry))) {
        const { index, id } = result.item;
        if (result.error) {
          const { error } = result;
          const isClash = error instanceof Rejection && error.kind === 'conflict' && !isRetry;
          if (isClash) written.clashes.push({ index, id, error: this.problemOf(index, error, id) });
          else this.refuse(report, index, error, id);
          await yieldIfBusy();
          continue;
        }
        const { outcome, warnings, entry } = result.value;
        if (this.report.dryRun && outcome === 'created' && room() <= 0) {
          const quota = this.lab.record.quotas?.subscribers;
          this.refuse(report, index, new FileError(`the lab has reached its quota of ${quota} subscribers`), id);
          continue;
        }
        report.imported++;
        report[outcome]++;
        const { sheet, line } = this.rows[index] as Row;
        const place = { sheet, line, subscriber: id };
        for (const warning of [...result.item.warnings, ...warnings].slice(0, LISTED_PROBLEMS)) {
          listOnce(report.warnings, problem(warning, place));
        }
        if (outcome === 'updated' && entry)
          written.rewritten.push([
            id,
            identityKeys(entry)
              .map((key) => derivedId(key))
              .join(' '),
          ]);
      }
    }
    return written;
  }

  private async holdingsOf({ index }: Clash): Promise<Holding[]> {
    const { entry } = await resolve(this.lab, this.rows[index] as Row);
    return (await holdingsAgainst(this.lab, entry)).map(({ id, key }) => ({ id, key: derivedId(key) }));
  }

  /** An identity may move from one subscriber to another, whichever of them the file lists first. */
  private async *settleClashes(): AsyncGenerator<void> {
    for (const some of chunks([...this.clashes.values()], CLASHES_PER_STEP)) {
      const found = await this.journal.step(async () => {
        const results = await each(this.lab, some, (clash) => this.holdingsOf(clash));
        return results.map((result) => (result.error ? [] : result.value));
      });
      for (const [at, clash] of some.entries()) clash.holdings = found[at] ?? [];
      yield;
    }
    // In a dry run nothing has been freed, so a row that clashes with nobody has another fault.
    let due = [...this.clashes.values()].filter(({ holdings }) => holdings?.length || !this.report.dryRun);
    const waitingFor = new Map<string, Clash[]>();
    while (due.length > 0) {
      const free: Clash[] = [];
      for (const clash of due) {
        const kept = clash.holdings?.find(({ id, key }) => this.rewritten.get(id)?.includes(key) ?? true);
        if (!kept) free.push(clash);
        else if (waitingFor.has(kept.id)) waitingFor.get(kept.id)?.push(clash);
        else waitingFor.set(kept.id, [clash]);
      }
      yield* this.writeAll(
        free.map(({ index }) => index),
        true,
      );
      due = free.flatMap(({ id }) => waitingFor.get(id) ?? []);
      for (const { index, id } of free) {
        this.clashes.delete(index);
        waitingFor.delete(id);
      }
    }
  }
}
