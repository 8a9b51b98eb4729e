import { RESULTS, ShError } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { allDone } from '../../base/settled.ts';
import type { Lab } from '../../lab/lab.ts';
import { countWrite } from '../../lab/subscriber-quota.ts';
import { createDocument, writeSubscriber } from '../../store/items.ts';
import { WRITES_PER_COMMIT } from '../../store/limits.ts';
import { newPointers } from '../../store/pointers.ts';
import type { Write } from '../../store/store.ts';
import { assignIdentities } from '../../subscriber/assignments.ts';
import { checkProfile } from '../../subscriber/profile-rules.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';
import type { SubscriberEntry } from '../lab-file.ts';
import { credentialsChange, hasCredentials, withoutCredentials } from './credentials.ts';
import { seededDocuments, seededState } from './seeds.ts';

// A short cut past `provision` for an import's new subscribers: many share a commit, and the commits are made in the
// entries' order, which lets LMDB fill its pages. It saves about a quarter of an import's time. Whatever is unusual or
// fails is left to `provision`.

/** The lab's condition on its count, and a job's own, join them. */
const MOST_WRITES = WRITES_PER_COMMIT - 2;
const MOST_DOCUMENTS = 8;
/** No item has a version below 0, so this holds only where there has never been one. */
const NEVER_STORED = { versionBelow: 0 };

function isPlain({ serviceProfiles, subscriptions, repositoryData = [], publicIdentities }: SubscriberEntry): boolean {
  const hasWildcard = publicIdentities.some(({ uri }) => uri.includes('!'));
  return !serviceProfiles && !subscriptions && !hasWildcard && repositoryData.length <= MOST_DOCUMENTS;
}

async function creationOf(lab: Lab, entry: SubscriberEntry): Promise<Write[]> {
  const { keyspace } = lab;
  const { repositoryData, state, ...profile } = withoutCredentials(entry);
  checkProfile(profile);
  let subscriber: Subscriber = {
    profile,
    state: state ? seededState(profile, state) : {},
    assignments: assignIdentities(undefined, profile),
  };
  const seeds = hasCredentials(entry) ? (await credentialsChange(lab, entry, undefined, false)).writes : [];
  if (repositoryData) {
    const seeded = await seededDocuments(lab, subscriber, repositoryData, true);
    subscriber = seeded.subscriber;
    for (const document of seeded.documents) seeds.push(createDocument(keyspace, document, document.generation));
  }
  const { revise } = writeSubscriber(keyspace, profile.id, undefined, subscriber);
  return [{ revise, if: NEVER_STORED }, ...newPointers(keyspace, subscriber), ...seeds];
}

/** `provision` meets the same fault, and tells it. */
function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof ShError) || error.result === RESULTS.UNABLE_TO_COMPLY) throw error;
}

/** Gives the entries that it has created. No two may have one id or identity. */
export async function createMany(lab: Lab, entries: SubscriberEntry[]): Promise<Set<SubscriberEntry>> {
  const created = new Set<SubscriberEntry>();
  const uncounted = await countWrite(lab, '', 1);
  // A quota goes to one subscriber after another, and on DynamoDB a large transaction that fails is paid for.
  if (!('check' in uncounted) || !lab.store.exclusive) return created;

  const commits: Promise<void>[] = [];
  let batch = { entries: [] as SubscriberEntry[], writes: [] as Write[] };
  const commit = async ({ entries, writes }: typeof batch): Promise<void> => {
    const conflicts = await lab.store.commit([...writes, uncounted]).catch(ignoreRefusal);
    if (conflicts?.length === 0) for (const entry of entries) created.add(entry);
  };
  const submit = (): void => {
    const committing = commit(batch);
    // Its failure is thrown once all have ended.
    committing.catch(() => {});
    commits.push(committing);
    batch = { entries: [], writes: [] };
  };
  try {
    for (const entry of entries.filter(isPlain)) {
      const writes = await creationOf(lab, entry).catch(ignoreRefusal);
      if (!writes || writes.length > MOST_WRITES) continue;
      if (batch.writes.length + writes.length > MOST_WRITES) {
        submit();
        await yieldIfBusy();
      }
      batch.entries.push(entry);
      batch.writes.push(...writes);
    }
    if (batch.entries.length > 0) submit();
  } finally {
    await allDone(commits);
  }
  return created;
}
