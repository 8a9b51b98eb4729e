import { nameOf } from '../store.ts';
import type { Draft } from './draft.ts';
import { OWN, sortable } from './records.ts';
import type { Tree } from './tree.ts';

// What TTL is to DynamoDB: an index of the items that have one, by its time.

const AT_ONCE = 2000;

function indexName(ttl: number, name: string): string {
  return nameOf({ pk: OWN.expiries, sk: `${sortable(ttl)}\t${name}` });
}

export function moveExpiry(draft: Draft, name: string, before: number | undefined, after: number | undefined): void {
  if (before === after) return;
  if (before !== undefined) draft.set(indexName(before, name), undefined);
  if (after !== undefined) draft.set(indexName(after, name), '');
}

/** Drops some of what has expired, and tells whether there may be more. */
export function dropExpired(tree: Tree, draft: Draft): boolean {
  let count = 0;
  for (const [sk] of tree.range(OWN.expiries, '', sortable(Math.floor(Date.now() / 1000)))) {
    const entry = nameOf({ pk: OWN.expiries, sk });
    // An item that has just been given another expiry has lost this entry.
    if (draft.get(entry) !== undefined) {
      draft.set(sk.slice(sk.indexOf('\t') + 1), undefined);
      draft.set(entry, undefined);
    }
    if (++count === AT_ONCE) return true;
  }
  return false;
}
