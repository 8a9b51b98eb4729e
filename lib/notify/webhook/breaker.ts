import { derivedId, newId } from '../../base/ids.ts';
import { modify } from '../../store/bulk.ts';
import { counterKey } from '../../store/keys.ts';
import type { Key } from '../../store/store.ts';
import type { Tenant, Webhook } from '../tenant.ts';

// A circuit breaker for each AS's webhook, kept in the store so that all processes obey the same one. While it is open,
// one request at a time probes the receiver.

const FAILURES_TO_OPEN = 5;
/** Between probes. A notification that has never been tried waits only the shortest: the others may be at fault. */
const PAUSE_MILLISECONDS = { shortest: 1000, longest: 30_000 };
/** Longer than a webhook may take. A prober that dies delays the next by this much. */
const PROBE_MILLISECONDS = 20_000;
/** Successes in a row are stored this seldom, so that a healthy webhook's deliveries write nothing. */
const SUCCESS_NOTED_MILLISECONDS = 60_000;
/** How far the clocks of two processes may differ. */
const SKEW_MILLISECONDS = 1000;

export interface AttemptNote {
  at: number;
  detail: string;
}

export interface Health {
  /** Of the URL that this is about. Another URL starts afresh. */
  urlHash: string;
  /** Since the last success. Until the breaker opens, a lane that fails again and again counts once. */
  failures: number;
  lastSuccess?: AttemptNote | undefined;
  lastFailure?: (AttemptNote & { lane: string }) | undefined;
  /** Nothing is sent during it: it is the pause after a probe, or the lease of the probe that has this id. */
  hold?: { since: number; milliseconds: number; probe?: string } | undefined;
}

export function isOpen({ failures }: Health): boolean {
  return failures >= FAILURES_TO_OPEN;
}

/** Milliseconds until a probe may start. A hold that seems to begin in the future is over: the clock has stepped back. */
export function timeToProbe({ hold }: Health, isFirstAttempt = false): number {
  if (!hold) return 0;
  const elapsed = Date.now() - hold.since;
  if (elapsed < -SKEW_MILLISECONDS) return 0;
  const length = isFirstAttempt && !hold.probe ? PAUSE_MILLISECONDS.shortest : hold.milliseconds;
  return Math.max(0, length - elapsed);
}

export class Breaker {
  private readonly key: Key;
  private readonly urlHash: string;

  constructor(
    private readonly tenant: Tenant,
    private readonly originHost: string,
    { url }: Webhook,
  ) {
    this.key = counterKey(tenant.keyspace, `webhook#${originHost}`);
    this.urlHash = derivedId(url);
  }

  async read(): Promise<Health> {
    return this.own((await this.tenant.store.get<Health>(this.key))?.data);
  }

  /** Reads many at once. They must be of one lab. */
  static async readAll(breakers: Breaker[]): Promise<Health[]> {
    const items = await breakers[0]?.tenant.store.getMany<Health>(breakers.map(({ key }) => key));
    return breakers.map((breaker, at) => breaker.own(items?.[at]?.data));
  }

  /** Takes the right to probe, unless the breaker has closed or someone else was first. */
  async beginProbe(isFirstAttempt: boolean): Promise<boolean> {
    const probe = newId();
    const { hold } = await this.change((health) => {
      if (!isOpen(health) || timeToProbe(health, isFirstAttempt) > 0) return health;
      return { ...health, hold: { since: Date.now(), milliseconds: PROBE_MILLISECONDS, probe } };
    });
    return hold?.probe === probe;
  }

  /** For a probe that found nothing to send. */
  cancelProbe(): Promise<Health> {
    return this.change((health) => ({ ...health, hold: undefined }));
  }

  /** The pause grows only once every lane has had a turn, which is when probes stop being first attempts. */
  probeFailed(lane: string, detail: string, wasFirstAttempt: boolean): Promise<Health> {
    return this.change((health) => {
      const lastFailure = { at: Date.now(), detail, lane };
      if (!isOpen(health)) return { ...health, lastFailure };
      const failures = health.failures + (wasFirstAttempt ? 0 : 1);
      const doublings = wasFirstAttempt ? 0 : failures - FAILURES_TO_OPEN - 1;
      const milliseconds = Math.min(PAUSE_MILLISECONDS.longest, PAUSE_MILLISECONDS.shortest * 2 ** doublings);
      return { ...health, failures, lastFailure, hold: { since: Date.now(), milliseconds } };
    });
  }

  failed(lane: string, detail: string): Promise<Health> {
    return this.change((health) => {
      if (isOpen(health)) return health;
      const isSameLane = health.failures > 0 && health.lastFailure?.lane === lane;
      const failures = health.failures + (isSameLane ? 0 : 1);
      return { ...health, failures, lastFailure: { at: Date.now(), detail, lane } };
    });
  }

  /** Closes the breaker. If it was open, every lane that it held back is woken. */
  async succeeded(detail: string): Promise<Health> {
    let wasOpen = false;
    const closed = await this.change((health) => {
      wasOpen = isOpen(health);
      if (isUpToDate(health)) return health;
      return { ...health, failures: 0, hold: undefined, lastSuccess: { at: Date.now(), detail } };
    });
    if (wasOpen) await this.tenant.wake([{ keyspace: this.tenant.keyspace, originHost: this.originHost }]);
    return closed;
  }

  private own(stored: Health | undefined): Health {
    return stored?.urlHash === this.urlHash ? stored : { urlHash: this.urlHash, failures: 0 };
  }

  private async change(next: (health: Health) => Health): Promise<Health> {
    return this.own(await modify<Health>(this.tenant.store, this.key, (stored) => next(this.own(stored))));
  }
}

/** Whether one more success would be no news. */
export function isUpToDate({ failures, lastSuccess }: Health): boolean {
  return failures === 0 && Math.abs(Date.now() - (lastSuccess?.at ?? -Infinity)) < SUCCESS_NOTED_MILLISECONDS;
}
