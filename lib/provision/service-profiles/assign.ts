import { distinct } from '../../base/lists.ts';
import { closedError, type Gate, gateKey } from '../../lab/gate.ts';
import type { Jobs } from '../../lab/jobs/jobs.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import type { Job } from '../../lab/jobs/record.ts';
import type { LabStore } from '../../store/subscriptions.ts';
import { subscriberMatcher } from '../../subscriber/matching.ts';
import { type Progress, type Rewrite, rewriteAll } from './rewrite.ts';
import { getItem } from './stored.ts';

// Gives a service profile to the subscribers that a search finds, or takes it from them.

export interface Assignment {
  name: string;
  /** Empty for everyone. */
  search: string;
  action: 'assign' | 'unassign';
}

/** One pass through the subscribers. */
interface Pass extends Assignment, Progress {
  /** The reset or restore that was the lab's last when it began. */
  lastJob: string | undefined;
}

async function lastJobOf({ store, keyspace }: LabStore): Promise<string | undefined> {
  const gate = (await store.get<Gate>(gateKey(keyspace)))?.data;
  if (gate?.closed) throw closedError(gate);
  return gate?.job;
}

async function newPass(lab: LabStore, { name, search, action }: Assignment): Promise<Pass> {
  const lastJob = await lastJobOf(lab);
  await getItem(lab, name);
  return { name, search, action, lastJob };
}

export async function startAssignment(
  jobs: Jobs,
  lab: LabStore,
  assignment: Assignment,
  callerKey: string,
): Promise<Job> {
  const state = await newPass(lab, assignment);
  return (await jobs.start({ kind: 'profile-assignment', keyspace: lab.keyspace, state, callerKey })) as Job;
}

export const profileAssignment: JobKind<Pass> = {
  async *run(state, job) {
    const { name, search, action } = state;
    const rewrite: Rewrite = {
      selects: subscriberMatcher(search),
      names: (held) => (action === 'assign' ? distinct([...held, name]) : held.filter((other) => other !== name)),
    };
    // A restore undoes the part that was done, so the pass is then made again.
    for (let pass = state; ; pass = await newPass(job, state)) {
      const result = yield* rewriteAll(job, pass, rewrite);
      if ((await lastJobOf(job)) === pass.lastJob) return { result };
    }
  },
};
