import { newId } from '../base/ids.ts';
import { SHARDS } from './keys.ts';
import { type Key, type Store, unchanged, type Write } from './store.ts';

// A lab's shared service profiles are one partition. Every change to it also rewrites the lab's marks, and whoever
// copies a profile into a subscriber makes one mark the condition of that write. So no stale copy is ever written.

export function serviceProfilePartition(keyspace: string): string {
  return `${keyspace}#service-profile`;
}

export function serviceProfileKey(keyspace: string, name: string): Key {
  return { pk: serviceProfilePartition(keyspace), sk: name };
}

/** One for each shard of subscribers, since DynamoDB cancels transactions that share an item. */
function markKey(keyspace: string, shard: number): Key {
  return { pk: `${serviceProfilePartition(keyspace)}#${shard}`, sk: 'mark' };
}

export function serviceProfileMarks(keyspace: string): Key[] {
  return Array.from({ length: SHARDS }, (_, shard) => markKey(keyspace, shard));
}

/** Belongs in every commit that changes a service profile. */
export function touchServiceProfiles(keyspace: string): Write[] {
  const tag = newId();
  return serviceProfileMarks(keyspace).map((key) => ({ put: { ...key, tag } }));
}

/** The check that no service profile changes from now on. Call it before reading them. */
export async function serviceProfilesUnchanged(store: Store, keyspace: string, shard: number): Promise<Write> {
  const key = markKey(keyspace, shard);
  return { check: key, if: unchanged(await store.get(key)) };
}
