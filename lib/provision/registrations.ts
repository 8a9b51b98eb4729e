import type { Lab } from '../lab/lab.ts';
import { subscriberIn } from '../store/items.ts';
import { listPage, type Page, type PageRequest } from '../store/paging.ts';
import type { Item } from '../store/store.ts';
import { imsUserState } from '../subscriber/registration.ts';
import type { ImsUserState } from '../subscriber/vocabulary.ts';

/** A subscriber that is registered, is authenticating, or has an S-CSCF for its services. */
export interface RegisteredSubscriber {
  subscriberId: string;
  scscfName?: string | undefined;
  scscfHost?: string | undefined;
  identities: { identity: string; imsUserState: ImsUserState; privateIdentities: string[] }[];
}

function registeredIn(item: Item): RegisteredSubscriber | undefined {
  const subscriber = subscriberIn(item);
  if (!subscriber) return undefined;
  const { profile, state } = subscriber;
  const identities = (state.registrations ?? [])
    .map(({ identity, registered = [], authenticating = [] }) => ({
      identity,
      imsUserState: imsUserState(state, identity),
      privateIdentities: registered.length > 0 ? registered : authenticating,
    }))
    .filter((it) => it.imsUserState !== 'NOT_REGISTERED');
  if (identities.length === 0) return undefined;
  return { subscriberId: profile.id, scscfName: state.scscfName, scscfHost: state.scscfHost, identities };
}

/** It reads the lab's subscribers, since an index would cost every registration a second write. */
export function listRegistrations({ store, keyspace }: Lab, page: PageRequest): Promise<Page<RegisteredSubscriber>> {
  return listPage(store, keyspace, 'subscriber', page, registeredIn);
}
