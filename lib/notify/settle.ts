import { RESULTS, type Result } from '../base/results.ts';
import { commitEach, deleteAll, pages } from '../store/bulk.ts';
import { unchanged } from '../store/store.ts';
import { endSubscription, subscriptionPages } from '../store/subscriptions.ts';
import { type NotificationRecord, outboxOf, recordKey } from './record.ts';
import { recordIn, recordItem } from './record-item.ts';
import type { Attempt, Tenant } from './tenant.ts';

const BACK_OFF = { first: 1000, longest: 15 * 60_000 };
/** Kamailio answers no PPR, and no RTR for a user that it does not hold. */
const PUSH_ATTEMPTS = 3;

/** How an attempt ended: with the AS's result (Sh-Notif Resp), or without one. */
export interface Outcome {
  result?: Result;
  detail: string;
  /** Those that an RTA says the S-CSCF keeps. */
  emergencyIdentities?: string[] | undefined;
  /** The receiver's Retry-After, in milliseconds. */
  retryAfter?: number;
  /** Milliseconds to wait in place of the lane's own back-off. */
  backOff?: number;
}

/** Doubles from a second to a quarter of an hour, with jitter. */
export function backOff(attempts: number): number {
  const planned = Math.min(BACK_OFF.longest, BACK_OFF.first * 2 ** (attempts - 1));
  return Math.round(planned * (0.85 + Math.random() * 0.3));
}

export async function remove({ store, keyspace }: Tenant, record: NotificationRecord): Promise<void> {
  await store.commit([{ delete: recordKey(outboxOf(keyspace, record), record.notification.id) }]);
}

/** Takes a record out of its lane, and keeps it for replay. */
export async function fail(tenant: Tenant, record: NotificationRecord): Promise<void> {
  await tenant.store.commit([
    { delete: recordKey(outboxOf(tenant.keyspace, record), record.notification.id), if: unchanged(record) },
    { put: recordItem(tenant, { ...record, leasedAt: undefined }, 'failed') },
  ]);
}

/** TS 29.328 6.1.4.1: 5001 ends the AS's subscriptions for the identity, and 5107 those that were notified. */
async function endSubscriptions(tenant: Tenant, record: NotificationRecord, all: boolean): Promise<void> {
  const { store, keyspace } = tenant;
  const notified = (id: string): boolean => record.subscriptions.some((it) => it.id === id);
  for await (const page of subscriptionPages(tenant, record.subscriberId)) {
    const ending = page.filter(
      ({ originHost, assignment, id }) =>
        originHost === record.originHost && (all ? assignment === record.assignment : notified(id)),
    );
    await commitEach(
      store,
      ending.map((it) => endSubscription(tenant, it)),
    );
  }
  // What has queued up behind this record for the same subscriptions is not wanted either.
  const lane = recordKey(outboxOf(keyspace, record), record.notification.lane);
  for await (const items of pages(store, lane.pk, lane.sk)) {
    const unwanted = items.filter((item) => {
      const { notification, assignment, subscriptions } = recordIn(item);
      // As it is stored, it may name more subscriptions than it was sent for.
      if (notification.id === record.notification.id) return true;
      return all ? assignment === record.assignment : subscriptions.every(({ id }) => notified(id));
    });
    await deleteAll(store, unwanted);
  }
}

/** RFC 6733 7.1.5. Over HTTP only two results are final, since a program may answer 5012 to be tried again. */
function isFinalFailure(result: Result, { notification }: NotificationRecord): boolean {
  if (notification.diameter) return result.code >= 5000;
  return result === RESULTS.ERROR_USER_DATA_NOT_RECOGNIZED || result === RESULTS.ERROR_TOO_MUCH_DATA;
}

/** TS 29.328 6.1.4.1. */
async function fateOfNotification(
  tenant: Tenant,
  record: NotificationRecord,
  { result }: Outcome,
): Promise<Attempt['fate']> {
  if (result === RESULTS.SUCCESS) return 'delivered';
  if (result === RESULTS.ERROR_USER_UNKNOWN || result === RESULTS.ERROR_NO_SUBSCRIPTION_TO_DATA) {
    await endSubscriptions(tenant, record, result === RESULTS.ERROR_USER_UNKNOWN);
    return 'dropped';
  }
  return result && isFinalFailure(result, record) ? 'failed' : 'retrying';
}

/** TS 29.228 6.1.3.1 and 6.2.2.1. */
async function fateOfPush(tenant: Tenant, record: NotificationRecord, outcome: Outcome): Promise<Attempt['fate']> {
  const { isAccepted } = await import('../cx/push-answers.ts');
  const { applyPushAnswer } = await import('./cx/pushes.ts');
  const { result = RESULTS.UNABLE_TO_DELIVER, emergencyIdentities = [] } = outcome;
  const answer = { originHost: record.originHost, result, emergencyIdentities };
  const hasChanged = await applyPushAnswer(tenant, record, answer);
  if (isAccepted(answer)) return 'delivered';
  if (result === RESULTS.ERROR_USER_UNKNOWN) {
    // The next attempt at a PPR names another private identity, if one is registered.
    if (hasChanged) return 'retrying';
    await remove(tenant, record);
    return 'dropped';
  }
  return isFinalFailure(result, record) || record.attempts >= PUSH_ATTEMPTS ? 'failed' : 'retrying';
}

async function apply(tenant: Tenant, record: NotificationRecord, outcome: Outcome): Promise<Attempt['fate']> {
  const { detail: lastOutcome } = outcome;
  const again = async (changes: Partial<NotificationRecord>): Promise<void> => {
    const put = recordItem(tenant, { ...record, leasedAt: undefined, lastOutcome, ...changes });
    await tenant.store.commit([{ put, if: unchanged(record) }]);
  };
  const fate = await (record.notification.cx ? fateOfPush : fateOfNotification)(tenant, record, outcome);
  if (fate === 'delivered') {
    await (record.faults === 'repeat' ? again({ faults: 'passed', dueAt: 0 }) : remove(tenant, record));
  } else if (fate === 'failed') {
    await fail(tenant, { ...record, lastOutcome });
  } else if (fate === 'retrying') {
    const wait = Math.max(outcome.retryAfter ?? 0, outcome.backOff ?? backOff(record.attempts));
    await again({ dueAt: Date.now() + wait });
  }
  return fate;
}

/** Ends an attempt at a claimed record. */
export async function settle(tenant: Tenant, record: NotificationRecord, outcome: Outcome): Promise<Attempt['fate']> {
  const milliseconds = Date.now() - (record.leasedAt ?? Date.now());
  const fate = await apply(tenant, record, outcome);
  tenant.outboxEvents.emit(outboxOf(tenant.keyspace, record));
  await tenant.report(record, { fate, result: outcome.result, detail: outcome.detail, milliseconds });
  return fate;
}
