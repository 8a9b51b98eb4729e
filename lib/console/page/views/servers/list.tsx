import type { ApplicationServerEntry } from '../../../../lab/schemas.ts';
import type { Permissions } from '../../../../sh/application-server.ts';
import { href } from '../../address.ts';
import { create, Edit } from '../../api/edit.ts';
import { serverRoute, servers } from '../../api/gateway.ts';
import { ask, confirm, type Field, reveal, secretsOf } from '../../ui/forms/index.ts';
import { Button, type Columns, Empty, Link, List, Menu, Page } from '../../ui/index.ts';
import { badge, code, lines, link, muted, small, strong } from '../../ui/text.tsx';
import { rotate } from '../keys.tsx';
import { showWebhook } from './webhook.tsx';

type Saved = ApplicationServerEntry & { warnings?: string[] };

const AT_FIRST = { Everything: 'all', 'Nothing, until it is given under Permissions': {} };
const DETAILS: Field[] = [
  {
    name: 'webhook.url',
    label: 'Webhook URL',
    wide: true,
    hint: 'Without one, the AS fetches its notifications, or gets them over Diameter.',
  },
  { name: 'webhook.disabled', label: 'Hold its webhooks back', kind: 'check', wide: true },
  { name: 'alternateHosts', repeated: true, hint: 'The other nodes of a redundant AS.' },
  { name: 'serverNames', repeated: true, hint: 'Its names in filter criteria, if they differ.' },
  { name: 'clientIds', label: 'OAuth client ids', repeated: true, hint: 'Their access tokens stand for this AS.' },
];

const showSaved = ({ originHost, key, webhook, warnings }: Saved) =>
  reveal(`${originHost} is saved`, secretsOf([{ originHost, key, secret: webhook?.secret }]), warnings);

function addServer(): void {
  const first: Field[] = [
    { name: 'originHost', label: 'Origin-Host', required: true, hint: '* is any Diameter AS that is not listed.' },
    { name: 'permissions', options: AT_FIRST, required: true },
  ];
  const submit = (entry: ApplicationServerEntry) =>
    create<Saved>(serverRoute(entry.originHost), `an application server ${entry.originHost}`, entry);
  ask({ title: 'New application server', fields: [...first, ...DETAILS], action: 'Save', submit, after: showSaved });
}

async function editServer(host: string): Promise<void> {
  const edit = await Edit.begin(serverRoute(host), host);
  const submit = (values: object) => edit.save<Saved>({ ...edit.value, webhook: undefined, ...values });
  ask({ title: `Edit ${host}`, fields: DETAILS, initial: edit.value, action: 'Save', submit, after: showSaved });
}

async function deleteServer(host: string): Promise<void> {
  const edit = await Edit.begin(serverRoute(host), host);
  confirm(`Delete ${host}`, 'Its keys, subscriptions and waiting notifications go with it.', () => edit.remove());
}

function summaryOf(permissions: Permissions): string {
  if (permissions === 'all') return 'Everything';
  const given = Object.entries(permissions).filter(([, names]) => names.length > 0);
  return given.map(([operation, names]) => `${operation} ${names.length}`).join(', ') || 'Nothing';
}

function notifiedBy({ originHost, webhook }: ApplicationServerEntry) {
  if (!webhook) return muted(originHost === '*' ? 'Diameter' : 'Pull or Diameter');
  return [code(webhook.url), ' ', webhook.disabled && badge('Held back', 'warn')];
}

function actions(server: ApplicationServerEntry) {
  const { originHost: of, webhook } = server;
  const rotateSecret = () => rotate('secret', of, `${serverRoute(of)}/rotate-secret`);
  const more = {
    ...(webhook && { 'Check the webhook': () => showWebhook(of), 'Rotate the webhook secret': rotateSecret }),
    Delete: () => deleteServer(of),
  };
  return [
    of !== '*' && <Button label="Edit" of={of} onClick={() => editServer(of)} />,
    <Menu of={of} actions={more} />,
  ];
}

const COLUMNS: Columns<ApplicationServerEntry> = {
  'Origin-Host': ({ originHost: host, alternateHosts }) =>
    lines(strong(host), small(host === '*' ? 'Any other Diameter AS' : alternateHosts?.join(', '))),
  Permissions: ({ permissions }) => link(summaryOf(permissions), href('permissions')),
  'Notified by': notifiedBy,
  Actions: actions,
};

export function Servers() {
  const add = <Button label="New application server" kind="primary" onClick={addServer} />;
  const none = (
    <Empty icon="servers" title="No application servers" advice="Sh answers only those that are listed here." />
  );
  return (
    <Page title="Application servers" lead="Who may call Sh, and how each is notified." actions={add}>
      <List from={servers} columns={COLUMNS} empty={none} />
    </Page>
  );
}

export function NoServers({ advice }: { advice: string }) {
  const add = <Link label="Add one" to={href('servers')} />;
  return <Empty icon="servers" title="No application servers" advice={advice} actions={add} />;
}
