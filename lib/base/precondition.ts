import { derivedId } from './ids.ts';

/**
 * Throws unless an edit may go ahead, given the entity tag of what is stored; undefined if nothing is. A writer calls it
 * in each attempt, with the very item that its write has as a condition. So it holds at the moment of the write.
 */
export type Precondition = (tag: string | undefined) => void;

function withSortedMembers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedMembers);
  if (typeof value !== 'object' || value === null) return value;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  members.sort(([left], [right]) => (left < right ? -1 : 1));
  return Object.fromEntries(members.map(([name, member]) => [name, withSortedMembers(member)]));
}

/** An entity tag that depends on the content alone, and not on the order of its members. */
export function tagOfContent(content: unknown): string {
  return derivedId(withSortedMembers(content));
}
