import { useState } from 'preact/hooks';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { go } from '../../address.ts';
import { call, refuseIfExists, subscriberRoute } from '../../api/gateway.ts';
import { type Field, Fields, Form, openDialog, type Values } from '../../ui/forms/index.ts';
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

function Editor({ subscriber, close }: { subscriber: SubscriberEntry | undefined; close(): void }) {
  const { state: _, ...initial } = subscriber ?? { privateIdentities: [{}], publicIdentities: [{}] };
  const [profile, setProfile] = useState<Values>(initial);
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
    if (!subscriber) await refuseIfExists(subscriberRoute(id), `a subscriber ${id}`);
    await call('PUT', subscriberRoute(id), { body: profile });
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

export function editSubscriber(subscriber?: SubscriberEntry): void {
  const title = subscriber ? `Edit ${subscriber.id}` : 'New subscriber';
  void openDialog(title, (close) => <Editor subscriber={subscriber} close={close} />, true);
}
