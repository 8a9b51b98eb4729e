import type { Subscription } from '../sh/hss.ts';
import { mergeShData } from '../sh/merge.ts';
import { describeData } from '../sh/notify.ts';
import { hasExpired } from '../sh/subscribe.ts';
import { subscriptionsOf } from '../store/keys.ts';
import { subscriptionIn } from '../store/subscriptions.ts';
import type { NotificationRecord, RecordedSubscription } from './record.ts';
import type { Tenant } from './tenant.ts';

// A notification may wait for days. Before each attempt, this finds what of it the AS is still to have.

/** The longest wait for changes from before a move of the document. They may have been set aside, and never come. */
const CATCH_UP_MILLISECONDS = 10 * 60_000;

export type Verdict =
  | { send: NotificationRecord }
  | { drop: string }
  /** An earlier change of the lane has not been dispatched yet. */
  | { wait: true };

function isGranted(tenant: Tenant, originHost: string, { dataReference, grant }: RecordedSubscription): boolean {
  return tenant.serverOf(originHost)?.grants[dataReference] === grant;
}

/** A subscription that is gone was ended by a later change, or by this one, and what it had earned is still sent. */
function hasEnded(recorded: RecordedSubscription, stored: Subscription | undefined, now: number): boolean {
  if (stored?.id === recorded.id) return hasExpired(stored, now);
  return (stored !== undefined && !recorded.isLast) || hasExpired(recorded, now);
}

/** The record with the data of some of its subscriptions only. One of format 1 cannot be taken apart, and goes whole. */
function narrowed(record: NotificationRecord, subscriptions: RecordedSubscription[]): NotificationRecord {
  const parts = subscriptions.flatMap(({ part }) => part ?? []);
  if (subscriptions.length === record.subscriptions.length || parts.length < subscriptions.length) return record;
  const { identitySet: _sets, serverName: _names, dsaiTag: _tags, ...notification } = record.notification;
  const userData = mergeShData(parts.map((part) => part.userData));
  return { ...record, subscriptions, notification: { ...notification, ...describeData(parts), userData } };
}

/** TS 29.328 6.2 for the permission, and 6.1.3.1 steps 4 and 6 for the expiry and for unsubscribing. */
export async function verdictOn(cached: Tenant, record: NotificationRecord, now: number): Promise<Verdict> {
  const { originHost, subscriptions, notification } = record;
  if (notification.cx) return (await import('./cx/pushes.ts')).verdictOnPush(cached, record);
  // The permission may as well be newer than the cache.
  const tenant = subscriptions.every((it) => isGranted(cached, originHost, it)) ? cached : await cached.reload();
  const granted = subscriptions.filter((it) => isGranted(tenant, originHost, it));
  if (granted.length === 0) return { drop: 'the permission to subscribe was withdrawn' };
  if (record.replayedAt) return { send: narrowed(record, granted) };

  const { pk } = subscriptionsOf(tenant.keyspace, record.subscriberId);
  const items = await tenant.store.getMany(granted.map(({ sk }) => ({ pk, sk })));
  const stored = items.map((item) => item && subscriptionIn(item));
  const wanted = granted.filter((it, index) => !hasEnded(it, stored[index], now));
  if (wanted.length === 0) return { drop: 'the subscription has expired, or has been ended' };

  const isAhead = stored[0]?.earlier?.some(({ until }) => until < notification.version);
  if (isAhead && Math.abs(now - record.createdAt) < CATCH_UP_MILLISECONDS) return { wait: true };
  return { send: narrowed(record, wanted) };
}
