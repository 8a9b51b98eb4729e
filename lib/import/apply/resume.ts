import { derivedId } from '../../base/ids.ts';
import type { Lab } from '../../lab/lab.ts';
import type { SubscriberEntry } from '../../provision/lab-file.ts';
import { withoutCredentials } from '../../provision/put/credentials.ts';
import { type Provisioned, provision } from '../../provision/put/put.ts';
import { subscriberIn } from '../../store/items.ts';
import { subscriberKey } from '../../store/keys.ts';
import { withoutCopies } from '../../subscriber/criteria/service-profile.ts';
import { isRefusal } from '../problems.ts';
import type { Row } from '../reader.ts';
import { resolve } from './lookup.ts';

// Writes a row again whose step was cut off, without undoing what has happened to its subscriber since.

const CHANGED = 'it was changed or deleted while the import was interrupted, and is left as it is';

/** A subscriber as it was before a step wrote it. */
export interface Before {
  version: number;
  /** A digest. Absent if there was no subscriber. */
  profile?: string | undefined;
}

export async function readBefore({ store, keyspace }: Lab, id: string): Promise<Before> {
  // A deletion leaves a version too.
  const item = await store.get(subscriberKey(keyspace, id));
  const profile = subscriberIn(item)?.profile;
  return { version: item?.version ?? 0, profile: profile && derivedId(withoutCopies(profile)) };
}

function profileDigest({ repositoryData: _, state: __, subscriptions: ___, ...profile }: SubscriberEntry): string {
  return derivedId(withoutCredentials(profile));
}

export async function writeAgain(
  lab: Lab,
  row: Row,
  id: string,
  before: Before,
): Promise<Provisioned & { entry?: SubscriberEntry }> {
  const now = await readBefore(lab, id);
  // Network events and subscriptions change the version, and not the profile.
  const isUntouched = now.profile === before.profile && (now.profile !== undefined || now.version === before.version);
  const outcome = before.profile === undefined ? 'created' : 'updated';
  const resolved = await resolve(lab, row).catch((error: unknown) => {
    if (isUntouched || !isRefusal(error)) throw error;
  });
  const entry = resolved?.entry;
  if (entry?.id !== id) return { outcome, warnings: [CHANGED] };
  if (isUntouched) return { ...(await provision(lab, entry)), entry };
  if (profileDigest(entry) !== now.profile) return { outcome, warnings: [CHANGED] };
  // The profile was written, and its repository data and subscriptions may not have been.
  return { ...(await provision(lab, entry)), outcome, entry };
}
