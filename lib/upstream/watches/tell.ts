import { groupBy } from '../../base/lists.ts';
import { RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import { allDone } from '../../base/settled.ts';
import { Batch } from '../../notify/dispatch/batch.ts';
import { newRecord } from '../../notify/record.ts';
import type { Tenant } from '../../notify/tenant.ts';
import type { Subscription } from '../../sh/hss.ts';
import { mergedNotices, type Notice, notice } from '../../sh/notify.ts';
import type { Identities } from '../../sh/sh-data.ts';
import { changesBetween } from '../client/doubt.ts';
import { inPlace } from '../client/parts.ts';
import { nextHeld } from './held.ts';
import { type Change, isOneTime, isSameData, markOf, NO_DATA, stepsTo, type Watch } from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

// Turns changes at the HSS into records of the outbox, from where they go on like any other notification.

/** Versions are milliseconds since then, so they grow even where nothing of the last one is stored. */
const VERSION_EPOCH = Date.UTC(2024, 0);

interface Outcome {
  notices: Notice[];
  ended: Subscription[];
  /** Each subscription that is told and goes on, with the digest of what it is told. */
  told?: Map<Subscription, string>;
}

/** The deletion of a document ends its subscriptions, here as at the HSS. */
function endsWatch({ watch, part }: Change): boolean {
  return isOneTime(watch) || (watch.dataReference === 'RepositoryData' && markOf(part).digest === NO_DATA);
}

/** How many versions a change lies past the start of a subscription that was made while PNRs were behind. */
function stepsSinceJoining({ part }: Change, { joinedAt }: Subscription): number {
  const { digest, sequenceNumber } = markOf(part);
  if (joinedAt === undefined || sequenceNumber === undefined || digest === NO_DATA) return Infinity;
  return changesBetween(joinedAt, sequenceNumber);
}

/** What changes mean for the subscriptions of one AS. */
function outcomeOf(changes: Change[], held: Subscription[]): Outcome {
  const severalIdentitySets = held.filter(({ identitySet }) => identitySet).length > 1;
  const concerned = changes.flatMap((change) =>
    held
      .filter((it) => isSameData(it, change.watch) && stepsSinceJoining(change, it) >= 0)
      .map((subscription) => ({ change, subscription })),
  );
  const news = concerned
    .filter(
      ({ change, subscription }) =>
        subscription.originHost !== change.author && stepsSinceJoining(change, subscription) > 0,
    )
    .map(({ change: { part }, subscription }) => {
      return { subscription, userData: inPlace(part, subscription, severalIdentitySets), digest: markOf(part).digest };
    })
    // An attempt that failed halfway has told some ASs already.
    .filter(({ subscription, digest }) => subscription.told !== digest);
  const documents = news.filter(({ userData }) => userData.repositoryData);
  const others = news.filter(({ userData }) => !userData.repositoryData);
  return {
    notices: [...documents.map((it) => notice([it.subscription], it.userData)), ...mergedNotices(others)],
    ended: concerned.filter(({ change }) => endsWatch(change)).map(({ subscription }) => subscription),
    told: new Map(concerned.map(({ change, subscription }) => [subscription, markOf(change.part).digest])),
  };
}

/** False if a subscription has changed meanwhile. */
async function commit(
  tenant: Tenant,
  watched: WatchedIdentity,
  held: Subscription[],
  outcome: Outcome,
): Promise<boolean> {
  const { identity, wildcardType, version } = watched.record;
  const batch = new Batch(tenant, held);
  const ended = new Set(outcome.ended);
  const settle = (subscription: Subscription): void => {
    if (ended.has(subscription)) batch.end(subscription);
    else batch.advance({ ...subscription, since: version, told: outcome.told?.get(subscription), joinedAt: undefined });
  };
  for (const { content, subscriptions, parts } of outcome.notices) {
    const wildcard = wildcardType && { wildcardedIdentity: identity, wildcardType };
    const service = content.userData.repositoryData?.[0]?.serviceIndication;
    const lane = service === undefined ? 'hss' : `hss#${service}`;
    await batch.add(newRecord({ content: { ...content, ...wildcard }, subscriptions, parts }, ended, lane, version));
    subscriptions.forEach(settle);
    if (batch.isFull && !(await batch.commit())) return false;
  }
  const notified = new Set(outcome.notices.flatMap(({ subscriptions }) => subscriptions));
  for (const subscription of outcome.told?.keys() ?? []) if (!notified.has(subscription)) settle(subscription);
  return batch.commit();
}

/** Each AS's records are committed together with what they do to its subscriptions. */
function tellEach(
  tenant: Tenant,
  watched: WatchedIdentity,
  outcomeFor: (held: Subscription[]) => Outcome,
): Promise<void> {
  const { record } = watched;
  const last = watched.subscriptions.reduce((most, { since }) => Math.max(most, since), record.version);
  record.version = Math.max(last + 1, Date.now() - VERSION_EPOCH);
  return untilFresh(async () => {
    const inForce = watched.subscriptions.filter((it) => watched.isInForce(it));
    const holders = groupBy(inForce, (it) => `${it.originHost} ${Boolean(it.diameter)}`);
    let isStale = false;
    await allDone(
      holders.map(async (held) => {
        if (!(await commit(tenant, watched, held, outcomeFor(held)))) isStale = true;
      }),
    );
    await watched.readSubscriptions();
    return isStale ? STALE : undefined;
  }, RESULTS.UNABLE_TO_COMPLY);
}

async function tellChanges(tenant: Tenant, watched: WatchedIdentity, changes: Change[]): Promise<void> {
  if (changes.length === 0) return;
  for (const change of changes) {
    const { digest } = markOf(change.part);
    change.author ??= change.watch.pending?.find((it) => it.digest === digest)?.author;
  }
  await tellEach(tenant, watched, (held) => outcomeOf(changes, held));
  for (const change of changes) {
    const { watch, part, author } = change;
    const mark = markOf(part);
    watch.known = { ...mark, isTold: true, ownUpdateAt: author === undefined ? undefined : Date.now() };
    watch.pending = watch.pending?.filter(({ digest }) => digest !== mark.digest);
    watch.differsSince = undefined;
    if (endsWatch(change)) watched.remove(watch);
  }
}

/** Tells a watch's held updates in order, for as long as `mostSteps` reaches one. */
async function tellHeld(
  tenant: Tenant,
  watched: WatchedIdentity,
  watch: Watch,
  mostSteps: () => number,
): Promise<void> {
  for (let held = nextHeld(watch, mostSteps()); held; held = nextHeld(watch, mostSteps())) {
    await tellChanges(tenant, watched, [held]);
    await watched.save();
  }
}

/** Tells the ASs, and notes that in the watches. The caller saves those. */
export async function tell(tenant: Tenant, watched: WatchedIdentity, changes: Change[]): Promise<void> {
  for (const { watch, part } of changes) {
    await tellHeld(tenant, watched, watch, () => (stepsTo(watch, markOf(part)) ?? 0) - 1);
  }
  await tellChanges(tenant, watched, changes);
  for (const { watch } of changes) await tellHeld(tenant, watched, watch, () => 1);
}

/** TS 29.328 6.1.4.1: every AS is told that the identity is gone, whatever it had subscribed to. */
export async function tellDeleted(
  tenant: Tenant,
  watched: WatchedIdentity,
  deletedIdentities: Identities,
): Promise<void> {
  await tellEach(tenant, watched, (held) => ({ notices: [notice(held, { deletedIdentities })], ended: held }));
  watched.record.watches = [];
}
