import { newId } from '../../base/ids.ts';
import { RESULTS, ShError } from '../../base/results.ts';
import type { ApplicationServer } from '../../sh/application-server.ts';
import type { Answer, Caller } from '../../sh/gateway.ts';
import type { Subscription } from '../../sh/hss.ts';
import { type DataKey, REFERENCES } from '../../sh/references.ts';
import { type SubscribeRequest, viewOf } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import { hasExpired } from '../../sh/subscribe.ts';
import { endSubscription, subscriptionKey, writeSubscription } from '../../store/subscriptions.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { type CallOptions, isPassing } from '../client/client.ts';
import { Unanswered } from '../client/exchange.ts';
import { narrowed, partOf } from '../client/parts.ts';
import { readPart } from './check.ts';
import type { Services } from './services.ts';
import { forget } from './tend.ts';
import {
  expiryFor,
  isOneTime,
  markOf,
  mayBeSameData,
  noteGranted,
  restore,
  stepsTo,
  type Watch,
  type WatchKey,
} from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

// The subscriptions of the ASs, which are stored as in any lab, and the watches at the HSS that they share.

/** An AS's SNR that the lab has permitted. */
export interface Snr {
  request: SubscribeRequest;
  keys: DataKey[];
  caller: Caller;
  server: ApplicationServer;
  options: CallOptions & { deadline: number };
}

function watchKeysOf({ request, keys }: Snr): WatchKey[] {
  return keys.map((key) => ({
    ...key,
    privateId: REFERENCES[key.dataReference].perPrivateIdentity && request.privateIdentity,
  }));
}

function isCallers({ caller, server }: Snr, { originHost, diameter }: Subscription): boolean {
  return originHost === server.originHost && Boolean(diameter) === Boolean(caller.diameter);
}

/** A renewal keeps its id and its lane, so that what waits for it is still wanted and stays in order. */
function subscriptionOf(
  snr: Snr,
  watched: WatchedIdentity,
  key: WatchKey,
  expiryTime: string | undefined,
): Subscription {
  const { request, caller, server } = snr;
  const { privateIdentity } = request;
  const stored = watched.subscriptions.find((it) => isCallers(snr, it) && mayBeSameData(it, key));
  const renewed = stored && watched.isInForce(stored) ? stored : undefined;
  const subscription: Subscription = {
    ...key,
    id: renewed?.id ?? newId(),
    subscriberId: watched.id,
    key: watched.record.identity,
    assignment: watched.id,
    identity: parseIdentity(request.identity),
    privateIdentity,
    originHost: server.originHost,
    destinationHost: caller.originHost,
    diameter: caller.diameter,
    grant: server.grants[key.dataReference] as string,
    expiryTime,
    oneTime: isOneTime(key) || undefined,
    since: stored?.since ?? 0,
    told: renewed?.told,
    joinedAt: renewed?.joinedAt,
    laneKey: renewed?.laneKey ?? { privateIdentity },
    view: key.dataReference === 'RepositoryData' ? viewOf(request) : undefined,
    storedAs: stored?.storedAs,
    tag: stored?.tag,
  };
  // In the place of one that a deletion has ended, it would make the notifications of that one seem unwanted.
  subscription.storedAs ??= subscriptionKey(watched.lab, subscription).sk + subscription.id.slice(0, 6);
  return subscription;
}

/** So that a later read can tell whether the data has changed. An HSS may permit subscribing and not reading. */
async function noteData({ client }: Services, watch: Watch, deadline: number): Promise<void> {
  watch.known = await readPart(client, watch, deadline).then(markOf, () => undefined);
}

/** A PNR that is on its way may bring no more than what a new subscription was given with its answer. */
function noteGiven(watched: WatchedIdentity, subscription: Subscription, userData: ShData): void {
  const watch = watched.watchOf(subscription) as Watch;
  const isRenewal = watched.subscriptions.some(({ id }) => id === subscription.id);
  if (isRenewal || isOneTime(watch)) return;
  subscription.told = markOf(partOf(userData, watch) ?? {}).digest;
  // The ASs now know different data, so whatever comes next is news to one of them.
  if (watch.known && watch.known.digest !== subscription.told) watch.known = { ...watch.known, digest: '' };
}

/** The PNRs of a watch that others hold may be behind, and a new subscription must not hear what came before it. */
async function noteJoining(
  { client }: Services,
  watched: WatchedIdentity,
  subscription: Subscription,
  deadline: number,
): Promise<void> {
  const watch = watched.watchOf(subscription) as Watch;
  const holders = watched.holdersOf(watch);
  if (watch.dataReference !== 'RepositoryData' || holders.length === 0) return;
  if (holders.some(({ id }) => id === subscription.id)) return;
  const current = await readPart(client, watch, deadline).then(markOf, (error) => {
    if (!(error instanceof ShError) || isPassing(error)) throw error;
  });
  if (current && (stepsTo(watch, current) ?? 0) > 0) subscription.joinedAt = current.sequenceNumber;
}

/** Gives the wildcard instead of subscribing here, if the HSS says that the identity is one of a wildcard's. */
async function subscribeAt(
  services: Services,
  snr: Snr,
  watched: WatchedIdentity,
  expiryTime: string | undefined,
): Promise<{ answer: Answer; wildcard?: string }> {
  const { request, options } = snr;
  const { identity, wildcardedIdentity, privateIdentity, serverName } = request;
  const named = { identity, wildcardedIdentity, privateIdentity, serverName };
  const watches = watchKeysOf(snr).map((key): Watch => watched.watchOf(key) ?? { ...key, named });
  const add = (): number => watched.record.watches.push(...watches.filter((it) => !watched.watchOf(it)));
  const others = watches.flatMap((it) => watched.holdersOf(it)).filter((it) => !isCallers(snr, it));
  const asked = expiryFor([...others, { expiryTime }]);
  const fresh = watches.filter((it) => !isOneTime(it) && (!it.known || watched.holdersOf(it).length === 0));
  const noting = Promise.all(fresh.map((watch) => noteData(services, watch, options.deadline)));
  const answer = await services.client.subscribe({ ...request, expiryTime: asked }, options).catch(async (error) => {
    await noting;
    const mayBeMade = error instanceof Unanswered || error.result === RESULTS.UNABLE_TO_COMPLY;
    if (!mayBeMade && (watches.length === 1 || !services.client.isReachable)) throw error;
    // TS 29.328 6.1.3.1 step 7: upkeep ends the watches that nobody holds, and restores the expiry of the others.
    for (const watch of watches) watch.renewAt = 0;
    add();
    await watched.save();
    throw error;
  });
  await noting;
  const wildcard = answer.wildcardedIdentity && parseIdentity(answer.wildcardedIdentity).value;
  if (wildcard && wildcard !== watched.record.identity) return { answer, wildcard };
  watched.record.wildcardType ??= answer.wildcardType;
  for (const watch of watches) {
    watch.named = named;
    noteGranted(watch, asked, answer.expiryTime);
  }
  add();
  const subscriptions = watchKeysOf(snr).map((key) => subscriptionOf(snr, watched, key, expiryTime));
  if (answer.userData) for (const subscription of subscriptions) noteGiven(watched, subscription, answer.userData);
  await Promise.all(subscriptions.map((it) => noteJoining(services, watched, it, options.deadline)));
  await watched.save(subscriptions.map((it) => writeSubscription(watched.lab, it)));
  return { answer };
}

/** Gives the HSS's answer, and the identity that is watched. */
export async function subscribe(
  services: Services,
  snr: Snr,
  expiryTime: string | undefined,
): Promise<[Answer, string]> {
  const { identity, wildcardedIdentity } = snr.request;
  const at = (name: string) =>
    services.registry.with(name, (watched) => subscribeAt(services, snr, watched, expiryTime));
  const named = parseIdentity(wildcardedIdentity ?? identity).value;
  const { answer, wildcard } = await at(named);
  if (!wildcard) return [answer, named];
  // Once more, with the expiry that the wildcard's other holders need.
  const second = await at(wildcard);
  if (second.wildcard)
    throw new ShError(RESULTS.UNABLE_TO_COMPLY, 'the wildcard of the identity has changed; try again');
  return [second.answer, wildcard];
}

/** The identity that the HSS keeps a subscription under. Only it can tell whether one that fits a wildcard is its own. */
async function holderOf({ client, registry }: Services, { request, options }: Snr): Promise<string> {
  const named = parseIdentity(request.wildcardedIdentity ?? request.identity).value;
  const wildcard = registry.wildcardFor(named);
  if (!wildcard) return named;
  const answer = await client.pull({ identity: named, dataReference: ['S-CSCFName'] }, options).catch((error) => {
    if (!(error instanceof ShError) || isPassing(error)) throw error;
    return { wildcardedIdentity: wildcard };
  });
  return parseIdentity(answer.wildcardedIdentity ?? named).value;
}

async function unsubscribeAt({ client }: Services, snr: Snr, watched: WatchedIdentity): Promise<Answer> {
  const { request, options } = snr;
  const keys = watchKeysOf(snr);
  const others = watched.subscriptions.filter((it) => !isCallers(snr, it) && watched.isInForce(it));
  const unshared = keys.filter((key) => !others.some((it) => mayBeSameData(it, key)));
  const watches = watched.record.watches.filter((watch) => unshared.some((key) => mayBeSameData(watch, key)));
  const parts = unshared.length === keys.length ? [request] : unshared.map((key) => narrowed(request, key));
  const sent = await Promise.allSettled(parts.map((part) => client.unsubscribe(part, options)));
  const failure = sent.find((it) => it.status === 'rejected');
  if (failure) {
    // The AS's subscriptions stay, and the HSS may have ended some.
    for (const watch of watches) restore(watch);
    await watched.save();
    throw failure.reason;
  }
  for (const watch of watches) forget(watched, watch);
  const isNamed = (it: Subscription): boolean => isCallers(snr, it) && keys.some((key) => mayBeSameData(it, key));
  const ending = watched.subscriptions.filter((it) => isNamed(it) && !hasExpired(it, Date.now()));
  await watched.save(ending.map((it) => endSubscription(watched.lab, it)));
  const { identity, wildcardType } = watched.record;
  const wildcard = request.wildcardedIdentity === undefined &&
    wildcardType && { wildcardedIdentity: identity, wildcardType };
  return sent[0]?.status === 'fulfilled' ? sent[0].value : { result: RESULTS.SUCCESS, ...wildcard };
}

/** The HSS is asked only for the data that no other AS has subscribed to. */
export async function unsubscribe(services: Services, snr: Snr): Promise<Answer> {
  return services.registry.with(await holderOf(services, snr), (watched) => unsubscribeAt(services, snr, watched));
}
