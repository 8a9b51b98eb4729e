import * as z from 'zod';
import { Rejection } from '../../base/rejection.ts';
import { quote } from '../../base/results.ts';
import { strict } from '../../base/schema.ts';
import { jobView, runningJobViews, viewOf } from '../jobs.ts';
import { type Route, route } from '../route.ts';

const jobs = { access: 'admin', tag: 'Jobs', method: 'GET' } as const;

export const JOB_ROUTES: Route[] = [
  route({
    ...jobs,
    id: 'listJobs',
    path: '/v1/admin/jobs',
    summary: 'List the running jobs',
    description: "Those of the key's lab, and for the operator those of all labs.",
    answer: () => z.object({ jobs: z.array(jobView()) }),
    handle: async (call) => {
      const { principal, lab } = call;
      return { jobs: await runningJobViews(call, principal.role === 'operator' ? undefined : lab.keyspace) };
    },
  }),
  route({
    ...jobs,
    id: 'getJob',
    path: '/v1/admin/jobs/{id}',
    summary: "Read a job's progress or result",
    description: 'Keys and secrets in the result are shown only to the key that started the job.',
    params: strict({ id: z.string().regex(/^[\w-]{1,64}$/, 'must be the id of a job') }),
    answer: jobView,
    handle: async (call) => {
      const { core, principal, lab, params } = call;
      const job = await core.jobs.read(params.id);
      if (job && (principal.role === 'operator' || job.keyspace === lab.keyspace)) return viewOf(call, job);
      throw new Rejection('notFound', `there is no job ${quote(params.id)}; one that has ended is kept for 24 hours`);
    },
  }),
];
