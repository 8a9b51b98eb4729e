import { Rejection } from '../../base/rejection.ts';
import { quote, RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import { type Gate, gateKey, holderOf } from '../../lab/gate.ts';
import type { Jobs } from '../../lab/jobs/jobs.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { deletion, type Position, walk } from '../../lab/jobs/partitions.ts';
import type { Job, NewJob } from '../../lab/jobs/record.ts';
import { historyKey } from '../../store/keys.ts';
import { copiesPartitions, copiesPrefix } from '../../store/snapshots/copies.ts';
import { type Key, unchanged, type Write } from '../../store/store.ts';
import type { LabStore } from '../../store/subscriptions.ts';

// A snapshot's record leads from its name to its copies. It is written once they are whole, and deleted before they are.

export interface SnapshotCounts {
  subscribers: number;
  serviceProfiles: number;
  documents: number;
  subscriptions: number;
}

export interface SnapshotSummary extends SnapshotCounts {
  name: string;
  createdAt: string;
}

export interface SnapshotRecord {
  /** Of the job that took it. Its copies are stored under it. */
  id: string;
  summary: SnapshotSummary;
}

export function recordKey(keyspace: string, name: string): Key {
  return historyKey(keyspace, `snapshot#${name}`);
}

export function writeRecord(keyspace: string, { id, summary }: SnapshotRecord): Write {
  return { put: { ...recordKey(keyspace, summary.name), data: summary, tag: id } };
}

/** In the order of their names. */
export async function listSnapshots({ store, keyspace }: LabStore): Promise<SnapshotSummary[]> {
  const { pk, sk } = recordKey(keyspace, '');
  const items = await store.query(pk, sk);
  return items.map(({ data }) => data as SnapshotSummary);
}

export async function findSnapshot({ store, keyspace }: LabStore, name: string): Promise<SnapshotRecord | undefined> {
  const item = await store.get<SnapshotSummary>(recordKey(keyspace, name));
  return item?.data && { id: item.tag as string, summary: item.data };
}

export async function getSnapshot(lab: LabStore, name: string): Promise<SnapshotRecord> {
  const record = await findSnapshot(lab, name);
  if (!record) throw new Rejection('notFound', `there is no snapshot ${quote(name)}`);
  return record;
}

/** The job that removes a snapshot's copies. */
export function removalOf(keyspace: string, snapshotId: string): NewJob {
  return { kind: 'snapshot-deletion', keyspace, state: { snapshotId } };
}

export const snapshotDeletion: JobKind<{ snapshotId: string; position?: Position }> = {
  async *run({ snapshotId, position: from }, { keyspace, store }) {
    const stage = { ...deletion(store, copiesPartitions(keyspace)), prefix: copiesPrefix(snapshotId) };
    for await (const { position, done, total } of walk(store, [stage], from)) {
      yield { state: { snapshotId, position }, done, total };
    }
    return {};
  },
};

async function checkUnused(jobs: Jobs, gate: Gate | undefined, name: string): Promise<void> {
  const holder = holderOf(gate);
  const job = holder === undefined ? undefined : await jobs.read(holder);
  if (!job || (job.state as { name?: string } | undefined)?.name !== name) return;
  const what = `the snapshot ${quote(name)} is being ${job.kind === 'restore' ? 'restored' : 'taken'}`;
  throw new Rejection('conflict', `${what} (job ${job.id}); try again when that has ended`);
}

/** Frees the name, and stores the job that removes the copies. */
export function startSnapshotDeletion(jobs: Jobs, lab: LabStore, name: string, callerKey: string): Promise<Job> {
  const { store, keyspace } = lab;
  return untilFresh(async () => {
    const gate = await store.get<Gate>(gateKey(keyspace));
    await checkUnused(jobs, gate?.data, name);
    const { id } = await getSnapshot(lab, name);
    const writes: Write[] = [
      { delete: recordKey(keyspace, name), if: { tag: [id] } },
      { check: gateKey(keyspace), if: unchanged(gate) },
    ];
    return (await jobs.start({ ...removalOf(keyspace, id), callerKey, writes })) ?? STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}
