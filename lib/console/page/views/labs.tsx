import type { ImportReport } from '../../../import/schemas.ts';
import type { IssuedKey } from '../../../lab/keys.ts';
import type { LabRecord, Quotas } from '../../../lab/lab.ts';
import { href } from '../address.ts';
import { saveExport } from '../api/export.ts';
import { call, path, rowsOf, type ViewProps } from '../api/gateway.ts';
import { session } from '../api/session.ts';
import { ask, confirm, type Field, reveal, secretsOf } from '../ui/forms/index.ts';
import { Button, type Columns, List, Menu, Page } from '../ui/index.ts';
import { badge, counted, lines, muted, When } from '../ui/text.tsx';
import { askToReset } from './reset.ts';

type Created = LabRecord & Pick<ImportReport, 'credentials'> & { adminKey: string; bridgeKey: string };
type Entered = { id?: string; hours?: number; forever?: true; quotas?: Quotas };

const TERMS: Field[] = [
  { name: 'quotas.subscribers', label: 'Most subscribers', kind: 'number', placeholder: 'No limit' },
  { name: 'quotas.requestsPerSecond', label: 'Most requests a second', kind: 'number', placeholder: 'No limit' },
];
const LIFETIME: Field = { name: 'hours', label: 'Lifetime (hours)', kind: 'number', placeholder: 'No end' };

const secondsIn = (hours: number | undefined) => (hours === undefined ? undefined : Math.round(hours * 3600));
const routeOf = (id: string): string => path`/v1/labs/${id}`;
const issueAdminKey = (id: string) => call<IssuedKey>('POST', `${routeOf(id)}/admin-keys`);

export function quotasOf({ quotas: { subscribers, requestsPerSecond } = {} }: LabRecord) {
  if (!subscribers && !requestsPerSecond) return muted('None');
  const rate = requestsPerSecond && `${counted(requestsPerSecond, 'request')} a second`;
  return lines(subscribers && counted(subscribers, 'subscriber'), rate);
}

function create(cloneFrom?: string): void {
  ask<Entered, Created>({
    title: cloneFrom ? `Clone ${cloneFrom}` : 'New lab',
    fields: [{ name: 'id', label: 'Lab id', required: true, placeholder: 'team-a' }, LIFETIME, ...TERMS],
    action: 'Create',
    submit: ({ hours, ...rest }, runJob) =>
      runJob('POST', '/v1/labs', { body: { ...rest, cloneFrom, lifetimeSeconds: secondsIn(hours) } }),
    after: ({ id, adminKey, bridgeKey, credentials }) =>
      reveal(`The lab ${id} is ready`, { 'Admin key': adminKey, 'Bridge key': bridgeKey, ...secretsOf(credentials) }),
  });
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

/** The operator's key is admin of the lab `default` only, so a visit gets a key of its own. */
async function visit(id: string): Promise<void> {
  const { key, id: keyId } = await issueAdminKey(id);
  history.pushState(null, '', href('subscribers'));
  session.set({ key, visit: { operatorKey: session.value.key ?? '', keyId } });
}

function actions(lab: LabRecord, isOwn: boolean) {
  const { id } = lab;
  const warning = 'Its subscribers, data and keys are removed for good.';
  const remove = () => confirm(`Delete the lab ${id}`, warning, (runJob) => runJob('DELETE', routeOf(id)));
  const more = {
    'Lifetime and quotas': () => changeTerms(lab),
    'Issue an admin key': async () => reveal(`Admin key of ${id}`, { 'Admin key': (await issueAdminKey(id)).key }),
    Clone: () => create(id),
    Export: () => saveExport(`${routeOf(id)}/export`, id),
    Reset: () => askToReset(id, `${routeOf(id)}/reset`),
    ...(!isOwn && { Delete: remove }),
  };
  return [!isOwn && <Button label="Open" of={id} onClick={() => visit(id)} />, <Menu of={id} actions={more} />];
}

export function Labs({ lab: own }: ViewProps) {
  const columns: Columns<LabRecord> = {
    Lab: ({ id }) => [<strong>{id} </strong>, id === own.id && badge('This lab', 'info')],
    Created: ({ createdAt }) => <When time={createdAt} />,
    Ends: ({ expiresAt }) => <When time={expiresAt} otherwise="Never" />,
    Quotas: quotasOf,
    Actions: (it) => actions(it, it.id === own.id),
  };
  const add = <Button label="New lab" kind="primary" onClick={create} />;
  return (
    <Page title="Labs" lead="Each lab is an HSS of its own, with its own data and keys." actions={add}>
      <List from={() => rowsOf<LabRecord>('/v1/labs', 'labs')} columns={columns} />
    </Page>
  );
}
