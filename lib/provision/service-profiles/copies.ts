import type { Lab } from '../../lab/lab.ts';
import { shardOf } from '../../store/keys.ts';
import type { Write } from '../../store/store.ts';
import { withCopies } from '../../subscriber/criteria/service-profile.ts';
import type { Profile, ServiceProfile } from '../../subscriber/profile.ts';
import { readForCopying } from './stored.ts';

interface DryRun {
  /** Service profiles that count as stored. */
  assumed: ServiceProfile[] | undefined;
  /** The subscriber as it is. */
  stored: Profile | undefined;
}

/** A subscriber that is being put, with copies of its service profiles, and the conditions under which to write it. */
export async function copyProfiles(
  lab: Lab,
  profile: Profile,
  dryRun?: DryRun,
): Promise<{ copied: Profile; checks: Write[] }> {
  const names = profile.serviceProfiles ?? [];
  if (names.length === 0) return { copied: profile, checks: [] };
  const { byName, check } = await readForCopying(lab, names, shardOf(profile.id), dryRun !== undefined);
  // In a real import a profile's change reaches a subscriber before its row does, and so is no change of that row.
  for (const known of [...(dryRun?.assumed ?? []), ...(dryRun?.stored?.shared ?? [])]) byName.set(known.name, known);
  return { copied: withCopies(profile, byName), checks: [check] };
}
