import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import { fieldsOf, openApi } from '../../api/description.ts';
import { ask, type Field, type Values } from '../../ui/forms/index.ts';
import { toast } from '../../ui/index.ts';
import { sendEvent } from './registration.tsx';

/** Any network event, with the inputs that the API describes for its type. */
export async function askForEvent(subscriber: SubscriberEntry): Promise<void> {
  const api = await openApi();
  const kinds = api.paths['/v1/admin/events']?.post?.requestBody?.content['application/json']?.schema.oneOf ?? [];
  const types = kinds.map(({ properties }) => `${properties?.type?.const}`);
  const fields = ({ type = types[0] }: Values): Field[] => {
    const kind = kinds[types.indexOf(`${type}`)] ?? {};
    const common: Field[] = [
      { name: 'type', label: 'Event', options: types, required: true, wide: true, hint: kind.description },
      { name: 'identity', required: true, options: subscriber.publicIdentities.map(({ uri }) => uri) },
      { name: 'privateIdentity', options: subscriber.privateIdentities.map(({ id }) => id) },
    ];
    const own = fieldsOf(api, '', kind).filter(({ name }) => !common.some((it) => it.name === name));
    const group = { title: 'Location', folded: !kind.required?.includes('location') };
    return [...common, ...own.map((it) => (it.name.startsWith('location.') ? { ...it, group } : it))];
  };
  const submit = (event: Values) => sendEvent(event).then(() => toast(`Applied ${event.type}`));
  ask({ title: 'Network event', fields, action: 'Apply', wide: true, submit });
}
