import * as z from 'zod';
import { invalid } from '../../base/results.ts';
import { hostName, strict } from '../../base/schema.ts';
import type { Lab } from '../../lab/lab.ts';
import { applyEvent } from '../../provision/events.ts';
import { listDocuments } from '../../provision/export-parts.ts';
import { subscriberEntry } from '../../provision/lab-file.ts';
import { deleteSubscriber, noSuchSubscriber, provision, readSubscriber } from '../../provision/put/put.ts';
import { entryOf, findSubscriber, listSubscribers } from '../../provision/search.ts';
import { searchSubscribers } from '../../provision/search-text.ts';
import { endSubscription, listSubscriptions } from '../../provision/subscriptions.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { pullRequest, viewOf } from '../../sh/requests.ts';
import { networkEvent } from '../../subscriber/events.ts';
import { subscriberId } from '../../subscriber/profile.ts';
import { state } from '../../subscriber/state.ts';
import { withServiceObject } from '../../xml/service-data.ts';
import * as answers from '../answers.ts';
import { type Call, json, type Route, route } from '../route.ts';
import { named } from './named.ts';

const admin = { access: 'admin', tag: 'Subscribers', needsOpenLab: true } as const;
const one = { ...admin, path: '/v1/admin/subscribers/{id}', params: strict({ id: subscriberId }) };

async function existing(lab: Lab, id: string): Promise<StoredSubscriber> {
  const subscriber = await readSubscriber(lab, id);
  if (!subscriber) throw noSuchSubscriber(id);
  return subscriber;
}

const listing = strict({
  identity: z.string().optional().describe('Any identity, an IMPI or an IMSI.'),
  search: z
    .string()
    .max(1000)
    .optional()
    .describe('Any part of an id, an identity, a number or an IMSI, in any case. Empty matches everyone.'),
  ...answers.paging,
});

async function list({ lab, query, context }: Call<unknown, z.output<typeof listing>>): Promise<object> {
  const { identity, search } = query;
  if (identity !== undefined) {
    if (search !== undefined) throw invalid('search', 'cannot be given together with identity');
    const found = await findSubscriber(lab, identity);
    return { subscribers: found ? [found] : [] };
  }
  const { entries, cursor, ...counted } = await (search === undefined
    ? listSubscribers(lab, query)
    : searchSubscribers(lab, search, query, context.req.raw.signal));
  return { subscribers: entries.map(entryOf), ...counted, nextCursor: cursor };
}

export const SUBSCRIBER_ROUTES: Route[] = [
  route({
    ...admin,
    id: 'listSubscribers',
    method: 'GET',
    path: '/v1/admin/subscribers',
    summary: 'List subscribers, search them, or find one',
    query: listing,
    answer: () =>
      answers
        .page('subscribers', () => subscriberEntry)()
        .extend({
          count: z.int().optional().describe('With search: the matches of all pages together.'),
          countIsExact: z.boolean().optional().describe('False while count is only those found so far.'),
        }),
    handle: list,
  }),
  route({
    ...one,
    id: 'putSubscriber',
    method: 'PUT',
    summary: 'Create or replace a subscriber',
    description: 'The identities that stay keep their repository data, subscriptions and network state.',
    body: subscriberEntry,
    prepare: (body, { id }) => named(body, 'id', id),
    answer: () => subscriberEntry,
    statuses: [200, 201],
    handle: async ({ lab, body }) => {
      const { outcome } = await provision(lab, body);
      return json(entryOf(await existing(lab, body.id)), outcome === 'created' ? 201 : 200);
    },
  }),
  route({
    ...one,
    id: 'getSubscriber',
    method: 'GET',
    summary: 'Read a subscriber, with its network state',
    answer: () => subscriberEntry,
    handle: async ({ lab, params }) => entryOf(await existing(lab, params.id)),
  }),
  route({
    ...one,
    id: 'deleteSubscriber',
    method: 'DELETE',
    summary: 'Delete a subscriber',
    description: 'Subscribed ASs are told with DeletedIdentities.',
    handle: ({ lab, params }) => deleteSubscriber(lab, params.id),
  }),
  route({
    ...one,
    id: 'listRepositoryData',
    method: 'GET',
    path: '/v1/admin/subscribers/{id}/repository-data',
    summary: "List a subscriber's repository data",
    query: pullRequest.pick({ serviceObject: true, asArray: true }).extend({ cursor: answers.paging.cursor }),
    answer: answers.page('repositoryData', () => subscriberEntry.shape.repositoryData.unwrap().element),
    handle: async ({ lab, params, query }) => {
      const { entries, cursor } = await listDocuments(lab, await existing(lab, params.id), query.cursor);
      const data = { repositoryData: entries };
      const view = viewOf(query);
      return { ...(view ? await withServiceObject(data, view) : data), nextCursor: cursor };
    },
  }),
  route({
    ...admin,
    id: 'listSubscriptions',
    method: 'GET',
    path: '/v1/admin/subscriptions',
    summary: 'List subscriptions',
    query: strict({
      subscriberId: subscriberId.optional(),
      identity: z.string().optional(),
      originHost: hostName.optional(),
      ...answers.paging,
    }),
    answer: answers.page('subscriptions', answers.subscription),
    handle: async ({ lab, query }) => {
      const { entries, cursor } = await listSubscriptions(lab, query, query);
      return { subscriptions: entries, nextCursor: cursor };
    },
  }),
  route({
    ...admin,
    id: 'endSubscription',
    method: 'DELETE',
    path: '/v1/admin/subscribers/{id}/subscriptions/{subscriptionId}',
    summary: 'End a subscription, without telling its AS',
    params: strict({ id: subscriberId, subscriptionId: z.string() }),
    handle: ({ lab, params }) => endSubscription(lab, params.id, params.subscriptionId),
  }),
  route({
    ...admin,
    id: 'applyEvent',
    method: 'POST',
    path: '/v1/admin/events',
    summary: 'Say what the network did',
    body: networkEvent,
    answer: () => z.object({ subscriberId: z.string(), state }),
    handle: ({ lab, body }) => applyEvent(lab, body),
  }),
];
