import * as z from 'zod';
import { enumeration, strict } from '../../base/schema.ts';
import { cscfEntries, deleteCscf, getCscf, putCscf } from '../../lab/cscfs.ts';
import { cscfEntry } from '../../lab/schemas.ts';
import { credentialKinds, deleteCredentials } from '../../provision/credentials.ts';
import { listRegistrations, type RegisteredSubscriber } from '../../provision/registrations.ts';
import { privateId, subscriberId } from '../../subscriber/profile.ts';
import { state } from '../../subscriber/state.ts';
import { IMS_USER_STATE } from '../../subscriber/vocabulary.ts';
import { keyIn } from '../access.ts';
import * as answers from '../answers.ts';
import { answerJob } from '../jobs.ts';
import { json, type Route, route } from '../route.ts';
import { named, orEmpty } from './named.ts';

// What an admin sets up for Cx: the CSCFs, and the subscribers' credentials.

const cscfs = { access: 'admin', tag: 'CSCFs' } as const;
const one = {
  ...cscfs,
  path: '/v1/admin/cscfs/{originHost}',
  params: strict({ originHost: cscfEntry.shape.originHost }),
};
const credentials = {
  access: 'admin',
  tag: 'Subscribers',
  needsOpenLab: true,
  path: '/v1/admin/subscribers/{id}/credentials',
  params: strict({ id: subscriberId }),
} as const;

const kinds = () =>
  z.object({
    id: z.string(),
    password: z.boolean().describe('Whether it has a password, for SIP Digest and Digest-MD5.'),
    aka: z.boolean().describe('Whether it has the keys of a SIM, for AKA.'),
  });

const registeredSubscriber = (): z.ZodType<RegisteredSubscriber> =>
  z.object({
    subscriberId: z.string(),
    ...state.pick({ scscfName: true, scscfHost: true }).shape,
    identities: z
      .array(
        z.object({
          identity: z.string().describe('A public identity.'),
          imsUserState: enumeration(IMS_USER_STATE),
          privateIdentities: z.array(z.string()).describe('Those that have registered it, or else are authenticating.'),
        }),
      )
      .describe('Its public identities, but for those that are not registered.'),
  });

export const CSCF_ROUTES: Route[] = [
  route({
    ...cscfs,
    id: 'listRegistrations',
    method: 'GET',
    path: '/v1/admin/registrations',
    summary: 'List who is registered where',
    description: 'Over Cx or by a network event. A page may be empty, and yet have a successor.',
    needsOpenLab: true,
    query: strict(answers.paging),
    answer: answers.page('registrations', registeredSubscriber),
    handle: async ({ lab, query }) => {
      const { entries, cursor } = await listRegistrations(lab, query);
      return { registrations: entries, nextCursor: cursor };
    },
  }),
  route({
    ...cscfs,
    id: 'listCscfs',
    method: 'GET',
    path: '/v1/admin/cscfs',
    summary: 'List the CSCFs',
    description: 'Cx is served to these hosts and to no other, whatever the application server * grants.',
    answer: () => z.object({ cscfs: z.array(cscfEntry).describe('The hosts that are served Cx.') }),
    handle: async ({ lab }) => ({ cscfs: cscfEntries(await lab.reload()) }),
  }),
  route({
    ...one,
    id: 'putCscf',
    method: 'PUT',
    summary: 'Create or replace a CSCF',
    description:
      "It may then ask for any subscriber's authentication data. One with a serverName is offered to I-CSCFs.",
    body: cscfEntry,
    prepare: (body, params) => named(orEmpty(body), 'originHost', params.originHost, (host) => host.toLowerCase()),
    answer: () => cscfEntry,
    statuses: [200, 201],
    handle: async ({ lab, body }) => json(body, (await putCscf(lab, body)) ? 201 : 200),
  }),
  route({
    ...one,
    id: 'getCscf',
    method: 'GET',
    summary: 'Read a CSCF',
    description: 'As it is in a lab file.',
    answer: () => cscfEntry,
    handle: ({ lab, params }) => getCscf(lab, params.originHost),
  }),
  route({
    ...one,
    id: 'deleteCscf',
    method: 'DELETE',
    summary: 'Delete a CSCF',
    description: 'It is served and sent nothing more. The users that it has registered stay so.',
    job: true,
    handle: async (call) =>
      answerJob(call, await deleteCscf(call.lab, call.params.originHost, keyIn(call.context.req))),
  }),
  route({
    ...credentials,
    id: 'getCredentialKinds',
    method: 'GET',
    summary: 'See which credentials a subscriber has',
    description: 'The credentials themselves are never shown.',
    answer: () => z.object({ privateIdentities: z.array(kinds()) }),
    handle: async ({ lab, params }) => ({ privateIdentities: await credentialKinds(lab, params.id) }),
  }),
  route({
    ...credentials,
    id: 'deleteCredentials',
    method: 'DELETE',
    summary: "Remove a subscriber's credentials",
    description: 'A key that is put again goes on from its last SQN.',
    query: strict({ privateIdentity: privateId.optional().describe('Only those of this private identity.') }),
    handle: ({ lab, params, query }) => deleteCredentials(lab, params.id, query.privateIdentity),
  }),
];
