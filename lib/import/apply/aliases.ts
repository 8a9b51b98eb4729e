import { msisdnsOf } from '../../subscriber/groups.ts';
import type { Profile } from '../../subscriber/profile.ts';
import type { StatedIdentity } from '../partial.ts';

// The identities that an import makes up for one number are aliases, and the number is the name of their group.

/**
 * Groups those that the subscriber did not have `earlier`. The others may have documents that differ, so they never
 * join each other: new ones join one of them.
 */
export function aliasMadeUp(profile: Profile, stated: StatedIdentity[], earlier: Set<string>): void {
  for (const number of new Set(stated.map(({ madeFor }) => madeFor))) {
    if (number === undefined) continue;
    const isOfNumber = (uri: string): boolean => stated.some((it) => it.uri === uri && it.madeFor === number);
    const members = profile.publicIdentities.filter((it) => isOfNumber(it.uri) && !it.barred && it.type !== 'service');
    const first = members.find((it) => it.aliasGroup) ?? members.find(({ uri }) => earlier.has(uri)) ?? members[0];
    const joining = members.filter((it) => it !== first && !it.aliasGroup && !earlier.has(it.uri));
    if (!first || joining.length === 0) continue;
    first.aliasGroup ??= number;
    for (const identity of joining) identity.aliasGroup = first.aliasGroup;
  }
}

/** Where a file's own group has a member of a made-up one, and leaves out the others, the two groups become one. */
export function withHeldLabels(profile: Profile, stated: StatedIdentity[]): StatedIdentity[] {
  if (!stated.some(({ aliasGroup }) => aliasGroup)) return stated;
  const labels = new Map<string | undefined, string>();
  for (const number of profile.privateIdentities.flatMap(msisdnsOf)) {
    const members = profile.publicIdentities.filter(({ aliasGroup }) => aliasGroup === number);
    const named = stated.filter(({ uri }) => members.some((it) => it.uri === uri));
    const label = named.find(({ aliasGroup }) => aliasGroup)?.aliasGroup;
    if (label && named.length < members.length) labels.set(label, number);
  }
  return stated.map((it) => (labels.has(it.aliasGroup) ? { ...it, aliasGroup: labels.get(it.aliasGroup) } : it));
}
