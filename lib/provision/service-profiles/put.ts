import { newId } from '../../base/ids.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Precondition } from '../../base/precondition.ts';
import { Rejection } from '../../base/rejection.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { addJob, type Job, newJob } from '../../lab/jobs/record.ts';
import type { Lab } from '../../lab/lab.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';
import { type Progress, rewriteAll } from './rewrite.ts';
import { changeServiceProfiles, listServiceProfiles, profileIn, profileTag, readItem, writeItem } from './stored.ts';

// Creates or changes a service profile. A change is committed together with the job that brings it to the subscribers.

interface Spread extends Progress {
  /** As this change left it, for the caller. */
  profile: ServiceProfile;
}

interface PutOptions {
  callerKey?: string;
  precondition?: Precondition | undefined;
}

/** Refuses so many new names that the lab would be over its limit. */
export async function checkRoomForProfiles(lab: Lab, names: string[]): Promise<void> {
  const stored = await listServiceProfiles(lab);
  if (new Set([...stored.map(({ name }) => name), ...names]).size <= LIMITS.serviceProfiles) return;
  throw new Rejection('quota', `a lab is limited to ${LIMITS.serviceProfiles} service profiles; delete some first`);
}

/** Someone must then run the job, or else the sweep does. */
export async function putServiceProfile(
  lab: Lab,
  profile: ServiceProfile,
  { callerKey, precondition }: PutOptions = {},
): Promise<{ created: boolean; tag: string; job: Job | undefined }> {
  const { keyspace } = lab;
  const { name } = profile;
  let created = false;
  let tag = '';
  let job: Job | undefined;
  await changeServiceProfiles(lab, async () => {
    const item = await readItem(lab, name);
    precondition?.(item && profileTag(item.data));
    const stored = { ...profile, id: item ? item.data.id : newId() };
    created = !item;
    tag = profileTag(stored);
    job = undefined;
    if (!item) {
      await checkRoomForProfiles(lab, [name]);
      return [writeItem(keyspace, item, stored)];
    }
    // A caller who repeats a change that is still spreading must not be told that it is done.
    const isSettled = item.data.job === undefined && item.generation === undefined;
    if (isSettled && JSON.stringify(profileIn(item)) === JSON.stringify(profile)) return [];
    job = newJob({ kind: 'profile-change', keyspace, state: { profile } satisfies Spread, callerKey });
    return [writeItem(keyspace, item, { ...stored, job: job.id }), ...addJob(job)];
  });
  return { created, tag, job };
}

/** It copies the profile as it is by then, so the job of an earlier change cannot undo a later one. */
export const profileChange: JobKind<Spread> = {
  async *run(state, job) {
    const { name } = state.profile;
    const { warnings, errors } = yield* rewriteAll(job, state, {
      selects: ({ serviceProfiles }) => serviceProfiles?.includes(name) ?? false,
      names: (held) => held,
    });
    const item = await readItem(job, name);
    if (item?.data.job === job.id && errors.length === 0) {
      await job.store.commit([writeItem(job.keyspace, item, { ...item.data, job: undefined }, item.generation)]);
    }
    const all = [...errors, ...warnings];
    return { result: { ...state.profile, warnings: all.length > 0 ? all : undefined } };
  },
};
