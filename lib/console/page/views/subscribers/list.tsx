import { useState } from 'preact/hooks';
import { ProblemError } from '../../../../client/transport.ts';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { imsUserState } from '../../../../subscriber/registration.ts';
import { href } from '../../address.ts';
import { get, rowsOf, subscriberRoute, type ViewProps } from '../../api/gateway.ts';
import { Button, type Columns, Empty, Link, List, Page, SearchForm } from '../../ui/index.ts';
import { code, codes, link, small, strong } from '../../ui/text.tsx';
import { editSubscriber } from './editor.tsx';
import { registrationButton, stateBadge } from './registration.tsx';

const SHOWN = 2;

/** By an identity, or else by its id. */
async function find(text: string): Promise<SubscriberEntry[]> {
  const { subscribers } = await get<{ subscribers: SubscriberEntry[] }>('/v1/admin/subscribers', { identity: text });
  // A browser resolves these two in a path, and no id is one of them.
  if (subscribers.length > 0 || /^\.\.?$/.test(text)) return subscribers;
  try {
    return [await get(subscriberRoute(text))];
  } catch (error) {
    if (error instanceof ProblemError && [400, 404].includes(error.status)) return [];
    throw error;
  }
}

function some(values: (string | undefined)[]) {
  const given = values.filter((it) => it !== undefined);
  return [codes(given.slice(0, SHOWN)), given.length > SHOWN && small(`and ${given.length - SHOWN} more`)];
}

/** The identity that stands for a subscriber: one that is registered, or else one that could be. */
function mainIdentity({ publicIdentities, state = {} }: SubscriberEntry) {
  const users = publicIdentities.filter(({ type, barred }) => type !== 'service' && !barred);
  const registered = users.find(({ uri }) => imsUserState(state, uri) === 'REGISTERED');
  return registered ?? users[0] ?? (publicIdentities[0] as (typeof users)[number]);
}

const COLUMNS: Columns<SubscriberEntry> = {
  Subscriber: ({ id }) => link(strong(id), href('subscribers', { id })),
  'Public identities': (it) => some(it.publicIdentities.map(({ uri }) => uri)),
  MSISDN: (it) => some(it.privateIdentities.map(({ msisdn }) => msisdn)),
  IMSI: (it) => some(it.privateIdentities.map(({ imsi }) => imsi)),
  State: (it) => stateBadge(it, mainIdentity(it)),
  Actions: (it) => registrationButton(it, mainIdentity(it)),
};

export function Subscribers({ query }: ViewProps) {
  const [text, setText] = useState(query.find ?? '');
  const search = (wanted: string): void => {
    history.replaceState(null, '', href('subscribers', { find: wanted || undefined }));
    setText(wanted);
  };
  const load = (count: number) =>
    text ? find(text) : rowsOf<SubscriberEntry>('/v1/admin/subscribers', 'subscribers', { limit: 50 }, count);
  const nobody = <Empty icon="subscribers" title="Nobody found" advice={['No subscriber has ', code(text), '.']} />;
  const fill = <Link label="Import or generate" kind="primary" to={href('import')} />;
  const none = <Empty icon="subscribers" title="No subscribers yet" advice="The lab is empty." actions={fill} />;
  const add = <Button label="New subscriber" kind="primary" onClick={editSubscriber} />;
  return (
    <Page title="Subscribers" lead="The IMS subscriptions that this HSS holds." actions={add}>
      <SearchForm label="Find a subscriber" placeholder="Identity, number or id" value={text} onChange={search} />
      <List from={load} columns={COLUMNS} watch={[text]} empty={text ? nobody : none} />
    </Page>
  );
}
