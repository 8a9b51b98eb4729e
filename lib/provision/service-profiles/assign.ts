import { distinct } from '../../base/lists.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { subscriberMatcher } from '../../subscriber/matching.ts';
import { type Progress, type Rewrite, rewriteAll } from './rewrite.ts';

// Gives a service profile to the subscribers that a search finds, or takes it from them.

export interface Assignment extends Progress {
  name: string;
  /** Empty for everyone. */
  search: string;
  action: 'assign' | 'unassign';
}

export const profileAssignment: JobKind<Assignment> = {
  async *run(state, job) {
    const { name, search, action } = state;
    const rewrite: Rewrite = {
      selects: subscriberMatcher(search),
      names: (held) => (action === 'assign' ? distinct([...held, name]) : held.filter((other) => other !== name)),
    };
    return { result: yield* rewriteAll(job, state, rewrite) };
  },
};
