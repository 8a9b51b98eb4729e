import { derivedId } from '../base/ids.ts';
import type { DocumentKey } from '../sh/hss.ts';
import { hostOf, wildcardParts } from '../subscriber/identity.ts';
import type { Key } from './store.ts';

// The key layout, which is part of the storage format (docs/architecture.md). Every partition key starts with a lab's
// keyspace: its id, with a suffix that tells it from an earlier lab of that id.

/** The keyspace of what belongs to no lab: the list of labs, key hashes, checkpoints. */
const SYSTEM = '_';
export const SHARDS = 32;
/** What is spread over `SHARDS` partitions, so that it can be listed and yet no partition takes every write. */
export const SHARDED = ['subscription', 'outbox', 'failed', 'document', 'subscriber', 'receipt'] as const;
export type Sharded = (typeof SHARDED)[number];

/** Sort-key prefixes of the items whose changes are notified. Stream filters match on them. */
export const WATCHED = { subscriber: 'subscriber#', document: 'document#' } as const;

export function isWatched({ sk }: Key): boolean {
  return sk.startsWith(WATCHED.document) || sk.startsWith(WATCHED.subscriber);
}

/** What decides who is told of a document's change: its subscriber, the subscriptions, and the lab's configuration. */
export function isReadByDispatch({ pk }: Key): boolean {
  return /^[^#]+#(subscriber#|subscription#|config$)/.test(pk);
}

export function keyspaceOf({ pk }: Key): string {
  return pk.slice(0, pk.indexOf('#'));
}

/** FNV-1a. */
export function shardOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return (hash >>> 16) % SHARDS;
}

export function partition(keyspace: string, kind: Sharded, shard: number): string {
  return `${keyspace}#${kind}#${shard}`;
}

export function subscriberKey(keyspace: string, id: string): Key {
  return { pk: partition(keyspace, 'subscriber', shardOf(id)), sk: WATCHED.subscriber + id };
}

/** Where a subscriber's documents are, with the prefix that they share as `sk`. */
export function documentsOf(keyspace: string, subscriberId: string): Key {
  return { pk: partition(keyspace, 'document', shardOf(subscriberId)), sk: `${WATCHED.document}${subscriberId}#` };
}

export function documentItemKey(keyspace: string, { subscriberId, repository, serviceIndication }: DocumentKey): Key {
  const { pk, sk } = documentsOf(keyspace, subscriberId);
  return { pk, sk: `${sk}${repository}#${serviceIndication}` };
}

/** Where a subscriber's subscriptions are, with the prefix that they share as `sk`. */
export function subscriptionsOf(keyspace: string, subscriberId: string): Key {
  return { pk: partition(keyspace, 'subscription', shardOf(subscriberId)), sk: `to#${subscriberId}#` };
}

/** Of the item of a subscriber, a document or a subscription. */
export function subscriberIdIn({ sk }: Key): string {
  const start = sk.indexOf('#') + 1;
  const end = sk.indexOf('#', start);
  return end < 0 ? sk.slice(start) : sk.slice(start, end);
}

/** Keys that differ only in their last 11 characters share a partition: of a bridge's, 100 in a row. */
export function receiptKey(keyspace: string, key: string): Key {
  return { pk: partition(keyspace, 'receipt', shardOf(key.slice(0, -11))), sk: key };
}

/** Wildcards that have one fixed prefix and one host share a partition. */
export function wildcardPartition(keyspace: string, prefix: string, host: string): string {
  return `${keyspace}#wildcard#${derivedId(prefix, host)}`;
}

/** By `identityKey`. */
export function pointerKey(keyspace: string, key: string): Key {
  const parts = key.includes('!') && /^(sips?|tel):/.test(key) ? wildcardParts(key) : undefined;
  if (parts) return { pk: wildcardPartition(keyspace, parts.prefix, hostOf(key)), sk: key };
  return { pk: `${keyspace}#identity#${key}`, sk: '-' };
}

export function isPointer({ pk }: Key): boolean {
  return /^[^#]+#(identity|wildcard)#/.test(pk);
}

/** A lab's configuration is one partition, which is cached. A write to it also writes its revision (revision.ts). */
export function configKey(keyspace: string, sk: string): Key {
  return { pk: `${keyspace}#config`, sk };
}

export function counterKey(keyspace: string, sk: string): Key {
  return { pk: `${keyspace}#counter`, sk };
}

/** What a lab remembers of its past: revoked keys, and the file that it was last started with. No reset clears it. */
export function historyKey(keyspace: string, sk: string): Key {
  return { pk: `${keyspace}#history`, sk };
}

export function systemKey(kind: 'lab' | 'port' | 'garbage' | 'stream' | 'format', sk: string): Key {
  return { pk: `${SYSTEM}#${kind}`, sk };
}

export function keyHashKey(hash: string): Key {
  return { pk: `${SYSTEM}#key#${hash}`, sk: '-' };
}
