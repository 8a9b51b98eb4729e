import { useMemo, useState } from 'preact/hooks';
import { describeCriteria } from '../../../../subscriber/criteria/sentence.ts';
import type { FilterCriteria } from '../../../../subscriber/profile.ts';
import { hostsOf, servers } from '../../api/gateway.ts';
import { type Field, Fields, Form, openDialog, type Values } from '../../ui/forms/index.ts';
import { Button, Notice } from '../../ui/index.ts';
import { Trial } from './trial.tsx';
import { groupsIn, TriggerPointFields, triggerPointOf } from './trigger-point.tsx';

// The dialog that edits one filter criterion, of a service profile or of a subscriber.

interface Editing {
  /** A new one has only its priority. */
  criterion: Partial<FilterCriteria>;
  /** The others of its list. A request is tried against them and the draft together. */
  others: FilterCriteria[];
  /** Whose list it is, if a subscriber's. */
  identity?: string | undefined;
  save(criterion: FilterCriteria): Promise<void>;
}

const MORE = { title: 'Profile part, DSAI and third-party registration', folded: true };
const HANDLINGS = { 'Carry on': 'SESSION_CONTINUED', 'End the session': 'SESSION_TERMINATED' };
const PARTS = { Registered: 'REGISTERED', Unregistered: 'UNREGISTERED' };
const INCLUDED = { options: { Yes: {} }, placeholder: 'No', group: MORE };
const FURTHER: Field[] = [
  { name: 'profilePartIndicator', label: 'Only while the user is', options: PARTS, placeholder: 'Either', group: MORE },
  { name: 'dsaiTags', label: 'DSAI tag', repeated: true, hint: 'With it, the AS can switch this off.', group: MORE },
  { name: 'applicationServer.serviceInfo', exact: true, hint: 'Sent to the AS in its REGISTER.', group: MORE },
  { name: 'applicationServer.includeRegisterRequest', label: 'Include the REGISTER', ...INCLUDED },
  { name: 'applicationServer.includeRegisterResponse', label: 'Include its response', ...INCLUDED },
];

function mainFields(suggestions: string[]): Field[] {
  return [
    { name: 'applicationServer.serverName', required: true, placeholder: 'sip:as.example.net', suggestions },
    { name: 'priority', kind: 'number', required: true, hint: 'Lower ones come first.' },
    {
      name: 'applicationServer.defaultHandling',
      label: 'If the AS fails',
      options: HANDLINGS,
      placeholder: 'Not said',
    },
  ];
}

function Editor({
  criterion,
  others,
  identity,
  save,
  serverNames,
  close,
}: Editing & { serverNames: string[]; close(): void }) {
  const [values, setValues] = useState<Values>(criterion);
  const firstGroups = useMemo(() => groupsIn(criterion.triggerPoint), [criterion]);
  const [groups, setGroups] = useState(firstGroups);
  const entered = values as Partial<FilterCriteria>;
  const tags = [entered.dsaiTags ?? []].flat().filter(Boolean);
  const draft = {
    ...entered,
    applicationServer: { ...entered.applicationServer, serverName: entered.applicationServer?.serverName ?? '…' },
    // One that is not touched keeps its groups' numbers.
    triggerPoint: groups === firstGroups ? criterion.triggerPoint : triggerPointOf(groups),
    dsaiTags: tags.length > 0 ? tags : undefined,
  } as FilterCriteria;
  const submit = async (): Promise<void> => {
    await save(draft);
    close();
  };
  return (
    <Form action="Save" buttons={<Button label="Cancel" onClick={close} />} submit={submit}>
      <Fields fields={mainFields(serverNames)} draft={values} onChange={setValues} />
      <TriggerPointFields value={groups} onChange={setGroups} />
      <Fields fields={FURTHER} draft={values} onChange={setValues} />
      <Notice tone="info">
        <b>In words</b>
        {describeCriteria(draft)}
      </Notice>
      <details>
        <summary>Try a request before saving</summary>
        <Trial source={{ identity, initialFilterCriteria: [...others, draft] }} />
      </details>
    </Form>
  );
}

export async function editCriterion(editing: Editing): Promise<void> {
  const serverNames = hostsOf(await servers()).map((host) => `sip:${host}`);
  const title = editing.criterion.applicationServer ? 'Edit the filter criterion' : 'New filter criterion';
  void openDialog(title, (close) => <Editor {...editing} serverNames={serverNames} close={close} />, true);
}
