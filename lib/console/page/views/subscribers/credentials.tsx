import type { GivenCredentials } from '../../../../cx/auth/credentials.ts';
import type { CredentialKinds } from '../../../../provision/credentials.ts';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { Edit } from '../../api/edit.ts';
import { call, get, subscriberRoute } from '../../api/gateway.ts';
import { ask, confirm, type Field } from '../../ui/forms/index.ts';
import { Button, Card, type Columns, Load, Table, toast } from '../../ui/index.ts';
import { badge, code } from '../../ui/text.tsx';

const group = { title: 'A test SIM, for AKA' };
const FIELDS: Field[] = [
  { name: 'password', kind: 'password', exact: true, wide: true, hint: 'For SIP Digest and Digest-MD5.' },
  { name: 'k', label: 'K', kind: 'password', wide: true, hint: '32 hex digits.', group },
  { name: 'opc', label: 'OPc', kind: 'password', group },
  { name: 'op', label: 'Or OP', kind: 'password', group },
  { name: 'amf', label: 'AMF', placeholder: '8000', group },
  { name: 'sqn', label: 'SQN', kind: 'number', placeholder: '0', group },
];

/** They are put with the whole subscriber, on the condition that nobody has changed it meanwhile. */
async function putCredentials(subscriberId: string, privateId: string, credentials: GivenCredentials): Promise<void> {
  const edit = await Edit.begin<SubscriberEntry>(subscriberRoute(subscriberId), subscriberId);
  const profile = edit.value;
  if (!profile.privateIdentities.some(({ id }) => id === privateId)) {
    throw new Error(`${subscriberId} no longer has the private identity ${privateId}`);
  }
  const privateIdentities = profile.privateIdentities.map((it) => (it.id === privateId ? { ...it, credentials } : it));
  await edit.save({ ...profile, privateIdentities });
}

function actions(subscriberId: string, { id, password, aka }: CredentialKinds) {
  const set = (): void =>
    ask<GivenCredentials>({
      title: `Credentials of ${id}`,
      text: 'They can be set, and never read. A kind that is left empty stays as it is.',
      fields: FIELDS,
      action: 'Save',
      submit: (credentials) => putCredentials(subscriberId, id, credentials),
      after: () => toast(`Saved the credentials of ${id}`),
    });
  const remove = (): void =>
    confirm(`Remove the credentials of ${id}`, 'It can then not authenticate.', () =>
      call('DELETE', `${subscriberRoute(subscriberId)}/credentials`, { query: { privateIdentity: id } }),
    );
  const of = `the credentials of ${id}`;
  return [
    <Button label="Set" of={of} onClick={set} />,
    (password || aka) && <Button label="Remove" kind="quiet danger" of={of} onClick={remove} />,
  ];
}

const presence = (isSet: boolean) => (isSet ? badge('Set', 'good') : badge('None'));

export function Credentials({ id }: { id: string }) {
  const read = () => get<{ privateIdentities: CredentialKinds[] }>(`${subscriberRoute(id)}/credentials`);
  const columns: Columns<CredentialKinds> = {
    'Credentials of': (it) => code(it.id),
    Password: ({ password }) => presence(password),
    'SIM keys': ({ aka }) => presence(aka),
    Actions: (it) => actions(id, it),
  };
  return (
    <Card title="Credentials">
      <Load from={read} show={({ privateIdentities }) => <Table rows={privateIdentities} columns={columns} />} />
    </Card>
  );
}
