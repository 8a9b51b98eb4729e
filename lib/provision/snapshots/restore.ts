import { Rejection } from '../../base/rejection.ts';
import { quote } from '../../base/results.ts';
import { openGate, untilClosedEverywhere } from '../../lab/gate.ts';
import { type JobCaller, startGated } from '../../lab/jobs/gated.ts';
import type { Jobs } from '../../lab/jobs/jobs.ts';
import type { JobKind } from '../../lab/jobs/kind.ts';
import { deletion, type Position, type Stage, shardsOf, walk } from '../../lab/jobs/partitions.ts';
import type { Job } from '../../lab/jobs/record.ts';
import type { Lab } from '../../lab/lab.ts';
import { setCount } from '../../lab/subscriber-quota.ts';
import { SHARDED } from '../../store/keys.ts';
import { touchConfig } from '../../store/revision.ts';
import { touchServiceProfiles } from '../../store/service-profiles.ts';
import {
  type CopiedKind,
  copiedPartitions,
  copiesPartitions,
  copiesPrefix,
  copyKey,
  isCopied,
  kindOf,
  originalIn,
} from '../../store/snapshots/copies.ts';
import { highestVersionIn, rememberVersion } from '../../store/snapshots/versions.ts';
import type { Item, Write } from '../../store/store.ts';
import { getSnapshot, recordKey, type SnapshotRecord, type SnapshotSummary } from './records.ts';
import {
  type Pair,
  removeItems,
  restoreDocuments,
  restorePlainItems,
  restoreSubscribers,
  restoreSubscriptions,
} from './restore-items.ts';

// A restore makes the lab equal to a snapshot, behind a closed gate: writes are refused, and nothing is dispatched or
// delivered.

export interface RestoredSnapshot extends SnapshotSummary {
  /** Those that have expired since, or whose AS may no longer subscribe. */
  subscriptionsLeftOut: number;
}

/** What the stages find out on their way. */
interface Findings {
  /** Of all that the lab had. */
  highestVersion: number;
  subscriptionsLeftOut: number;
}

interface Restore {
  name: string;
  record: SnapshotRecord;
  findings: Findings;
  position?: Position;
}

/** Goes through the lab, and removes what the snapshot does not have. */
function removalStage(lab: Lab, snapshotId: string, findings: Findings): Stage {
  const visit = async (items: Item[]): Promise<void> => {
    findings.highestVersion = Math.max(findings.highestVersion, highestVersionIn(items));
    const copies = await lab.store.getMany(items.map((item) => copyKey(snapshotId, item)));
    const added = items.filter((_, index) => !originalIn(copies[index]));
    await removeItems(lab, added);
  };
  return { partitions: copiedPartitions(lab.keyspace), visit };
}

/** Goes through the snapshot, and puts back what differs. `newVersion` is above any that a receiver has seen. */
function puttingStage(lab: Lab, snapshotId: string, findings: Findings, newVersion: () => Promise<number>): Stage {
  const visit = async (copies: Item[]): Promise<void> => {
    const items = copies.flatMap((copy) => originalIn(copy) ?? []);
    const stored = await lab.store.getMany(items);
    const pairs = items.map((wanted, index): Pair => ({ wanted, stored: stored[index] }));
    const pairsOf = (kind: CopiedKind): Pair[] => pairs.filter(({ wanted }) => kindOf(wanted) === kind);
    const version = await newVersion();
    await restorePlainItems(lab, [...pairsOf('credentials'), ...pairsOf('service-profile')]);
    await restoreDocuments(lab, pairsOf('document'), version);
    await restoreSubscribers(lab, pairsOf('subscriber'), version);
    const leftOut = await restoreSubscriptions(await lab.latest(), pairsOf('subscription'));
    findings.subscriptionsLeftOut += leftOut;
  };
  return { partitions: copiesPartitions(lab.keyspace), prefix: copiesPrefix(snapshotId), visit };
}

/** Notifications that wait or have failed, and remembered answers, are of a past that is being undone. */
function trafficStage({ store, keyspace }: Lab): Stage {
  const partitions = SHARDED.flatMap((kind) => shardsOf(keyspace, kind)).filter((pk) => !isCopied({ pk }));
  return deletion(store, partitions);
}

/** A write that was planned before the restore must not copy a service profile as it was then. */
function reopening(keyspace: string, job: string): Write[] {
  return [...touchServiceProfiles(keyspace), ...openGate(keyspace, job)];
}

function labEnded(): Rejection {
  return new Rejection('conflict', 'the lab was deleted while it was being restored');
}

export const restore: JobKind<Restore> = {
  async *run(state, { id, keyspace, store, labs }) {
    const { id: snapshotId, summary } = state.record;
    const lab = await labs.reload(keyspace);
    if (!lab) throw labEnded();
    if (!state.position) await untilClosedEverywhere(store);

    const findings = { ...state.findings };
    let remembering: Promise<number | undefined> | undefined;
    const newVersion = async (): Promise<number> => {
      remembering ??= rememberVersion(lab, findings.highestVersion);
      return ((await remembering) ?? findings.highestVersion) + 1;
    };
    const stages = [
      removalStage(lab, snapshotId, findings),
      puttingStage(lab, snapshotId, findings, newVersion),
      trafficStage(lab),
    ];
    for await (const { position, done, total } of walk(store, stages, state.position)) {
      if (!(await labs.get(keyspace))) throw labEnded();
      yield { state: { ...state, position, findings: { ...findings } }, done, total };
    }
    // A snapshot of an empty lab puts nothing back, and the versions of what was removed must be remembered all the same.
    await newVersion();

    if (!(await labs.reload(keyspace))) throw labEnded();
    const result: RestoredSnapshot = { ...summary, subscriptionsLeftOut: findings.subscriptionsLeftOut };
    return { result, writes: [setCount(keyspace, summary.subscribers), ...reopening(keyspace, id)] };
  },
  // Each subscriber is as it was or as in the snapshot, so the lab can be served, and restored again.
  onFailure: (_, { id, keyspace }) => reopening(keyspace, id),
};

function checkQuota({ record }: Lab, { name, subscribers }: SnapshotSummary): void {
  const quota = record.quotas?.subscribers;
  if (quota === undefined || subscribers <= quota) return;
  const what = `the snapshot ${quote(name)} has ${subscribers} subscribers`;
  throw new Rejection('quota', `${what}, and the lab's quota is ${quota}`);
}

/** Closes the lab and stores the job. Nothing is written during a restore, so one that is running serves as well. */
export function startRestore(jobs: Jobs, lab: Lab, name: string, caller: JobCaller): Promise<Job> {
  const { keyspace } = lab;
  return startGated(jobs, lab, caller, {
    joins: async ({ kind, state }) => kind === 'restore' && (state as Restore).name === name,
    async plan(id) {
      const record = await getSnapshot(lab, name);
      checkQuota(await lab.reload(), record.summary);
      const state: Restore = { name, record, findings: { highestVersion: 0, subscriptionsLeftOut: 0 } };
      const undeleted: Write = { check: recordKey(keyspace, name), if: { tag: [record.id] } };
      return {
        kind: 'restore',
        state,
        gate: { job: id, closed: 'restore' },
        writes: [undeleted, touchConfig(keyspace)],
      };
    },
  });
}
