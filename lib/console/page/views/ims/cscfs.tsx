import type { CscfEntry } from '../../../../lab/schemas.ts';
import { create } from '../../api/edit.ts';
import { call, get, path } from '../../api/gateway.ts';
import { ask, confirm, type Field } from '../../ui/forms/index.ts';
import { Button, type Columns, Empty, List, Page } from '../../ui/index.ts';
import { codes, strong } from '../../ui/text.tsx';

const routeOf = (originHost: string): string => path`/v1/admin/cscfs/${originHost}`;

export async function cscfs(): Promise<CscfEntry[]> {
  return (await get<{ cscfs: CscfEntry[] }>('/v1/admin/cscfs')).cscfs;
}

function edit(cscf?: CscfEntry): void {
  const fields: Field[] = [
    { name: 'originHost', label: 'Origin-Host', required: true, readOnly: Boolean(cscf), wide: true },
    {
      name: 'serverName',
      label: 'Server name',
      placeholder: 'sip:scscf.ims.example.net:6060',
      hint: 'For an S-CSCF: the SIP URI that I-CSCFs are offered.',
      wide: true,
    },
  ];
  const submit = async (body: CscfEntry): Promise<void> => {
    const route = routeOf(body.originHost);
    await (cscf ? call('PUT', route, { body }) : create(route, `a CSCF ${body.originHost}`, body));
  };
  ask({ title: cscf ? `Edit ${cscf.originHost}` : 'New CSCF', fields, initial: cscf, action: 'Save', submit });
}

function actions(cscf: CscfEntry) {
  const { originHost } = cscf;
  const warning = 'It is served and sent nothing more. The users that it has registered stay so.';
  const remove = () => confirm(`Delete ${originHost}`, warning, (runJob) => runJob('DELETE', routeOf(originHost)));
  return [
    <Button label="Edit" of={originHost} onClick={() => edit(cscf)} />,
    <Button label="Delete" kind="quiet danger" of={originHost} onClick={remove} />,
  ];
}

const COLUMNS: Columns<CscfEntry> = {
  'Origin-Host': ({ originHost }) => strong(originHost),
  'Offered as an S-CSCF': ({ serverName }) => codes([serverName], 'No'),
  Actions: actions,
};

export function Cscfs() {
  const add = <Button label="New CSCF" kind="primary" onClick={() => edit()} />;
  const advice = 'Add the I-CSCF and the S-CSCF of an IMS core, and this lab is its HSS.';
  const none = <Empty icon="cscfs" title="No CSCFs" advice={advice} />;
  const lead = "The hosts that are served Cx. Each may ask for any subscriber's authentication data.";
  return (
    <Page title="CSCFs" lead={lead} actions={add}>
      <List from={cscfs} columns={COLUMNS} empty={none} />
    </Page>
  );
}
