import type { Key } from '../store.ts';
import type { Draft } from './draft.ts';
import { OWN, sortable } from './records.ts';
import type { Tree } from './tree.ts';

// What TTL is to DynamoDB: an index of the items that have one, by its time.

const AT_ONCE = 2000;

function indexKey(ttl: number, { pk, sk }: Key): Key {
  return { pk: OWN.expiries, sk: `${sortable(ttl)}\t${pk}\t${sk}` };
}

export function moveExpiry(draft: Draft, key: Key, before: number | undefined, after: number | undefined): void {
  if (before === after) return;
  if (before !== undefined) draft.set(indexKey(before, key), undefined);
  if (after !== undefined) draft.set(indexKey(after, key), '');
}

/** Drops some of what has expired, and tells whether there may be more. */
export function dropExpired(tree: Tree, draft: Draft): boolean {
  let count = 0;
  for (const [name] of tree.range(OWN.expiries, '', sortable(Math.floor(Date.now() / 1000)))) {
    const entry = { pk: OWN.expiries, sk: name };
    // An item that has just been given another expiry has lost this entry.
    if (draft.get(entry) !== undefined) {
      const [, pk = '', ...sk] = name.split('\t');
      draft.set({ pk, sk: sk.join('\t') }, undefined);
      draft.set(entry, undefined);
    }
    if (++count === AT_ONCE) return true;
  }
  return false;
}
