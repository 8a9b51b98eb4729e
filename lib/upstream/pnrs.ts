import { RESULTS, ShError } from '../base/results.ts';
import type { Pushed } from '../bridge/avps/notifications.ts';
import { append } from '../trace/journal.ts';
import type { TraceEntry } from '../trace/trace.ts';
import type { Pnr } from './client/application.ts';
import { addresseeOf, storePushed } from './watches/pushed.ts';
import type { Services } from './watches/services.ts';
import type { Upkeep } from './watches/upkeep.ts';
import { restore } from './watches/watch.ts';
import { idOf } from './watches/watched-identity.ts';

/** How long an HSS may take to act on a 5107. */
const REFUSAL_MILLISECONDS = 2000;
const REFUSALS_KEPT = 10_000;

/** Answers the HSS's PNRs. */
export class Pnrs {
  /** When a PNR for each identity last got 5107. */
  readonly #refused = new Map<string, number>();

  constructor(
    private readonly services: Services,
    private readonly upkeep: Upkeep,
  ) {}

  /** Resolves once the PNR is stored. Throws the result to answer with otherwise. */
  async take(pnr: Pnr): Promise<void> {
    try {
      await this.#store(pnr);
    } catch (error) {
      if (error instanceof ShError && error.result.experimental) {
        await this.#trace(pnr, error);
        throw error;
      }
      // An HSS may take any 5xxx as final (RFC 6733 7.1.5).
      this.services.logFailure(error, 'a PNR from the HSS was not stored');
      throw new ShError(RESULTS.TOO_BUSY, 'the notification could not be stored; send it again');
    }
  }

  /** An HSS that is still acting on a 5107 may end the subscription that has just been made, so that is made again. */
  async subscribed(identity: string): Promise<void> {
    if (performance.now() - (this.#refused.get(identity) ?? -Infinity) > REFUSAL_MILLISECONDS) return;
    await this.services.registry.ifWatched(identity, (watched) => {
      for (const watch of watched.record.watches) restore(watch, Date.now() + REFUSAL_MILLISECONDS);
      return watched.save();
    });
  }

  async #store(pnr: Pnr): Promise<void> {
    const { services } = this;
    const identity = addresseeOf(services, pnr.readUser());
    const isWanted = await storePushed(services, identity, pnr.id, this.#read(pnr, identity));
    // Data that the PNR left unclear is read ahead of the next PNR, which keeps the order.
    const dueAt = services.registry.entries.get(idOf(identity))?.dueAt ?? Infinity;
    if (dueAt <= Date.now()) void this.upkeep.visit(identity);
    if (isWanted) return;
    if (this.#refused.size >= REFUSALS_KEPT) this.#refused.clear();
    this.#refused.set(identity, performance.now());
    throw new ShError(RESULTS.ERROR_NO_SUBSCRIPTION_TO_DATA, `no AS has subscribed to this data of ${identity}`);
  }

  /** The HSS will not send it again after a 5100, so only a read can find the change. */
  #read(pnr: Pnr, identity: string): Pushed {
    try {
      return pnr.read();
    } catch (error) {
      this.services.registry.owe('check', identity);
      throw error;
    }
  }

  async #trace({ originHost }: Pnr, { result, message }: ShError): Promise<void> {
    const { registry, logger, logFailure } = this.services;
    const rule = `a PNR from the HSS was refused: ${message}`;
    if (result !== RESULTS.ERROR_NO_SUBSCRIPTION_TO_DATA)
      logger.warn({ originHost, cause: message }, 'a PNR from the HSS was refused');
    const time = Date.now();
    const entry: Omit<TraceEntry, 'id'> = {
      time: new Date(time).toISOString(),
      command: 'PNR',
      door: 'diameter',
      originHost,
      result,
      rule,
    };
    try {
      const lab = await registry.lab();
      if (lab.settings.trace) await append(lab, 'trace', [[time, entry]]);
    } catch (error) {
      logFailure(error, 'the trace was not written');
    }
  }
}
