import { newId } from '../base/ids.ts';
import { invalid, missing, quote, RESULTS, ShError } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import type { Pointer } from '../subscriber/subscriber.ts';
import { pointerOf, type Target, targetOf } from '../subscriber/subscriber.ts';
import type { ApplicationServer } from './application-server.ts';
import { type Admitted, admit, dataKeys } from './checks.ts';
import { dsaiOfServer } from './data/service-profile.ts';
import { dsaiNotAvailable } from './data/updates.ts';
import type { Answer } from './gateway.ts';
import type { Claim, Context, HssChange, Snapshot, StoredDocument, StoredSubscriber, Subscription } from './hss.ts';
import { readingOf, readParts, readSnapshot, serviceIndicationsOf, success, withEmptyElements } from './pull.ts';
import { claimOf, firstAnswer, unlessRepeated } from './receipts.ts';
import type { DataKey } from './references.ts';
import { REFERENCES } from './references.ts';
import { associate } from './repository.ts';
import type { SubscribeRequest } from './requests.ts';
import { viewOf } from './requests.ts';

const IDENTIFYING = [
  'originHost',
  'assignment',
  'dataReference',
  'serviceIndication',
  'identitySet',
  'serverName',
  'dsaiTag',
] as const;

export function hasExpired({ expiryTime }: Pick<Subscription, 'expiryTime'>, now: number): boolean {
  return expiryTime !== undefined && Date.parse(expiryTime) <= now;
}

/** Neither expired (6.1.3.1 step 4) nor withdrawn (6.2). */
export function isLive(subscription: Subscription, server: ApplicationServer | undefined, now: number): boolean {
  return !hasExpired(subscription, now) && server?.grants[subscription.dataReference] === subscription.grant;
}

/**
 * Whether a stored subscription is to the data that a request names. Each protocol has its own, since each is notified
 * in its own way. User-Name tells two apart only where it chooses the data (table 7.6.1).
 */
function isSameData(stored: Subscription, wanted: Subscription, { privateIdentities }: Pointer): boolean {
  const nameChooses = REFERENCES[wanted.dataReference].perPrivateIdentity && privateIdentities.length > 1;
  return (
    IDENTIFYING.every((name) => stored[name] === wanted[name]) &&
    Boolean(stored.diameter) === Boolean(wanted.diameter) &&
    (!nameChooses || (stored.privateId ?? privateIdentities[0]?.id) === wanted.privateId)
  );
}

interface Checked {
  admitted: Admitted;
  keys: DataKey[];
  subscriber: StoredSubscriber;
  documents: StoredDocument[];
  /** Each as it would be if it were new. */
  wanted: Subscription[];
  stored: Subscription[];
}

/** Steps 3a and 5. */
function checkDataExists(target: Target, documents: Snapshot['documents'], keys: DataKey[]): void {
  for (const { dsaiTag, serverName } of keys) {
    if (dsaiTag !== undefined && !dsaiOfServer(target, dsaiTag, serverName)) throw dsaiNotAvailable(dsaiTag);
  }
  for (const { dataReference, serviceIndication } of keys) {
    if (serviceIndication !== undefined && !documents.some((it) => it?.serviceIndication === serviceIndication)) {
      const why = `there is no repository data for ${quote(serviceIndication)}; it must be created first`;
      throw new ShError(RESULTS.ERROR_SUBS_DATA_ABSENT, why, { dataReference });
    }
  }
}

/** Steps 1 to 5, which hold for subscribing and unsubscribing alike. */
async function check(context: Context, request: SubscribeRequest): Promise<Checked | typeof STALE> {
  const keys = dataKeys(request, 'subscribe');
  const admitted = await admit(context, 'subscribe', request, keys);
  const { pointer, identity, privateId, server } = admitted;
  const snapshot = await readSnapshot(context, pointer, serviceIndicationsOf(keys), true);
  if (snapshot === STALE || !snapshot.subscriber) return STALE;
  const { subscriber } = snapshot;
  if (JSON.stringify(pointerOf(subscriber, pointer.key)) !== JSON.stringify(pointer)) return STALE;
  checkDataExists(targetOf(subscriber, pointer.key, identity), snapshot.documents, keys);
  const documents = snapshot.documents as StoredDocument[];
  const wanted = keys.map((key): Subscription => {
    const document = documents.find(({ serviceIndication }) => serviceIndication === key.serviceIndication);
    return {
      ...key,
      id: newId(),
      subscriberId: pointer.subscriberId,
      key: pointer.key,
      assignment: pointer.assignment.id,
      identity,
      privateIdentity: request.privateIdentity,
      privateId,
      originHost: server.originHost,
      destinationHost: context.caller.originHost,
      diameter: context.caller.diameter,
      grant: server.grants[key.dataReference] as string,
      document: document && { repository: document.repository, generation: document.generation as string },
      since: (document ?? subscriber).version,
      oneTime: key.dataReference === 'UEReachabilityForIP' || undefined,
      view: document && viewOf(request),
    };
  });
  const stored = await context.hss.subscriptions(pointer.subscriberId, wanted);
  return { admitted, keys, subscriber, documents, wanted, stored };
}

/** Step 4: the time granted may be earlier than the time asked for. */
export function grantedExpiry(
  { subscriptionSeconds = Infinity, caller }: Context,
  requested: string | undefined,
  now: number,
): string | undefined {
  if (requested === undefined) return undefined;
  if (Date.parse(requested) <= now) throw invalid('expiryTime', `${requested} has passed already`);
  const granted = Math.min(Date.parse(requested), now + subscriptionSeconds * 1000);
  // Expiry-Time has whole seconds, and nothing is sent after the time that the answer names.
  return new Date(caller.diameter ? granted - (granted % 1000) : granted).toISOString();
}

/** A renewal keeps its place in the changes and its lane, so that none is lost or overtaken while dispatch lags. */
function renewed(wanted: Subscription, { admitted, stored }: Checked, now: number): Subscription {
  const same = stored.filter(
    (it) =>
      isSameData(it, wanted, admitted.pointer) && it.document?.generation === wanted.document?.generation && !it.until,
  );
  const live = same.find((it) => isLive(it, admitted.server, now));
  if (!live) return { ...wanted, storedAs: same[0]?.storedAs, tag: same[0]?.tag };
  const { id, since, earlier, storedAs, tag, privateIdentity } = live;
  const laneKey = live.laneKey ?? (privateIdentity === wanted.privateIdentity ? undefined : { privateIdentity });
  // A one-time subscription may be spent by a change that is still on its way; this one must outlast that.
  const renewedAt = wanted.oneTime && wanted.since;
  return { ...wanted, id, since, earlier, laneKey, renewedAt, storedAs, tag };
}

export function claimFor(context: Context, request: SubscribeRequest, subscribes: boolean): Claim | undefined {
  const { identity, privateIdentity, dataReference, serviceIndication, identitySet, serverName, dsaiTag } = request;
  const data = [dataReference, serviceIndication, identitySet, serverName, dsaiTag];
  return claimOf(context, request, [subscribes, identity, privateIdentity, ...data, request.expiryTime]);
}

/** Gives the answer, which for a request that has come before is its first. */
async function commit(
  { hss }: Context,
  change: HssChange,
  answer: Answer,
  claim: Claim | undefined,
): Promise<Answer | typeof STALE> {
  const refusal = await hss.commit({ ...change, receipt: claim && { ...claim, answer } });
  if (!refusal) return answer;
  return (refusal.cause === 'receipt' && claim && firstAnswer(refusal.receipt, claim)) || STALE;
}

/** Read once the subscription stands: every change is then in this data or in a notification. */
async function withData(context: Context, request: SubscribeRequest, keys: DataKey[], answer: Answer): Promise<Answer> {
  return untilFresh(async () => {
    const admitted = await admit(context, 'subscribe', request, keys);
    const snapshot = await readSnapshot(context, admitted.pointer, serviceIndicationsOf(keys), true);
    if (snapshot === STALE) return STALE;
    const reading = readingOf(context, request, keys);
    const userData = withEmptyElements(readParts(snapshot, admitted, keys, reading), keys, reading);
    return Object.keys(userData).length > 0 ? { ...answer, userData } : answer;
  }, RESULTS.UNABLE_TO_COMPLY);
}

/** Sh-Subs-Notif to subscribe (TS 29.328 6.1.3.1), for all of its data or none. */
export function subscribe(context: Context, request: SubscribeRequest): Promise<Answer> {
  const claim = claimFor(context, request, true);
  const attempt = async (): Promise<Answer | typeof STALE> => {
    const checked = await check(context, request);
    if (checked === STALE) return STALE;
    const { admitted, keys, subscriber: before, documents, wanted } = checked;
    if (!request.oneTime && wanted.some(({ oneTime }) => oneTime)) {
      throw missing('oneTime', 'UEReachabilityForIP is notified once per subscription');
    }
    const now = Date.now();
    const expiryTime = grantedExpiry(context, request.expiryTime, now);
    const services = serviceIndicationsOf(keys);
    const { key } = admitted.pointer;
    const { subscriber: after, absent } = await associate(
      context.hss,
      before,
      key,
      services,
      request.associatedIdentity ?? [],
    );
    const pointer = pointerOf(after, key);
    const change: HssChange = {
      subscribe: wanted.map((it) => ({ ...renewed(it, checked, now), expiryTime })),
      unchanged: after === before ? { documents, pointer } : { documents, absent },
      subscriber: after === before ? undefined : { before, after: { ...after, author: undefined } },
    };
    const answer = await commit(
      context,
      change,
      { ...success(request, pointer, services), ...(expiryTime && { expiryTime }) },
      claim,
    );
    return answer !== STALE && request.sendData ? withData(context, request, keys, answer) : answer;
  };
  return untilFresh(attempt, RESULTS.UNABLE_TO_COMPLY).catch((error) => unlessRepeated(context, claim, error));
}

/** Sh-Subs-Notif to unsubscribe. It succeeds also where there was no subscription (6.1.3.1 step 6). */
export function unsubscribe(context: Context, request: SubscribeRequest): Promise<Answer> {
  const claim = claimFor(context, request, false);
  const attempt = async (): Promise<Answer | typeof STALE> => {
    const checked = await check(context, request);
    if (checked === STALE) return STALE;
    const { admitted, keys, wanted, stored } = checked;
    const { pointer } = admitted;
    const ending = stored.filter(
      (it) => !hasExpired(it, Date.now()) && wanted.some((named) => isSameData(it, named, pointer)),
    );
    return commit(context, { unsubscribe: ending }, success(request, pointer, serviceIndicationsOf(keys)), claim);
  };
  return untilFresh(attempt, RESULTS.UNABLE_TO_COMPLY).catch((error) => unlessRepeated(context, claim, error));
}
