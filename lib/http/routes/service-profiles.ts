import * as z from 'zod';
import { quote } from '../../base/results.ts';
import { strict } from '../../base/schema.ts';
import { type Assignment, startAssignment } from '../../provision/service-profiles/assign.ts';
import { candidatesOf, evaluationRequest } from '../../provision/service-profiles/candidates.ts';
import { startProfileDeletion } from '../../provision/service-profiles/delete.ts';
import { putServiceProfile } from '../../provision/service-profiles/put.ts';
import { getItem, listServiceProfiles, profileIn, profileTag } from '../../provision/service-profiles/stored.ts';
import { evaluate, evaluation } from '../../subscriber/criteria/evaluate.ts';
import { serviceProfile } from '../../subscriber/criteria/service-profile.ts';
import { serviceProfileName } from '../../subscriber/profile.ts';
import { keyIn } from '../access.ts';
import { answerRead, preconditionOf, taggedJson } from '../conditional.ts';
import { answerJob } from '../jobs.ts';
import { type Route, route } from '../route.ts';
import { named, orEmpty } from './named.ts';

const admin = { access: 'admin', tag: 'Service profiles', needsOpenLab: true } as const;
const one = { ...admin, path: '/v1/admin/service-profiles/{name}', params: strict({ name: serviceProfileName }) };
const tagged = { ...one, conditional: true } as const;

const nameOf = (name: string): string => `the service profile ${quote(name)}`;
const warnings = z.array(z.string()).describe('Priorities that clash with those of other criteria of a subscriber.');

const assigned = () =>
  z.object({
    matched: z.int().describe('The subscribers that the search found.'),
    changed: z.int().describe('Those of them that were changed. After a crash it may be too low.'),
    failed: z.int().describe('Those that were left as they were, because the change would break a limit.'),
    errors: z.array(z.string()).describe('Why, for the first 20.'),
    warnings,
  });

function assignmentRoute(action: Assignment['action'], summary: string): Route {
  return route({
    ...one,
    id: `${action}ServiceProfile`,
    method: 'POST',
    path: `${one.path}/${action}`,
    summary,
    description: 'ASs and S-CSCFs are notified as after a PUT of each subscriber.',
    body: strict({
      search: z.string().max(1000).default('').describe('As in the list of subscribers. By default, everyone.'),
    }),
    prepare: orEmpty,
    answer: assigned,
    job: true,
    handle: async (call) => {
      const { core, lab, params, body, context } = call;
      const assignment = { name: params.name, search: body.search, action };
      return answerJob(call, await startAssignment(core.jobs, lab, assignment, keyIn(context.req)));
    },
  });
}

export const SERVICE_PROFILE_ROUTES: Route[] = [
  route({
    ...admin,
    id: 'listServiceProfiles',
    method: 'GET',
    path: '/v1/admin/service-profiles',
    summary: 'List the shared service profiles',
    description: 'All of the lab, by name.',
    answer: () => z.object({ serviceProfiles: z.array(serviceProfile).describe('The shared service profiles.') }),
    handle: async ({ lab }) => ({ serviceProfiles: await listServiceProfiles(lab) }),
  }),
  route({
    ...tagged,
    id: 'putServiceProfile',
    method: 'PUT',
    summary: 'Create or replace a service profile',
    description: 'A change is a job that brings it to every subscriber who has the profile, and is notified.',
    body: serviceProfile,
    prepare: (body, { name }) => named(body, 'name', name),
    answer: () => z.object({ ...serviceProfile.shape, warnings: warnings.optional() }),
    statuses: [200, 201],
    job: true,
    handle: async (call) => {
      const { lab, body, context } = call;
      const options = { callerKey: keyIn(context.req), precondition: preconditionOf(call, nameOf(body.name)) };
      const { created, tag, job } = await putServiceProfile(lab, body, options);
      if (!job) return taggedJson(body, tag, created ? 201 : 200);
      const response = await answerJob(call, job);
      if (response.ok) response.headers.set('ETag', `"${tag}"`);
      return response;
    },
  }),
  route({
    ...tagged,
    id: 'getServiceProfile',
    method: 'GET',
    summary: 'Read a service profile',
    description: 'As it was last put, even if that has not reached all its subscribers yet.',
    answer: () => serviceProfile,
    handle: async (call) => {
      const item = await getItem(call.lab, call.params.name);
      return answerRead(call, nameOf(item.data.name), profileIn(item), profileTag(item.data));
    },
  }),
  route({
    ...tagged,
    id: 'deleteServiceProfile',
    method: 'DELETE',
    summary: 'Delete a service profile',
    description: 'One that a subscriber has is refused with 409.',
    job: true,
    handle: async (call) => {
      const { name } = call.params;
      const precondition = preconditionOf(call, nameOf(name));
      return answerJob(call, await startProfileDeletion(call.lab, name, keyIn(call.context.req), precondition));
    },
  }),
  assignmentRoute('assign', "Give a service profile to everyone, or to a search's results"),
  assignmentRoute('unassign', "Take a service profile from everyone, or from a search's results"),
  route({
    ...admin,
    id: 'evaluateFilterCriteria',
    method: 'POST',
    path: '/v1/admin/filter-criteria/evaluate',
    summary: 'Find the ASs that a SIP request would reach',
    description: 'As an S-CSCF would decide, if no AS changed the request or answered it. Nothing is stored or sent.',
    body: evaluationRequest,
    answer: evaluation,
    handle: async ({ lab, body }) => evaluate(await candidatesOf(lab, body), body),
  }),
];
