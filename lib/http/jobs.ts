import * as z from 'zod';
import { Rejection } from '../base/rejection.ts';
import { RESULTS, ShError } from '../base/results.ts';
import { untilClosedEverywhere } from '../lab/gate.ts';
import type { JobCaller } from '../lab/jobs/gated.ts';
import { resultOf } from '../lab/jobs/parts.ts';
import { errorOf, type Job, runningJobs } from '../lab/jobs/record.ts';
import { keyIn } from './access.ts';
import { problemResponse } from './problem.ts';
import { type Call, json, noContent } from './route.ts';

// How a route answers when its work is a job.

export const jobView = () =>
  z.object({
    id: z.string(),
    kind: z.string(),
    lab: z.string(),
    createdAt: z.string(),
    status: z.enum(['running', 'succeeded', 'failed']),
    done: z.int(),
    total: z.int().describe('In the same unit as done. It may grow while the job runs.'),
    result: z.looseObject({}).optional().describe('What the call would have answered.'),
    problem: z.looseObject({}).optional().describe('Why it failed.'),
  });

export type JobView = z.output<ReturnType<typeof jobView>>;

export async function viewOf({ core, context }: Call, job: Job): Promise<JobView> {
  const { id, kind, keyspace, createdAt, status, done, total, failure } = job;
  const result = await resultOf(core.store, job, keyIn(context.req));
  const problem = failure && (await problemResponse(errorOf(failure)).json());
  const lab = keyspace.split('~')[0];
  return { id, kind, lab, createdAt, status, done, total, result, problem } as JobView;
}

/** Of one lab, or of all. */
export async function runningJobViews(call: Call, keyspace: string | undefined): Promise<JobView[]> {
  const views: JobView[] = [];
  for (const id of await runningJobs(call.core.store, keyspace)) {
    const job = await call.core.jobs.read(id);
    if (job?.status === 'running') views.push(await viewOf(call, job));
  }
  return views;
}

function prefersAsync({ context }: Call): boolean {
  return /(^|,)\s*respond-async\s*([;,]|$)/i.test(context.req.header('prefer') ?? '');
}

/** Tells whether a call has waited as long as its host allows. */
export function latenessOf({ host, startedAt }: Call): () => boolean {
  return () => performance.now() - startedAt >= (host.waitMilliseconds ?? Infinity);
}

export function callerOf(call: Call): JobCaller {
  return { callerKey: keyIn(call.context.req), isLate: latenessOf(call) };
}

interface Answering {
  /** Of a success with a result. */
  status?: number;
  /** Whether other callers may wait for the same job. If not, it is forgotten once this one has the result. */
  shared?: boolean;
  /** Runs before the caller learns of the job or its outcome, and may refuse that. */
  beforeAnswer?(): Promise<void>;
}

async function accepted(call: Call, job: Job): Promise<Response> {
  const response = json(await viewOf(call, job), 202);
  response.headers.set('Location', `/v1/admin/jobs/${job.id}`);
  response.headers.set('Preference-Applied', 'respond-async');
  await call.core.jobs.leave(job.id);
  return response;
}

/** The job is not over, and a caller that has not asked for 202 would take that for a success. */
function unfinished({ id }: Job, what = 'was interrupted'): Response {
  const location = `/v1/admin/jobs/${id}`;
  const why = `the job ${what}, and goes on by itself; follow it at ${location}, or try again`;
  return problemResponse(new ShError(RESULTS.UNABLE_TO_COMPLY, why), 503, { Location: location });
}

/** Waits for a job and answers with its result. 202 at once if the caller prefers that. */
export async function answerJob(call: Call, started: Job, answering: Answering = {}): Promise<Response> {
  const { core, context } = call;
  const isLate = latenessOf(call);
  // Node's server aborts a request's signal only if it was asked for in time.
  const { signal } = context.req.raw;
  let job: Job | undefined = started;
  if (!prefersAsync(call)) {
    try {
      job = await core.jobs.wait(started.id, isLate);
    } catch (error) {
      core.logFailure(error, 'a job was interrupted; the sweep resumes it', { job: started.id });
      return unfinished(started);
    }
    if (job?.status === 'running') {
      if (!isLate()) return unfinished(job);
      await core.jobs.leave(job.id);
      return unfinished(job, 'takes longer than a call may wait here');
    }
  }
  // The result stays for a caller who comes back.
  if (signal.aborted) return unfinished(started);
  await answering.beforeAnswer?.();
  if (!job) throw new Rejection('conflict', 'another call has been given the result of this job');
  if (prefersAsync(call)) return accepted(call, job);

  const result = await resultOf(core.store, job, keyIn(context.req));
  // The result is worth more than the room, and the job expires by itself.
  if (!answering.shared) await core.jobs.forget(job).catch(() => {});
  if (job.failure) throw errorOf(job.failure);
  return result ? json(result, answering.status) : noContent();
}

/** For a job that has taken a lab's gate. Whatever the answer is, no process acknowledges a write after it unawares. */
export function answerGatedJob(call: Call, job: Job, answering: Answering): Promise<Response> {
  const closing = untilClosedEverywhere(call.core.store);
  return answerJob(call, job, answering).finally(() => closing);
}
