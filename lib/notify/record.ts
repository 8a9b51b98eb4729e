import { derivedId } from '../base/ids.ts';
import type { Push, PushCommand } from '../cx/gateway.ts';
import type { Notification } from '../sh/gateway.ts';
import type { Subscription } from '../sh/hss.ts';
import { MOST_MERGED, type Notice, type Part } from '../sh/notify.ts';
import type { View } from '../sh/requests.ts';
import { partition, SHARDS, shardOf, WATCHED } from '../store/keys.ts';
import type { Key } from '../store/store.ts';

// Notification records. An id is its lane and then its version, so sort-key order is delivery order.

export const LANE_LENGTH = 16;

/** One AS's lanes spread over this many partitions. Each look at its whole outbox costs a query for each. */
export const SPREAD = 8;

const VERSION_DIGITS = 12;

export type Protocol = 'http' | 'diameter';

/** The notifications that wait for one AS over one protocol, or the RTRs or the PPRs for one S-CSCF. */
export interface Outbox {
  keyspace: string;
  originHost: string;
  protocol: Protocol;
  command?: PushCommand | undefined;
}

/** A subscription as it was when it was told. `sk` is its item's. */
export interface RecordedSubscription extends Pick<Subscription, 'id' | 'dataReference' | 'grant' | 'expiryTime'> {
  sk: string;
  /** It ended with this notification. */
  isLast?: true | undefined;
  /** In a merged notification, its own share. */
  part?: Part | undefined;
}

export interface NotificationRecord {
  notification: Notification & Partial<Pick<Push, 'cx'>>;
  originHost: string;
  subscriberId: string;
  assignment: string;
  subscriptions: RecordedSubscription[];
  view?: View | undefined;
  createdAt: number;
  /** When it was replayed, from which the time for retries counts anew. */
  replayedAt?: number;
  attempts: number;
  /** Not before this time: the end of a lease, or of a back-off. */
  dueAt: number;
  /** When it was last stored, which is when `dueAt` was set. */
  writtenAt?: number | undefined;
  leasedAt?: number | undefined;
  lastOutcome?: string;
  /** Its data was too large to store, so it can only be listed as failed. */
  isTooLarge?: true;
  /** Whether the lab's faults have been consulted, and whether they ask for a second delivery. */
  faults?: 'passed' | 'repeat';
  /** Changes with every write. Absent until the record is stored. */
  tag?: string;
}

export function outboxOf(keyspace: string, { originHost, notification }: NotificationRecord): Outbox {
  const protocol = notification.diameter ? 'diameter' : 'http';
  return { keyspace, originHost, protocol, command: notification.cx?.command };
}

export function outboxPrefix({ originHost, protocol, command }: Omit<Outbox, 'keyspace'>): string {
  return `to#${originHost}#${command ?? protocol}#`;
}

export function partitionAt(outbox: Outbox, kind: 'outbox' | 'failed', offset: number): string {
  return partition(outbox.keyspace, kind, (shardOf(outboxPrefix(outbox)) + (offset % SPREAD)) % SHARDS);
}

/** The key of a record; for a lane, the prefix of its records' keys. */
export function recordKey(outbox: Outbox, id: string, kind: 'outbox' | 'failed' = 'outbox'): Key {
  return { pk: partitionAt(outbox, kind, id.charCodeAt(0)), sk: outboxPrefix(outbox) + id };
}

export function partsOfId(id: string): Pick<Notification, 'lane' | 'version'> {
  return { lane: id.slice(0, LANE_LENGTH), version: Number(id.slice(LANE_LENGTH, LANE_LENGTH + VERSION_DIGITS)) };
}

export function laneName(...parts: unknown[]): string {
  // People pass ids to commands, where a leading dash would read as a flag.
  return derivedId(...parts)
    .slice(0, LANE_LENGTH)
    .replace(/^-/, '0');
}

/** `suffix` has 8 characters, and tells apart the records of one version. */
export function recordId(lane: string, version: number, suffix: string): string {
  return lane + `${version}`.padStart(VERSION_DIGITS, '0') + suffix;
}

/** A subscription keeps its lane when it is renewed in other words, or its document moves. */
function laneOf(subscription: Subscription, changed: string): string {
  const { originHost, diameter, key } = subscription;
  const { privateIdentity, repository } = { repository: undefined, ...(subscription.laneKey ?? subscription) };
  const isMoved = repository !== undefined && changed.startsWith(WATCHED.document);
  const item = isMoved ? changed.split('#').with(2, repository).join('#') : changed;
  return laneName(originHost, Boolean(diameter), key, privateIdentity, item);
}

/**
 * `changed` is the sort key of the item. The id follows from the change and the subscriptions, so that dispatching it
 * again would give the same.
 */
export function newRecord(
  notice: Notice,
  ended: Set<Subscription>,
  changed: string,
  version: number,
): NotificationRecord {
  const { content, subscriptions, parts } = notice;
  const [first] = subscriptions as [Subscription];
  const lane = laneOf(first, changed);
  const id = recordId(lane, version, derivedId(subscriptions.map((it) => it.id)).slice(0, 8));
  return {
    notification: { id, lane, version, ...content },
    originHost: first.originHost,
    subscriberId: first.subscriberId,
    assignment: first.assignment,
    subscriptions: subscriptions.slice(0, MOST_MERGED).map((it, index) => ({
      id: it.id,
      dataReference: it.dataReference,
      grant: it.grant,
      expiryTime: it.expiryTime,
      sk: it.storedAs as string,
      isLast: ended.has(it) || undefined,
      part: parts?.[index],
    })),
    view: first.view,
    createdAt: Date.now(),
    attempts: 0,
    dueAt: 0,
  };
}
