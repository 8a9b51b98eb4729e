import { LIMITS } from '../../base/limits.ts';
import { KeyedQueue } from '../../base/scheduling/keyed-queue.ts';
import { generateRequest, importOptions, importReport } from '../../import/schemas.ts';
import type { JobRequest } from '../../lab/jobs/jobs.ts';
import type { Job } from '../../lab/jobs/record.ts';
import { keyIn } from '../access.ts';
import { readBytes } from '../body.ts';
import { checkHasSubscribers } from '../front.ts';
import { answerJob } from '../jobs.ts';
import { type Call, type Route, route } from '../route.ts';

const importing = {
  access: 'admin',
  tag: 'Lab',
  method: 'POST',
  job: true,
  needsOpenLab: true,
  answer: () => importReport,
} as const;
const importer = () => import('../../import/job.ts');

/** A lab's files are read and stored one at a time, so that many at once take no more memory than one. */
const uploads = new KeyedQueue();

async function start({ core, lab, context }: Call, request: Omit<JobRequest, 'keyspace'>): Promise<Job> {
  // It is only refused for further writes, and there are none.
  return (await core.jobs.start({ ...request, keyspace: lab.keyspace, callerKey: keyIn(context.req) })) as Job;
}

/** In front of an HSS, a lab file may still bring settings and application servers. */
async function checkOnlyConfigures({ core, lab }: Call, bytes: Uint8Array): Promise<void> {
  const { readContents } = await import('../../import/import.ts');
  const { rows, head } = await readContents(lab, bytes);
  if (rows.length > 0 || head?.serviceProfiles?.length) checkHasSubscribers(core, lab);
}

export const IMPORT_ROUTES: Route[] = [
  route({
    ...importing,
    id: 'importFile',
    path: '/v1/admin/import',
    summary: 'Import a file',
    description:
      'A lab file, a CSV or .xlsx of subscribers, Cx or Sh-Data XML, or an export of PyHSS, Open5GS, FHoSS, srsRAN, ' +
      'Clearwater or Magma. The format is detected.',
    query: importOptions,
    rawBody: 'file',
    async handle(call) {
      const { fileJob } = await importer();
      const { req } = call.context;
      const job = await uploads.run(call.lab.keyspace, async () => {
        const bytes = await readBytes(req, LIMITS.importBytes);
        // Hono would keep the file for as long as the call waits.
        req.bodyCache = {};
        if (call.core.frontOf(call.lab.keyspace)) await checkOnlyConfigures(call, bytes);
        return start(call, await fileJob(bytes, call.query));
      });
      return answerJob(call, job);
    },
  }),
  route({
    ...importing,
    id: 'generateSubscribers',
    path: '/v1/admin/generate',
    summary: 'Make subscribers from a pattern',
    body: generateRequest,
    async handle(call) {
      const { generatorJob } = await importer();
      return answerJob(call, await start(call, generatorJob(call.body)));
    },
  }),
];
