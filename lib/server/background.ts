import { pause } from '../base/retry.ts';
import type { Core } from '../core/core.ts';
import { runningJobs } from '../lab/jobs/record.ts';
import { DEFAULT_LAB, existing, type Lab } from '../lab/lab.ts';
import { dispatch } from '../notify/dispatch/dispatch.ts';
import { sweep } from '../provision/sweep.ts';
import type { ChangeFeed } from '../store/store.ts';

const SWEEP_MILLISECONDS = 10_000;

/** The lab `default`, once the jobs have ended that the last run left and that would refuse a lab file. */
export async function writableDefaultLab({ store, jobs, labs }: Core): Promise<Lab> {
  for (const id of await runningJobs(store, DEFAULT_LAB)) {
    const job = await jobs.read(id);
    if (job && ['reset', 'restore', 'count'].includes(job.kind)) await jobs.wait(id);
  }
  return existing(await labs.get(DEFAULT_LAB));
}

/** Dispatches changes and sweeps, until the signal is aborted. On AWS these are Lambda functions. */
export async function runInBackground(
  core: Core,
  feed: ChangeFeed,
  signal: AbortSignal,
  afterSweep: () => Promise<void> | undefined,
): Promise<void> {
  const dispatching = feed(async (changes) => {
    const failure = await dispatch(changes, core.tenant);
    if (!failure) return;
    core.logFailure(failure.error, 'dispatch failed; trying again');
    throw failure.error;
  }, signal);
  const sweeping = async (): Promise<void> => {
    while (!signal.aborted) {
      await sweep(core, () => signal.aborted).catch((error) =>
        core.logFailure(error, 'the sweep failed; trying again'),
      );
      await afterSweep();
      // A long job must not hold up the next sweep.
      core.jobs.resume().catch((error) => core.logFailure(error, 'jobs were not resumed; trying again'));
      await pause(SWEEP_MILLISECONDS, signal);
    }
  };
  await Promise.all([dispatching, sweeping()]);
  await core.jobs.stopped();
}
