import { newId } from '../../base/ids.ts';
import type { Precondition } from '../../base/precondition.ts';
import { Rejection } from '../../base/rejection.ts';
import { quote } from '../../base/results.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { type Position, shardsOf, walk } from '../../lab/jobs/partitions.ts';
import { addJob, type Job, newJob } from '../../lab/jobs/record.ts';
import type { Lab } from '../../lab/lab.ts';
import { subscriberIn } from '../../store/items.ts';
import { type Item, unchanged } from '../../store/store.ts';
import { changeServiceProfiles, getItem, profileTag, readItem, writeItem } from './stored.ts';

// No item counts a profile's users, since every put would write it. A deletion flags the profile, looks through the
// subscribers, and deletes it if it is still flagged. Whoever gives it to a subscriber meanwhile removes the flag first.

interface Deletion {
  name: string;
  /** The item's generation. */
  flag: string;
  position?: Position;
}

export async function startProfileDeletion(
  lab: Lab,
  name: string,
  callerKey: string,
  precondition?: Precondition,
): Promise<Job> {
  const { keyspace } = lab;
  let job: Job | undefined;
  await changeServiceProfiles(lab, async () => {
    const item = await getItem(lab, name);
    precondition?.(profileTag(item.data));
    const flag = item.generation ?? newId();
    job = newJob({ kind: 'profile-deletion', keyspace, state: { name, flag } satisfies Deletion, callerKey });
    return [writeItem(keyspace, item, item.data, flag), ...addJob(job)];
  });
  return job as Job;
}

function refuseIfUsed(name: string, items: Item[]): void {
  const user = items.map(subscriberIn).find((subscriber) => subscriber?.profile.serviceProfiles?.includes(name));
  if (!user) return;
  const cause = `the service profile ${quote(name)} is in use, for one by the subscriber ${quote(user.profile.id)}`;
  throw new Rejection('conflict', `${cause}; unassign it first`);
}

export const profileDeletion: JobKind<Deletion> = {
  async *run({ name, flag, position: from }, job) {
    const stage = {
      partitions: shardsOf(job.keyspace, 'subscriber'),
      visit: async (items: Item[]) => refuseIfUsed(name, items),
    };
    for await (const { position, done, total } of walk(job.store, [stage], from)) {
      yield { state: { name, flag, position }, done, total };
    }
    await changeServiceProfiles(job, async () => {
      const item = await readItem(job, name);
      if (!item) return [];
      if (item.generation === flag) return [{ delete: { pk: item.pk, sk: item.sk }, if: unchanged(item) }];
      throw new Rejection(
        'conflict',
        `the service profile ${quote(name)} was changed, or given to a subscriber, while it was being deleted`,
      );
    });
    return {};
  },
};
