import { ShError } from '../base/results.ts';
import { pause } from '../base/retry.ts';
import { errorOfProblem, type ProblemError, type RequestOptions } from './transport.ts';

const POLL_MILLISECONDS = { first: 25, longest: 500 };
/** A job outlives its gateway's restart, so its caller waits for about a minute of failed looks. */
const FAILED_LOOKS = 120;

export interface JobProgress {
  id: string;
  kind: string;
  lab: string;
  status: 'running' | 'succeeded' | 'failed';
  done: number;
  total: number;
  result?: unknown;
  problem?: object;
}

/** One exchange that gives the answer's JSON, or nothing. */
type Request = (method: string, path: string, options: RequestOptions) => Promise<unknown>;

function isJob(answer: unknown): answer is JobProgress {
  return `${(answer as JobProgress | undefined)?.id}`.startsWith('job_') && 'status' in (answer as object);
}

function mayPass(error: unknown): boolean {
  return error instanceof ShError && [undefined, 429, 503].includes((error as ProblemError).status);
}

/** Makes a call whose work is a job, reports its progress, and gives its result or throws its problem. */
export async function followJob<Result>(
  request: Request,
  [method, path, options = {}]: [method: string, path: string, options?: RequestOptions],
  onProgress: (job: JobProgress) => void = () => {},
): Promise<Result> {
  const answer = await request(method, path, { ...options, headers: { Prefer: 'respond-async', ...options.headers } });
  // The gateway needed no job, or is of an earlier release.
  if (!isJob(answer)) return answer as Result;
  // The job's lab may not exist yet, or any more, so the look names none.
  const look = { signal: options.signal, headers: { 'Sh-Lab': undefined } };
  let job = answer;
  let wait = POLL_MILLISECONDS.first;
  let failures = 0;
  while (job.status === 'running') {
    onProgress(job);
    await pause(wait, options.signal);
    wait = Math.min(POLL_MILLISECONDS.longest, wait * 1.5);
    try {
      job = (await request('GET', `/v1/admin/jobs/${job.id}`, look)) as JobProgress;
      failures = 0;
    } catch (error) {
      if (!mayPass(error) || options.signal?.aborted) throw error;
      if (++failures < FAILED_LOOKS) continue;
      throw new Error(
        `${(error as Error).message}; the job goes on, and GET /v1/admin/jobs/${job.id} gives its result`,
      );
    }
  }
  if (job.problem) throw errorOfProblem(job.problem);
  return job.result as Result;
}
