import type { FilterCriteria, Profile, PublicIdentity } from '../profile.ts';
import type { Target } from '../subscriber.ts';

// The filter criteria and DSAIs that apply to an identity: its own, and those of its subscriber's shared profiles.

type Provisioned = { profile: Profile; publicIdentity: PublicIdentity | undefined };
type WithState = Provisioned & Pick<Target, 'state'>;
type Dsai = NonNullable<Profile['dsai']>[number];

function sharedCriteria({ shared = [] }: Profile): FilterCriteria[] {
  return shared.flatMap(({ initialFilterCriteria }) => initialFilterCriteria);
}

/** By priority. Among equals the identity's own come first, and then those of each profile as the subscriber lists them. */
export function effectiveCriteria({ profile, publicIdentity }: Provisioned): FilterCriteria[] {
  const own = publicIdentity?.initialFilterCriteria ?? profile.initialFilterCriteria ?? [];
  return [...own, ...sharedCriteria(profile)].sort((left, right) => left.priority - right.priority);
}

/** A tag that a shared criterion names is active, unless the subscriber is provisioned otherwise. */
export function provisionedDsai({ profile, publicIdentity }: Provisioned, dsaiTag: string): Dsai | undefined {
  const own = (publicIdentity?.dsai ?? profile.dsai)?.find((dsai) => dsai.dsaiTag === dsaiTag);
  if (own) return own;
  const isShared = sharedCriteria(profile).some(({ dsaiTags }) => dsaiTags?.includes(dsaiTag));
  return isShared ? { dsaiTag, dsaiValue: 'ACTIVE' } : undefined;
}

/** The identity's DSAI of that tag, as provisioned or as its AS last set it. */
export function dsaiOf(target: WithState, dsaiTag: string): Dsai | undefined {
  const provisioned = provisionedDsai(target, dsaiTag);
  const uri = target.publicIdentity?.uri;
  const updated = target.state.dsai?.find((dsai) => dsai.identity === uri && dsai.dsaiTag === dsaiTag);
  return provisioned && { dsaiTag, dsaiValue: (updated ?? provisioned).dsaiValue };
}

/** TS 29.328 7.6.11: a criterion is masked if it is bound to DSAIs, and none of them is active. */
export function isMasked(target: WithState, { dsaiTags = [] }: FilterCriteria): boolean {
  return dsaiTags.length > 0 && !dsaiTags.some((tag) => dsaiOf(target, tag)?.dsaiValue === 'ACTIVE');
}

/** The effective criteria as Sh and Cx send them: without those that are masked, and without their DSAI tags. */
export function unmaskedCriteria(target: WithState): Omit<FilterCriteria, 'dsaiTags'>[] {
  return effectiveCriteria(target)
    .filter((criteria) => !isMasked(target, criteria))
    .map(({ dsaiTags: _, ...criteria }) => criteria);
}
