import { RESULTS, ShError } from '../../base/results.ts';
import { pause } from '../../base/retry.ts';
import { KeyedQueue } from '../../base/scheduling/keyed-queue.ts';
import { commitEach } from '../../store/bulk.ts';
import { jobKey } from '../../store/job-keys.ts';
import type { Store, Write } from '../../store/store.ts';
import type { LabSource } from '../lab.ts';
import type { JobKinds } from './kind.ts';
import { Lease } from './lease.ts';
import { readBytes, removeParts, storeBytes } from './parts.ts';
import { addJob, type Job, type NewJob, newJob, readJob, runningJobs } from './record.ts';
import { Work } from './work.ts';

/** Of one lab's jobs, how many may wait with an input. */
const WAITING_PER_LAB = 32;
const RESUMED_AT_ONCE = 8;
/** How often a caller looks at a job that another process holds. */
const POLL_MILLISECONDS = 250;
const ADVANCE_MILLISECONDS = 1000;

export interface JobsOptions {
  store: Store;
  kinds: JobKinds;
  /** The process's own labs, which learn at once what a job has changed. */
  labs: LabSource;
  /** Labs for one job, over the store that it must use. */
  labsFor(store: Store, jobId: string): LabSource;
  /** Has another process run a job. Without it, this one does so in the background. */
  wakeJob?: ((id: string) => Promise<void>) | undefined;
  closing?: AbortSignal | undefined;
  logFailure(error: unknown, message: string, fields: object): void;
}

export interface JobRequest extends NewJob {
  input?: Uint8Array | undefined;
  /** Committed together with the start of the job. */
  writes?: Write[];
}

const never = (): boolean => false;

/** Starts, runs and resumes the stored jobs: whatever takes more than one commit, and must not stay half done. */
export class Jobs {
  /** By id, what this process runs or is about to. */
  private readonly active = new Map<string, Promise<void>>();
  /** One lab's jobs of one kind run in turn, which bounds the memory that they take. */
  private readonly queues = new KeyedQueue();

  constructor(private readonly options: JobsOptions) {}

  /** Stores a job, for `wait` or `leave`. Gives nothing if a condition of `writes` fails. */
  async start({ input, writes = [], ...request }: JobRequest): Promise<Job | undefined> {
    const { store } = this.options;
    const job = newJob(request);
    if (input) {
      if ((await runningJobs(store, job.keyspace)).length >= WAITING_PER_LAB) {
        throw new ShError(RESULTS.TOO_BUSY, `the lab has reached the limit of ${WAITING_PER_LAB} running jobs`);
      }
      job.parts.input = await storeBytes(store, job.id, 'input', input);
    }
    if ((await store.commit([...addJob(job), ...writes])).length === 0) return job;
    await commitEach(store, removeParts(job, 'input'));
    return undefined;
  }

  read(id: string): Promise<Job | undefined> {
    return readJob(this.options.store, id);
  }

  /** Works on a job until it ends or it is late, unless another process holds it. Throws what paused the job. */
  run(id: string, isLate: () => boolean = never): Promise<void> {
    const { active } = this;
    if (!active.has(id)) {
      const running = this.runInTurn(id, () => this.isClosing() || isLate()).finally(() => active.delete(id));
      active.set(id, running);
    }
    return active.get(id) as Promise<void>;
  }

  /** Gives a job once it has ended, whoever ran it, or as it is when it gets late. */
  async wait(id: string, isLate: () => boolean = never): Promise<Job | undefined> {
    for (;;) {
      await this.run(id, isLate);
      const job = await this.read(id);
      if (job?.status !== 'running' || this.isClosing() || isLate()) {
        if (job) await this.options.labs.reload(job.keyspace);
        return job;
      }
      await pause(POLL_MILLISECONDS, this.options.closing);
    }
  }

  /** For a job that must wait for another, and yet reach its own checkpoints. True once the other has ended. */
  async advance(id: string): Promise<boolean> {
    if (this.isClosing()) throw new ShError(RESULTS.UNABLE_TO_COMPLY, 'the gateway is shutting down');
    const lateAt = performance.now() + ADVANCE_MILLISECONDS;
    const job = await this.wait(id, () => performance.now() >= lateAt);
    return job?.status !== 'running';
  }

  /** Has a job go on without its caller. */
  async leave(id: string): Promise<void> {
    if (this.options.wakeJob) await this.options.wakeJob(id);
    else void this.runOrLog(id, never);
  }

  /** Runs the jobs that nobody holds. */
  async resume(isLate: () => boolean = never): Promise<void> {
    const ids = await runningJobs(this.options.store);
    const worker = async (): Promise<void> => {
      for (let id = ids.pop(); id && !this.isClosing() && !isLate(); id = ids.pop()) {
        if (!this.active.has(id)) await this.runOrLog(id, isLate);
      }
    };
    await Promise.all(Array.from({ length: RESUMED_AT_ONCE }, worker));
  }

  /** Removes a job that has ended, once its only caller has the result. */
  async forget(job: Job): Promise<void> {
    const parts = [...removeParts(job, 'secrets'), ...removeParts(job, 'result')];
    await commitEach(this.options.store, [{ delete: jobKey(job.id, 'job') }, ...parts]);
  }

  /** Once `closing` is aborted, resolves when every job has stopped at a checkpoint. */
  async stopped(): Promise<void> {
    await Promise.allSettled(this.active.values());
  }

  private isClosing(): boolean {
    return this.options.closing?.aborted ?? false;
  }

  private runOrLog(id: string, isLate: () => boolean): Promise<void> {
    return this.run(id, isLate).catch((error: unknown) =>
      this.options.logFailure(error, 'a job was interrupted; the sweep resumes it', { job: id }),
    );
  }

  private async runInTurn(id: string, isLate: () => boolean): Promise<void> {
    const job = await this.read(id);
    if (job?.status !== 'running') return;
    await this.queues.run(`${job.keyspace} ${job.kind}`, () => this.work(job, isLate));
  }

  private async work(job: Job, isLate: () => boolean): Promise<void> {
    const { store, kinds, labs: own, labsFor } = this.options;
    const { id, keyspace } = job;
    // A kind that is not known here is a later release's, which runs it.
    const kind = await kinds[job.kind]?.();
    const lease = kind && !isLate() && (await Lease.take(store, job));
    if (!lease) return;
    const labs = labsFor(lease.fenced, id);
    const context = { id, keyspace, labs, store: lease.fenced, input: () => readBytes(store, job, 'input') };
    await new Work(store, lease, kind, context).run(isLate);
    await own.reload(keyspace);
    // The sweep's own jobs have no caller to read them.
    if (lease.job.status === 'succeeded' && !job.publicKey) await this.forget(lease.job);
  }
}
