import * as z from 'zod';
import type { Precondition } from '../../base/precondition.ts';
import { hostName, strict, validate } from '../../base/schema.ts';
import { createKey, listKeys, revokeKey, rotateKey } from '../../lab/keys.ts';
import { type ApplicationServerEntry, applicationServerEntry, originHost } from '../../lab/schemas.ts';
import { deleteServer, getServer, putServer, rotateSecret, serverEntry } from '../../lab/servers.ts';
import { keyIn } from '../access.ts';
import { answerRead, preconditionOf, taggedJson } from '../conditional.ts';
import { answerJob, latenessOf } from '../jobs.ts';
import { applyPatch, mergePatch } from '../merge-patch.ts';
import { type Call, json, type Route, route } from '../route.ts';
import { named, orEmpty } from './named.ts';

const DAY = 86_400;
const servers = { access: 'admin', tag: 'Application servers', reloadsLab: true } as const;
const one = { ...servers, path: '/v1/admin/application-servers/{originHost}', params: strict({ originHost }) };
const tagged = { ...one, conditional: true } as const;
const keys = { access: 'admin', tag: 'Keys', reloadsLab: true } as const;
const keyId = strict({ id: z.string() });
const role = z.enum(['application-server', 'bridge', 'admin']);
const overlap = strict({
  overlapSeconds: z
    .int()
    .min(0)
    .max(90 * DAY)
    .default(DAY)
    .describe('How long the old one stays good. 0 revokes it.'),
});

export const keyLifetime = z
  .int()
  .min(1)
  .max(3660 * DAY)
  .optional()
  .describe('How long the key is good for from its issue, and so each successor. Without it, for ever.');

const keyRecord = () =>
  z.object({
    id: z.string(),
    role,
    originHost: z.string().optional(),
    createdAt: z.string(),
    expiresAt: z.string().optional(),
    lifetimeSeconds: keyLifetime,
  });
export const issuedKey = (): z.ZodType => keyRecord().extend({ key: z.string().describe('Shown only here.') });

const storedServer = (): z.ZodType => applicationServerEntry.extend({ warnings: z.array(z.string()).optional() });
const nameOf = (host: string): string => `the application server ${host}`;
const withHost = (body: unknown, host: string): unknown => named(body, 'originHost', host, (it) => it.toLowerCase());

async function put(
  call: Call,
  entry: ApplicationServerEntry,
  precondition: Precondition | undefined,
): Promise<Response> {
  const { core, lab, host } = call;
  const { created, credentials, tag, job } = await putServer(lab, entry, { precondition });
  // The answer may hold a key, so it goes out whatever becomes of the job.
  const interrupted = (error: unknown): void => core.logFailure(error, 'a job was interrupted; the sweep resumes it');
  if (job) await core.jobs.run(job.id, latenessOf(call)).catch(interrupted);
  const webhook = entry.webhook && { ...entry.webhook, secret: credentials.secret };
  const refusal = webhook && host.webhookRefusal?.(webhook.url);
  const warnings = refusal ? [`no webhook will be sent: ${refusal}`] : undefined;
  return taggedJson({ ...entry, key: credentials.key, webhook, warnings }, tag, created ? 201 : 200);
}

function patch(call: Call<{ originHost: string }, unknown, object>): Promise<Response> {
  const host = call.params.originHost;
  return applyPatch(call.body, preconditionOf(call, nameOf(host)), {
    read: () => getServer(call.lab, host),
    write: (value, asRead) => put(call, validate(applicationServerEntry, withHost(value, host)), asRead),
  });
}

export const SERVER_ROUTES: Route[] = [
  route({
    ...servers,
    id: 'listApplicationServers',
    method: 'GET',
    path: '/v1/admin/application-servers',
    summary: 'List the AS permission list',
    answer: () => z.object({ applicationServers: z.array(applicationServerEntry) }),
    handle: async ({ lab }) => ({ applicationServers: (await lab.reload('all')).servers.sorted().map(serverEntry) }),
  }),
  route({
    ...tagged,
    id: 'putApplicationServer',
    method: 'PUT',
    summary: 'Create or replace an application server',
    description:
      'A generated key or secret is shown once. The Origin-Host * stands for any Diameter AS that is not listed.',
    body: applicationServerEntry,
    prepare: (body, params) => withHost(body, params.originHost),
    answer: storedServer,
    statuses: [200, 201],
    handle: (call) => put(call, call.body, preconditionOf(call, nameOf(call.params.originHost))),
  }),
  route({
    ...tagged,
    id: 'patchApplicationServer',
    method: 'PATCH',
    summary: 'Change some members of an application server',
    description: 'The others stay, even if someone else changes them meanwhile. A generated secret is shown once.',
    body: mergePatch,
    answer: storedServer,
    handle: patch,
  }),
  route({
    ...tagged,
    id: 'getApplicationServer',
    method: 'GET',
    summary: 'Read an application server',
    answer: () => applicationServerEntry,
    handle: async (call) => {
      const { value, tag } = await getServer(call.lab, call.params.originHost);
      return answerRead(call, nameOf(call.params.originHost), value, tag);
    },
  }),
  route({
    ...tagged,
    id: 'deleteApplicationServer',
    method: 'DELETE',
    summary: 'Delete an application server, with its keys and subscriptions',
    job: true,
    handle: async (call) => {
      const host = call.params.originHost;
      const precondition = preconditionOf(call, nameOf(host));
      return answerJob(call, await deleteServer(call.lab, host, keyIn(call.context.req), precondition));
    },
  }),
  route({
    ...one,
    id: 'rotateWebhookSecret',
    method: 'POST',
    path: '/v1/admin/application-servers/{originHost}/rotate-secret',
    summary: 'Rotate the webhook secret',
    description: 'During the overlap, each webhook carries a signature for either secret.',
    body: overlap,
    prepare: orEmpty,
    answer: () => z.object({ secret: z.string() }),
    handle: async ({ lab, params, body }) => ({
      secret: await rotateSecret(lab, params.originHost, body.overlapSeconds),
    }),
  }),
  route({
    ...keys,
    id: 'listKeys',
    method: 'GET',
    path: '/v1/admin/keys',
    summary: 'List keys by their ids',
    answer: () => z.object({ keys: z.array(keyRecord()) }),
    handle: async ({ lab }) => ({ keys: await listKeys(lab) }),
  }),
  route({
    ...keys,
    id: 'createKey',
    method: 'POST',
    path: '/v1/admin/keys',
    summary: 'Issue a further key',
    body: strict({ role, originHost: hostName.optional(), lifetimeSeconds: keyLifetime }),
    answer: issuedKey,
    statuses: [201],
    handle: async ({ lab, body }) => json(await createKey(lab, body.role, body.originHost, body.lifetimeSeconds), 201),
  }),
  route({
    ...keys,
    id: 'rotateKey',
    method: 'POST',
    path: '/v1/admin/keys/{id}/rotate',
    summary: 'Rotate a key',
    params: keyId,
    body: overlap,
    prepare: orEmpty,
    answer: issuedKey,
    statuses: [201],
    handle: async ({ lab, params, body }) => json(await rotateKey(lab, params.id, body.overlapSeconds), 201),
  }),
  route({
    ...keys,
    id: 'revokeKey',
    method: 'DELETE',
    path: '/v1/admin/keys/{id}',
    summary: 'Revoke a key',
    description: 'Other processes of the gateway may accept it for up to 5 s more.',
    params: keyId,
    handle: ({ lab, params }) => revokeKey(lab, params.id),
  }),
];
