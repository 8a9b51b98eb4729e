import { derivedId, newId } from '../base/ids.ts';
import type { Credentials } from '../cx/auth/credentials.ts';
import type { KeyHandover, KeyHolder, SqnCounter } from '../cx/hss.ts';
import { SHARDS, shardOf } from './keys.ts';
import { type Key, unchanged, type Write } from './store.ts';
import type { LabStore } from './subscriptions.ts';

// Credentials are an item beside their subscriber, so that nothing which shows or copies a profile meets them. They are
// written only together with the subscriber, whose condition guards both.
//
// An SQN is an item by private identity and key, which only the deletion of its lab removes. So it outlasts a change of
// key, the subscriber's deletion, a reset and a restore, and SIMs that share a key count apart.
//
// A further item names the holder of each key: the first private identity to use it. Once that has given the key up, the
// next to use it takes its place and goes on from its SQN, by whatever way the key has moved.

type Kind = 'credentials' | 'sqn';

export function secretPartitions(keyspace: string, kind: Kind): string[] {
  return Array.from({ length: SHARDS }, (_, shard) => `${keyspace}#${kind}#${shard}`);
}

function keyOf(keyspace: string, kind: Kind, name: string): Key {
  return { pk: `${keyspace}#${kind}#${shardOf(name)}`, sk: `${kind}#${name}` };
}

export function credentialsKey(keyspace: string, subscriberId: string): Key {
  return keyOf(keyspace, 'credentials', subscriberId);
}

export async function readCredentials({ store, keyspace }: LabStore, subscriberId: string): Promise<Credentials[]> {
  return (await store.get<Credentials[]>(credentialsKey(keyspace, subscriberId)))?.data ?? [];
}

export function writeCredentials(keyspace: string, subscriberId: string, data: Credentials[]): Write {
  const key = credentialsKey(keyspace, subscriberId);
  return data.length > 0 ? { put: { ...key, data } } : { delete: key };
}

export async function readSqn({ store, keyspace }: LabStore, privateIdentity: string, k: string): Promise<SqnCounter> {
  const name = derivedId(privateIdentity, k);
  const item = await store.get<number>(keyOf(keyspace, 'sqn', name));
  return { name, value: item?.data ?? 0, tag: item?.tag };
}

export function writeSqn(keyspace: string, before: SqnCounter, value: number): Write {
  return { put: { ...keyOf(keyspace, 'sqn', before.name), data: value, tag: newId() }, if: unchanged(before) };
}

/** The counter that a private identity's next vector follows. */
export async function readSqnOfKey(lab: LabStore, to: KeyHolder, k: string): Promise<SqnCounter> {
  const name = derivedId(k);
  const [own, item] = await Promise.all([
    readSqn(lab, to.privateIdentity, k),
    lab.store.get<KeyHolder>(keyOf(lab.keyspace, 'sqn', name)),
  ]);
  const holder = item?.data;
  const handover = { name, tag: item?.tag, to };
  if (!holder) return { ...own, handover };
  if (holder.privateIdentity === to.privateIdentity) {
    return holder.subscriberId === to.subscriberId ? own : { ...own, handover };
  }
  const held = await readCredentials(lab, holder.subscriberId);
  const isShared = held.some(({ privateIdentity, sim }) => privateIdentity === holder.privateIdentity && sim?.k === k);
  if (isShared) return own;
  const from = await readSqn(lab, holder.privateIdentity, k);
  return { ...own, value: Math.max(own.value, from.value), handover: { ...handover, from } };
}

/** The earlier holder's counter is written again, so that a MAR of its own which is still on its way fails. */
export function writeHandover(keyspace: string, { name, tag, to, from }: KeyHandover): Write[] {
  const holder = { put: { ...keyOf(keyspace, 'sqn', name), data: to, tag: newId() }, if: unchanged({ tag }) };
  return from ? [holder, writeSqn(keyspace, from, from.value)] : [holder];
}
