import { type Outbox, outboxPrefix } from './record.ts';

const nameOf = (outbox: Outbox): string => `${outbox.keyspace} ${outboxPrefix(outbox)}`;

/** Tells long polls in this process that their outbox has changed, so that they need not wait for their next look. */
export class OutboxEvents {
  private readonly listeners = new Map<string, Set<() => void>>();

  /** Gives the function that stops listening. */
  listen(outbox: Outbox, listener: () => void): () => void {
    const name = nameOf(outbox);
    const listeners = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(name);
    };
  }

  emit(outbox: Outbox): void {
    for (const listener of this.listeners.get(nameOf(outbox)) ?? []) listener();
  }
}
