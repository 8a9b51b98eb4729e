import { aliasesOf } from '../../subscriber/groups.ts';
import type { FilterCriteria, Profile, PublicIdentity } from '../../subscriber/profile.ts';

/** Neither Cx nor Sh shows which DSAIs mask a criterion, so one that stays keeps its own. */
export function withDsaiTags(stated: FilterCriteria[], held: FilterCriteria[] = []): FilterCriteria[] {
  return stated.map((criteria) => {
    if (criteria.dsaiTags) return criteria;
    const { dsaiTags } =
      held.find(
        ({ priority, applicationServer }) =>
          priority === criteria.priority && applicationServer.serverName === criteria.applicationServer.serverName,
      ) ?? {};
    return dsaiTags ? { ...criteria, dsaiTags } : criteria;
  });
}

/** Criteria that all identities have in common go on the subscriber, and others on their identities. */
export function placeCriteria(profile: Profile, stated: Map<string, FilterCriteria[]>): void {
  const same = (left: unknown = [], right: unknown = []): boolean => JSON.stringify(left) === JSON.stringify(right);
  // TS 23.228 4.3.3.4: aliases have one service profile.
  const ofAlias = (identity: PublicIdentity): FilterCriteria[] | undefined =>
    aliasesOf(profile, identity)
      .map(({ uri }) => stated.get(uri))
      .find(Boolean);
  const wanted = profile.publicIdentities.map((identity) => {
    const held = identity.initialFilterCriteria ?? profile.initialFilterCriteria;
    const criteria = stated.get(identity.uri) ?? ofAlias(identity);
    return criteria ? withDsaiTags(criteria, held) : held;
  });
  const [first] = wanted;
  if (wanted.every((criteria) => same(criteria, first)))
    profile.initialFilterCriteria = first?.length ? first : undefined;
  for (const [index, identity] of profile.publicIdentities.entries()) {
    identity.initialFilterCriteria = same(wanted[index], profile.initialFilterCriteria) ? undefined : wanted[index];
  }
}
