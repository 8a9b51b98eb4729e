import { derivedId } from '../../base/ids.ts';
import { chunks } from '../../base/lists.ts';
import type { Push } from '../../cx/gateway.ts';
import { profilePushes } from '../../cx/profile-pushes.ts';
import { terminations } from '../../cx/terminations.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { subscriberIn } from '../../store/items.ts';
import { receiptKey } from '../../store/keys.ts';
import { ABSENT, type Change, ttlAt, type Write } from '../../store/store.ts';
import { laneName, type NotificationRecord, outboxOf, recordId } from '../record.ts';
import { recordItem } from '../record-item.ts';
import type { Cscf, Tenant } from '../tenant.ts';

// Turns a subscriber's change into the records of its RTRs and PPRs. An S-CSCF has no subscription that could remember
// what it was told, so the records are committed with a receipt for the change, and one that comes twice adds nothing.

const RECORDS_PER_COMMIT = 40;
/** Longer than a stream keeps a change. */
const RECEIPT_MILLISECONDS = 2 * 86_400_000;

/** The list of CSCFs may as well be newer than the cache. */
export async function listedCscf(tenant: Tenant, originHost: string): Promise<Cscf | undefined> {
  return tenant.cscfOf(originHost) ?? (await tenant.reload()).cscfOf(originHost);
}

function newRecord(before: StoredSubscriber, cscf: Cscf, push: Push, index: number): NotificationRecord {
  const { originHost, ...route } = cscf;
  const { identity, privateIdentity, cx } = push;
  // Only the RTRs of one change and one private identity keep an order, so an unanswered record holds up nothing else.
  const lane = laneName(before.tag, cx.command === 'RTR' ? privateIdentity : index);
  const version = before.version + 1;
  const id = recordId(lane, version, `${index}`.padStart(8, '0'));
  return {
    notification: {
      id,
      lane,
      version,
      ...push,
      destinationHost: originHost,
      dataReferences: [],
      userData: {},
      diameter: { ...route, features: 0 },
    },
    originHost,
    subscriberId: before.profile.id,
    assignment: before.assignments[identity]?.id ?? '',
    subscriptions: [],
    createdAt: Date.now(),
    attempts: 0,
    dueAt: 0,
  };
}

function receipt({ keyspace }: Tenant, before: StoredSubscriber, commit: number): Write {
  const key = receiptKey(keyspace, `pushed#${derivedId(before.tag, commit)}`);
  return { put: { ...key, tag: before.tag, ttl: ttlAt(Date.now() + RECEIPT_MILLISECONDS) }, if: ABSENT };
}

/** They go to the S-CSCF that had stored its name. Nobody is told of a reset. */
export async function dispatchPushes(tenant: Tenant, change: Change): Promise<void> {
  const before = subscriberIn(change.before) as StoredSubscriber;
  const { scscfHost } = before.state;
  if (!scscfHost) return;
  const after = subscriberIn(change.after);
  const pushes = after?.reset ? [] : [...terminations(before, after), ...profilePushes(before, after)];
  const cscf = pushes.length > 0 && (await listedCscf(tenant, scscfHost));
  if (!cscf) return;
  const records = pushes.map((push, index) => newRecord(before, cscf, push, index));
  for (const [commit, some] of chunks(records, RECORDS_PER_COMMIT).entries()) {
    const puts = some.map((record) => ({ put: recordItem(tenant, record) }));
    await tenant.store.commit([receipt(tenant, before, commit), ...puts]);
    for (const record of some) tenant.outboxEvents.emit(outboxOf(tenant.keyspace, record));
  }
}
