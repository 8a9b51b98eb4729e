import { Rejection } from '../base/rejection.ts';
import type { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import type { WakeUp } from '../notify/tenant.ts';
import type { Destination } from '../sh/gateway.ts';
import { StoredHss } from '../store/hss.ts';
import { bytesOf } from '../store/limits.ts';
import type { Item, Store } from '../store/store.ts';
import { PREFIX_INDEX, type PrefixIndex } from '../store/wildcards.ts';
import { admitted, KeyIndex, type KeyRecord, type LeftGrants, type Server, ServerIndex } from './indexes.ts';
import type { CscfEntry, Fault, Settings } from './schemas.ts';

export type { KeyRecord } from './indexes.ts';

export const DEFAULT_LAB = 'default';
const DEFAULT_REALM = 'ims.example.net';

export interface Quotas {
  subscribers?: number | undefined;
  requestsPerSecond?: number | undefined;
}

/** What the operator says of a lab. */
export interface LabRecord {
  id: string;
  createdAt?: string;
  expiresAt?: string | undefined;
  quotas?: Quotas | undefined;
  diameterPort?: number | undefined;
}

/** The way back to a Diameter AS. */
type Route = Omit<Destination, 'nodes'>;

export interface Cscf extends CscfEntry {
  /** The way back, once it has sent a MAR or a SAR. */
  route?: Omit<Route, 'originHost'> & { notedAt: number };
}

/** The sort keys of a lab's configuration. */
export const CONFIG = {
  lab: 'lab',
  settings: 'settings',
  faults: 'faults',
  server: 'server#',
  cscf: 'cscf#',
  key: 'key#',
  destination: 'destination#',
  grants: 'grants#',
} as const;

/** Where labs come from, and what they share. */
export interface LabSource {
  readonly store: Store;
  /** The longest that a fault may delay a request, where the platform ends requests. */
  readonly longestDelayMs: number;
  /** Changes to one lab's configuration wait here for each other, so that they do not spoil each other's conditions. */
  readonly writers: KeyedQueue;
  /** The keys that are the operator's: more than one during a rotation. */
  operatorKeys(): Promise<string[]>;
  /** Has webhooks delivered. A wake-up that is lost is made up for by the sweep. */
  wake(wakeUps: WakeUp[]): Promise<void>;
  /** Works on a job, or waits for whoever does, for about a second. True once it has ended. */
  advanceJob(id: string): Promise<boolean>;
  /** From the cache if that is recent. Nothing if the lab has been deleted or has expired. */
  get(keyspace: string): Promise<Lab | undefined>;
  reload(keyspace: string, verify?: Verify): Promise<Lab | undefined>;
  upToDate(lab: Lab): Promise<Lab | undefined>;
}

/**
 * The items to read even if the revision lists no change to them, by sort key. Version 0.1.0 writes no revision, and
 * its functions run beside these during an update.
 */
export type Verify = string[] | 'all';

const NO_RECORD: LabRecord = { id: DEFAULT_LAB };

/** One lab with its configuration. The cache may update it in place or replace it, so use what `reload` gives. */
export class Lab {
  readonly store: Store;
  hss: StoredHss;
  record = NO_RECORD;
  /** When the lab ends, in milliseconds since 1970. */
  expiry = Infinity;
  settings: Settings = {};
  faults: Fault[] = [];
  prefixIndex: PrefixIndex = {};
  readonly servers = new ServerIndex();
  readonly keys = new KeyIndex();
  readonly destinations = new Map<string, Route>();
  readonly cscfs = new Map<string, Cscf>();
  /** What the configuration takes to store. */
  bytes = 0;
  private readonly items = new Map<string, Item>();

  constructor(
    readonly source: LabSource,
    readonly keyspace: string,
    items: Item[],
  ) {
    this.store = source.store;
    this.hss = new StoredHss(this.store, keyspace, this.prefixIndex);
    for (const item of items) this.update(item.sk, item);
  }

  /** One item of the configuration, as it is stored. */
  item<Data>(sk: string): Item<Data> | undefined {
    return this.items.get(sk) as Item<Data> | undefined;
  }

  /** Takes in an item that the cache has read, or its absence. */
  update(sk: string, item: Item | undefined): void {
    this.bytes += storedBytesOf(item) - storedBytesOf(this.items.get(sk));
    if (item) this.items.set(sk, item);
    else this.items.delete(sk);
    this.index(sk, item?.data);
  }

  private index(sk: string, data: unknown): void {
    const kind = sk.slice(0, sk.indexOf('#') + 1) || sk;
    const name = sk.slice(kind.length);
    switch (kind) {
      case CONFIG.lab:
        this.record = (data as LabRecord | undefined) ?? NO_RECORD;
        this.expiry = this.record.expiresAt ? Date.parse(this.record.expiresAt) : Infinity;
        break;
      case CONFIG.settings:
        this.settings = (data as Settings | undefined) ?? {};
        break;
      case CONFIG.faults:
        this.faults = (data as Fault[] | undefined) ?? [];
        break;
      case PREFIX_INDEX:
        this.prefixIndex = (data as PrefixIndex | undefined) ?? {};
        this.hss = new StoredHss(this.store, this.keyspace, this.prefixIndex);
        break;
      case CONFIG.server:
        this.servers.update(name, data as Server | undefined);
        break;
      case CONFIG.cscf:
        if (data) this.cscfs.set(name, data as Cscf);
        else this.cscfs.delete(name);
        break;
      case CONFIG.key:
        this.keys.update(name, data as KeyRecord | undefined);
        break;
      case CONFIG.destination:
        if (data) this.destinations.set(name, data as Route);
        else this.destinations.delete(name);
    }
  }

  /** The AS that a host is a node of. One that is not listed stands for itself, with the permissions of `*`. */
  serverOf(originHost: string): Server | undefined {
    const listed = this.servers.withNode(originHost);
    if (listed) return listed;
    const anyone = this.servers.get('*');
    return anyone && admitted(originHost, anyone, this.item<LeftGrants>(CONFIG.grants + originHost)?.data);
  }

  /** The same lab, reloaded if its revision has changed. It costs one small read otherwise. */
  async upToDate(): Promise<Lab> {
    return existing(await this.source.upToDate(this));
  }

  /** The same lab as it is stored now. A small one is read whole, and of a large one only what has changed. */
  async reload(verify?: Verify): Promise<Lab> {
    return existing(await this.source.reload(this.keyspace, verify));
  }

  /** The same lab as last cached, which costs no read. */
  async latest(): Promise<Lab> {
    return (await this.source.get(this.keyspace)) ?? this;
  }
}

/** What an item of the configuration adds to a lab's `bytes`. */
export function storedBytesOf(item: Item | undefined): number {
  return item ? bytesOf(item, JSON.stringify(item.data)) : 0;
}

export function existing(lab: Lab | undefined): Lab {
  if (!lab) throw new Rejection('unauthenticated', 'the lab has been deleted, or has expired');
  return lab;
}

export function realmOf({ settings }: Lab): string {
  return settings.realm ?? DEFAULT_REALM;
}

/** The Diameter identity of the HSS. */
export function originHostOf(lab: Lab): string {
  return lab.settings.originHost ?? `hss.${realmOf(lab)}`;
}
