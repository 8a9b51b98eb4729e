import { derivedId } from '../base/ids.ts';
import {
  addressableKeys,
  type IdentityKind,
  type Pointer,
  pointerOf,
  privateKeys,
  type Subscriber,
} from '../subscriber/subscriber.ts';
import { pointerKey } from './keys.ts';
import { ABSENT, type Item, type Write } from './store.ts';

/** Every request reads a pointer, and lists are parsed in half the time of objects. The assignment's id is the item's generation. */
type PointerData = [
  subscriberId: string,
  key: string,
  kind: IdentityKind,
  repository: string | null,
  privateIdentities: [id: string, imsi?: string][],
  shared?: Pointer['shared'] | null,
  movingTo?: string,
];

/** What every pointer item says. Those of private identities and IMSIs say no more. */
export function claimIn({ data }: Item): Pick<Pointer, 'subscriberId' | 'key'> {
  const [subscriberId, key] = data as PointerData;
  return { subscriberId, key };
}

export function pointerIn({ data, generation }: Item): Pointer {
  const [subscriberId, key, kind, repository, privateIdentities, shared, movingTo] = data as PointerData;
  return {
    subscriberId,
    key,
    kind,
    assignment: { id: generation as string, repository: repository ?? undefined, movingTo },
    privateIdentities: privateIdentities.map((pair) => ({ id: pair[0], imsi: pair[1] })),
    shared: shared ?? undefined,
  };
}

export function pointerItem(keyspace: string, pointer: Pointer): Item {
  const { subscriberId, key, kind, assignment, privateIdentities, shared } = pointer;
  const pairs = privateIdentities.map(({ id, imsi }): [string, string?] => (imsi ? [id, imsi] : [id]));
  const data: PointerData = [subscriberId, key, kind, assignment.repository ?? null, pairs];
  if (assignment.movingTo) data.push(shared ?? null, assignment.movingTo);
  else if (shared) data.push(shared);
  const { pk, sk } = pointerKey(keyspace, key);
  return { pk, sk, data, tag: derivedId(assignment.id, data), generation: assignment.id };
}

/** Fails if the pointer has changed. It counts in the pointer's version, so that a change of aliases can tell. */
export function touchPointer(keyspace: string, pointer: Pointer): Write {
  const { pk, sk, data, tag } = pointerItem(keyspace, pointer);
  return { revise: { pk, sk, data, tag }, if: { tag: [tag as string] } };
}

export function claimedKeys(subscriber: Subscriber | undefined): string[] {
  return subscriber ? [...addressableKeys(subscriber.profile), ...privateKeys(subscriber.profile)] : [];
}

/** By `identityKey`. */
export function pointerItemsOf(keyspace: string, subscriber: Subscriber | undefined): Map<string, Item> {
  const items = new Map<string, Item>();
  if (!subscriber) return items;
  const { id } = subscriber.profile;
  for (const key of Object.keys(subscriber.assignments))
    items.set(key, pointerItem(keyspace, pointerOf(subscriber, key)));
  for (const key of privateKeys(subscriber.profile)) {
    const { pk, sk } = pointerKey(keyspace, key);
    items.set(key, { pk, sk, data: [id, key], tag: id });
  }
  return items;
}

/** Of a new subscriber. Each must be free, which is what makes an identity unique. */
export function newPointers(keyspace: string, subscriber: Subscriber): Write[] {
  const writes: Write[] = [];
  for (const put of pointerItemsOf(keyspace, subscriber).values()) writes.push({ put, if: ABSENT });
  return writes;
}

/** The pointers that are new or differ. A new one must be free, which is what makes an identity unique. */
export function changedPointers(
  keyspace: string,
  before: Subscriber | undefined,
  after: Subscriber | undefined,
): Write[] {
  const held = pointerItemsOf(keyspace, before);
  return [...pointerItemsOf(keyspace, after)]
    .filter(([key, { tag }]) => held.get(key)?.tag !== tag)
    .map(([key, put]) => (held.has(key) ? { put } : { put, if: ABSENT }));
}

/** Deletes the pointers of identities that have gone, unless they have been taken again. */
export function droppedPointers(
  keyspace: string,
  before: Subscriber | undefined,
  after: Subscriber | undefined,
): Write[] {
  if (!before) return [];
  const kept = new Set(claimedKeys(after));
  return [...pointerItemsOf(keyspace, before)]
    .filter(([key]) => !kept.has(key))
    .map(([, { pk, sk, tag }]) => ({ delete: { pk, sk }, if: { tag: [tag as string, null] } }));
}
