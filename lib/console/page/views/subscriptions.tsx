import { useState } from 'preact/hooks';
import type { SubscriptionFilter, SubscriptionView } from '../../../provision/subscriptions.ts';
import { href } from '../address.ts';
import { call, path, rowsOf } from '../api/gateway.ts';
import { confirm } from '../ui/forms/index.ts';
import { Button, type Columns, Empty, Link, List, Page, SearchForm } from '../ui/index.ts';
import { badge, badges, code, lines, link, small, When } from '../ui/text.tsx';

function dataOf({ dataReference, serviceIndication, identitySet, serverName, dsaiTag }: SubscriptionView) {
  const keys = [serviceIndication, identitySet, serverName, dsaiTag].filter(Boolean).join(', ');
  return lines(dataReference, keys && small(keys));
}

function endButton({ id, subscriberId, originHost, identity, dataReference }: SubscriptionView) {
  const warning = `${originHost} is not told, and hears no more of ${dataReference} until it subscribes again.`;
  const route = path`/v1/admin/subscribers/${subscriberId}/subscriptions/${id}`;
  const end = () => confirm('End this subscription', warning, () => call('DELETE', route));
  return <Button label="End" kind="quiet danger" of={`${dataReference} of ${identity}`} onClick={end} />;
}

const COLUMNS: Columns<SubscriptionView> = {
  'Application server': ({ originHost }) => code(originHost),
  Identity: (it) => link(code(it.identity), href('subscribers', { id: it.subscriberId })),
  Data: dataOf,
  Over: (it) => badges(badge(it.diameter ? 'Diameter' : 'HTTP'), it.oneTime && badge('Once', 'info')),
  Expires: ({ expiryTime }) => <When time={expiryTime} otherwise="Never" />,
  Actions: endButton,
};

export function SubscriptionList({ filter }: { filter: SubscriptionFilter }) {
  const query = { ...filter, limit: 50 };
  const load = (count: number) => rowsOf<SubscriptionView>('/v1/admin/subscriptions', 'subscriptions', query, count);
  const advice = 'An application server subscribes with an SNR, and is then notified of each change.';
  const action = <Link label="Send an SNR" to={href('request', { operation: 'subscribe' })} />;
  const none = <Empty icon="subscriptions" title="No subscriptions" advice={advice} actions={action} />;
  return <List from={load} columns={COLUMNS} watch={[JSON.stringify(filter)]} empty={none} />;
}

export function Subscriptions() {
  const [text, setText] = useState('');
  const isIdentity = /[:@]|^\+?\d+$/.test(text);
  return (
    <Page title="Subscriptions" lead="Who is notified of what.">
      <SearchForm label="Find subscriptions" placeholder="An identity, or an AS" value={text} onChange={setText} />
      <SubscriptionList filter={text ? { [isIdentity ? 'identity' : 'originHost']: text } : {}} />
    </Page>
  );
}
