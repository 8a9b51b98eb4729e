import * as z from 'zod';
import { LIMITS } from '../../base/limits.ts';
import { invalid, quote } from '../../base/results.ts';
import { strict } from '../../base/schema.ts';
import { filterCriteria, type Profile, type ServiceProfile, serviceProfileName } from '../profile.ts';
import { addressableKeys, privateKeys } from '../subscriber.ts';
import { effectiveCriteria } from './effective.ts';

// Shared service profiles. A subscriber names them in `serviceProfiles`, and holds a copy of each in `shared`.

/** For a subscriber's own data and its copies. The rest of a stored item is left to its network state. */
const SUBSCRIBER_BYTES = 320 * 1024;

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

export const serviceProfile = strict({
  name: serviceProfileName,
  initialFilterCriteria: z.array(filterCriteria).default([]),
}).superRefine(({ initialFilterCriteria: all }, context) => {
  const refuse = (message: string): void =>
    context.addIssue({ code: 'custom', path: ['initialFilterCriteria'], message });
  const bytes = bytesOf(all);
  if (bytes > LIMITS.serviceProfileBytes) {
    return refuse(`takes ${bytes} bytes as JSON, and the limit is ${LIMITS.serviceProfileBytes}; use several profiles`);
  }
  // TS 29.228 B.2.2: no two criteria have the same priority.
  const twice = all.find(({ priority }, index) => all.findIndex((it) => it.priority === priority) < index);
  if (twice) refuse(`has the priority ${twice.priority} twice; each criterion needs its own`);
});

/** The subscriber as it was provisioned, and as admins see it. */
export function withoutCopies(profile: Profile): Profile {
  if (!profile.shared) return profile;
  const { shared: _, ...provisioned } = profile;
  return provisioned;
}

/** The subscriber with a copy of each service profile that it names. */
export function withCopies(profile: Profile, byName: ReadonlyMap<string, ServiceProfile>): Profile {
  const shared = profile.serviceProfiles?.map((name) => {
    const found = byName.get(name);
    if (!found) throw invalid('serviceProfiles', `there is no service profile ${quote(name)}; create it first`);
    return { name, initialFilterCriteria: found.initialFilterCriteria };
  });
  return shared?.length ? { ...withoutCopies(profile), shared } : withoutCopies(profile);
}

/** Keeps room for each profile to grow to its limit, so that no later change of one can fail to fit a subscriber. */
export function checkRoomForCopies(profile: Profile): void {
  const count = profile.serviceProfiles?.length ?? 0;
  if (count === 0) return;
  if (count > LIMITS.serviceProfilesOfSubscriber) {
    throw invalid('serviceProfiles', `a subscriber may have at most ${LIMITS.serviceProfilesOfSubscriber}`);
  }
  const own = bytesOf(withoutCopies(profile));
  const room = SUBSCRIBER_BYTES - count * LIMITS.serviceProfileBytes;
  if (own > room) {
    throw invalid(
      'serviceProfiles',
      `the subscriber's own data takes ${own} bytes; beside ${count}, the limit is ${room}`,
    );
  }
  // The condition on its service profiles takes the place of one pointer in the subscriber's commit.
  if (addressableKeys(profile).length + privateKeys(profile).length >= LIMITS.allIdentities) {
    throw invalid('serviceProfiles', `a subscriber that has any is limited to ${LIMITS.allIdentities - 1} identities`);
  }
}

/** A warning if a shared criterion has the priority of another, since an S-CSCF may then take them in either order. */
export function priorityClashes(profile: Profile): string[] {
  const { shared = [] } = profile;
  if (shared.length === 0) return [];
  const clashing = new Set<number>();
  for (const publicIdentity of profile.publicIdentities) {
    const priorities = effectiveCriteria({ profile, publicIdentity }).map(({ priority }) => priority);
    for (const [index, priority] of priorities.entries())
      if (priorities[index + 1] === priority) clashing.add(priority);
  }
  return shared.flatMap(({ name, initialFilterCriteria }) =>
    initialFilterCriteria
      .filter(({ priority }) => clashing.has(priority))
      .map(
        ({ priority }) => `the priority ${priority} of the service profile ${quote(name)} is another criterion's too`,
      ),
  );
}
