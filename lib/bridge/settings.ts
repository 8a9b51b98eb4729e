import { once } from 'node:events';
import type { Logger } from '../base/log.ts';
import { RESULTS, ShError } from '../base/results.ts';
import { pause } from '../base/retry.ts';
import type { BridgeGateway, BridgeSettings } from '../sh/gateway.ts';

const POLL_MILLISECONDS = 1000;
/** Keeps a flood of SNRs from becoming a flood of polls. */
const LEAST_MILLISECONDS = 50;

/** Logged when the gateway goes away, and again at this interval while it stays away. On AWS an alarm counts the lines. */
export const GATEWAY_UNREACHABLE = 'The bridge cannot use its gateway';
const REMINDER_MILLISECONDS = 30_000;

/** Whether the gateway was away or busy, as opposed to refusing. */
export function isPassing(error: unknown): boolean {
  return (
    !(error instanceof ShError) || [RESULTS.UNABLE_TO_COMPLY.code, RESULTS.TOO_BUSY.code].includes(error.result.code)
  );
}

/** When the settings are polled. Unless always, whoever started the bridge tells it of changes. */
export type Polling = 'always' | 'withPeers' | 'never';

/** Follows the lab's settings: who the HSS is, who has subscribed, and whether to trace. */
export class SettingsWatch {
  /** Absent until the gateway has been reached once. */
  current: BridgeSettings | undefined;
  /** Whether the last poll succeeded. */
  reachable = true;
  #warnedAt = 0;
  #hurry = new AbortController();
  #awaitingPoll: (() => void)[] = [];
  readonly #stopped = new AbortController();

  constructor(
    private readonly gateway: BridgeGateway,
    private readonly logger: Logger,
  ) {}

  /** A gateway that is away may come back. One that refuses the bridge will not change its mind. */
  async load(): Promise<void> {
    const error = await this.#poll();
    if (error && !isPassing(error)) throw error;
  }

  /** While `shouldPoll` says no, the settings are read only on request. */
  async follow(onPolled: () => void, shouldPoll: () => boolean = () => true): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      onPolled();
      await pause(LEAST_MILLISECONDS, signal);
      const hurry = this.#hurry.signal;
      if (shouldPoll() || !this.reachable) await pause(POLL_MILLISECONDS - LEAST_MILLISECONDS, hurry);
      else if (!hurry.aborted) await once(hurry, 'abort');
      if (signal.aborted) return;
      this.#hurry = new AbortController();
      const awaiting = this.#awaitingPoll.splice(0);
      await this.#poll();
      for (const resolve of awaiting) resolve();
    }
  }

  /** Polls at once if a subscriber, or its way, is news. */
  expect(originHost: string, via: string): void {
    if (!this.current?.destinations.some((it) => it.originHost === originHost && it.via === via)) this.pollSoon();
  }

  pollSoon(): void {
    this.#hurry.abort();
  }

  /** Resolves after a poll that began later than the call. However many wait, they share it. */
  nextPoll(): Promise<void> {
    this.pollSoon();
    return new Promise((resolve) => this.#awaitingPoll.push(resolve));
  }

  /** If it fails, polling makes up for it. */
  async pollNow(): Promise<void> {
    if (await this.#poll()) this.pollSoon();
  }

  stop(): void {
    this.#stopped.abort();
    this.#hurry.abort();
  }

  async #poll(): Promise<unknown> {
    try {
      this.current = await this.gateway.bridgeSettings();
      if (!this.reachable) this.logger.info({}, 'The bridge reaches its gateway again');
      this.reachable = true;
      return undefined;
    } catch (error) {
      const worthSaying = this.reachable || performance.now() - this.#warnedAt >= REMINDER_MILLISECONDS;
      if (worthSaying && !this.#stopped.signal.aborted) {
        this.logger.warn({ cause: (error as Error).message }, GATEWAY_UNREACHABLE);
        this.#warnedAt = performance.now();
      }
      this.reachable = false;
      return error;
    }
  }
}
