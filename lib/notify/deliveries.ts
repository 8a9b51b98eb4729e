import { Rejection } from '../base/rejection.ts';
import { quote, RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { listPage, type Page, type PageRequest } from '../store/paging.ts';
import { unchanged } from '../store/store.ts';
import { findRecord } from './outbox.ts';
import { asJson } from './payload.ts';
import { type NotificationRecord, type Outbox, outboxOf, type Protocol, recordKey } from './record.ts';
import { recordIn, recordItem } from './record-item.ts';
import type { Tenant } from './tenant.ts';

const OUTBOXES: Pick<Outbox, 'protocol' | 'command'>[] = [
  { protocol: 'http' },
  { protocol: 'diameter' },
  { protocol: 'diameter', command: 'RTR' },
  { protocol: 'diameter', command: 'PPR' },
];

/** A notification that has not been delivered, as an admin sees it. */
export interface Delivery {
  id: string;
  originHost: string;
  door: Protocol;
  status: 'pending' | 'failed';
  createdAt: string;
  attempts: number;
  nextAttemptAt?: string;
  lastOutcome?: string;
  notification: NotificationRecord['notification'];
}

function deliveryOf(record: NotificationRecord, status: Delivery['status']): Delivery {
  const { notification, originHost, createdAt, attempts, dueAt, lastOutcome } = record;
  return {
    id: notification.id,
    originHost,
    door: outboxOf('', record).protocol,
    status,
    createdAt: new Date(createdAt).toISOString(),
    attempts,
    ...(status === 'pending' && dueAt > Date.now() && { nextAttemptAt: new Date(dueAt).toISOString() }),
    lastOutcome,
    notification: asJson(notification),
  };
}

export function listDeliveries(
  { store, keyspace }: Tenant,
  { status, originHost, ...page }: PageRequest & { status: Delivery['status']; originHost?: string | undefined },
): Promise<Page<Delivery>> {
  return listPage(store, keyspace, status === 'failed' ? 'failed' : 'outbox', page, (item) => {
    const record = recordIn(item);
    return (originHost ?? record.originHost) === record.originHost ? deliveryOf(record, status) : undefined;
  });
}

/** Puts a failed notification back in its lane under its old id, or ends the back-off of one that is pending. */
export function replay(tenant: Tenant, originHost: string, id: string): Promise<Delivery> {
  const { store, keyspace } = tenant;
  return untilFresh(async () => {
    for (const kind of OUTBOXES) {
      const outbox = { keyspace, originHost, ...kind };
      const [failed, pending] = await Promise.all([
        findRecord(store, outbox, id, 'failed'),
        findRecord(store, outbox, id),
      ]);
      const found = failed ?? pending;
      if (!found) continue;
      if (found.isTooLarge)
        throw new Rejection('conflict', `its data was too large to keep; ${originHost} must read it with a UDR`);
      const record = { ...found, dueAt: 0, replayedAt: Date.now() };
      // One that is delivered meanwhile must not come back behind its successors.
      const conflicts = await store.commit([
        { delete: recordKey(outbox, id, 'failed'), if: unchanged(failed) },
        { put: recordItem(tenant, record), if: unchanged(pending) },
      ]);
      if (conflicts.length > 0) return STALE;
      tenant.outboxEvents.emit(outbox);
      if (kind.protocol === 'http') await tenant.wake([{ keyspace, originHost, lane: record.notification.lane }]);
      return deliveryOf(record, 'pending');
    }
    throw new Rejection('notFound', `${originHost} has no pending or failed notification ${quote(id)}`);
  }, RESULTS.UNABLE_TO_COMPLY);
}
