import type { Lab } from '../lab/lab.ts';
import type { StoredDocument, StoredSubscriber } from '../sh/hss.ts';
import { asRepositoryData, associatedWith, documentKey } from '../sh/repository.ts';
import { liveDocumentIn } from '../store/items.ts';
import { documentsOf, subscriptionsOf } from '../store/keys.ts';
import { withDocumentsInPlace } from '../store/move-documents.ts';
import { badCursor, type Page, readPage } from '../store/paging.ts';
import type { Item, Key } from '../store/store.ts';
import { subscriptionIn } from '../store/subscriptions.ts';
import type { Subscriber } from '../subscriber/subscriber.ts';
import { pointerOf } from '../subscriber/subscriber.ts';
import type { DocumentSeed, SubscriberEntry, SubscriptionSeed } from './lab-file.ts';
import { entryOf } from './search.ts';
import { isInForce, seedOf } from './subscriptions.ts';

// A subscriber's documents and then its subscriptions, so many bytes at a time.

const LISTED: PartSize = { bytes: 512 * 1024 };

export interface PartSize {
  bytes: number;
  limit?: number;
}

export interface PartPosition {
  list: 'repositoryData' | 'subscriptions';
  /** The last sort key that was read, less the prefix that all share. */
  after: string;
}

export const FIRST_PART: PartPosition = { list: 'repositoryData', after: '' };

/** Those of a subscriber's documents that one of its public identities reads. */
function documentsReadBy(subscriber: Subscriber, uri: string, documents: StoredDocument[]): StoredDocument[] {
  const pointer = pointerOf(subscriber, uri);
  return documents.filter((it) => documentKey(pointer, it.serviceIndication).repository === it.repository);
}

/** `rest` is where to go on, if there may be more. */
async function readSome(
  { store }: Lab,
  { pk, sk: prefix }: Key,
  after: string,
  size: PartSize,
): Promise<{ items: Item[]; rest: string | undefined }> {
  const { items, last } = await readPage(store, pk, prefix, { ...size, after: after ? prefix + after : undefined });
  return { items, rest: last?.slice(prefix.length) };
}

/** Each document once, under the first identity that reads it. */
function seedsOfDocuments(subscriber: StoredSubscriber, items: Item[]): DocumentSeed[] {
  const rest = new Set(items.flatMap((item) => liveDocumentIn(item) ?? []));
  const seeds: DocumentSeed[] = [];
  for (const { uri: identity } of subscriber.profile.publicIdentities) {
    if (rest.size === 0) break;
    const pointer = pointerOf(subscriber, identity);
    for (const document of documentsReadBy(subscriber, identity, [...rest])) {
      seeds.push({ identity, ...asRepositoryData(document), ...associatedWith(pointer, [document.serviceIndication]) });
      rest.delete(document);
    }
  }
  return seeds;
}

export function encodeForCursor(text: string): string {
  return Buffer.from(text).toString('base64url');
}

/** Reads a part of a cursor. */
export function textIn(encoded: string): string {
  const text = Buffer.from(encoded, 'base64url').toString();
  if (Buffer.byteLength(text) > 400 || /\p{Cc}/u.test(text)) throw badCursor();
  return text;
}

export async function listDocuments(lab: Lab, found: StoredSubscriber, cursor = ''): Promise<Page<DocumentSeed>> {
  const subscriber = await withDocumentsInPlace(lab, found);
  if (!subscriber) return { entries: [] };
  const { items, rest } = await readSome(lab, documentsOf(lab.keyspace, subscriber.profile.id), textIn(cursor), LISTED);
  return { entries: seedsOfDocuments(subscriber, items), cursor: rest && encodeForCursor(rest) };
}

function seedsOfSubscriptions(lab: Lab, { assignments }: StoredSubscriber, items: Item[]): SubscriptionSeed[] {
  return items
    .map(subscriptionIn)
    .filter((it) => isInForce(lab, it) && assignments[it.key]?.id === it.assignment)
    .map((it) => JSON.stringify(seedOf(it)))
    .sort()
    .map((text) => JSON.parse(text));
}

export async function readPart(
  lab: Lab,
  subscriber: StoredSubscriber,
  { list, after }: PartPosition,
  size: PartSize,
): Promise<{ entry: SubscriberEntry; next: PartPosition | undefined }> {
  const { keyspace } = lab;
  const { id } = subscriber.profile;
  const entry = { ...entryOf(subscriber) };
  if (list === 'repositoryData') {
    const { items, rest } = await readSome(lab, documentsOf(keyspace, id), after, size);
    const seeds = seedsOfDocuments(subscriber, items);
    if (seeds.length > 0) entry.repositoryData = seeds;
    if (rest !== undefined) return { entry, next: { list, after: rest } };
  }
  const { items, rest } = await readSome(
    lab,
    subscriptionsOf(keyspace, id),
    list === 'subscriptions' ? after : '',
    size,
  );
  const seeds = seedsOfSubscriptions(lab, subscriber, items);
  if (seeds.length > 0) entry.subscriptions = seeds;
  return { entry, next: rest === undefined ? undefined : { list: 'subscriptions', after: rest } };
}
