import { isUtf8 } from 'node:buffer';
import type { HonoRequest } from 'hono';
import * as z from 'zod';
import { invalid, RESULTS, ShError } from '../../base/results.ts';
import { pause } from '../../base/retry.ts';
import { strict } from '../../base/schema.ts';
import type { LabGateway } from '../../core/gateway.ts';
import { asJson } from '../../notify/payload.ts';
import { LONGEST_WAIT_SECONDS } from '../../notify/pull.ts';
import { listSubscriptions } from '../../provision/subscriptions.ts';
import type { Answer, Caller } from '../../sh/gateway.ts';
import type { Repeatable } from '../../sh/requests.ts';
import { pullRequest, subscribeRequest, updateParameters, type View, viewOf } from '../../sh/requests.ts';
import { withServiceJson, withServiceObject } from '../../xml/service-data.ts';
import { writeShData } from '../../xml/write.ts';
import * as answers from '../answers.ts';
import { fetchDue, fetched, givenResult, longPoll, partiesOf, whileWanted } from '../procedures.ts';
import { type Call, json, type Route, route } from '../route.ts';
import type { UpdateBody } from '../user-data.ts';

const LONGEST_IDEMPOTENCY_KEY = 255;
const LONGEST_HEADER = 4096;

function wantsXml(request: HonoRequest): boolean {
  const accept = request.header('accept');
  if (!accept?.includes('xml')) return false;
  const weight = (type: RegExp): number => {
    const ranges = accept.split(',').filter((range) => type.test(range));
    return Math.max(0, ...ranges.map((range) => Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1)));
  };
  return weight(/(application|text)\/xml/) > weight(/application\/json/);
}

/** The bare document, with the rest of the answer in headers. */
function asXml({ result, userData, xml, expiryTime, wildcardedIdentity, associatedIdentities }: Answer): Response {
  const associated = associatedIdentities?.map(encodeURIComponent).join(', ');
  const headers = {
    'Sh-Result-Code': `${result.code}`,
    // An upstream HSS's document names its own encoding.
    ...(userData && { 'Content-Type': xml && !isUtf8(xml) ? 'application/xml' : 'application/xml; charset=utf-8' }),
    ...(expiryTime && { 'Sh-Expiry-Time': expiryTime }),
    ...(wildcardedIdentity && { 'Sh-Wildcarded-Identity': encodeURIComponent(wildcardedIdentity) }),
    ...(associated && associated.length <= LONGEST_HEADER && { 'Sh-Associated-Identities': associated }),
  };
  return new Response(userData ? (xml ?? writeShData(userData)) : null, { status: userData ? 200 : 204, headers });
}

function asJsonAnswer(answer: Answer): Response {
  const response = json(answer);
  // An upstream HSS may have a success of its own.
  if (answer.result.code !== RESULTS.SUCCESS.code) response.headers.set('Sh-Result-Code', `${answer.result.code}`);
  return response;
}

async function answered(
  call: Call,
  procedure: (gateway: LabGateway, caller: Caller) => Promise<Answer>,
  view?: View,
): Promise<Response> {
  const [gateway, caller] = partiesOf(call);
  if (wantsXml(call.context.req)) caller.wantsXml = true;
  try {
    const answer = await procedure(gateway, caller);
    if (caller.wantsXml) return asXml(answer);
    if (!answer.userData?.repositoryData) return asJsonAnswer(answer);
    const userData = withServiceJson(answer.userData);
    return asJsonAnswer({ ...answer, userData: view ? await withServiceObject(userData, view) : userData });
  } catch (error) {
    // HTTP has no way never to answer, so the request is held for as long as it can be. A bridge keeps the silence itself.
    if (error instanceof ShError && error.details.noAnswer && !caller.diameter) {
      const left = LONGEST_WAIT_SECONDS * 1000 - (performance.now() - call.startedAt);
      call.ticket.releaseBytes();
      await whileWanted(call, (signal) => pause(Math.max(0, left), signal));
    }
    throw error;
  }
}

function repeatableIn({ context: { req }, principal }: Call): Repeatable {
  const idempotencyKey = req.header('idempotency-key');
  if (idempotencyKey === '' || (idempotencyKey?.length ?? 0) > LONGEST_IDEMPOTENCY_KEY) {
    throw invalid('Idempotency-Key', `must have 1 to ${LONGEST_IDEMPOTENCY_KEY} characters`);
  }
  const flag = principal.role === 'bridge' ? req.header('sh-retransmitted') : undefined;
  return { idempotencyKey, retransmitted: flag === undefined ? undefined : flag === 'true' };
}

const sh = { access: 'sh', tag: 'Sh' } as const;

export const SH_ROUTES: Route[] = [
  route({
    ...sh,
    id: 'pull',
    command: 'UDR',
    method: 'GET',
    path: '/v1/user-data',
    summary: 'Read user data (UDR)',
    description: 'Data that does not exist is a success without userData. Accept: application/xml gives bare Sh-Data.',
    query: pullRequest,
    answer: answers.shAnswer,
    handle: (call) => answered(call, (gateway, caller) => gateway.pull(call.query, caller), viewOf(call.query)),
  }),
  route({
    ...sh,
    id: 'update',
    command: 'PUR',
    method: 'PATCH',
    path: '/v1/user-data',
    summary: 'Update user data (PUR)',
    description:
      'Sequence number 0 creates a document; the next number changes it, or deletes it if it has no content.',
    query: updateParameters,
    rawBody: 'userData',
    answer: answers.shAnswer,
    handle: (call) => {
      const request = {
        ...call.query,
        ...(call.body as UpdateBody),
        ...repeatableIn(call),
      };
      return answered(call, (gateway, caller) => gateway.update(request, caller));
    },
  }),
  route({
    ...sh,
    id: 'subscribe',
    command: 'SNR',
    method: 'PUT',
    path: '/v1/subscriptions',
    summary: 'Subscribe to changes, or renew (SNR)',
    query: subscribeRequest,
    answer: answers.shAnswer,
    handle: (call) =>
      answered(
        call,
        (gateway, caller) => gateway.subscribe({ ...call.query, ...repeatableIn(call) }, caller),
        viewOf(call.query),
      ),
  }),
  route({
    ...sh,
    id: 'unsubscribe',
    command: 'SNR',
    method: 'DELETE',
    path: '/v1/subscriptions',
    summary: 'Unsubscribe (SNR)',
    query: subscribeRequest,
    answer: answers.shAnswer,
    handle: (call) =>
      answered(
        call,
        (gateway, caller) => gateway.unsubscribe({ ...call.query, ...repeatableIn(call) }, caller),
        viewOf(call.query),
      ),
  }),
  route({
    ...sh,
    id: 'listOwnSubscriptions',
    method: 'GET',
    path: '/v1/subscriptions',
    summary: "List the caller's subscriptions",
    query: strict({
      ...pullRequest.pick({ identity: true, dataReference: true, serviceIndication: true }).partial().shape,
      ...answers.paging,
    }),
    answer: answers.page('subscriptions', answers.subscription),
    handle: async (call) => {
      const { identity, dataReference, serviceIndication, ...page } = call.query;
      const filter = { identity, originHost: partiesOf(call)[1].originHost };
      const front = call.core.frontOf(call.lab.keyspace);
      const { entries, cursor } = await listSubscriptions(call.lab, front?.narrow(filter) ?? filter, page);
      const subscriptions = entries.filter(
        (it) =>
          (dataReference?.includes(it.dataReference) ?? true) &&
          (serviceIndication?.includes(it.serviceIndication ?? '') ?? true),
      );
      return { subscriptions, nextCursor: cursor };
    },
  }),
  route({
    ...sh,
    id: 'receive',
    method: 'GET',
    path: '/v1/notifications',
    summary: 'Fetch notifications (PNR)',
    description:
      'Gives the first notification of each lane. One that is not answered within 30 s comes again. ' +
      'With the header Prefer: ask-again, a gateway that cannot see a caller go gives out nothing once it has waited.',
    query: longPoll,
    answer: () => fetched(answers.notification()),
    handle: async (call) => {
      const [gateway, caller] = partiesOf(call);
      const { notifications, askAgain } = await fetchDue(call, (options) => gateway.receive(options, caller));
      return { notifications: notifications.map(asJson), askAgain };
    },
  }),
  route({
    ...sh,
    id: 'answer',
    method: 'POST',
    path: '/v1/notifications/{id}/answer',
    summary: 'Answer a notification (PNA)',
    description:
      "5001 ends the AS's subscriptions for the identity, and 5107 this one; 5100 and 5008 fail the notification.",
    params: strict({ id: z.string() }),
    body: strict({
      result: givenResult,
      associatedIdentities: z.array(z.string()).optional().describe('May repeat those of the notification. Ignored.'),
    }),
    answer: () => z.object({ result: answers.result() }),
    handle: async (call) => {
      const [gateway, caller] = partiesOf(call);
      await gateway.answer(call.params.id, call.body.result, caller);
      return { result: RESULTS.SUCCESS };
    },
  }),
];
