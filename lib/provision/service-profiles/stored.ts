import { newId } from '../../base/ids.ts';
import { tagOfContent } from '../../base/precondition.ts';
import { Rejection } from '../../base/rejection.ts';
import { quote, RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import type { Lab } from '../../lab/lab.ts';
import { pages } from '../../store/bulk.ts';
import {
  serviceProfileKey,
  serviceProfilePartition,
  serviceProfilesUnchanged,
  touchServiceProfiles,
} from '../../store/service-profiles.ts';
import { type Item, unchanged, type Write } from '../../store/store.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';

// Reads and writes the items of service profiles. An item has a generation only while a deletion is checking for users.

type Place = Pick<Lab, 'store' | 'keyspace'>;

export interface StoredProfile extends ServiceProfile {
  /** Tells it from an earlier profile of the same name. */
  id?: string | undefined;
  /** The job of the last change, until that has reached every subscriber. */
  job?: string | undefined;
}

export type ProfileItem = Item<StoredProfile> & { data: StoredProfile };

export function profileIn({ data: { name, initialFilterCriteria } }: ProfileItem): ServiceProfile {
  return { name, initialFilterCriteria };
}

export function profileTag({ id, name, initialFilterCriteria }: StoredProfile): string {
  return tagOfContent([id, name, initialFilterCriteria]);
}

export async function readItem({ store, keyspace }: Place, name: string): Promise<ProfileItem | undefined> {
  return (await store.get(serviceProfileKey(keyspace, name))) as ProfileItem | undefined;
}

export async function getItem(lab: Place, name: string): Promise<ProfileItem> {
  const item = await readItem(lab, name);
  if (!item) throw new Rejection('notFound', `there is no service profile ${quote(name)}`);
  return item;
}

export async function getServiceProfile(lab: Place, name: string): Promise<ServiceProfile> {
  return profileIn(await getItem(lab, name));
}

/** By name. */
export async function listServiceProfiles({ store, keyspace }: Place): Promise<ServiceProfile[]> {
  const all: ServiceProfile[] = [];
  for await (const items of pages(store, serviceProfilePartition(keyspace), '')) {
    all.push(...(items as ProfileItem[]).map(profileIn));
  }
  return all;
}

export function writeItem(keyspace: string, before: Item | undefined, data: StoredProfile, deletion?: string): Write {
  const put = { ...serviceProfileKey(keyspace, data.name), data, tag: newId(), generation: deletion };
  return { put, if: unchanged(before) };
}

/** Commits the writes of `plan` only if no service profile has changed since it looked; otherwise it runs again. */
export function changeServiceProfiles({ store, keyspace }: Place, plan: () => Promise<Write[]>): Promise<void> {
  return untilFresh(async () => {
    const check = await serviceProfilesUnchanged(store, keyspace, 0);
    const writes = await plan();
    if (writes.length === 0) return undefined;
    const [first, ...otherMarks] = touchServiceProfiles(keyspace) as [Write, ...Write[]];
    const conflicts = await store.commit([...writes, { ...first, if: check.if }, ...otherMarks] as Write[]);
    return conflicts.length === 0 ? undefined : STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}

/** Service profiles as they are now, for copying into subscribers. */
export interface Current {
  byName: Map<string, ServiceProfile>;
  /** Belongs in the commit that writes the copies. */
  check: Write;
}

/** Reads profiles for subscribers of one shard. A profile that gets a user is not deleted, so that is called off first. */
export async function readForCopying(lab: Place, names: string[], shard: number, dryRun = false): Promise<Current> {
  const { store, keyspace } = lab;
  const check = await serviceProfilesUnchanged(store, keyspace, shard);
  const found = await store.getMany(names.map((name) => serviceProfileKey(keyspace, name)));
  const items = found.filter((item) => item !== undefined) as ProfileItem[];
  const beingDeleted = dryRun ? [] : items.filter(({ generation }) => generation !== undefined);
  for (const item of beingDeleted) {
    const conflicts = await store.commit([writeItem(keyspace, item, item.data)]);
    if (conflicts.length > 0) return readForCopying(lab, names, shard);
  }
  return { byName: new Map(items.map((item) => [item.data.name, profileIn(item)])), check };
}
