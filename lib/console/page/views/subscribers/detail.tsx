import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import type { PublicIdentity } from '../../../../subscriber/profile.ts';
import type { Device } from '../../../../subscriber/state.ts';
import { href } from '../../address.ts';
import { get, subscriberRoute } from '../../api/gateway.ts';
import { Button, Card, CodeBlock, type Columns, Facts, Link, Load, Page, Table } from '../../ui/index.ts';
import { asJson, badge, badges, code, codes, link } from '../../ui/text.tsx';
import { SubscriberCriteria } from '../profiles/of-subscriber.tsx';
import { SubscriptionList } from '../subscriptions.tsx';
import { Credentials } from './credentials.tsx';
import { Documents } from './documents.tsx';
import { deleteSubscriber, editSubscriber } from './editor.tsx';
import { askForEvent } from './events.ts';
import { registrationButton, stateBadge } from './registration.tsx';

function traits({ barred, implicitSet, aliasGroup }: PublicIdentity) {
  const set = implicitSet && badge(`set ${implicitSet}`);
  return badges(barred && badge('Barred', 'bad'), set, aliasGroup && badge(`alias ${aliasGroup}`));
}

function attachment({ nodes = [], ipv4Address, ipv6Prefix }: Device): string[] {
  const attached = nodes.filter(({ detached }) => !detached).map(({ node, address }) => `${node} ${address ?? ''}`);
  return [...attached, ipv4Address ?? [], ipv6Prefix ?? []].flat();
}

function Identities({ subscriber }: { subscriber: SubscriberEntry }) {
  const devices = subscriber.state?.devices ?? [];
  const publicColumns: Columns<PublicIdentity> = {
    'Public identity': ({ uri }) => code(uri),
    Attributes: traits,
    State: (it) => stateBadge(subscriber, it),
    Actions: (it) => [
      <Link label="Query" kind="quiet" of={it.uri} to={href('request', { identity: it.uri })} />,
      registrationButton(subscriber, it),
    ],
  };
  const privateColumns: Columns<SubscriberEntry['privateIdentities'][number]> = {
    'Private identity': ({ id }) => code(id),
    IMSI: ({ imsi }) => codes([imsi]),
    MSISDN: ({ msisdn }) => codes([msisdn]),
    'Attached at': ({ id }) => codes(devices.filter((it) => it.privateIdentity === id).flatMap(attachment)),
  };
  return (
    <Card title="Identities" actions={<Button label="Network event" onClick={() => askForEvent(subscriber)} />}>
      <Table rows={subscriber.publicIdentities} columns={publicColumns} />
      <Table rows={subscriber.privateIdentities} columns={privateColumns} />
    </Card>
  );
}

function Profile({ subscriber }: { subscriber: SubscriberEntry }) {
  const { state, chargingInformation } = subscriber;
  const facts = {
    'S-CSCF': codes([state?.scscfName, state?.scscfHost], 'None assigned'),
    Charging: chargingInformation && codes(Object.values(chargingInformation)),
  };
  return (
    <Card title="Profile and network state">
      <Facts of={facts} />
      <details class="inset">
        <summary>Everything, as JSON</summary>
        <CodeBlock title="Subscriber" text={asJson(subscriber)} />
      </details>
    </Card>
  );
}

export function Subscriber({ id }: { id: string }) {
  const read = () => get<SubscriberEntry>(subscriberRoute(id));
  const actions = [
    <Button label="Delete" kind="quiet danger" of={id} onClick={() => deleteSubscriber(id)} />,
    <Button label="Edit" kind="primary" of={id} onClick={() => editSubscriber(id)} />,
  ];
  const show = (subscriber: SubscriberEntry) => [
    <Identities subscriber={subscriber} />,
    <Documents subscriber={subscriber} />,
    <Card title="Subscriptions">
      <SubscriptionList filter={{ subscriberId: id }} />
    </Card>,
    <Credentials id={id} />,
    <SubscriberCriteria subscriber={subscriber} />,
    <Profile subscriber={subscriber} />,
  ];
  return (
    <Page title={id} lead={link('All subscribers', href('subscribers'))} actions={actions}>
      <Load from={read} show={show} />
    </Page>
  );
}
