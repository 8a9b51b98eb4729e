import { derivedId } from '../../base/ids.ts';
import type { Lab } from '../../lab/lab.ts';
import type { SubscriberEntry } from '../../provision/lab-file.ts';
import { withoutCredentials } from '../../provision/put/credentials.ts';
import { type Provisioned, provision } from '../../provision/put/put.ts';
import { isRefusal } from '../problems.ts';
import type { Row } from '../reader.ts';
import { type Before, readBefore, resolve } from './lookup.ts';

// Writes a row again whose step was cut off, without undoing what has happened to its subscriber since.

const CHANGED = 'it was changed or deleted while the import was interrupted, and is left as it is';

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
