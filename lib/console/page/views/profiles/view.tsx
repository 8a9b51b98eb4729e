import { describeCriteria } from '../../../../subscriber/criteria/sentence.ts';
import type { FilterCriteria, ServiceProfile } from '../../../../subscriber/profile.ts';
import { go, href } from '../../address.ts';
import { create, Edit } from '../../api/edit.ts';
import { get, type ViewProps } from '../../api/gateway.ts';
import { ask, reveal } from '../../ui/forms/index.ts';
import { Button, Card, type Columns, Empty, List, Load, Page, toast } from '../../ui/index.ts';
import { lines, link, muted, small, strong } from '../../ui/text.tsx';
import { askToAssign, profileRoute, serviceProfiles } from './assign.ts';
import { byPriority, Criteria } from './criteria.tsx';
import { Trial } from './trial.tsx';

const SHOWN = 3;

const assignButtons = (name: string, kind?: 'quiet') => [
  <Button label="Unassign" kind={kind} of={name} onClick={() => askToAssign({ name, action: 'unassign' })} />,
  <Button label="Assign" kind={kind ?? 'primary'} of={name} onClick={() => askToAssign({ name, action: 'assign' })} />,
];

function Contents({ profile }: { profile: ServiceProfile }) {
  const { name } = profile;
  const begin = async () => {
    const edit = await Edit.resume(profileRoute(name), `the service profile ${name}`, profile);
    return async (initialFilterCriteria: FilterCriteria[]): Promise<void> => {
      const { warnings } = await edit.save<{ warnings?: string[] }>({ name, initialFilterCriteria });
      toast(`Saved ${name}`);
      void reveal(`Saved ${name}`, {}, warnings);
    };
  };
  const none = (
    <Empty icon="profiles" title="No filter criteria" advice="Add one for each AS that requests should reach." />
  );
  return [
    <Criteria title="Filter criteria" criteria={profile.initialFilterCriteria} begin={begin} empty={none} />,
    <Card title="Which ASs would this SIP request reach?">
      <Trial source={{ serviceProfile: name }} version={profile} />
    </Card>,
  ];
}

function Profile({ name }: { name: string }) {
  const remove = () =>
    ask({
      title: `Delete ${name}?`,
      text: 'It cannot be deleted while a subscriber has it.',
      action: 'Delete',
      danger: true,
      submit: (_, runJob) => runJob('DELETE', profileRoute(name)),
      after: () => go('profiles'),
    });
  const actions = [<Button label="Delete" kind="quiet danger" of={name} onClick={remove} />, assignButtons(name)];
  return (
    <Page title={name} lead={link('All service profiles', href('profiles'))} actions={actions}>
      <Load from={() => get<ServiceProfile>(profileRoute(name))} show={(profile) => <Contents profile={profile} />} />
    </Page>
  );
}

function summary({ initialFilterCriteria: all }: ServiceProfile) {
  if (all.length === 0) return muted('None yet');
  const more = all.length > SHOWN && small(`and ${all.length - SHOWN} more`);
  return lines(...byPriority(all).slice(0, SHOWN).map(describeCriteria), more);
}

const COLUMNS: Columns<ServiceProfile> = {
  Name: ({ name }) => link(strong(name), href('profiles', { name })),
  'Filter criteria': summary,
  Actions: ({ name }) => assignButtons(name, 'quiet'),
};

function addProfile(): void {
  ask<{ name: string }, ServiceProfile>({
    title: 'New service profile',
    fields: [{ name: 'name', required: true, wide: true, placeholder: 'volte' }],
    action: 'Create',
    submit: ({ name }) => create(profileRoute(name), `a service profile ${name}`, {}),
    after: ({ name }) => go('profiles', { name }),
  });
}

export function ServiceProfiles({ query }: ViewProps) {
  if (query.name) return <Profile name={query.name} />;
  const none = (
    <Empty icon="profiles" title="No service profiles" advice="With one, you add an AS to many subscribers at once." />
  );
  const add = <Button label="New service profile" kind="primary" onClick={addProfile} />;
  return (
    <Page
      title="Service profiles"
      lead="Filter criteria that subscribers share. A change reaches them all."
      actions={add}
    >
      <div class="criteria">
        <List from={serviceProfiles} columns={COLUMNS} empty={none} />
      </div>
    </Page>
  );
}
