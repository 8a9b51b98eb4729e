import { Command } from 'commander';
import type { SnapshotSummary } from '../../provision/snapshots/records.ts';
import type { RestoredSnapshot } from '../../provision/snapshots/restore.ts';
import { subcommand } from '../group.ts';
import { runJob } from '../job.ts';
import { examples, print, table } from '../output.ts';
import { adminClient } from '../remote.ts';

const pathOf = (name: string): string => `/v1/admin/snapshots/${encodeURIComponent(name)}`;

function snapshotTable(snapshots: SnapshotSummary[]): string[] {
  const rows = snapshots.map((it) => [
    it.name,
    it.createdAt,
    it.subscribers,
    it.serviceProfiles,
    it.documents,
    it.subscriptions,
  ]);
  return table(
    ['SNAPSHOT', 'TAKEN', 'SUBSCRIBERS', 'PROFILES', 'DOCUMENTS', 'SUBSCRIPTIONS'],
    rows,
    'There are no snapshots.',
  );
}

function restoredLines({ name, createdAt, subscriptionsLeftOut }: RestoredSnapshot): string[] {
  const lines = [`Restored the snapshot ${name} of ${createdAt}.`];
  if (subscriptionsLeftOut > 0) {
    lines.push(`Subscriptions left out, since they have expired or are no longer permitted: ${subscriptionsLeftOut}`);
  }
  return lines;
}

export function snapshotCommand(): Command {
  const snapshot = new Command('snapshot')
    .description("keep a lab's data as it is now, and go back to it")
    .addHelpText('after', examples('snapshot take baseline', 'snapshot restore baseline'));
  subcommand(snapshot, 'take <name>', 'take a snapshot, in place of one that has the name')
    .alias('create')
    .action(async (name, flags) => {
      const taken = await runJob<SnapshotSummary>(adminClient(flags), 'Copying', ['PUT', pathOf(name)]);
      print(flags, taken, () => snapshotTable([taken]));
    });
  subcommand(snapshot, 'list', 'list the snapshots').action(async (flags) => {
    const answer = await adminClient(flags).listSnapshots();
    print(flags, answer, () => snapshotTable(answer.snapshots));
  });
  subcommand(snapshot, 'restore <name>', 'make the lab what a snapshot shows; nobody is notified').action(
    async (name, flags) => {
      const path = `${pathOf(name)}/restore`;
      const restored = await runJob<RestoredSnapshot>(adminClient(flags), 'Restoring', ['POST', path]);
      print(flags, restored, () => restoredLines(restored));
    },
  );
  subcommand(snapshot, 'delete <name>', 'delete a snapshot').action(async (name, flags) => {
    await runJob(adminClient(flags), 'Deleting', ['DELETE', pathOf(name)]);
    print(flags, {}, () => [`Deleted the snapshot ${name}.`]);
  });
  return snapshot;
}
