import { chunks, distinct, groupBy } from '../base/lists.ts';
import { pointerOf, type Subscriber, targetOf } from '../subscriber/subscriber.ts';
import { wildcardMatch } from './checks.ts';
import { deletedIdentities } from './data/identities.ts';
import { FEATURES, type Notification, negotiated } from './gateway.ts';
import type { StoredDocument, Subscription } from './hss.ts';
import { mergeShData } from './merge.ts';
import type { DataKey } from './references.ts';
import { REFERENCES, type Reading } from './references.ts';
import { asRepositoryData, associatedWith } from './repository.ts';
import type { ShData } from './sh-data.ts';

// Sh-Notif (TS 29.328 6.1.4.1): what one change means for the subscriptions of one AS to one identity.

export interface SubscriberChange {
  version: number;
  before: Subscriber;
  /** Absent if the subscriber was deleted. */
  after: Subscriber | undefined;
}

export interface DocumentChange {
  before: StoredDocument;
  after: StoredDocument;
}

/** What one subscription adds to a notification. */
export interface Part extends DataKey {
  userData: ShData;
}

export interface Notice {
  content: Omit<Notification, 'id' | 'lane' | 'version'>;
  subscriptions: Subscription[];
  /** If it merges several: the part of each, since one may end while the notification waits. */
  parts?: Part[];
}

export interface Consequences {
  notices: Notice[];
  ended: Subscription[];
  /** Those that are told nothing, and must yet be known to be past the change. */
  passed?: Subscription[];
  /** A subscription as it is once it is past the change. */
  advance(subscription: Subscription): Subscription;
}

/** A notification merges the data of at most so many subscriptions, and only data so short, to stay storable. */
export const MOST_MERGED = 32;
const MERGED_CHARACTERS = 2000;
const KEYS = ['identitySet', 'serverName', 'dsaiTag'] as const;

/** Names the data of a notification. */
export function describeData(keys: DataKey[]): Pick<Notification, 'dataReferences' | (typeof KEYS)[number]> {
  const lists = KEYS.map((name) => [name, distinct(keys.flatMap((it) => it[name] ?? []))] as const);
  return {
    dataReferences: distinct(keys.map(({ dataReference }) => dataReference)),
    ...Object.fromEntries(lists.filter(([, values]) => values.length > 0)),
  };
}

/** 6.1.2.1 step 6: an AS is not told of its own update under the identity that it named. Under an alias it is. */
function isOwnUpdate({ originHost, assignment }: Subscription, { author, via = assignment }: StoredDocument): boolean {
  return originHost === author && assignment === via;
}

export function notice(subscriptions: Subscription[], userData: ShData, subscriber?: Subscriber): Notice {
  const [{ identity, privateIdentity, destinationHost, diameter, key, serviceIndication }] = subscriptions as [
    Subscription,
  ];
  const pointer = subscriber?.assignments[key] && pointerOf(subscriber, key);
  const content = {
    identity: identity.value,
    ...(privateIdentity && { privateIdentity }),
    ...(pointer && wildcardMatch(key, pointer.kind)),
    destinationHost,
    ...describeData(subscriptions),
    ...(pointer && serviceIndication && !userData.deletedIdentities && associatedWith(pointer, [serviceIndication])),
    userData,
    ...(diameter && { diameter }),
  };
  return { content, subscriptions };
}

/** The new value, if the value that the AS would read differs. */
function changedData(
  subscription: Subscription,
  before: Subscriber,
  after: Subscriber,
  reading: Reading,
): ShData | undefined {
  const { key, identity, privateId, dataReference } = subscription;
  const { author } = after;
  if (author?.originHost === subscription.originHost && author.dataReferences.includes(dataReference)) return undefined;
  const reference = REFERENCES[dataReference];
  const [was, is] = [targetOf(before, key, identity, privateId), targetOf(after, key, identity, privateId)];
  if (reference.changed) return reference.changed(was, is);
  const value = reference.read?.(is, subscription, reading);
  if (JSON.stringify(value) === JSON.stringify(reference.read?.(was, subscription, reading))) return undefined;
  return value ?? reference.empty?.(subscription, reading) ?? {};
}

function deletion(subscriptions: Subscription[], before: Subscriber): Omit<Consequences, 'advance'> {
  const [{ key, identity }] = subscriptions as [Subscription];
  const active = subscriptions.filter(({ until }) => until === undefined);
  const userData = { deletedIdentities: deletedIdentities(targetOf(before, key, identity)) };
  return {
    notices: active.length > 0 ? [notice(active, userData, before)] : [],
    ended: subscriptions,
  };
}

/** What one subscription is to be told. */
interface Told {
  subscription: Subscription;
  userData: ShData;
}

function merged(told: Told[], after: Subscriber | undefined): Notice {
  const subscriptions = told.map(({ subscription }) => subscription);
  const parts = told.map(({ subscription: { dataReference, identitySet, serverName, dsaiTag }, userData }) => ({
    dataReference,
    identitySet,
    serverName,
    dsaiTag,
    userData,
  }));
  const whole = notice(subscriptions, mergeShData(parts.map(({ userData }) => userData)), after);
  return parts.length > 1 ? { ...whole, parts } : whole;
}

function travelsAlone(subscription: Subscription, userData: ShData): boolean {
  if (!negotiated(subscription, FEATURES.notifEff) || JSON.stringify(userData).length > MERGED_CHARACTERS) return true;
  // A PNR names no reference, so a removal that has no empty element would vanish among other data.
  return subscription.diameter !== undefined && Object.keys(userData).length === 0;
}

/** As few notifications as the AS's features and its lanes allow, of data that is no document. */
export function mergedNotices(told: Told[], after?: Subscriber): Notice[] {
  const together = groupBy(told, ({ subscription, userData }) => {
    const { id, privateIdentity, laneKey = { privateIdentity } } = subscription;
    return travelsAlone(subscription, userData) ? id : `${privateIdentity} ${laneKey.privateIdentity}`;
  });
  return together.flatMap((group) => chunks(group, MOST_MERGED)).map((some) => merged(some, after));
}

export function onSubscriberChange(
  { version, before, after }: SubscriberChange,
  subscriptions: Subscription[],
): Consequences {
  const advance = (subscription: Subscription): Subscription => ({ ...subscription, since: version });
  const [{ key, assignment }] = subscriptions as [Subscription];
  if (before.assignments[key]?.id !== assignment) return { notices: [], ended: [], advance };
  if (after?.assignments[key]?.id !== assignment) return { ...deletion(subscriptions, before), advance };

  const severalIdentitySets = subscriptions.filter(({ identitySet }) => identitySet).length > 1;
  const reading = { now: 0, severalIdentitySets, additionalMsisdn: false };
  const told = subscriptions.flatMap((subscription) => {
    if (subscription.document || subscription.since >= version) return [];
    const userData = changedData(subscription, before, after, reading);
    return userData ? { subscription, userData } : [];
  });
  const notices = mergedNotices(told, after);
  const ended = told
    .map((it) => it.subscription)
    .filter(({ oneTime, renewedAt = 0 }) => oneTime && renewedAt < version);
  return { notices, ended, advance };
}

export function watches(subscription: Subscription, { before, after }: DocumentChange): boolean {
  const { document, serviceIndication, since, until = Infinity, earlier = [] } = subscription;
  if (!document || serviceIndication !== before.serviceIndication) return false;
  return [{ ...document, since, until }, ...earlier].some((place) => {
    const isSame = place.repository === before.repository && place.generation === before.generation;
    return isSame && place.since < after.version && after.version <= place.until;
  });
}

function advancedTo({ repository, version }: StoredDocument, subscription: Subscription): Subscription {
  if (subscription.document?.repository === repository) return { ...subscription, since: version };
  const earlier = subscription.earlier?.flatMap((place) => {
    if (place.repository !== repository) return place;
    return version < place.until ? { ...place, since: version } : [];
  });
  return { ...subscription, earlier };
}

/** 6.1.2.1 step 6: every other AS is told, and a deletion then ends the subscriptions. */
export function onDocumentChange(
  change: DocumentChange,
  subscriptions: Subscription[],
  subscriber: Subscriber | undefined,
): Consequences {
  const { after } = change;
  const advance = (subscription: Subscription): Subscription => advancedTo(after, subscription);
  const watching = subscriptions.filter((subscription) => watches(subscription, change));
  // Holding a document changes nothing that an AS can read. It is the last change before the document moves.
  if (after.isHeld) return { notices: [], ended: [], passed: watching, advance };
  const notices = watching
    .filter((subscription) => !isOwnUpdate(subscription, after))
    .map((subscription) => notice([subscription], { repositoryData: [asRepositoryData(after)] }, subscriber));
  const ended = watching.filter(({ until }) => after.serviceData === undefined || until === after.version);
  return { notices, ended, advance };
}
