import type { UserIdentity } from '../subscriber/identity.ts';
import type { Pointer, Subscriber } from '../subscriber/subscriber.ts';
import type { ApplicationServer } from './application-server.ts';
import type { Answer, Caller, DiameterOrigin } from './gateway.ts';
import type { DataKey } from './references.ts';
import type { View } from './requests.ts';
import type { RepositoryData } from './sh-data.ts';

// What the procedures need of storage, in their own words. lib/store/hss.ts provides it, once for both stores.

export interface DocumentKey {
  subscriberId: string;
  repository: string;
  serviceIndication: string;
}

/** Repository data for one service indication. Without `serviceData`, it is the mark that a deletion leaves. */
export interface Document extends DocumentKey, Omit<RepositoryData, 'serviceJson' | `serviceObject${string}`> {
  /** The Origin-Host of the AS that wrote it. */
  author?: string | undefined;
  /** The assignment of the identity that it named. */
  via?: string | undefined;
  /** Names an update over Diameter, which a retransmission then finds among the document's latest writes. */
  writer?: string | undefined;
}

export interface StoredDocument extends Document {
  /** Grows with every write, through deletions and the wrap of the sequence number. */
  version: number;
  /** Names this generation of the document, from its creation to its deletion. */
  generation?: string;
  /** Its aliases are changing, so an update must have its identity's pointer as a condition. */
  isHeld?: boolean | undefined;
}

export interface StoredSubscriber extends Subscriber {
  version: number;
  /** Changes with every write. */
  tag: string;
  /** The last write was a reset of the lab, after which the subscriber counts as new. */
  reset?: true;
}

export interface Subscription extends DataKey {
  id: string;
  subscriberId: string;
  /** The provisioned identity, and the assignment of it that the subscription is bound to. */
  key: string;
  assignment: string;
  /** As the AS named them. */
  identity: UserIdentity;
  privateIdentity?: string;
  /** The IMPI that `privateIdentity` stands for. */
  privateId?: string;
  /** The AS, and its node that subscribed. */
  originHost: string;
  destinationHost: string;
  diameter?: DiameterOrigin;
  grant: string;
  expiryTime?: string;
  oneTime?: true;
  /** For repository data: which document, in which generation. */
  document?: { repository: string; generation: string };
  /** The version of the data that the AS is up to date with. Only later changes are notified. */
  since: number;
  /** In front of another HSS: the digest of the data at that version. */
  told?: string | undefined;
  /** There too: its document's sequence number when it was made, until the HSS's PNRs have got so far. */
  joinedAt?: number | undefined;
  /** The version at which a one-time subscription was made again. A change up to it does not spend it. */
  renewedAt?: number;
  /** Where the document was before it moved, for as long as changes there are still to be dispatched. */
  earlier?: { repository: string; generation: string; since: number; until: number }[] | undefined;
  /** Format 1 kept each of those as a subscription of its own, with the last version that concerns it. */
  until?: number;
  /** What its lane was named after, where that has changed since. */
  laneKey?: { privateIdentity?: string | undefined; repository?: string } | undefined;
  view?: View | undefined;
  /** Its place in the store. Absent until it is stored. */
  storedAs?: string | undefined;
  /** Changes with every write. Absent until the subscription is stored. */
  tag?: string;
}

/** The answer to a request, kept so that the same request gets it again. */
export interface Receipt {
  fingerprint: string;
  answer: Answer;
  expires: number;
}

/** A receipt that is yet to be earned. */
export interface Claim extends Omit<Receipt, 'answer'> {
  key: string;
  /** The expired receipt that this one takes the place of, or whichever there is. */
  replaces?: Receipt | 'any' | undefined;
}

/** Applied whole or not at all. */
export interface HssChange {
  subscriber?: { before: StoredSubscriber; after: Subscriber };
  /** Each is written only if its sequence number follows the stored one (TS 29.328 6.1.2.1 step 6). */
  documents?: Document[];
  subscribe?: Subscription[];
  unsubscribe?: Subscription[];
  receipt?: Claim & Receipt;
  /** What must still hold: a pointer as it was read, a document in the same generation, no document. */
  unchanged?: { pointer?: Pointer; documents?: StoredDocument[]; absent?: DocumentKey[] };
}

export type Refusal =
  | { cause: 'receipt'; receipt: Receipt }
  /** The document has had a write of this `writer`. */
  | { cause: 'applied' }
  /** With `mayBeForgotten`, so many writes have followed that one of this `writer` would no longer show. */
  | { cause: 'sequence'; document: Document; stored: StoredDocument | undefined; mayBeForgotten: boolean }
  /** Something that was read has changed since. Read again and retry. */
  | { cause: 'stale' };

export interface Hss {
  /** Finds an identity, or else the wildcard that it matches. */
  locate(identity: UserIdentity): Promise<Pointer | undefined>;
  /** One consistent view. Deleted documents come back as undefined. */
  read(subscriberId: string | undefined, documents: DocumentKey[]): Promise<Snapshot>;
  /** All of a subscriber's. With `like`, it may leave out those that are not to the same data for the same AS. */
  subscriptions(subscriberId: string, like?: Subscription[]): Promise<Subscription[]>;
  receipt(key: string): Promise<Receipt | undefined>;
  commit(change: HssChange): Promise<Refusal | undefined>;
}

export interface Snapshot {
  subscriber: StoredSubscriber | undefined;
  documents: (StoredDocument | undefined)[];
}

/** The setting of one request. */
export interface Context {
  hss: Hss;
  caller: Caller;
  /** The caller's entry in the permission list, if it has one. */
  server: ApplicationServer | undefined;
  serviceDataBytes: number;
  /** The longest life that a subscription which asks for an expiry time is given. */
  subscriptionSeconds?: number | undefined;
  /** Identities that live on other HSSs (TS 29.328 6.5). */
  redirects?: { identity: string; hosts: string[] }[] | undefined;
}
