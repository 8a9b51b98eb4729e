import { RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import type { CxNotification, Push } from '../../cx/gateway.ts';
import { currentProfilePush } from '../../cx/profile-pushes.ts';
import { afterPushAnswer, type PushOutcome } from '../../cx/push-answers.ts';
import { currentTermination } from '../../cx/terminations.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { subscriberIn, writeSubscriber } from '../../store/items.ts';
import { subscriberKey } from '../../store/keys.ts';
import type { NotificationRecord } from '../record.ts';
import type { Tenant } from '../tenant.ts';
import { listedCscf } from './dispatch.ts';

// An RTR or a PPR against its subscriber as it is stored now: before each attempt, and after its answer.

async function subscriberOf(tenant: Tenant, record: NotificationRecord): Promise<StoredSubscriber | undefined> {
  return subscriberIn(await tenant.store.get(subscriberKey(tenant.keyspace, record.subscriberId)));
}

function current(record: NotificationRecord, subscriber: StoredSubscriber | undefined): Push | undefined {
  const { identity, privateIdentity, cx } = record.notification as CxNotification;
  if (cx.command === 'RTR') {
    return currentTermination({ identity, privateIdentity, cx }, subscriber?.state ?? {}, record.originHost);
  }
  return subscriber && currentProfilePush({ identity, privateIdentity, cx }, subscriber, record.originHost);
}

export async function verdictOnPush(
  tenant: Tenant,
  record: NotificationRecord,
): Promise<{ send: NotificationRecord } | { drop: string }> {
  const cscf = await listedCscf(tenant, record.originHost);
  if (!cscf) return { drop: 'its S-CSCF has been deleted' };
  const push = current(record, await subscriberOf(tenant, record));
  if (!push) return { drop: "the user's registration has changed since" };
  const diameter = { originRealm: cscf.originRealm, via: cscf.via, features: 0 };
  return { send: { ...record, notification: { ...record.notification, ...push, diameter } } };
}

/** Whether the answer has changed the subscriber. */
export function applyPushAnswer(tenant: Tenant, record: NotificationRecord, outcome: PushOutcome): Promise<boolean> {
  return untilFresh(async () => {
    const before = await subscriberOf(tenant, record);
    if (!before) return false;
    const after = afterPushAnswer(before, record.notification as CxNotification, outcome);
    if (JSON.stringify(after.state) === JSON.stringify(before.state)) return false;
    const conflicts = await tenant.store.commit([writeSubscriber(tenant.keyspace, record.subscriberId, before, after)]);
    return conflicts.length > 0 ? STALE : true;
  }, RESULTS.UNABLE_TO_COMPLY);
}
