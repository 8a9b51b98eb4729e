import type { IssuedKey } from '../../../lab/keys.ts';
import type { KeyRecord } from '../../../lab/lab.ts';
import { call, hostsOf, path, rowsOf, servers } from '../api/gateway.ts';
import { ask, confirm, reveal } from '../ui/forms/index.ts';
import { Button, type Columns, Empty, List, Page } from '../ui/index.ts';
import { code, codes, When } from '../ui/text.tsx';

const ROUTE = '/v1/admin/keys';
const ROLES: Record<KeyRecord['role'], string> = {
  'application-server': 'Application server',
  bridge: 'Bridge',
  admin: 'Admin',
};
const OVERLAPS = {
  'For a day': 86_400,
  'For an hour': 3600,
  'For a week': 7 * 86_400,
  'For 30 days': 30 * 86_400,
  'No longer: revoke it now': 0,
};
const LIFETIMES = { 'An hour': 3600, 'A day': 86_400, 'A week': 7 * 86_400, '90 days': 90 * 86_400 };

/** Asks for the overlap, and shows the successor of a key or a webhook secret. */
export function rotate(noun: 'key' | 'secret', holder: string, route: string): void {
  const label = `The old ${noun} stays good`;
  ask({
    title: `Rotate the ${noun} of ${holder}`,
    fields: [{ name: 'overlapSeconds', label, options: OVERLAPS, required: true, wide: true }],
    action: 'Rotate',
    submit: (body) => call<Record<string, string>>('POST', route, { body }),
    // If this tab's own key has just ended, the refresh signs it out, so that waits until the successor is read.
    after: (made) => reveal(`New ${noun} of ${holder}`, { [`New ${noun}`]: made[noun] }),
  });
}

async function issue(): Promise<void> {
  const hosts = hostsOf(await servers());
  const holders = {
    ...Object.fromEntries(hosts.map((originHost) => [originHost, { role: 'application-server', originHost }])),
    'A bridge, which calls as any application server': { role: 'bridge' },
    'An admin of this lab': { role: 'admin' },
  };
  ask({
    title: 'Issue a key',
    fields: [
      { name: 'holder', label: 'For', options: holders, required: true, wide: true },
      { name: 'lifetimeSeconds', label: 'Good for', options: LIFETIMES, placeholder: 'Ever' },
    ],
    action: 'Issue',
    submit: ({ holder, ...rest }) => call<IssuedKey>('POST', ROUTE, { body: { ...(holder as object), ...rest } }),
    after: ({ key }) => reveal('Key issued', { 'New key': key }),
  });
}

function actions({ id, role, originHost: holder = `the ${role}` }: KeyRecord) {
  const route = path`/v1/admin/keys/${id}`;
  const warning = `Whoever uses ${id} is refused within five seconds.`;
  const revoke = () => confirm(`Revoke the key of ${holder}`, warning, () => call('DELETE', route));
  return [
    <Button label="Rotate" kind="quiet" of={id} onClick={() => rotate('key', holder, `${route}/rotate`)} />,
    <Button label="Revoke" kind="quiet danger" of={id} onClick={revoke} />,
  ];
}

const COLUMNS: Columns<KeyRecord> = {
  Role: ({ role }) => ROLES[role],
  'Origin-Host': ({ originHost }) => codes([originHost]),
  Id: ({ id }) => code(id),
  Issued: ({ createdAt }) => <When time={createdAt} />,
  Ends: ({ expiresAt }) => <When time={expiresAt} otherwise="Never" />,
  Actions: actions,
};

export function Keys() {
  const lead = 'Only their hashes are stored. Webhook secrets are rotated under Application servers.';
  const none = (
    <Empty icon="keys" title="No keys" advice="An application server gets its first key when it is added." />
  );
  return (
    <Page title="Keys" lead={lead} actions={<Button label="Issue a key" kind="primary" onClick={issue} />}>
      <List from={() => rowsOf<KeyRecord>(ROUTE, 'keys')} columns={COLUMNS} empty={none} />
    </Page>
  );
}
