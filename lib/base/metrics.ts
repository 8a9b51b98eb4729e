import { Counter, collectDefaultMetrics, type Metric, Registry } from 'prom-client';
import type { Measurement, Meter } from './log.ts';

const BUCKET_MILLISECONDS = [1, 5, 10, 25, 50, 100, 250, 1000, 5000, Infinity];
/** An AS chooses the code of its PNA, and must not be able to make series without end. The rest count as result 0. */
const RESULTS_PER_COMMAND = 64;

/** Stands for the labs that have ended, whose requests stay in the totals. */
const NO_LAB = '';

export interface Count extends Pick<Measurement, 'command' | 'code' | 'experimental'> {
  door: Measurement['protocol'];
  count: number;
}

/** The requests of one command over one protocol. */
class Tally {
  /** By result code, negative if it is experimental, and then by keyspace. */
  readonly results = new Map<number, Map<string, { count: number }>>();
  /** Each counts the requests that fit it and no earlier one. */
  readonly buckets = BUCKET_MILLISECONDS.map((limit) => ({ limit, count: 0 }));
  milliseconds = 0;

  constructor(readonly labels: Pick<Count, 'command' | 'door'>) {}

  counterOf(result: number, keyspace: string): { count: number } {
    const known = this.results.get(result)?.get(keyspace);
    if (known) return known;
    const kept = this.results.size < RESULTS_PER_COMMAND || this.results.has(result) ? result : 0;
    const byLab = this.results.get(kept) ?? new Map();
    const counter = byLab.get(keyspace) ?? { count: 0 };
    this.results.set(kept, byLab.set(keyspace, counter));
    return counter;
  }

  add({ code, experimental, milliseconds }: Measurement, keyspace: string): void {
    this.counterOf(experimental ? -code : code, keyspace).count++;
    for (const bucket of this.buckets) {
      if (milliseconds > bucket.limit) continue;
      bucket.count++;
      break;
    }
    this.milliseconds += milliseconds;
  }

  histogramSamples(name: string): object[] {
    const { labels, buckets } = this;
    let total = 0;
    const samples = buckets.map(({ limit, count }) => {
      total += count;
      const le = limit === Infinity ? '+Inf' : limit / 1000;
      return { metricName: `${name}_bucket`, labels: { ...labels, le }, value: total };
    });
    return [
      ...samples,
      { metricName: `${name}_sum`, labels, value: this.milliseconds / 1000 },
      { metricName: `${name}_count`, labels, value: total },
    ];
  }
}

let processMetrics: Registry | undefined;

/**
 * Counts by command and result, for Prometheus. prom-client reads the tallies when it is scraped: its own `inc` and
 * `observe` hash their labels on every call, which would take 6% of a Diameter UDR.
 */
export class Metrics {
  readonly registry = new Registry();
  readonly since = new Date().toISOString();
  private readonly tallies: Record<Measurement['protocol'], Record<string, Tally>> = { http: {}, diameter: {} };

  constructor() {
    const all = (): Tally[] => this.all();
    new Counter({
      name: 'sh_requests_total',
      help: 'Answered requests and attempts at notifications.',
      labelNames: ['command', 'door', 'result', 'experimental'],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const { labels, results } of all()) {
          for (const [result, byLab] of results) {
            const count = [...byLab.values()].reduce((sum, it) => sum + it.count, 0);
            this.inc({ ...labels, result: Math.abs(result), experimental: `${result < 0}` }, count);
          }
        }
      },
    });
    const histogram = { name: 'sh_request_seconds', help: 'How long they took.', type: 'histogram' };
    const get = async () => ({ ...histogram, values: all().flatMap((it) => it.histogramSamples(histogram.name)) });
    this.registry.registerMetric({ ...histogram, get } as unknown as Metric);
  }

  readonly meter: Meter = (measurement, keyspace = NO_LAB) => {
    const { command, protocol } = measurement;
    this.tallies[protocol][command] ??= new Tally({ command, door: protocol });
    this.tallies[protocol][command].add(measurement, keyspace);
  };

  countsOf(keyspace: string): Count[] {
    return this.all().flatMap(({ labels, results }) =>
      [...results].flatMap(([result, byLab]) => {
        const count = byLab.get(keyspace)?.count;
        return count ? { ...labels, code: Math.abs(result), experimental: result < 0, count } : [];
      }),
    );
  }

  /** Frees what was kept apart for the labs that no longer exist. */
  async forgetEndedLabs(exists: (keyspace: string) => Promise<unknown>): Promise<void> {
    for (const tally of this.all()) {
      for (const [result, byLab] of tally.results) {
        for (const [keyspace, counter] of byLab) {
          if (keyspace === NO_LAB || (await exists(keyspace))) continue;
          tally.counterOf(result, NO_LAB).count += counter.count;
          byLab.delete(keyspace);
        }
      }
    }
  }

  private all(): Tally[] {
    return Object.values(this.tallies).flatMap((byCommand) => Object.values(byCommand));
  }

  /** With the process's own metrics. Those are collected from the first call on, once for all gateways in it. */
  text(): Promise<string> {
    if (!processMetrics) {
      processMetrics = new Registry();
      collectDefaultMetrics({ register: processMetrics });
    }
    return Registry.merge([this.registry, processMetrics]).metrics();
  }
}
