import * as z from 'zod';
import type { Precondition } from '../base/precondition.ts';
import { RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';

export const mergePatch = z
  .looseObject({})
  .describe(
    'A JSON merge patch (RFC 7396): a member replaces the stored one, null removes it, and a list is replaced whole.',
  );

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** RFC 7396 2. */
function merged(target: unknown, patch: unknown): unknown {
  if (!isObject(patch)) return patch;
  const members = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) members.delete(name);
    else members.set(name, merged(members.get(name), value));
  }
  return Object.fromEntries(members);
}

class Overtaken extends Error {}

interface Patchable<Outcome> {
  read(): Promise<{ value: object; tag: string }>;
  /** Validates the patched value, and stores it under the precondition. */
  write(value: unknown, precondition: Precondition): Promise<Outcome>;
}

/** Reads, merges and writes. If another edit comes between, it starts again, where the caller's precondition allows. */
export function applyPatch<Outcome>(
  patch: object,
  precondition: Precondition | undefined,
  { read, write }: Patchable<Outcome>,
): Promise<Outcome> {
  return untilFresh(async () => {
    const { value, tag } = await read();
    precondition?.(tag);
    const asRead: Precondition = (stored) => {
      if (stored !== tag) throw new Overtaken();
    };
    try {
      return await write(merged(value, patch), asRead);
    } catch (error) {
      if (error instanceof Overtaken) return STALE;
      throw error;
    }
  }, RESULTS.UNABLE_TO_COMPLY);
}
