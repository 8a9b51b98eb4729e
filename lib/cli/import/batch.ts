import type { ImportReport } from '../../import/schemas.ts';

const SIZES = { first: 1000, largest: 10_000 };
const WANTED_MILLISECONDS = 2000;
/** A call with so few subscribers ends so soon that polling for its result would slow the import. */
const QUICK_SIZE = 2000;

/**
 * How many subscribers go in one call. Each call is a job with flushes of its own, which at 1,000 subscribers cost the
 * gateway a tenth of its time. So unless the user has chosen a size, it follows the gateway's pace.
 */
export class Batch {
  size: number;

  constructor(private readonly chosen: number | undefined) {
    this.size = chosen ?? SIZES.first;
  }

  get isQuick(): boolean {
    return this.chosen === undefined || this.chosen <= QUICK_SIZE;
  }

  async timed(call: () => Promise<ImportReport>): Promise<ImportReport> {
    const started = performance.now();
    const report = await call();
    const perMillisecond = (report.imported + report.failed) / (performance.now() - started);
    const affordable = Math.floor(perMillisecond * WANTED_MILLISECONDS);
    this.size = this.chosen ?? Math.max(SIZES.first, Math.min(affordable, SIZES.largest));
    return report;
  }
}
