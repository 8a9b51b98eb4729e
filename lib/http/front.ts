import { Rejection } from '../base/rejection.ts';
import type { Core } from '../core/core.ts';
import type { Lab } from '../lab/lab.ts';
import type { Route } from './route.ts';

// What a lab cannot do while its data is an upstream HSS's.

const SUBSCRIBER_TAGS = ['Subscribers', 'Service profiles', 'Snapshots'];

/** Whether a route changes subscribers. Subscriptions are the lab's own. */
export function provisions({ id, tag, method }: Route): boolean {
  if (id === 'endSubscription' || method === 'GET') return false;
  return id === 'generateSubscribers' || SUBSCRIBER_TAGS.includes(tag);
}

export function checkHasSubscribers(core: Core, { keyspace }: Lab): void {
  if (!core.frontOf(keyspace)) return;
  throw new Rejection(
    'conflict',
    "this lab's subscribers are the upstream HSS's; change them there, or use another lab",
  );
}
