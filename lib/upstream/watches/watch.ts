import { derivedId } from '../../base/ids.ts';
import type { Subscription } from '../../sh/hss.ts';
import type { DataKey } from '../../sh/references.ts';
import type { SubscribeRequest } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import { bareContent, changesBetween } from '../client/doubt.ts';
import { narrowed } from '../client/parts.ts';

// A watch is the one subscription at the HSS that serves every AS here that has subscribed to the same data.

/** Diameter's Time ends in 2104. */
const LATEST_EXPIRY = Date.UTC(2100, 0);
const SOONEST_RENEWAL_MILLISECONDS = 250;
/** For an HSS whose clock is so far behind that what it grants seems to be over. */
const SKEWED_RENEWAL_MILLISECONDS = 5000;

/** `privateId` is set only where it chooses the data. */
export type WatchKey = DataKey & Pick<Subscription, 'privateId'>;

/** The state of a piece of data, without the data. */
export interface Mark {
  digest: string;
  sequenceNumber?: number | undefined;
}

/** An update that has gone to the HSS, and that the other ASs have not been told of. */
export interface PendingUpdate extends Mark {
  id: string;
  author: string;
  sentAt: number;
  /** Set once it is known to be applied, while it waits for the versions before it. */
  part?: ShData | undefined;
}

export interface Watch extends WatchKey {
  /** How the last SNR named the user and the server. */
  named: Pick<SubscribeRequest, 'identity' | 'wildcardedIdentity' | 'privateIdentity' | 'serverName'>;
  /** As the HSS granted it. */
  expiryTime?: string | undefined;
  /** The data as the ASs were last told of it, or else as it was when the watch began. */
  known?: (Mark & { isTold?: true; ownUpdateAt?: number | undefined }) | undefined;
  pending?: PendingUpdate[] | undefined;
  /** When to subscribe again, and when to read the data for a change that no PNR has brought. */
  renewAt?: number | undefined;
  checkAt?: number | undefined;
  /** The check is for a change that was announced in a way that cannot be relied on. */
  isDoubted?: true | undefined;
  /** Since when checks have found the data changed, or the HSS has denied that it exists. */
  differsSince?: number | undefined;
  missingSince?: number | undefined;
  /** After failures, nothing is sent for it before `retryAt`. */
  failures?: number | undefined;
  retryAt?: number | undefined;
}

export interface Change {
  watch: Watch;
  part: ShData;
  /** The AS here that made it, and that is therefore not told (TS 29.328 6.1.2.1). */
  author?: string | undefined;
}

export function isSameData(one: WatchKey, other: WatchKey): boolean {
  const names = ['dataReference', 'serviceIndication', 'identitySet', 'serverName', 'dsaiTag', 'privateId'] as const;
  return names.every((name) => one[name] === other[name]);
}

/** An HSS takes a request without User-Name only for an identity that has one private identity, so that one is meant. */
export function mayBeSameData(one: WatchKey, other: WatchKey): boolean {
  const isUnnamed = one.privateId === undefined || other.privateId === undefined;
  return isSameData(isUnnamed ? { ...one, privateId: other.privateId } : one, other);
}

export function isOneTime({ dataReference }: DataKey): boolean {
  return dataReference === 'UEReachabilityForIP';
}

export function requestOf(watch: Watch): SubscribeRequest {
  return narrowed({ ...watch.named, dataReference: [], oneTime: isOneTime(watch) }, watch);
}

/** Data that is missing is the same whether it is shown by an empty element or by none. */
function withoutEmpty(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value === '' ? undefined : value;
  const members = Object.entries(value).map(([name, member]) => [name, withoutEmpty(member)]);
  const kept = members.filter(([, member]) => member !== undefined);
  return kept.length > 0 ? kept.sort() : undefined;
}

export const NO_DATA = derivedId(undefined);

export function markOf(part: ShData): Mark {
  const [document] = part.repositoryData ?? [];
  if (!document) return { digest: derivedId(withoutEmpty(part)) };
  const { sequenceNumber, serviceData } = document;
  const digest = serviceData === undefined ? NO_DATA : derivedId(sequenceNumber, bareContent(serviceData));
  return { digest, sequenceNumber };
}

/** The HSS may have ended its subscription, and a change may have gone unnotified since. */
export function restore(watch: Watch, time = 0): void {
  watch.renewAt = Math.min(watch.renewAt ?? time, time);
  if (!isOneTime(watch)) watch.checkAt = Math.min(watch.checkAt ?? time, time);
}

/** How many changes of a document lead from what is known of it to this mark, if that can be told. */
export function stepsTo({ known }: Watch, { sequenceNumber, digest }: Mark): number | undefined {
  if (known?.sequenceNumber === undefined || sequenceNumber === undefined) return undefined;
  const steps = changesBetween(known.sequenceNumber, sequenceNumber);
  // Not every HSS numbers a deletion.
  return digest === NO_DATA ? Math.max(1, steps) : steps;
}

export function doubt(watch: Watch): void {
  watch.isDoubted = true;
  watch.checkAt = 0;
}

/** The expiry to ask of the HSS: the latest that an AS has, in whole seconds. Nothing if one has no limit. */
export function expiryFor(subscriptions: Pick<Subscription, 'expiryTime'>[]): string | undefined {
  const times = subscriptions.map(({ expiryTime }) => (expiryTime ? Date.parse(expiryTime) : Infinity));
  const latest = times.reduce((one, other) => Math.max(one, other), 0);
  return latest > LATEST_EXPIRY ? undefined : new Date(Math.ceil(latest / 1000) * 1000).toISOString();
}

/** Notes a subscription that the HSS has made. One that is shorter than was asked is renewed halfway. */
export function noteGranted(watch: Watch, asked: string | undefined, granted: string | undefined): void {
  watch.expiryTime = granted;
  watch.renewAt = undefined;
  if (granted === undefined || (asked !== undefined && granted >= asked)) return;
  const left = Date.parse(granted) - Date.now();
  const wait = left < -1000 ? SKEWED_RENEWAL_MILLISECONDS : Math.max(SOONEST_RENEWAL_MILLISECONDS, left / 2);
  watch.renewAt = Date.now() + wait;
}
