import type { Tally } from '../../../../provision/service-profiles/rewrite.ts';
import type { ServiceProfile } from '../../../../subscriber/profile.ts';
import { get, path } from '../../api/gateway.ts';
import { ask, type Field, reveal } from '../../ui/forms/index.ts';
import { toast } from '../../ui/index.ts';
import { counted } from '../../ui/text.tsx';

export const profileRoute = (name: string): string => path`/v1/admin/service-profiles/${name}`;

export async function serviceProfiles(): Promise<ServiceProfile[]> {
  return (await get<{ serviceProfiles: ServiceProfile[] }>('/v1/admin/service-profiles')).serviceProfiles;
}

interface Choice {
  name: string;
  action: 'assign' | 'unassign';
  search?: string | undefined;
}

const SEARCH: Field = {
  name: 'search',
  label: 'Only subscribers with',
  wide: true,
  placeholder: 'Everyone',
  hint: 'Any part of an identity, a number or an id. Leave it empty for everyone.',
};

async function report({ matched, changed, errors, warnings }: Tally): Promise<void> {
  const outcome = `Changed ${changed.toLocaleString('en')} of ${counted(matched, 'subscriber')}`;
  toast(outcome);
  await reveal(outcome, {}, [...errors, ...warnings]);
}

/** Without a name, it asks for the profile too. */
export async function askToAssign({ name, action, search }: Omit<Choice, 'name'> & { name?: string }): Promise<void> {
  const names = name ? [] : (await serviceProfiles()).map((it) => it.name);
  if (!name && names.length === 0)
    throw new Error('there is no service profile yet; create one under Service profiles');
  const which: Field = { name: 'name', label: 'Service profile', required: true, wide: true, options: names };
  const verb = action === 'assign' ? 'Assign' : 'Unassign';
  ask<Partial<Choice>, Tally>({
    title: `${verb} ${name ?? 'a service profile'}`,
    text: 'Subscribed application servers, and the S-CSCFs of registered users, are told.',
    fields: name ? [SEARCH] : [which, SEARCH],
    initial: { search: search || undefined },
    action: verb,
    danger: action === 'unassign',
    submit: (values, runJob) =>
      runJob('POST', `${profileRoute(name ?? `${values.name}`)}/${action}`, { body: { search: values.search } }),
    after: report,
  });
}
