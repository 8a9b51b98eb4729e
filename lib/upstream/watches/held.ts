import type { ShData } from '../../sh/sh-data.ts';
import { type Change, markOf, NO_DATA, type PendingUpdate, stepsTo, type Watch } from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

// The HSS may answer an update before its PNRs have brought the versions that the update follows. The update is then
// held in its watch, content and all, so that its AS need not wait and the others hear every version in order.

const MOST_HELD = 256;
/** Well within what one item holds. */
const RECORD_BYTES = 256 * 1024;

export function isHeld(update: PendingUpdate): boolean {
  return update.part !== undefined;
}

/** False if there is no room. A deletion is never held, since it would end subscriptions that are made meanwhile. */
export function hold({ record }: WatchedIdentity, watch: Watch, id: string, part: ShData): boolean {
  const pending = watch.pending ?? [];
  const update = pending.find((it) => it.id === id);
  if (!update || markOf(part).digest === NO_DATA || pending.filter(isHeld).length >= MOST_HELD) return false;
  if (Buffer.byteLength(JSON.stringify([record, part])) > RECORD_BYTES) return false;
  update.part = part;
  // A check finds out if the PNRs do not come.
  watch.checkAt ??= Date.now() + 1000;
  return true;
}

/** The earliest held update of a watch, if it is at most so many versions past what the ASs know. */
export function nextHeld(watch: Watch, mostSteps: number): Change | undefined {
  const stepsOf = (update: PendingUpdate): number => stepsTo(watch, update) ?? 0;
  const due = (watch.pending ?? []).filter((it) => isHeld(it) && stepsOf(it) > 0 && stepsOf(it) <= mostSteps);
  const [first] = due.sort((left, right) => stepsOf(left) - stepsOf(right));
  return first && { watch, part: first.part as ShData, author: first.author };
}
