import { Rejection } from '../base/rejection.ts';
import { quote, resultOf } from '../base/results.ts';
import { pause } from '../base/retry.ts';
import { allDone } from '../base/settled.ts';
import type { PushAnswer } from '../cx/gateway.ts';
import { cxResultOf } from '../cx/results.ts';
import type { Notification, ReceiveOptions } from '../sh/gateway.ts';
import { canonicalUri } from '../subscriber/identity.ts';
import { claim } from './claim.ts';
import { findRecord, type HeadsCursor, headsPage } from './outbox.ts';
import { inView } from './payload.ts';
import type { NotificationRecord, Outbox } from './record.ts';
import { settle } from './settle.ts';
import type { Tenant } from './tenant.ts';

// Notifications for an AS that fetches them, and for the bridge.

/** API Gateway ends a request after 30 s. */
export const LONGEST_WAIT_SECONDS = 25;
/** How often a long poll looks for what other processes have dispatched: soon at first, when more is likely to follow. */
const POLL_MILLISECONDS = { first: 250, longest: 1000 };
const DEFAULT_LIMIT = 32;
/** Escaped twice on its way out of Lambda, an answer must stay under 6 MB. */
export const ANSWER_CHARACTERS = 1_000_000;

interface Look {
  notifications: Notification[];
  /** Milliseconds until the next look, unless the outbox changes first. */
  wait: number;
  /** Something is due, and was left alone. */
  isReady?: true;
}

interface LookOptions {
  limit: number;
  signal: AbortSignal | undefined;
  /** At half the cost. What it misses, the next look finds, and a claim of what is outdated fails. */
  eventual: boolean;
  mayLease: boolean;
}

async function look(tenant: Tenant, outbox: Outbox, { limit, signal, eventual, mayLease }: LookOptions): Promise<Look> {
  const found: Look = { notifications: [], wait: Infinity };
  let characters = 0;
  let cursor: HeadsCursor | undefined;
  const hasRoom = (more: number): boolean =>
    found.notifications.length + more < limit && characters < ANSWER_CHARACTERS;
  do {
    const { records, next } = await headsPage(tenant.store, outbox, { cursor, eventual });
    const due: NotificationRecord[] = [];
    for (const record of records) {
      const wait = record.dueAt - Date.now();
      if (wait > 0) found.wait = Math.min(found.wait, wait);
      else if (hasRoom(due.length)) {
        // A view carries each document a second time.
        characters += JSON.stringify(record.notification).length * (record.view ? 2 : 1);
        due.push(record);
      }
    }
    // A lease taken for a caller who has gone would only delay the lane.
    if (signal?.aborted) break;
    if (!mayLease && due.length > 0) return { ...found, isReady: true };
    for (const claimed of await allDone(due.map((record) => claim(tenant, record, true)))) {
      if (claimed) found.notifications.push(await inView(claimed.notification, claimed.view));
      else found.wait = 0;
    }
    cursor = next;
  } while (cursor && hasRoom(0));
  return found;
}

export async function receive(
  current: () => Promise<Tenant>,
  outbox: Outbox,
  { wait = 0, limit = DEFAULT_LIMIT, signal, leaseOnlyAtOnce, beforeWait }: ReceiveOptions & { beforeWait?(): void },
): Promise<Notification[]> {
  const deadline = performance.now() + Math.min(wait, LONGEST_WAIT_SECONDS) * 1000;
  let interval = POLL_MILLISECONDS.first;
  // The first look must see every write, and so must one that follows news of a write.
  let eventual = false;
  let mayLease = true;
  while (!signal?.aborted) {
    const tenant = await current();
    const woken = new AbortController();
    const wake = (): void => woken.abort();
    const stopListening = tenant.outboxEvents.listen(outbox, wake);
    signal?.addEventListener('abort', wake);
    try {
      const found = await look(tenant, outbox, { limit, signal, eventual, mayLease });
      const left = deadline - performance.now();
      const hasNews = found.notifications.length > 0 || found.isReady;
      if (hasNews || (found.wait > 0 && left <= 0)) return found.notifications;
      const nextPoll = tenant.store.exclusive ? Infinity : interval;
      beforeWait?.();
      await pause(Math.max(0, Math.ceil(Math.min(left, found.wait, nextPoll))), woken.signal);
      interval = Math.min(2 * interval, POLL_MILLISECONDS.longest);
      eventual = found.wait > 0 && !woken.signal.aborted;
      if (leaseOnlyAtOnce && found.wait > 0) mayLease = false;
    } finally {
      stopListening();
      signal?.removeEventListener('abort', wake);
    }
  }
  return [];
}

export async function answer(tenant: Tenant, outbox: Outbox, id: string, given: PushAnswer): Promise<void> {
  const record = await findRecord(tenant.store, outbox, id);
  if (!record) {
    throw new Rejection('notFound', `no notification ${quote(id)} awaits an answer; it may have had one already`);
  }
  const result = (outbox.command ? cxResultOf : resultOf)(given.code, given.experimental);
  const emergencyIdentities = given.emergencyIdentities?.map((uri) => canonicalUri(uri, 'emergencyIdentities'));
  await settle(tenant, record, { result, emergencyIdentities, detail: `answered ${result.code} ${result.name}` });
}
