import * as z from 'zod';
import type { Precondition } from '../../base/precondition.ts';
import { invalid, quote } from '../../base/results.ts';
import { hostName, strict, validate } from '../../base/schema.ts';
import type { Lab } from '../../lab/lab.ts';
import { applyEvent } from '../../provision/events.ts';
import { listDocuments } from '../../provision/export-parts.ts';
import { type SubscriberEntry, subscriberEntry } from '../../provision/lab-file.ts';
import { subscriberTag } from '../../provision/put/entity-tag.ts';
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
import { answerRead, preconditionOf, taggedJson } from '../conditional.ts';
import { applyPatch, mergePatch } from '../merge-patch.ts';
import { type Call, type Route, route } from '../route.ts';
import { named } from './named.ts';

const admin = { access: 'admin', tag: 'Subscribers', needsOpenLab: true } as const;
const one = { ...admin, path: '/v1/admin/subscribers/{id}', params: strict({ id: subscriberId }) };
const tagged = { ...one, conditional: true } as const;

const nameOf = (id: string): string => `the subscriber ${quote(id)}`;

async function existing(lab: Lab, id: string): Promise<StoredSubscriber> {
  const subscriber = await readSubscriber(lab, id);
  if (!subscriber) throw noSuchSubscriber(id);
  return subscriber;
}

async function put(lab: Lab, entry: SubscriberEntry, precondition: Precondition | undefined): Promise<Response> {
  const { outcome, subscriber } = await provision(lab, entry, { precondition });
  return taggedJson(entryOf(subscriber), subscriberTag(subscriber), outcome === 'created' ? 201 : 200);
}

function patch(call: Call<{ id: string }, unknown, object>): Promise<Response> {
  const { lab, params, body } = call;
  return applyPatch(body, preconditionOf(call, nameOf(params.id)), {
    async read() {
      const subscriber = await existing(lab, params.id);
      return { value: entryOf({ ...subscriber, state: {} }), tag: subscriberTag(subscriber) };
    },
    write: (value, asRead) => put(lab, validate(subscriberEntry, named(value, 'id', params.id)), asRead),
  });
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
    ...tagged,
    id: 'putSubscriber',
    method: 'PUT',
    summary: 'Create or replace a subscriber',
    description: 'The identities that stay keep their repository data, subscriptions and network state.',
    body: subscriberEntry,
    prepare: (body, { id }) => named(body, 'id', id),
    answer: () => subscriberEntry,
    statuses: [200, 201],
    handle: (call) => put(call.lab, call.body, preconditionOf(call, nameOf(call.params.id))),
  }),
  route({
    ...tagged,
    id: 'patchSubscriber',
    method: 'PATCH',
    summary: 'Change some members of a subscriber',
    description: 'The others stay, even if someone else changes them meanwhile.',
    body: mergePatch,
    answer: () => subscriberEntry,
    handle: patch,
  }),
  route({
    ...tagged,
    id: 'getSubscriber',
    method: 'GET',
    summary: 'Read a subscriber, with its network state',
    answer: () => subscriberEntry,
    handle: async (call) => {
      const subscriber = await existing(call.lab, call.params.id);
      // The network state is in the answer, and not in the tag.
      const options = { neverUnmodified: true };
      return answerRead(call, nameOf(call.params.id), entryOf(subscriber), subscriberTag(subscriber), options);
    },
  }),
  route({
    ...tagged,
    id: 'deleteSubscriber',
    method: 'DELETE',
    summary: 'Delete a subscriber',
    description: 'Subscribed ASs are told with DeletedIdentities.',
    handle: (call) => deleteSubscriber(call.lab, call.params.id, preconditionOf(call, nameOf(call.params.id))),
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
    handle: async ({ core, lab, query }) => {
      const filter = core.frontOf(lab.keyspace)?.narrow(query) ?? query;
      const { entries, cursor } = await listSubscriptions(lab, filter, query);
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
    handle: async ({ core, lab, params }) => {
      await endSubscription(lab, params.id, params.subscriptionId);
      core.frontOf(lab.keyspace)?.upkeep.review(params.id);
    },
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
