import type { SnapshotSummary } from '../../../provision/snapshots/records.ts';
import type { RestoredSnapshot } from '../../../provision/snapshots/restore.ts';
import { path, rowsOf } from '../api/gateway.ts';
import { ask, confirm } from '../ui/forms/index.ts';
import { Button, type Columns, Empty, List, Page, toast } from '../ui/index.ts';
import { code, counted, When } from '../ui/text.tsx';

const routeOf = (name: string): string => path`/v1/admin/snapshots/${name}`;

function take(): void {
  ask<{ name: string }, unknown>({
    title: 'Take a snapshot',
    text: 'The lab is served meanwhile. A snapshot that has the name already is replaced.',
    fields: [{ name: 'name', label: 'Name', required: true, wide: true }],
    action: 'Take',
    submit: ({ name }, runJob) => runJob('PUT', routeOf(name)),
  });
}

function reportRestored({ name, subscriptionsLeftOut }: RestoredSnapshot): void {
  const leftOut = `, without ${counted(subscriptionsLeftOut, 'subscription')} that expired or lost permission`;
  toast(`The snapshot ${name} is restored${subscriptionsLeftOut > 0 ? leftOut : ''}`);
}

function restore(name: string): void {
  ask({
    title: `Restore the snapshot ${name}?`,
    text: 'All changes since are lost, and so are notifications that wait. Nobody is notified. Keys and application servers stay.',
    action: 'Restore',
    danger: true,
    submit: (_, runJob) => runJob<RestoredSnapshot>('POST', `${routeOf(name)}/restore`),
    after: reportRestored,
  });
}

function actions({ name }: SnapshotSummary) {
  const replace = () =>
    confirm(`Replace the snapshot ${name}`, 'It will show the lab as it is now.', (runJob) =>
      runJob('PUT', routeOf(name)),
    );
  const remove = () =>
    confirm(`Delete the snapshot ${name}`, 'The lab stays as it is.', (runJob) => runJob('DELETE', routeOf(name)));
  return [
    <Button label="Restore" kind="quiet" of={name} onClick={() => restore(name)} />,
    <Button label="Replace" kind="quiet" of={name} onClick={replace} />,
    <Button label="Delete" kind="quiet danger" of={name} onClick={remove} />,
  ];
}

const COLUMNS: Columns<SnapshotSummary> = {
  Name: ({ name }) => code(name),
  Taken: ({ createdAt }) => <When time={createdAt} />,
  Subscribers: ({ subscribers }) => subscribers.toLocaleString('en'),
  'Service profiles': ({ serviceProfiles }) => serviceProfiles.toLocaleString('en'),
  Documents: ({ documents }) => documents.toLocaleString('en'),
  Subscriptions: ({ subscriptions }) => subscriptions.toLocaleString('en'),
  Actions: actions,
};

export function Snapshots() {
  const lead =
    'Subscribers, service profiles, documents, network state and subscriptions at one moment, to go back to.';
  const none = (
    <Empty icon="snapshots" title="No snapshots" advice="Take one before a test, and restore it afterwards." />
  );
  return (
    <Page title="Snapshots" lead={lead} actions={<Button label="Take a snapshot" kind="primary" onClick={take} />}>
      <List from={() => rowsOf<SnapshotSummary>('/v1/admin/snapshots', 'snapshots')} columns={COLUMNS} empty={none} />
    </Page>
  );
}
