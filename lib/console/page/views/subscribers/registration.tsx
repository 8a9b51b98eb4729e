import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import type { PublicIdentity } from '../../../../subscriber/profile.ts';
import { imsUserState } from '../../../../subscriber/registration.ts';
import type { ImsUserState } from '../../../../subscriber/vocabulary.ts';
import { call } from '../../api/gateway.ts';
import { ask } from '../../ui/forms/index.ts';
import { Button, refresh, toast } from '../../ui/index.ts';
import { badge, type Tone } from '../../ui/text.tsx';

const STATES: Record<ImsUserState, [string, Tone]> = {
  REGISTERED: ['Registered', 'good'],
  NOT_REGISTERED: ['Not registered', 'plain'],
  REGISTERED_UNREG_SERVICES: ['Unregistered services', 'info'],
  AUTHENTICATION_PENDING: ['Authenticating', 'warn'],
};

export const imsStateBadge = (state: ImsUserState) => badge(...STATES[state]);

export function stateBadge({ state = {} }: SubscriberEntry, { uri, type }: PublicIdentity) {
  const current = imsUserState(state, uri);
  return type === 'service' && current === 'NOT_REGISTERED' ? badge('Service') : imsStateBadge(current);
}

export function sendEvent(body: object): Promise<void> {
  return call('POST', '/v1/admin/events', { body });
}

/** One click, unless the identity is shared and the device that registers must be named. */
export function registrationButton(subscriber: SubscriberEntry, identity: PublicIdentity) {
  const { uri, privateIdentities = subscriber.privateIdentities.map(({ id }) => id) } = identity;
  const registered = imsUserState(subscriber.state ?? {}, uri) === 'REGISTERED';
  const action = registered ? 'Deregister' : 'Register';
  const submit = async (device?: object): Promise<void> => {
    await sendEvent({ type: action.toLowerCase(), identity: uri, ...device });
    toast(`${action}ed ${uri}`);
  };
  const click = (): unknown => {
    if (registered || privateIdentities.length === 1) return submit().then(refresh);
    const fields = [{ name: 'privateIdentity', options: privateIdentities, required: true, wide: true }];
    return ask({ title: `Register ${uri}`, fields, action, submit });
  };
  return identity.type !== 'service' && <Button label={action} of={uri} onClick={click} />;
}
