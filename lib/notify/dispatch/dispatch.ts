import { chunks, groupBy } from '../../base/lists.ts';
import { allDone } from '../../base/settled.ts';
import type { Subscription } from '../../sh/hss.ts';
import { hasExpired, isLive } from '../../sh/subscribe.ts';
import { commitEach } from '../../store/bulk.ts';
import { keyspaceOf } from '../../store/keys.ts';
import { isRestored } from '../../store/snapshots/copies.ts';
import { type Change, sizeOf, unchanged } from '../../store/store.ts';
import { subscriptionKey, subscriptionPages } from '../../store/subscriptions.ts';
import { dispatchPushes } from '../cx/dispatch.ts';
import type { Tenant } from '../tenant.ts';
import { BATCH_BYTES } from './batch.ts';
import { Budget } from './budget.ts';
import { isOfSubscriber, readChanges, scopesOf, subscriberIdOf } from './consequences.ts';
import { isPermanent, setAside } from './set-aside.ts';
import { tell } from './tell.ts';
import { tidyUp } from './tidy.ts';

// Turns changes into notification records, and calls no receiver. Each subscription remembers the last version that it
// was told of, in the same commit as the record, so a change that comes twice or late adds nothing and revives nothing.

const SUBSCRIBERS_AT_ONCE = { table: 16, embedded: 64 };
const SUBSCRIPTIONS_PER_ROUND = 200;
/** The records that are being made at one time, for all subscribers together. It bounds memory, whatever the fan-out. */
const BYTES_AT_ONCE = 1024 * 1024;
/** What a record and its subscription take besides the data. */
const RECORD_BYTES = 2048;

const holderOf = (it: Subscription): string => `${it.originHost} ${Boolean(it.diameter)} ${it.assignment}`;

/** Its host has become an alternate host of another AS, and a job is to give it to that AS. */
function awaitsMove(tenant: Tenant, { originHost, diameter }: Subscription): boolean {
  const server = tenant.serverOf(originHost);
  return diameter !== undefined && server !== undefined && server.originHost !== originHost;
}

/** Expiry is checked here, on use. Subscriptions whose permission was withdrawn are removed. */
async function liveAmong(cached: Tenant, stored: Subscription[]): Promise<Subscription[]> {
  const now = Date.now();
  const unexpired = stored.filter((it) => !hasExpired(it, now));
  if (unexpired.every((it) => isLive(it, cached.serverOf(it.originHost), now))) return unexpired;
  // The permission may as well be newer than the cache.
  const tenant = await cached.reload();
  const isWithdrawn = (it: Subscription): boolean => !isLive(it, tenant.serverOf(it.originHost), now);
  const removals = unexpired
    .filter((it) => isWithdrawn(it) && !awaitsMove(tenant, it))
    .map((it) => ({ delete: subscriptionKey(tenant, it), if: unchanged(it) }));
  await commitEach(tenant.store, removals);
  return unexpired.filter((it) => !isWithdrawn(it));
}

/** The subscriptions that changes concern, in rounds of bounded size that keep those of one holder together. */
async function* subscriptionRounds(tenant: Tenant, changes: Change[]): AsyncGenerator<Subscription[]> {
  let round: Subscription[] = [];
  for await (const page of subscriptionPages(tenant, subscriberIdOf(changes[0] as Change), scopesOf(changes))) {
    for (const subscription of page) {
      const last = round.at(-1);
      if (last && round.length >= SUBSCRIPTIONS_PER_ROUND && holderOf(last) !== holderOf(subscription)) {
        yield round;
        round = [];
      }
      round.push(subscription);
    }
  }
  if (round.length > 0) yield round;
}

async function dispatchSubscriber(tenant: Tenant, changes: Change[], budget: Budget): Promise<void> {
  for await (const round of subscriptionRounds(tenant, changes)) {
    const subscriptions = await liveAmong(tenant, round);
    const read = await readChanges(tenant, changes, subscriptions);
    if (read.length === 0) continue;
    const bytes = read.reduce((sum, { change }) => sum + RECORD_BYTES + sizeOf(change.after), 0);
    const holders = groupBy(subscriptions, holderOf);
    await allDone(holders.map((held) => budget.spend(Math.min(bytes, BATCH_BYTES), () => tell(tenant, read, held))));
  }
  for (const change of changes.filter(isOfSubscriber)) {
    await dispatchPushes(tenant, change);
    await tidyUp(tenant, change);
  }
}

/** If the changes fail for a fault in the data, finds those that have it, and sets only them aside. */
async function dispatchOrSetAside(tenant: Tenant, changes: Change[], budget: Budget): Promise<void> {
  try {
    await dispatchSubscriber(tenant, changes, budget);
  } catch (error) {
    if (!isPermanent(error)) throw error;
    if (changes.length === 1) return setAside(tenant, changes[0] as Change, error);
    for (const change of changes) await dispatchOrSetAside(tenant, [change], budget);
  }
}

/** Where dispatch failed: all changes before `index` are done. */
export interface DispatchFailure {
  index: number;
  error: unknown;
}

/** `tenantOf` gives nothing for a lab that has been deleted. */
export async function dispatch(
  changes: Change[],
  tenantOf: (keyspace: string) => Promise<Tenant | undefined>,
): Promise<DispatchFailure | undefined> {
  // What did not exist before had no subscriptions, and nobody is told of a restore.
  const relevant = changes.filter(({ before, after }) => before.tag !== undefined && !isRestored(after));
  const groups = groupBy(relevant, (change) => `${keyspaceOf(change.after)}#${subscriberIdOf(change)}`);
  const budget = new Budget(BYTES_AT_ONCE);
  const failures: DispatchFailure[] = [];
  const run = async (group: Change[]): Promise<void> => {
    const [first] = group as [Change];
    try {
      const tenant = await tenantOf(keyspaceOf(first.after));
      if (tenant) await dispatchOrSetAside(tenant, group, budget);
    } catch (error) {
      failures.push({ index: changes.indexOf(first), error });
    }
  };
  const anyTenant = relevant[0] && (await tenantOf(keyspaceOf(relevant[0].after)).catch(() => undefined));
  const atOnce = anyTenant?.store.exclusive ? SUBSCRIBERS_AT_ONCE.embedded : SUBSCRIBERS_AT_ONCE.table;
  for (const some of chunks(groups, atOnce)) await Promise.all(some.map(run));
  return failures.sort((left, right) => left.index - right.index)[0];
}
