import { newId } from '../base/ids.ts';
import type { Document, StoredDocument, StoredSubscriber } from '../sh/hss.ts';
import { predecessorsOf } from '../sh/repository.ts';
import type { Subscriber } from '../subscriber/subscriber.ts';
import { documentItemKey, subscriberKey, WATCHED } from './keys.ts';
import { ABSENT, type Item, type Revision, ttlAt, unchanged, type Write } from './store.ts';

// How subscribers and documents are items.

/** Longer than a notification is retried, so that versions keep growing within a lane. */
const TOMBSTONE_MILLISECONDS = 7 * 86_400_000;

type DocumentData = Pick<Document, 'sequenceNumber' | 'namespaces' | 'author' | 'via'>;

const HELD = ' held';

// Stored attributes keep the names that they were released with.
type SubscriberData = Omit<StoredSubscriber, 'assignments'> & { tenures: Subscriber['assignments'] };

export function tombstoneExpiry(): number {
  return ttlAt(Date.now() + TOMBSTONE_MILLISECONDS);
}

export function subscriberIn(item: Item | undefined): StoredSubscriber | undefined {
  if (item?.tag === undefined) return undefined;
  const { profile, state, tenures, associations, author, passwordChange, credentialsTag, reset } =
    item.data as SubscriberData;
  const version = item.version as number;
  return {
    profile,
    state,
    assignments: tenures,
    associations,
    author,
    passwordChange,
    credentialsTag,
    reset,
    version,
    tag: item.tag,
  };
}

/** Without `after`, leaves a tombstone, so that the deletion reaches dispatch as a modification. */
export function writeSubscriber(
  keyspace: string,
  id: string,
  before: StoredSubscriber | undefined,
  after: Subscriber | undefined,
  reset?: true,
): Write & { revise: Revision } {
  const { pk, sk } = subscriberKey(keyspace, id);
  if (!after) return { revise: { pk, sk, generation: null, ttl: tombstoneExpiry() }, if: unchanged(before) };
  const { profile, state, assignments, associations, author, passwordChange, credentialsTag } = after;
  return {
    revise: {
      pk,
      sk,
      data: { profile, state, tenures: assignments, associations, author, passwordChange, credentialsTag, reset },
      tag: newId(),
      generation: null,
    },
    if: unchanged(before),
  };
}

/** The mark of a deletion too, which has no `serviceData`. */
export function documentIn({ sk, data, text, tag, generation, version }: Item): StoredDocument {
  const first = sk.indexOf('#', WATCHED.document.length);
  const second = sk.indexOf('#', first + 1);
  const { sequenceNumber, namespaces, author, via } = data as DocumentData;
  return {
    subscriberId: sk.slice(WATCHED.document.length, first),
    repository: sk.slice(first + 1, second),
    serviceIndication: sk.slice(second + 1),
    sequenceNumber,
    serviceData: text,
    namespaces,
    author,
    via,
    version: version as number,
    generation,
    isHeld: tag?.endsWith(HELD),
  };
}

export function liveDocumentIn(item: Item | undefined): StoredDocument | undefined {
  return item?.tag === undefined ? undefined : documentIn(item);
}

/** Creates a document at any sequence number, in a generation of its own. */
export function createDocument(keyspace: string, document: Document, generation: string = newId()): Write {
  return { revise: revisionOf(keyspace, document, generation), if: ABSENT };
}

/**
 * TS 29.328 6.1.2.1 step 6: the tag is the sequence number, so the write's condition enforces it. `evenIfHeld` is for a
 * commit that also has the identity's pointer as a condition.
 */
export function writeDocument(keyspace: string, document: Document, evenIfHeld = false): Write {
  if (document.sequenceNumber === 0) return createDocument(keyspace, document);
  const tags = predecessorsOf(document.sequenceNumber).map(String);
  const tag = evenIfHeld ? [...tags, ...tags.map((it) => it + HELD)] : tags;
  return { revise: revisionOf(keyspace, document), if: { tag } };
}

/** Changes only the tag, so that an update which has not checked its identity's pointer fails. */
export function holdDocument(keyspace: string, document: StoredDocument): Write {
  const tag = `${document.sequenceNumber}`;
  return { revise: { ...revisionOf(keyspace, document), tag: tag + HELD }, if: { tag: [tag] } };
}

/** Puts a document in a new repository, unless it is there. The mark of a deletion gives way to a document. */
export function copyDocument(keyspace: string, document: StoredDocument): Write {
  const { pk, sk, data, text, tag } = revisionOf(keyspace, document);
  if (text === undefined) return { put: { pk, sk, data, version: 0 }, if: ABSENT };
  const { generation, version } = document;
  return { put: { pk, sk, data, text, tag, generation, version }, if: { versionBelow: version } };
}

function revisionOf(keyspace: string, document: Document, generation?: string): Revision {
  const { sequenceNumber, namespaces, author, via, writer, serviceData: text } = document;
  const { pk, sk } = documentItemKey(keyspace, document);
  const data: DocumentData = { sequenceNumber, namespaces, author, via };
  // A deleted document stays as a mark: it keeps the version, and tells a lab file not to create it again.
  if (text === undefined) return { pk, sk, data, writer, generation: null };
  return { pk, sk, data, text, tag: `${sequenceNumber}`, writer, generation };
}
