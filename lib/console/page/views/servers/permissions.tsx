import { useState } from 'preact/hooks';
import type { ApplicationServerEntry } from '../../../../lab/schemas.ts';
import { isPermitted, type Operation, type Permissions } from '../../../../sh/application-server.ts';
import { DATA_REFERENCE, type DataReferenceName } from '../../../../subscriber/vocabulary.ts';
import { type References, references } from '../../api/description.ts';
import { Edit } from '../../api/edit.ts';
import { serverRoute, servers } from '../../api/gateway.ts';
import { Button, Load, Page, refresh, toast } from '../../ui/index.ts';
import { badge, small } from '../../ui/text.tsx';
import { NoServers } from './list.tsx';

const COMMANDS: Record<Operation, string> = { pull: 'UDR', update: 'PUR', subscribe: 'SNR' };
const OPERATIONS = Object.keys(COMMANDS) as Operation[];
const NAMES = Object.keys(DATA_REFERENCE) as DataReferenceName[];
const STEPS: Record<string, [rows: number, columns: number]> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

/** Arrow keys move among the boxes, so that the matrix is one stop for Tab. */
function steer(event: KeyboardEvent): void {
  const from = event.target as HTMLInputElement;
  const step = STEPS[event.key];
  if (!step) return;
  event.preventDefault();
  const rows = from.closest('table')?.rows;
  let row = from.closest('tr')?.rowIndex ?? 0;
  let cell = from.closest('td');
  do {
    row += step[0];
    cell = rows?.[row]?.cells[(cell?.cellIndex ?? 0) + step[1]] ?? null;
  } while (cell && !cell.querySelector('input'));
  cell?.querySelector('input')?.focus();
}

interface MatrixProps {
  list: ApplicationServerEntry[];
  table: References;
  onChange(server: ApplicationServerEntry, permissions: Permissions): void;
}

/** A box for each operation that table 7.6.1 allows on a reference, and one for all the references. */
function Matrix({ list, table, onChange }: MatrixProps) {
  const [tabStop, setTabStop] = useState(`${list[0]?.originHost} may pull everything`);
  const allowed = (operation: Operation) => NAMES.filter((name) => table[name].operations.includes(operation));
  const cell = (server: ApplicationServerEntry, operation: Operation, name?: DataReferenceName) => {
    const covered = allowed(operation).filter((it) => !name || it === name);
    if (covered.length === 0) return <td />;
    const given = covered.filter((it) => isPermitted(server, operation, it)).length;
    const checked = given === covered.length;
    const toggle = (): void => {
      const wanted = (of: Operation, it: DataReferenceName): boolean =>
        of === operation && covered.includes(it) ? !checked : isPermitted(server, of, it);
      const lists = OPERATIONS.map((of) => [of, allowed(of).filter((it) => wanted(of, it))]);
      const isAll = OPERATIONS.every((of) => allowed(of).every((it) => wanted(of, it)));
      onChange(server, isAll ? 'all' : Object.fromEntries(lists));
    };
    const label = `${server.originHost} may ${operation} ${name ?? 'everything'}`;
    const state = { checked, indeterminate: !checked && given > 0, onChange: toggle };
    const focus = { tabIndex: label === tabStop ? 0 : -1, onFocus: () => setTabStop(label), onKeyDown: steer };
    return (
      <td>
        <label>
          <input type="checkbox" aria-label={label} {...state} {...focus} />
        </label>
      </td>
    );
  };
  const row = (name?: DataReferenceName) => (
    <tr>
      <th scope="row">{name ? [name, small(DATA_REFERENCE[name])] : 'Everything'}</th>
      {list.map((server) => OPERATIONS.map((operation) => cell(server, operation, name)))}
    </tr>
  );
  const host = ({ originHost }: ApplicationServerEntry) => (
    <th class="host" colSpan={3} scope="colgroup">
      {originHost}
    </th>
  );
  return (
    <div class="card scroll matrix">
      <table>
        <thead>
          <tr>{[<th rowSpan={2}>Data-Reference</th>, list.map(host)]}</tr>
          <tr>{list.map(() => OPERATIONS.map((it) => <th scope="col">{COMMANDS[it]}</th>))}</tr>
        </thead>
        <tbody>{[undefined, ...NAMES].map(row)}</tbody>
      </table>
    </div>
  );
}

/** What is ticked for one AS, and what the AS was like at the first tick. */
interface Draft {
  from: ApplicationServerEntry;
  permissions: Permissions;
  edit?: Edit<ApplicationServerEntry>;
}

export function PermissionMatrix() {
  const [drafts, setDrafts] = useState(new Map<string, Draft>());
  const discard = (): Promise<void> => refresh().then(() => setDrafts(new Map()));
  const save = async (): Promise<void> => {
    for (const [host, draft] of drafts) {
      const { from, permissions } = draft;
      draft.edit ??= await Edit.resume(serverRoute(host), host, from);
      await draft.edit.save({ ...from, permissions });
      await refresh();
      setDrafts((all) => new Map([...all].filter(([other]) => other !== host)));
    }
    toast('Permissions saved');
  };
  const show = ([stored, table]: [ApplicationServerEntry[], References]) => {
    const list = stored.map((it) => ({ ...it, permissions: drafts.get(it.originHost)?.permissions ?? it.permissions }));
    const edit = (from: ApplicationServerEntry, permissions: Permissions): void =>
      setDrafts(new Map(drafts).set(from.originHost, { from, ...drafts.get(from.originHost), permissions }));
    if (list.length > 0) return <Matrix list={list} table={table} onChange={edit} />;
    return <NoServers advice="Each gets three columns here." />;
  };
  const actions = [
    drafts.size > 0 && badge('Not saved yet', 'warn'),
    <Button label="Discard" onClick={discard} />,
    <Button label="Save" kind="primary" onClick={save} />,
  ];
  const lead =
    'What each application server may read, update and subscribe to. Withdrawing SNR ends its subscriptions.';
  return (
    <Page title="Permissions" lead={lead} actions={actions}>
      <Load from={() => Promise.all([servers(), references()])} show={show} />
    </Page>
  );
}
