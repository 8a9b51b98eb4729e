import { newId } from '../base/ids.ts';
import type { Notification } from '../sh/gateway.ts';
import type { ShData } from '../sh/sh-data.ts';
import { type Item, ttlAt } from '../store/store.ts';
import type { LabStore } from '../store/subscriptions.ts';
import { type NotificationRecord, outboxOf, partsOfId, type RecordedSubscription, recordKey } from './record.ts';

// How notification records are items. DynamoDB charges each write by the kilobyte, so format 2 stores a record as a
// list, without what its key says. Format 1 stores it as it is. In both, a document's ServiceData is the item's text.

/** Past the last retry, a record is kept a while for replay. */
const KEPT_MILLISECONDS = 7 * 86_400_000;
/** How far the clocks of two gateways may differ. */
const SKEW_MILLISECONDS = 1000;

type Format1 = Omit<NotificationRecord, 'assignment'> & { tenure: string };
type Format2 = [
  identity: string,
  dataReferences: Notification['dataReferences'],
  userData: ShData,
  restOfNotification: Partial<Notification>,
  subscriberId: string,
  assignment: string,
  subscriptions: [string, RecordedSubscription['dataReference'], string, string, Partial<RecordedSubscription>][],
  times: [createdAt: number, dueAt: number, writtenAt?: number],
  attempts: number,
  restOfRecord: Partial<NotificationRecord>,
];

function toFormat2(record: NotificationRecord): Format2 {
  const { notification, originHost, subscriberId, assignment, subscriptions, ...progress } = record;
  const { createdAt, dueAt, writtenAt, attempts, ...restOfRecord } = progress;
  const { id: _id, lane: _lane, version: _version, identity, dataReferences, userData, ...rest } = notification;
  return [
    identity,
    dataReferences,
    userData,
    { ...rest, destinationHost: rest.destinationHost === originHost ? undefined : rest.destinationHost },
    subscriberId,
    assignment,
    subscriptions.map(({ id, dataReference, grant, sk, ...more }) => [id, dataReference, grant, sk, more]),
    [createdAt, dueAt, writtenAt],
    attempts,
    restOfRecord,
  ];
}

function fromFormat2(sk: string, data: Format2): NotificationRecord {
  const [, originHost = '', , id = ''] = sk.split('#');
  const [identity, dataReferences, userData, rest, subscriberId, assignment, subscriptions, times, attempts, more] =
    data;
  const [createdAt, dueAt, writtenAt] = times;
  return {
    notification: { id, ...partsOfId(id), identity, destinationHost: originHost, dataReferences, ...rest, userData },
    originHost,
    subscriberId,
    assignment,
    subscriptions: subscriptions.map(([id, dataReference, grant, sk, more]) => ({
      id,
      dataReference,
      grant,
      sk,
      ...more,
    })),
    createdAt,
    dueAt,
    writtenAt,
    attempts,
    ...more,
  };
}

function toFormat1({ assignment, ...rest }: NotificationRecord): Format1 {
  return { ...rest, tenure: assignment };
}

function fromFormat1({ tenure, ...rest }: Format1): NotificationRecord {
  return { ...rest, assignment: tenure };
}

function withServiceData(record: NotificationRecord, serviceData: string | undefined): NotificationRecord {
  const [document] = record.notification.userData.repositoryData ?? [];
  if (!document) return record;
  const { serviceData: _, ...rest } = document;
  const repositoryData = [serviceData === undefined ? rest : { ...rest, serviceData }];
  return { ...record, notification: { ...record.notification, userData: { repositoryData } } };
}

/** A PPR is filled anew for each attempt, with a profile that may be larger than an item. */
function withoutProfile(record: NotificationRecord): NotificationRecord {
  const { cx } = record.notification;
  if (cx?.command !== 'PPR') return record;
  return { ...record, notification: { ...record.notification, cx: { command: 'PPR', changed: cx.changed } } };
}

export function recordItem(lab: LabStore, record: NotificationRecord, kind: 'outbox' | 'failed' = 'outbox'): Item {
  const { format = 1 } = lab.store;
  const bare = { ...withServiceData(withoutProfile(record), undefined), tag: undefined, writtenAt: Date.now() };
  return {
    ...recordKey(outboxOf(lab.keyspace, record), record.notification.id, kind),
    format,
    data: format > 1 ? toFormat2(bare) : toFormat1(bare),
    text: record.notification.userData.repositoryData?.[0]?.serviceData,
    tag: newId(),
    ttl: ttlAt((record.replayedAt ?? record.createdAt) + KEPT_MILLISECONDS),
  };
}

export function recordIn({ sk, data, text, tag }: Item): NotificationRecord {
  const record = Array.isArray(data) ? fromFormat2(sk, data as Format2) : fromFormat1(data as Format1);
  // The clock has been set back since the wait began, which must not stretch it.
  const isFromTheFuture = (record.writtenAt ?? record.createdAt) > Date.now() + SKEW_MILLISECONDS;
  return { ...withServiceData(record, text), dueAt: isFromTheFuture ? 0 : record.dueAt, tag };
}
