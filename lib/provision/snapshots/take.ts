import { Rejection } from '../../base/rejection.ts';
import { beginCopying, gateWrite } from '../../lab/gate.ts';
import { type JobCaller, startGated } from '../../lab/jobs/gated.ts';
import type { Jobs } from '../../lab/jobs/jobs.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { type Position, type Stage, walk } from '../../lab/jobs/partitions.ts';
import { addJob, type Job, newJob } from '../../lab/jobs/record.ts';
import type { Lab } from '../../lab/lab.ts';
import { commitEach } from '../../store/bulk.ts';
import { copiedPartitions, isPresent, writeCopy } from '../../store/snapshots/copies.ts';
import { startRememberingVersions } from '../../store/snapshots/versions.ts';
import { finishingStage } from './finish.ts';
import { findSnapshot, listSnapshots, removalOf, type SnapshotCounts, writeRecord } from './records.ts';

// Takes a snapshot while the lab is served. The job copies every item, and whoever changes one before that copies it
// first (lib/lab/gate.ts), so all copies are of one moment.

export const SNAPSHOTS_PER_LAB = 20;

export interface Taking {
  name: string;
  createdAt: string;
  /** What the gate said before, and says again afterwards. */
  lastJob: string | undefined;
  /** The id of the snapshot that has the name so far. */
  replaces: string | undefined;
  counts: SnapshotCounts;
  position?: Position;
}

function copyStage({ store, keyspace }: Lab, snapshotId: string): Stage {
  return {
    partitions: copiedPartitions(keyspace),
    visit: (items) =>
      commitEach(
        store,
        items.filter(isPresent).map((item) => writeCopy(snapshotId, item, item)),
      ),
  };
}

export const snapshot: JobKind<Taking> = {
  async *run(state, { id, keyspace, store, labs }) {
    const { name, createdAt, lastJob, replaces } = state;
    const lab = await labs.reload(keyspace);
    if (!lab) throw labEnded();
    await beginCopying(store, keyspace);
    const counts = { ...state.counts };
    const stages = [copyStage(lab, id), finishingStage(lab, id, counts)];
    for await (const { position, done, total } of walk(store, stages, state.position)) {
      if (!(await labs.get(keyspace))) throw labEnded();
      yield { state: { ...state, position, counts: { ...counts } }, done, total };
    }
    if (!(await labs.reload(keyspace))) throw labEnded();
    const summary = { name, createdAt, ...counts };
    // The sweep runs it.
    const removal = replaces ? addJob(newJob(removalOf(keyspace, replaces))) : [];
    const writes = [writeRecord(keyspace, { id, summary }), gateWrite(keyspace, { job: lastJob }), ...removal];
    return { result: summary, writes };
  },
  onFailure: ({ lastJob }, { id, keyspace }) => [
    gateWrite(keyspace, { job: lastJob }),
    ...addJob(newJob(removalOf(keyspace, id))),
  ],
};

function labEnded(): Rejection {
  return new Rejection('conflict', 'the lab was deleted before its snapshot was whole');
}

/** Stores the job. A snapshot that has the name stays good until the new one is whole. */
export function startSnapshot(jobs: Jobs, lab: Lab, name: string, caller: JobCaller): Promise<Job> {
  return startGated(jobs, lab, caller, {
    async plan(id, before) {
      const replaces = (await findSnapshot(lab, name))?.id;
      if (!replaces && (await listSnapshots(lab)).length >= SNAPSHOTS_PER_LAB) {
        const fix = 'delete or replace one';
        throw new Rejection('quota', `the lab has reached the limit of ${SNAPSHOTS_PER_LAB} snapshots; ${fix}`);
      }
      const lastJob = before?.job;
      const counts = { subscribers: 0, serviceProfiles: 0, documents: 0, subscriptions: 0 };
      const state: Taking = { name, createdAt: new Date().toISOString(), lastJob, replaces, counts };
      const gate = { job: lastJob, snapshot: { id, copying: false } };
      return { kind: 'snapshot', state, gate, writes: [startRememberingVersions(lab.keyspace)] };
    },
  });
}
