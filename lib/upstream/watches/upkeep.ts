import { RESULTS, ShError } from '../../base/results.ts';
import { pause } from '../../base/retry.ts';
import { GATE } from '../../lab/gate.ts';
import { hasExpired } from '../../sh/subscribe.ts';
import { REVISION } from '../../store/revision.ts';
import { unchanged } from '../../store/store.ts';
import { subscriptionKey } from '../../store/subscriptions.ts';
import type { Entry } from './registry.ts';
import type { Services } from './services.ts';
import { tend } from './tend.ts';
import { isOneTime } from './watch.ts';
import { idOf, type WatchedIdentity } from './watched-identity.ts';

const TICK_MILLISECONDS = 100;
const IDENTITIES_AT_ONCE = 16;
const RETRY_MILLISECONDS = 1000;

function markOwed({ record }: WatchedIdentity, owes: Entry['owes']): void {
  if (!owes) return;
  for (const watch of record.watches) {
    if (owes === 'renewal') watch.renewAt = 0;
    if (!isOneTime(watch)) watch.checkAt = 0;
    watch.retryAt = undefined;
    // The time without a connection is no time in which the HSS could have caught up.
    watch.differsSince = undefined;
    watch.missingSince = undefined;
  }
}

/** Keeps the subscriptions at the HSS in step with those of the ASs, in the background. */
export class Upkeep {
  readonly #visits = new Map<string, Promise<void>>();
  readonly #stopped = new AbortController();
  #running: Promise<void> | undefined;
  #revision: string | undefined;
  #gate: string | undefined;

  constructor(private readonly services: Services) {}

  start(): void {
    this.#running = this.#run();
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    await this.#running;
    await Promise.all(this.#visits.values());
  }

  /** Whether no identity is being visited, or is due for it. */
  get isIdle(): boolean {
    return this.#visits.size === 0 && this.#due().next().done === true;
  }

  /** Has an identity looked at, by its `idOf`, because a subscription of it may have ended. */
  review(id: string): void {
    const entry = this.services.registry.entries.get(id);
    if (entry) void this.visit(entry.identity);
  }

  /** Does what is due for an identity, as its next task. */
  visit(identity: string): Promise<void> {
    const { registry, logFailure } = this.services;
    const id = idOf(identity);
    if (this.#stopped.signal.aborted) return Promise.resolve();
    const visiting = registry
      .ifWatched(identity, (watched) => this.#tendAll(watched))
      .catch((error) => {
        const entry = registry.entries.get(id);
        if (entry) entry.dueAt = Date.now() + RETRY_MILLISECONDS;
        const isPassing = error instanceof ShError && error.result === RESULTS.UNABLE_TO_COMPLY && !error.cause;
        if (!isPassing) logFailure(error, 'subscriptions at the HSS were not kept up; trying again');
      })
      .then(() => {
        if (this.#visits.get(id) === visiting) this.#visits.delete(id);
      });
    this.#visits.set(id, visiting);
    return visiting;
  }

  async #tendAll(watched: WatchedIdentity): Promise<void> {
    const { entries } = this.services.registry;
    const entry = entries.get(watched.id) as Entry;
    const { owes } = entry;
    entry.owes = undefined;
    try {
      markOwed(watched, owes);
      await tend(this.services, watched);
      const withdrawn = watched.subscriptions.filter((it) => !watched.isInForce(it) && !hasExpired(it, Date.now()));
      await watched.save(withdrawn.map((it) => ({ delete: subscriptionKey(watched.lab, it), if: unchanged(it) })));
    } catch (error) {
      if (owes) this.services.registry.owe(owes, entry.identity);
      throw error;
    }
  }

  *#due(): Generator<Entry> {
    const now = Date.now();
    for (const [id, entry] of this.services.registry.entries)
      if (entry.dueAt <= now && !this.#visits.has(id)) yield entry;
  }

  /** A change to the lab may have deleted an AS or withdrawn a permission, and a reset ends every subscription. */
  async #followLab(): Promise<void> {
    const { registry } = this.services;
    const lab = await registry.lab();
    const [revision, gate] = [lab.item(REVISION)?.tag, JSON.stringify(lab.item(GATE)?.data)];
    if (revision === this.#revision) return;
    for (const entry of registry.entries.values()) {
      const isWithdrawn = entry.grants.some((it) => lab.serverOf(it.originHost)?.grants[it.dataReference] !== it.grant);
      if (isWithdrawn || gate !== this.#gate) this.#again(entry);
    }
    this.#revision = revision;
    this.#gate = gate;
  }

  /** A visit that is under way may have read the lab as it was. */
  #again(entry: Entry): void {
    if (this.#visits.has(idOf(entry.identity))) void this.visit(entry.identity);
    else entry.dueAt = 0;
  }

  async #run(): Promise<void> {
    const { client, logFailure } = this.services;
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      await this.#followLab().catch((error) => logFailure(error, 'the lab was not read; trying again'));
      for (const { identity } of this.#due()) {
        if (signal.aborted || !client.isReachable) break;
        void this.visit(identity);
        if (this.#visits.size >= IDENTITIES_AT_ONCE) await Promise.race(this.#visits.values());
      }
      await pause(TICK_MILLISECONDS, signal);
    }
  }
}
