import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import type { FilterCriteria, ServiceProfile } from '../../../../subscriber/profile.ts';
import { href } from '../../address.ts';
import { Edit } from '../../api/edit.ts';
import { subscriberRoute } from '../../api/gateway.ts';
import { ask } from '../../ui/forms/index.ts';
import { Button, Card, type Columns, Load, Table } from '../../ui/index.ts';
import { link } from '../../ui/text.tsx';
import { serviceProfiles } from './assign.ts';
import { byPriority, Criteria, SENTENCES } from './criteria.tsx';
import { Trial } from './trial.tsx';

// The part of a subscriber's page that has its own filter criteria and its service profiles.

type Entry = Omit<SubscriberEntry, 'state'>;
type Holder = Pick<Entry, 'initialFilterCriteria' | 'dsai'>;

const none = (text: string) => <p class="inset muted">{text}</p>;
const beginEdit = (entry: Entry) => Edit.resume(subscriberRoute(entry.id), `the subscriber ${entry.id}`, entry);

/** An own criterion may only name a DSAI that is provisioned, so a new tag gets one. */
function withDsais<Some extends Holder>(
  holder: Some,
  criteria: FilterCriteria[],
  inherited: Holder['dsai'] = [],
): Some {
  const held = holder.dsai ?? inherited;
  const tags = new Set(criteria.flatMap(({ dsaiTags = [] }) => dsaiTags));
  const added = [...tags].filter((tag) => !held.some(({ dsaiTag }) => dsaiTag === tag));
  if (added.length === 0) return holder;
  return { ...holder, dsai: [...held, ...added.map((dsaiTag) => ({ dsaiTag, dsaiValue: 'ACTIVE' }))] };
}

/** With new criteria for one public identity, or else for the subscriber and the identities that have none of their own. */
function withCriteria(entry: Entry, criteria: FilterCriteria[], uri?: string): Entry {
  const own = { initialFilterCriteria: uri || criteria.length > 0 ? criteria : undefined };
  const changed = uri ? entry : withDsais({ ...entry, ...own }, criteria);
  const publicIdentities = entry.publicIdentities.map((identity) => {
    if (identity.uri === uri) return withDsais({ ...identity, ...own }, criteria, changed.dsai);
    return uri || identity.initialFilterCriteria ? identity : withDsais(identity, criteria, changed.dsai);
  });
  return { ...changed, publicIdentities };
}

async function chooseProfiles(entry: Entry, all: ServiceProfile[]): Promise<void> {
  const edit = await beginEdit(entry);
  const options = all.map(({ name }) => name);
  ask<Pick<Entry, 'serviceProfiles'>>({
    title: `Service profiles of ${entry.id}`,
    fields: [
      { name: 'serviceProfiles', label: 'Service profile', options, repeated: true, wide: true, placeholder: 'None' },
    ],
    initial: { serviceProfiles: entry.serviceProfiles },
    action: 'Save',
    submit: (values) => edit.save({ ...entry, serviceProfiles: values.serviceProfiles }),
  });
}

function Cards({ entry, all }: { entry: Entry; all: ServiceProfile[] }) {
  const profiles = all.filter(({ name }) => entry.serviceProfiles?.includes(name));
  const shared = profiles.flatMap((it) => it.initialFilterCriteria);
  const taken = shared.map(({ priority }) => priority);
  const profileLink = (criterion: FilterCriteria) => {
    const { name } = profiles.find((it) => it.initialFilterCriteria.includes(criterion)) as ServiceProfile;
    return link(name, href('profiles', { name }));
  };
  const columns: Columns<FilterCriteria> = { ...SENTENCES, 'Service profile': profileLink };
  const own = ({ initialFilterCriteria = [] }: Holder, uri?: string) => {
    const begin = async () => {
      const edit = await beginEdit(entry);
      return (criteria: FilterCriteria[]) => edit.save<void>(withCriteria(entry, criteria, uri));
    };
    const identity = uri ?? entry.publicIdentities.find((it) => !it.initialFilterCriteria)?.uri;
    const title = uri ? `Filter criteria of ${uri}, in place of those` : 'Own filter criteria';
    const props = { title, identity, taken, begin };
    return <Criteria {...props} criteria={initialFilterCriteria} empty={none('There are none.')} />;
  };
  const choose = <Button label="Choose service profiles" onClick={() => chooseProfiles(entry, all)} />;
  const unshared = profiles.length > 0 ? 'Its service profiles have no criteria.' : 'It has no service profile.';
  return [
    own(entry),
    entry.publicIdentities.map((identity) => identity.initialFilterCriteria && own(identity, identity.uri)),
    <Card title="Shared filter criteria" actions={choose}>
      <div class="criteria">
        <Table rows={byPriority(shared)} columns={columns} empty={none(unshared)} />
      </div>
    </Card>,
  ];
}

export function SubscriberCriteria({ subscriber }: { subscriber: SubscriberEntry }) {
  const { state: _, ...entry } = subscriber;
  return [
    <Load from={serviceProfiles} show={(all) => <Cards entry={entry} all={all} />} />,
    <details class="card">
      <summary class="inset">Which ASs would this SIP request reach?</summary>
      <Trial source={{}} identities={entry.publicIdentities.map(({ uri }) => uri)} version={subscriber} />
    </details>,
  ];
}
