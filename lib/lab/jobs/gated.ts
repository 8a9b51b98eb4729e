import { RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import { type Item, unchanged } from '../../store/store.ts';
import { closedError, type Gate, gateKey, gateWrite, holderOf } from '../gate.ts';
import type { Lab } from '../lab.ts';
import type { JobRequest, Jobs } from './jobs.ts';
import { type Job, newJobId } from './record.ts';

// A reset, a restore and the taking of a snapshot each need the lab's gate, so a lab has one of them at a time.

export interface JobCaller {
  callerKey: string;
  /** Whether it has waited as long as it can. */
  isLate(): boolean;
}

interface GatedJob {
  /** The job, and the gate as it is to be meanwhile. It starts only if no other job has had the gate since this call. */
  plan(id: string, before: Gate | undefined): Promise<Pick<JobRequest, 'kind' | 'state' | 'writes'> & { gate: Gate }>;
  /** Whether the job that has the gate does what this one would, so that the caller gets it instead. */
  joins?(running: Job): Promise<boolean>;
}

/** Stores a job that needs the gate, once the job that has it has ended. */
export function startGated(jobs: Jobs, lab: Lab, { callerKey, isLate }: JobCaller, gated: GatedJob): Promise<Job> {
  const { store, keyspace, source } = lab;

  const joinOrWait = async (gate: Gate, holder: string): Promise<Job | undefined> => {
    if (gate.closed === 'creation' || isLate()) throw closedError(gate);
    const running = await jobs.read(holder);
    if (running?.status !== 'running') return undefined;
    if (await gated.joins?.(running)) return running;
    await jobs.wait(holder, isLate);
    return undefined;
  };

  const start = async (stored: Item<Gate> | undefined): Promise<Job | undefined> => {
    const id = newJobId();
    const { gate, writes = [], ...job } = await gated.plan(id, stored?.data);
    const taking = { ...gateWrite(keyspace, gate), if: unchanged(stored) };
    return jobs.start({ ...job, id, keyspace, callerKey, writes: [taking, ...writes] });
  };

  return untilFresh(async () => {
    const stored = await store.get<Gate>(gateKey(keyspace));
    const holder = holderOf(stored?.data);
    const job = await (holder ? joinOrWait(stored?.data as Gate, holder) : start(stored));
    await source.reload(keyspace);
    return job ?? STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}
