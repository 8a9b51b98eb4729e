import type { Caller } from '../sh/gateway.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import type { UserIdentity } from '../subscriber/identity.ts';
import type { Pointer, Subscriber } from '../subscriber/subscriber.ts';
import type { Credentials } from './auth/credentials.ts';

// What the procedures of Cx need of storage. lib/store/cx.ts provides it, once for both stores.

/** The highest SQN that a private identity has had with one key. */
export interface SqnCounter {
  name: string;
  value: number;
  /** Changes with every write. Absent until the counter is stored. */
  tag?: string | undefined;
  /** Set if the private identity becomes the key's holder with the counter's next write. */
  handover?: KeyHandover;
}

/** A private identity, and the subscriber that has its credentials. */
export interface KeyHolder {
  subscriberId: string;
  privateIdentity: string;
}

export interface KeyHandover {
  /** Of the item that names the key's holder, as it was read. */
  name: string;
  tag: string | undefined;
  to: KeyHolder;
  /** The counter of the holder that has given the key up. */
  from?: SqnCounter;
}

/** Applied whole or not at all, and only if each part is still as it was read. */
export interface CxChange {
  subscriber?: { before: StoredSubscriber; after: Subscriber } | undefined;
  sqn?: { before: SqnCounter; after: number } | undefined;
}

export interface CxHss {
  /** Finds an identity, or else the wildcard that it matches. */
  locate(identity: UserIdentity): Promise<Pointer | undefined>;
  /** The id of the subscriber that has a private identity. */
  holderOf(privateIdentity: string): Promise<string | undefined>;
  subscriber(id: string): Promise<StoredSubscriber | undefined>;
  credentials(subscriberId: string): Promise<Credentials[]>;
  /** Not below the SQN that the key reached with an earlier holder. */
  sqn(holder: KeyHolder, k: string): Promise<SqnCounter>;
  /** False if something has changed since it was read. */
  commit(change: CxChange): Promise<boolean>;
}

/** The setting of one request. */
export interface CxContext {
  hss: CxHss;
  caller: Caller;
  /** The home domain. */
  realm: string;
  /** The S-CSCFs that an I-CSCF may be offered. */
  serverNames: string[];
}
