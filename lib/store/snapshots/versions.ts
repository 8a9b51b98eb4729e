import { commitEach, deleteAll } from '../bulk.ts';
import { tombstoneExpiry } from '../items.ts';
import { historyKey } from '../keys.ts';
import type { Item, Key, Write } from '../store.ts';
import type { LabStore } from '../subscriptions.ts';

// A receiver drops a notification whose version is not above the last in its lane, and a restore brings lanes back. So
// from its first snapshot on, a lab remembers the highest version of anything that it removes, and restores above it.

function highestKey(keyspace: string): Key {
  return historyKey(keyspace, 'highest-version');
}

/** Belongs in the commit that starts a snapshot. */
export function startRememberingVersions(keyspace: string): Write {
  return { revise: { ...highestKey(keyspace), step: 0 } };
}

export function highestVersionIn(items: Item[]): number {
  return Math.max(0, ...items.map(({ version = 0 }) => version));
}

/** Call it before an item of this version goes. Gives the highest so far; nothing if the lab never had a snapshot. */
export async function rememberVersion({ store, keyspace }: LabStore, version: number): Promise<number | undefined> {
  const key = highestKey(keyspace);
  const stored = await store.get(key);
  if (!stored) return undefined;
  const highest = stored.version ?? 0;
  // The condition fails if someone else has raised it further.
  if (version > highest) await store.commit([{ put: { ...key, version }, if: { versionBelow: version } }]);
  return Math.max(version, highest);
}

/** Leaves only a document's version, for a while. If the document is created again, its versions go on from there. */
export function expireDocument({ pk, sk, tag, version, ttl }: Item): Write[] {
  const isOnlyVersion = tag === undefined && ttl !== undefined;
  return isOnlyVersion ? [] : [{ put: { pk, sk, data: { sequenceNumber: 0 }, version, ttl: tombstoneExpiry() } }];
}

/** Removes documents that no identity reads any more. A restore may bring their repositories back. */
export async function discardDocuments(lab: LabStore, items: Item[]): Promise<void> {
  if (items.length === 0) return;
  const highest = await rememberVersion(lab, highestVersionIn(items));
  if (highest === undefined) await deleteAll(lab.store, items);
  else await commitEach(lab.store, items.flatMap(expireDocument));
}
