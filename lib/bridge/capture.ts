import type { Logger } from '../base/log.ts';
import { pause } from '../base/retry.ts';
import type { Tap } from '../diameter/peer/connection.ts';
import type { BridgeGateway, CapturedMessage, RefusedRequest } from '../sh/gateway.ts';
import { withoutSecrets } from './cx/secrets.ts';

const GATHER_MILLISECONDS = 100;
/** A batch fits one HTTP body. */
const BATCH = { entries: 100, characters: 900_000 };
/** What may wait. Past it the trace has gaps, and the traffic is not held up. */
const MOST_ENTRIES = 2000;
const MOST_CHARACTERS = 8_000_000;

/** Sends entries to the gateway in batches, in order. */
class Queue<Entry> {
  readonly #waiting: { entry: Entry; characters: number }[] = [];
  #characters = 0;
  sending: Promise<void> | undefined;

  constructor(
    private readonly sendBatch: (entries: Entry[]) => Promise<void> | undefined,
    private readonly logger: Logger,
  ) {}

  get full(): boolean {
    return this.#waiting.length >= MOST_ENTRIES || this.#characters >= MOST_CHARACTERS;
  }

  add(entry: Entry, characters: number): void {
    this.#characters += characters;
    this.#waiting.push({ entry, characters });
    this.sending ??= this.#send();
  }

  #nextBatch(): Entry[] {
    let count = 0;
    let total = 0;
    for (const { characters } of this.#waiting.slice(0, BATCH.entries)) {
      if (count > 0 && total + characters > BATCH.characters) break;
      count++;
      total += characters;
    }
    this.#characters -= total;
    return this.#waiting.splice(0, count).map(({ entry }) => entry);
  }

  async #send(): Promise<void> {
    await pause(GATHER_MILLISECONDS);
    try {
      while (this.#waiting.length > 0) await this.sendBatch(this.#nextBatch());
    } catch (error) {
      this.logger.warn({ cause: (error as Error).message }, 'Diameter messages were left out of the trace');
      this.#waiting.length = 0;
      this.#characters = 0;
    }
    this.sending = undefined;
  }
}

/** Hands the lab's trace what only the bridge sees: the messages that cross it, and the requests that it refuses. */
export class Capture {
  readonly #messages: Queue<CapturedMessage>;
  readonly #refusals: Queue<RefusedRequest>;

  constructor(gateway: BridgeGateway, logger: Logger) {
    this.#messages = new Queue((messages) => gateway.capture(messages), logger);
    this.#refusals = new Queue((refusals) => gateway.traceRefusals?.(refusals), logger);
  }

  readonly tap: Tap = (frame, source, destination) => {
    if (this.#messages.full || (frame.length * 4) / 3 > BATCH.characters) return;
    const bytes = withoutSecrets(frame).toString('base64');
    this.#messages.add({ time: Date.now(), source, destination, bytes }, bytes.length);
  };

  refused(refusal: RefusedRequest): void {
    if (!this.#refusals.full) this.#refusals.add(refusal, JSON.stringify(refusal).length);
  }

  async flush(): Promise<void> {
    await Promise.all([this.#messages.sending, this.#refusals.sending]);
  }
}
