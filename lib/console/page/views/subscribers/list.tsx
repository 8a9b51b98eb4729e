import { useState } from 'preact/hooks';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { imsUserState } from '../../../../subscriber/registration.ts';
import { href } from '../../address.ts';
import { type Rows, rowsOf, type ViewProps } from '../../api/gateway.ts';
import { Button, type Columns, Empty, Link, List, Page, SearchForm } from '../../ui/index.ts';
import { code, codes, link, small, strong } from '../../ui/text.tsx';
import { askToAssign } from '../profiles/assign.ts';
import { addSubscriber } from './editor.tsx';
import { registrationButton, stateBadge } from './registration.tsx';

const SHOWN = 2;
const ROUTE = '/v1/admin/subscribers';

/** By any part of a name. A wildcarded identity has no part in common with what it matches, so it is looked up. */
async function find(search: string, count: number): Promise<Rows<SubscriberEntry>> {
  const found = await rowsOf<SubscriberEntry>(ROUTE, 'subscribers', { search, limit: 50 }, count);
  if (!search || found.rows.length > 0) return found;
  const { rows } = await rowsOf<SubscriberEntry>(ROUTE, 'subscribers', { identity: search });
  return { rows, count: rows.length, countIsExact: true };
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
  const load = (count: number) => find(text, count);
  const nobody = (
    <Empty
      icon="subscribers"
      title="Nobody found"
      advice={['Nobody has ', code(text), ' in an identity, a number or an id.']}
    />
  );
  const fill = <Link label="Import or generate" kind="primary" to={href('import')} />;
  const none = <Empty icon="subscribers" title="No subscribers yet" advice="The lab is empty." actions={fill} />;
  const add = <Button label="New subscriber" kind="primary" onClick={addSubscriber} />;
  const assign = (
    <Button label="Assign a service profile" onClick={() => askToAssign({ action: 'assign', search: text })} />
  );
  return (
    <Page title="Subscribers" lead="The IMS subscriptions that this HSS holds." actions={[assign, add]}>
      <SearchForm
        label="Find a subscriber"
        placeholder="Any part of an identity, a number or an id"
        value={text}
        onChange={search}
      />
      <List from={load} noun="subscriber" columns={COLUMNS} watch={[text]} empty={text ? nobody : none} />
    </Page>
  );
}
