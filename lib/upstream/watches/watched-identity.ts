import { derivedId, newId } from '../../base/ids.ts';
import { chunks } from '../../base/lists.ts';
import { RESULTS, ShError } from '../../base/results.ts';
import type { Lab } from '../../lab/lab.ts';
import type { WildcardMatch } from '../../sh/gateway.ts';
import type { Subscription } from '../../sh/hss.ts';
import { hasExpired, isLive } from '../../sh/subscribe.ts';
import { shardOf } from '../../store/keys.ts';
import { WRITES_PER_COMMIT } from '../../store/limits.ts';
import { type Key, ttlAt, unchanged, type Write } from '../../store/store.ts';
import { readSubscriptions } from '../../store/subscriptions.ts';
import { isSameData, type Watch, type WatchKey } from './watch.ts';

/** As long as a notification is kept, so that versions keep growing within its lane. */
const KEPT_MILLISECONDS = 7 * 86_400_000;

/** The item of one identity, or of one wildcard, that is watched at the HSS. */
export interface WatchRecord extends Pick<WildcardMatch, 'wildcardType'> {
  identity: string;
  watches: Watch[];
  /** That of its latest notification. */
  version: number;
  /** Short names of its latest PNRs. */
  pnrs: string[];
}

/** Stands for the subscriber in the subscriptions and notifications of an identity, since only the HSS knows that. */
export function idOf(identity: string): string {
  return `hss-${derivedId(identity)}`;
}

export function watchPartition(keyspace: string, shard: number): string {
  return `${keyspace}#upstream#${shard}`;
}

function keyOf({ keyspace }: Lab, id: string): Key {
  return { pk: watchPartition(keyspace, shardOf(id)), sk: id };
}

/** The watches of one identity with the subscriptions that they serve, while one task has them to itself. */
export class WatchedIdentity {
  readonly id: string;
  #saved: string;

  private constructor(
    readonly lab: Lab,
    readonly record: WatchRecord,
    private tag: string | undefined,
    /** All that are stored, those that have ended too. */
    public subscriptions: Subscription[],
  ) {
    this.id = idOf(record.identity);
    this.#saved = JSON.stringify(record);
  }

  static async read(lab: Lab, identity: string): Promise<WatchedIdentity> {
    const id = idOf(identity);
    const [item, subscriptions] = await Promise.all([
      lab.store.get<WatchRecord>(keyOf(lab, id)),
      readSubscriptions(lab, id),
    ]);
    const record = item?.data ?? { identity, watches: [], version: 0, pnrs: [] };
    return new WatchedIdentity(lab, record, item?.tag, subscriptions);
  }

  watchOf(key: WatchKey): Watch | undefined {
    return this.record.watches.find((watch) => isSameData(watch, key));
  }

  remove(watch: Watch): void {
    this.record.watches = this.record.watches.filter((other) => other !== watch);
  }

  /** The subscriptions in force to a piece of data. */
  holdersOf(key: WatchKey): Subscription[] {
    return this.subscriptions.filter((it) => isSameData(it, key) && this.isInForce(it));
  }

  isInForce(subscription: Subscription): boolean {
    const { originHost, diameter } = subscription;
    const server = this.lab.serverOf(originHost);
    // Its host has become an alternate host of another AS, and a job is to give it to that AS.
    if (diameter && server && server.originHost !== originHost) return !hasExpired(subscription, Date.now());
    return isLive(subscription, server, Date.now());
  }

  async readSubscriptions(): Promise<void> {
    this.subscriptions = await readSubscriptions(this.lab, this.id);
  }

  /** Stores the record if it has changed, along with writes to its subscriptions. */
  async save(others: Write[] = []): Promise<void> {
    const json = JSON.stringify(this.record);
    const ttl = this.record.watches.length === 0 ? ttlAt(Date.now() + KEPT_MILLISECONDS) : undefined;
    const put = { ...keyOf(this.lab, this.id), data: this.record, tag: newId(), ttl };
    const own = json === this.#saved ? [] : [{ put, if: unchanged({ tag: this.tag }) }];
    for (const writes of chunks([...own, ...others], WRITES_PER_COMMIT)) {
      if ((await this.lab.store.commit(writes)).length === 0) continue;
      throw new ShError(RESULTS.UNABLE_TO_COMPLY, 'the subscriptions of this identity changed meanwhile; try again');
    }
    if (own.length > 0) this.tag = put.tag;
    this.#saved = json;
    if (others.length > 0) await this.readSubscriptions();
  }
}
