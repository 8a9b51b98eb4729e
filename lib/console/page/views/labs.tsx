import type { ImportReport } from '../../../import/schemas.ts';
import type { IssuedKey } from '../../../lab/keys.ts';
import type { LabRecord, Quotas } from '../../../lab/lab.ts';
import { href } from '../address.ts';
import { saveExport } from '../api/export.ts';
import { call, type OwnLab, path, rowsOf, type ViewProps } from '../api/gateway.ts';
import { session } from '../api/session.ts';
import { ask, confirm, type Field, reveal, secretsOf } from '../ui/forms/index.ts';
import { Button, type Columns, List, Menu, Page } from '../ui/index.ts';
import { badge, code, counted, lines, muted, When } from '../ui/text.tsx';
import { askToReset } from './reset.ts';

type Created = LabRecord & Pick<ImportReport, 'credentials'> & { adminKey: string; bridgeKey: string };
type Entered = { id?: string; hours?: number; forever?: true; quotas?: Quotas; diameterPort?: number };

const TERMS: Field[] = [
  { name: 'quotas.subscribers', label: 'Most subscribers', kind: 'number', placeholder: 'No limit' },
  { name: 'quotas.requestsPerSecond', label: 'Most requests a second', kind: 'number', placeholder: 'No limit' },
];
const LIFETIME: Field = { name: 'hours', label: 'Lifetime (hours)', kind: 'number', placeholder: 'No end' };
const PORT_HINT = '0 picks a free one. Leave it empty for none.';
const PORT: Field = { name: 'diameterPort', kind: 'number', placeholder: 'None', wide: true, hint: PORT_HINT };
/** A working day. Leaving revokes the key sooner, but a tab may just be closed. */
const VISIT_SECONDS = 8 * 3600;

const secondsIn = (hours: number | undefined) => (hours === undefined ? undefined : Math.round(hours * 3600));
const routeOf = (id: string): string => path`/v1/labs/${id}`;
const issueAdminKey = (id: string, body?: object) => call<IssuedKey>('POST', `${routeOf(id)}/admin-keys`, { body });

export function quotasOf({ quotas: { subscribers, requestsPerSecond } = {} }: LabRecord) {
  if (!subscribers && !requestsPerSecond) return muted('None');
  const rate = requestsPerSecond && `${counted(requestsPerSecond, 'request')} a second`;
  return lines(subscribers && counted(subscribers, 'subscriber'), rate);
}

function create({ diameter: { canOpenPorts } }: OwnLab, cloneFrom?: string): void {
  const id: Field = { name: 'id', label: 'Lab id', required: true, placeholder: 'team-a' };
  ask<Entered, Created>({
    title: cloneFrom ? `Clone ${cloneFrom}` : 'New lab',
    fields: [id, LIFETIME, ...TERMS, ...(canOpenPorts ? [PORT] : [])],
    initial: { diameterPort: 0 },
    action: 'Create',
    submit: ({ hours, ...rest }, runJob) =>
      runJob('POST', '/v1/labs', { body: { ...rest, cloneFrom, lifetimeSeconds: secondsIn(hours) } }),
    after: showCreated,
  });
}

function showCreated({ id, diameterPort, adminKey, bridgeKey, credentials }: Created): Promise<void> {
  const title = `The lab ${id} is ready${diameterPort ? `, with the Diameter port ${diameterPort}` : ''}`;
  return reveal(title, { 'Admin key': adminKey, 'Bridge key': bridgeKey, ...secretsOf(credentials) });
}

function changeTerms(lab: LabRecord): void {
  const forever: Field = { name: 'forever', label: 'Never end', kind: 'check' };
  ask<Entered>({
    title: `Lifetime and quotas of ${lab.id}`,
    fields: [...TERMS, { ...LIFETIME, placeholder: 'As it is' }, ...(lab.expiresAt ? [forever] : [])],
    initial: lab,
    action: 'Save',
    submit: ({ hours, forever, quotas = {} }, runJob) =>
      runJob('PATCH', routeOf(lab.id), { body: { quotas, lifetimeSeconds: forever ? null : secondsIn(hours) } }),
  });
}

function changePort({ id, diameterPort = 0 }: LabRecord): void {
  ask<Entered>({
    title: `Diameter port of ${id}`,
    text: 'Moving or closing the port disconnects its peers.',
    fields: [PORT],
    initial: { diameterPort },
    action: 'Save',
    submit: (entered, runJob) => runJob('PATCH', routeOf(id), { body: { diameterPort: entered.diameterPort ?? null } }),
  });
}

/** The operator's key is admin of the lab `default` only, so a visit gets a key of its own. */
async function visit(id: string): Promise<void> {
  const { key, id: keyId } = await issueAdminKey(id, { lifetimeSeconds: VISIT_SECONDS });
  history.pushState(null, '', href('overview'));
  session.set({ key, visit: { operatorKey: session.value.key ?? '', keyId } });
}

function actions(lab: LabRecord, own: OwnLab) {
  const { id } = lab;
  const isOwn = id === own.id;
  const warning = 'Its subscribers, data and keys are removed for good.';
  const remove = () => confirm(`Delete the lab ${id}`, warning, (runJob) => runJob('DELETE', routeOf(id)));
  const more = {
    'Lifetime and quotas': () => changeTerms(lab),
    ...(!isOwn && own.diameter.canOpenPorts && { 'Diameter port': () => changePort(lab) }),
    'Issue an admin key': async () => reveal(`Admin key of ${id}`, { 'Admin key': (await issueAdminKey(id)).key }),
    Clone: () => create(own, id),
    Export: () => saveExport(`${routeOf(id)}/export`, id),
    Reset: () => askToReset(id, `${routeOf(id)}/reset`),
    ...(!isOwn && { Delete: remove }),
  };
  return [!isOwn && <Button label="Open" of={id} onClick={() => visit(id)} />, <Menu of={id} actions={more} />];
}

export function Labs({ lab: own }: ViewProps) {
  const columns: Columns<LabRecord> = {
    Lab: ({ id }) => [<strong>{id} </strong>, id === own.id && badge('This lab', 'info')],
    'Diameter port': ({ diameterPort: port }) =>
      port && own.diameter.canOpenPorts ? code(`${port}`) : muted('By a bridge'),
    Created: ({ createdAt }) => <When time={createdAt} />,
    Ends: ({ expiresAt }) => <When time={expiresAt} otherwise="Never" />,
    Quotas: quotasOf,
    Actions: (it) => actions(it, own),
  };
  const add = <Button label="New lab" kind="primary" onClick={() => create(own)} />;
  return (
    <Page title="Labs" lead="Each lab is an HSS of its own, with its own data and keys." actions={add}>
      <List from={() => rowsOf<LabRecord>('/v1/labs', 'labs')} columns={columns} />
    </Page>
  );
}
