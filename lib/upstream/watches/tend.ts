import { RESULTS, ShError } from '../../base/results.ts';
import { allDone } from '../../base/settled.ts';
import type { Identities } from '../../sh/sh-data.ts';
import { hasExpired } from '../../sh/subscribe.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { isPassing } from '../client/client.ts';
import { compare, deletionOf, readPart } from './check.ts';
import type { Services } from './services.ts';
import { tell, tellDeleted } from './tell.ts';
import {
  type Change,
  expiryFor,
  isOneTime,
  isSameData,
  markOf,
  NO_DATA,
  noteGranted,
  requestOf,
  restore,
  type Watch,
} from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

// What is due for the watches of one identity: ending, renewing and checking them.

/** An HSS that has just started may still be loading its data, so it is asked this long before data counts as deleted. */
const MISSING_MILLISECONDS = 15_000;
const BACK_OFF = { first: 500, longest: 60_000 };

/** One round of work, and what it has found. */
interface Round {
  services: Services;
  watched: WatchedIdentity;
  deadline: number;
  changes: Change[];
  isDeleted?: true;
}

/** Forgets a watch that the HSS has ended. Where it knows two names as one private identity, it has ended both watches. */
export function forget(watched: WatchedIdentity, ended: Watch): void {
  watched.remove(ended);
  for (const watch of watched.record.watches) {
    if (isSameData({ ...watch, privateId: ended.privateId }, ended)) restore(watch);
  }
}

async function end({ services, watched, deadline }: Round, watch: Watch): Promise<void> {
  try {
    await services.client.unsubscribe(requestOf(watch), { deadline });
  } catch (error) {
    // If the HSS still has it, its next PNR gets 5107.
    if (!(error instanceof ShError) || isPassing(error)) throw error;
  }
  forget(watched, watch);
}

async function renew({ services, watched, deadline }: Round, watch: Watch): Promise<void> {
  const expiryTime = expiryFor(watched.holdersOf(watch));
  const answer = await services.client.subscribe({ ...requestOf(watch), expiryTime }, { deadline });
  if (hasExpired(watch, Date.now()) && !isOneTime(watch)) watch.checkAt = 0;
  noteGranted(watch, expiryTime, answer.expiryTime);
}

async function check({ services, deadline, changes }: Round, watch: Watch): Promise<void> {
  const part = await readPart(services.client, watch, deadline).catch((error) => {
    const isUnknown = error instanceof ShError && error.result === RESULTS.ERROR_USER_UNKNOWN;
    const cannotBeRead = error instanceof ShError && !isUnknown && !isPassing(error);
    if (!cannotBeRead) throw error;
  });
  if (!part) {
    watch.checkAt = undefined;
    return;
  }
  if (watch.dataReference === 'RepositoryData' && markOf(part).digest === NO_DATA) {
    throw new ShError(RESULTS.ERROR_SUBS_DATA_ABSENT, 'the document does not exist');
  }
  const change = compare(watch, part);
  if (change) changes.push(change);
}

function noteFailure(round: Round, watch: Watch, { result, message }: ShError): void {
  const now = Date.now();
  const isUnknown = result === RESULTS.ERROR_USER_UNKNOWN;
  const isAbsent = result === RESULTS.ERROR_SUBS_DATA_ABSENT;
  watch.missingSince = isUnknown || isAbsent ? (watch.missingSince ?? now) : undefined;
  const isGone = now - (watch.missingSince ?? now) >= MISSING_MILLISECONDS;
  if (isUnknown && isGone) round.isDeleted = true;
  if (isAbsent && (isGone || watch.pending?.some(({ digest }) => digest === NO_DATA)))
    round.changes.push(deletionOf(watch));
  watch.failures = (watch.failures ?? 0) + 1;
  watch.retryAt = now + Math.min(BACK_OFF.longest, BACK_OFF.first * 2 ** (watch.failures - 1));
  // A read that keeps failing must not let the subscription run out.
  if (watch.renewAt && watch.renewAt > now) watch.retryAt = Math.min(watch.retryAt, watch.renewAt);
  if (watch.failures > 1 || result.code < 5000) return;
  const fields = { id: round.watched.id, dataReference: watch.dataReference, code: result.code, cause: message };
  round.services.logger.warn(fields, 'a subscription at the HSS was not kept up; trying again');
}

async function tendOne(round: Round, watch: Watch): Promise<void> {
  const isDue = (time: number | undefined): boolean => time !== undefined && time <= Date.now();
  const isWanted = round.watched.holdersOf(watch).length > 0;
  if (!isDue(watch.retryAt ?? 0)) return;
  try {
    if (!isWanted) await end(round, watch);
    if (isWanted && isDue(watch.renewAt)) await renew(round, watch);
    if (isWanted && isDue(watch.checkAt)) await check(round, watch);
    watch.failures = undefined;
    watch.retryAt = undefined;
    watch.missingSince = undefined;
  } catch (error) {
    if (!(error instanceof ShError)) throw error;
    noteFailure(round, watch, error);
  }
}

function asDeleted(identity: string): Identities {
  const { type, value } = parseIdentity(identity);
  if (type === 'external') return {};
  return type === 'msisdn' ? { msisdn: [value] } : { imsPublicIdentity: [value] };
}

/** The caller saves the watches. */
export async function tend(
  services: Services,
  watched: WatchedIdentity,
  deadline = services.client.deadline(),
): Promise<void> {
  const round: Round = { services, watched, deadline, changes: [] };
  await allDone(watched.record.watches.map((watch) => tendOne(round, watch)));
  const tenant = services.tenantOf(watched.lab);
  if (round.isDeleted) await tellDeleted(tenant, watched, asDeleted(watched.record.identity));
  else await tell(tenant, watched, round.changes);
}
