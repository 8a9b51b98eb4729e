import type { JobRequest } from '../lab/jobs/jobs.ts';
import type { JobKind } from '../lab/jobs/kind.ts';
import { existing } from '../lab/lab.ts';
import { Journal } from './apply/journal.ts';
import { importSteps, newSeed } from './import.ts';
import type { GenerateRequest, ImportOptions } from './schemas.ts';
import { withoutSecrets } from './split/without-secrets.ts';

// An import as a stored job. How far it has come is in its journal.

interface ImportState {
  options: ImportOptions;
  /** Instead of a file. */
  generate?: GenerateRequest;
  /** What was found while the file's secrets were removed. */
  warnings?: string[];
  seed: string;
  /** The credentials of this many steps are in the job's result. */
  reported: number;
}

type Request = Pick<JobRequest, 'kind' | 'state' | 'input' | 'total'>;

export async function fileJob(upload: Uint8Array, given: ImportOptions): Promise<Request> {
  const { bytes, options, warnings } = await withoutSecrets(upload, given);
  const state: ImportState = { options, warnings, seed: newSeed(), reported: 0 };
  return { kind: 'import', input: bytes, state };
}

export function generatorJob(generate: GenerateRequest): Request {
  const state: ImportState = { options: { dryRun: generate.dryRun }, generate, seed: '', reported: 0 };
  return { kind: 'import', total: generate.count, state };
}

export const importJob: JobKind<ImportState> = {
  async *run(state, job) {
    const { options, generate, warnings, seed } = state;
    const lab = existing(await job.labs.reload(job.keyspace));
    const journal = await Journal.open(job.store, job.id);
    const input = generate ? { generate } : { bytes: await job.input(), warnings };
    const steps = importSteps(lab, input, options, journal, seed);
    let { reported } = state;
    for (let count = 1; ; count++) {
      const step = await steps.next();
      if (step.done) return { result: step.value };
      const { newCredentials, ...progress } = step.value;
      const credentials = count > reported ? await newCredentials?.() : undefined;
      const secrets = credentials?.length ? { credentials } : undefined;
      if (secrets) reported = count;
      // A job may be stopped at any checkpoint, and one that stopped while replaying would never get further.
      if (secrets || !journal.isReplaying) yield { ...progress, state: { ...state, reported }, secrets };
    }
  },
  cleanUp: Journal.remove,
};
