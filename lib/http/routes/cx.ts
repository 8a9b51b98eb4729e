import * as z from 'zod';
import { LIMITS } from '../../base/limits.ts';
import { RESULTS } from '../../base/results.ts';
import { enumeration, strict } from '../../base/schema.ts';
import type { CxAnswer, CxGateway } from '../../cx/gateway.ts';
import {
  locationInfoRequest,
  multimediaAuthRequest,
  serverAssignmentRequest,
  userAuthorizationRequest,
} from '../../cx/requests.ts';
import * as answers from '../answers.ts';
import { cxAnswer, cxNotification } from '../openapi/cx-answers.ts';
import { fetchDue, fetched, givenResult, longPoll, partiesOf } from '../procedures.ts';
import { json, type Route, route } from '../route.ts';

// Cx for a bridge that runs alone. No other key may call these, since an MAA holds secrets.

const bridge = { access: 'bridge', tag: 'Bridge' } as const;
const command = enumeration({ RTR: 304, PPR: 305 }).describe('RTR or PPR. They wait apart.');

type ProcedureName = Exclude<keyof CxGateway, 'receivePushes' | 'answerPush'>;

function procedure(id: ProcedureName, body: z.ZodType, about: Pick<Route, 'summary' | 'description'>): Route {
  return route({
    ...bridge,
    ...about,
    id,
    method: 'POST',
    path: `/v1/bridge/cx/${id.replace(/[A-Z]/g, '-$&').toLowerCase()}`,
    body,
    answer: cxAnswer,
    handle: async (call) => {
      const [gateway, caller] = partiesOf(call);
      const answer: CxAnswer = await gateway[id](call.body as never, caller);
      const response = json(answer);
      response.headers.set('Sh-Result-Code', `${answer.result.code}`);
      response.headers.set('Cache-Control', 'no-store');
      return response;
    },
  });
}

export const CX_ROUTES: Route[] = [
  procedure('userAuthorization', userAuthorizationRequest, {
    summary: 'Ask whether, and where, a user may register (UAR)',
    description: "Gives the user's S-CSCF, or those to choose from. It changes nothing.",
  }),
  procedure('multimediaAuth', multimediaAuthRequest, {
    summary: 'Get the data to authenticate a user with (MAR)',
    description: 'The answer holds secrets: an AKA vector, an HA1, or for Digest-MD5 the password.',
  }),
  procedure('serverAssignment', serverAssignmentRequest, {
    summary: 'Register or deregister a user, and get the profile (SAR)',
    description: 'It changes the same state as a network event, and ASs are notified.',
  }),
  procedure('locationInfo', locationInfoRequest, {
    summary: 'Find the S-CSCF that serves a user (LIR)',
    description: 'For a service identity it may give an AS instead. It changes nothing.',
  }),
  route({
    ...bridge,
    id: 'receivePushes',
    method: 'GET',
    path: '/v1/bridge/cx/pushes/{command}',
    summary: "Fetch an S-CSCF's RTRs or PPRs",
    description: 'They are leased as the notifications of Sh are, and Prefer: ask-again means the same.',
    params: strict({ command }),
    query: longPoll,
    answer: () => fetched(cxNotification()),
    handle: (call) => {
      const [gateway, caller] = partiesOf(call);
      return fetchDue(call, (options) => gateway.receivePushes(call.params.command, options, caller));
    },
  }),
  route({
    ...bridge,
    id: 'answerPush',
    method: 'POST',
    path: '/v1/bridge/cx/pushes/{command}/{id}/answer',
    summary: 'Answer an RTR or a PPR (RTA, PPA)',
    description: 'One that the S-CSCF did not answer is reported as 3002.',
    params: strict({ command, id: z.string().describe("The notification's id.") }),
    body: strict({
      result: givenResult,
      emergencyIdentities: z
        .array(z.string().max(LIMITS.identityBytes))
        .max(LIMITS.identities)
        .optional()
        .describe('In an RTA: the public identities that stay registered for emergency calls.'),
    }),
    answer: () => z.object({ result: answers.result() }),
    handle: async (call) => {
      const [gateway, caller] = partiesOf(call);
      const { params, body } = call;
      const { code, experimental } = body.result;
      const answer = { code, experimental, emergencyIdentities: body.emergencyIdentities };
      await gateway.answerPush(params.command, params.id, answer, caller);
      return { result: RESULTS.SUCCESS };
    },
  }),
];
