import { newId } from '../base/ids.ts';
import { distinct } from '../base/lists.ts';
import { aliasesOf } from './groups.ts';
import type { Profile } from './profile.ts';
import { type Assignment, type Association, addressableKeys, type Subscriber } from './subscriber.ts';

/** Each alias group once, as the URIs of its members. */
function aliasGroupsOf(profile: Profile): string[][] {
  return profile.publicIdentities
    .map((identity) => aliasesOf(profile, identity).map(({ uri }) => uri))
    .filter(([first], index) => first === profile.publicIdentities[index]?.uri);
}

const NUMBERED = /^(tel:|sips?:)\+?(\d{5,})(@.*)?$/;

/** Whether `earlier` is `uri` with its number as it is dialled: after a national 0, or after 00. */
function isDialledFormOf(uri: string, earlier: string): boolean {
  const [, scheme, number, host] = NUMBERED.exec(uri) ?? [];
  const [, earlierScheme, dialled, earlierHost] = NUMBERED.exec(earlier) ?? [];
  if (!number || !dialled?.startsWith('0') || scheme !== earlierScheme || host !== earlierHost) return false;
  return number.endsWith(dialled.replace(/^00?/, ''));
}

/** The repository of a removed identity whose number a new group completes, unless another identity reads it. */
function inheritedRepository(
  group: string[],
  held: Record<string, Assignment>,
  assignments: Record<string, Assignment>,
): string | undefined {
  for (const earlier in held) {
    if (!group.some((uri) => isDialledFormOf(uri, earlier))) continue;
    const { repository } = held[earlier] as Assignment;
    const isRead = Object.entries(assignments).some(([key, it]) => (held[key] ?? it).repository === repository);
    if (!isRead) return repository;
  }
  return undefined;
}

/**
 * An identity that stays keeps its assignment. Where identities that stay join or leave each other, every group that
 * they form moves to a new repository, so that an update which was aimed at an old one cannot go astray.
 */
export function assignIdentities(before: Subscriber | undefined, profile: Profile): Record<string, Assignment> {
  const held = before?.assignments ?? {};
  // Its keys are unique, and would each give a plain object a hidden class of its own.
  const assignments: Record<string, Assignment> = Object.create(null);
  for (const key of addressableKeys(profile)) assignments[key] = { id: held[key]?.id ?? newId() };
  for (const group of aliasGroupsOf(profile)) {
    const sources = distinct(group.flatMap((uri) => held[uri]?.repository ?? []));
    const hasLeft = (uri: string): boolean => !group.includes(uri) && sources.includes(held[uri]?.repository ?? '');
    const moves = sources.length > 1 || profile.publicIdentities.some(({ uri }) => hasLeft(uri));
    const kept = moves ? undefined : (sources[0] ?? inheritedRepository(group, held, assignments));
    const repository = kept ?? newId();
    for (const uri of group) {
      const assignment = assignments[uri] as Assignment;
      assignment.repository = held[uri]?.repository ?? repository;
      if (moves) assignment.movingTo = repository;
    }
  }
  return assignments;
}

export function isMoving({ assignments }: Subscriber): boolean {
  for (const key in assignments) if (assignments[key]?.movingTo) return true;
  return false;
}

/** The subscriber once its documents have arrived in their new repositories. */
export function afterMoves(subscriber: Subscriber): Subscriber {
  const arrived = Object.entries(subscriber.assignments).map(([key, { id, repository, movingTo }]) => [
    key,
    { id, repository: movingTo ?? repository },
  ]);
  const assignments = Object.fromEntries(arrived);
  return { ...subscriber, assignments, associations: carryAssociations(subscriber, assignments) };
}

/** Associations follow their identities into whatever repositories these have now. */
export function carryAssociations(
  before: Subscriber | undefined,
  assignments: Record<string, Assignment>,
): Association[] | undefined {
  return before?.associations?.flatMap((association) => {
    const members = Object.entries(before.assignments)
      .filter(([, { repository = '' }]) => association.members.includes(repository))
      .flatMap(([key]) => assignments[key]?.repository ?? []);
    return members.length > 0 ? { ...association, members: [...new Set(members)] } : [];
  });
}
