import { useState } from 'preact/hooks';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { go } from '../../address.ts';
import { create, Edit } from '../../api/edit.ts';
import { subscriberRoute } from '../../api/gateway.ts';
import { ask, type Field, Fields, Form, openDialog, type Values } from '../../ui/forms/index.ts';
import { Button, refresh, Toggle, toast } from '../../ui/index.ts';

const PRIVATE: Field[] = [
  { name: 'id', label: 'IMPI', required: true, placeholder: 'alice@ims.example.net' },
  { name: 'imsi', label: 'IMSI' },
  { name: 'msisdn', label: 'MSISDN' },
];
const PUBLIC: Field[] = [
  { name: 'uri', label: 'URI', required: true, placeholder: 'sip:alice@ims.example.net' },
  { name: 'type', options: ['service'], placeholder: 'user' },
  { name: 'implicitSet' },
  { name: 'aliasGroup' },
  { name: 'barred', kind: 'check' },
];
const JSON_HINT =
  'An entry of a lab file: filter criteria, charging and the rest. See Subscriber in the API reference.';
const AS_JSON: Field[] = [{ name: 'profile', kind: 'json', required: true, hint: JSON_HINT }];

function Editor({ edit, close }: { edit?: Edit<SubscriberEntry>; close(): void }) {
  const subscriber = edit?.value;
  const [profile, setProfile] = useState<Values>(subscriber ?? { privateIdentities: [{}], publicIdentities: [{}] });
  const [asJson, setAsJson] = useState(false);
  const fields: Field[] = [
    { name: 'id', label: 'Subscriber id', required: true, readOnly: !!subscriber, exact: !!subscriber },
    { name: 'privateIdentities', rows: { noun: 'private identity', columns: PRIVATE } },
    { name: 'publicIdentities', rows: { noun: 'public identity', columns: PUBLIC } },
  ];
  // The form cannot show a text that is not JSON.
  const switchTo = (json: boolean): void =>
    setAsJson(json || !document.querySelector<HTMLTextAreaElement>('dialog textarea')?.reportValidity());
  const submit = async (): Promise<void> => {
    const id = subscriber?.id ?? profile.id;
    if (typeof id !== 'string' || !id) throw new Error('the subscriber needs an id');
    await (edit ? edit.save(profile) : create(subscriberRoute(id), `a subscriber ${id}`, profile));
    toast(`Saved ${id}`);
    close();
    if (subscriber) await refresh();
    else go('subscribers', { id });
  };
  return (
    <Form action="Save" buttons={<Button label="Cancel" onClick={close} />} submit={submit}>
      {asJson && <Fields fields={AS_JSON} draft={{ profile }} onChange={(it) => setProfile(Object(it.profile))} />}
      {!asJson && <Fields fields={fields} draft={profile} onChange={setProfile} />}
      <Toggle label="Edit as JSON" on={asJson} onChange={switchTo} />
    </Form>
  );
}

export function addSubscriber(): void {
  void openDialog('New subscriber', (close) => <Editor close={close} />, true);
}

export async function editSubscriber(id: string): Promise<void> {
  const edit = await Edit.begin<SubscriberEntry>(subscriberRoute(id), id);
  void openDialog(`Edit ${id}`, (close) => <Editor edit={edit} close={close} />, true);
}

export async function deleteSubscriber(id: string): Promise<void> {
  const edit = await Edit.begin(subscriberRoute(id), id);
  const text = 'Its repository data and subscriptions go with it. Subscribed application servers are told.';
  const after = (): void => go('subscribers');
  ask({ title: `Delete ${id}?`, text, action: 'Delete', danger: true, submit: () => edit.remove(), after });
}
