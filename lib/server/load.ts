import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import sampleLab from '../../examples/lab.json' with { type: 'json' };
import { ShError } from '../base/results.ts';
import type { Keep } from '../import/restart/apply-changes.ts';
import type { ImportReport } from '../import/schemas.ts';
import type { Lab } from '../lab/lab.ts';
import type { LabFile } from '../provision/lab-file.ts';
import { historyKey } from '../store/keys.ts';
import { listPage } from '../store/paging.ts';

const ERRORS_SHOWN = 5;

/** A lab file, or the path of any file that can be imported. */
export type LabSource = LabFile | string;

/** What the lab remembers of the starts before. */
interface LastStart {
  /** The lab had data before any start recorded its file. */
  inherited?: boolean;
  /** Some file has been applied to its end. */
  loaded?: boolean;
  /** The sample lab was begun and not finished, or still lacks its subscribers. */
  sampleDue?: boolean;
  /** Of the file, once it has been applied to its end. */
  digest?: string;
  /** A file of this name goes on making identities in the realm that it began with. */
  file?: { name: string; realm: string | undefined };
}

interface Hooks {
  keep: Keep;
  /** Completes a lab that has got its first file. */
  afterFirst?: () => Promise<void>;
  /** For a lab whose data is an upstream HSS's. */
  withoutSubscribers?: boolean;
}

async function isEmpty(lab: Lab): Promise<boolean> {
  if (lab.servers.size + lab.keys.size > 0 || Object.keys(lab.settings).length > 0) return false;
  return (await listPage(lab.store, lab.keyspace, 'subscriber', { limit: 1 }, (item) => item)).entries.length === 0;
}

async function remember(lab: Lab, data: LastStart): Promise<void> {
  await lab.store.commit([{ put: { ...historyKey(lab.keyspace, 'start'), data } }]);
}

async function lastStartOf(lab: Lab): Promise<LastStart> {
  const stored = await lab.store.get<LastStart>(historyKey(lab.keyspace, 'start'));
  return stored?.data ?? { inherited: !(await isEmpty(lab)) };
}

/** Nothing if the file is the same to the byte. */
async function apply(
  lab: Lab,
  source: LabSource,
  last: LastStart,
  { keep, afterFirst, withoutSubscribers }: Hooks,
): Promise<ImportReport | undefined> {
  const bytes = typeof source === 'string' ? await readFile(source) : undefined;
  // A later start that wants the subscribers must not take the file for applied.
  const digest = hash('sha256', bytes ?? JSON.stringify(source)) + (withoutSubscribers ? ' without subscribers' : '');
  if (digest === last.digest) return undefined;

  const { applyChanges, readSource } = await import('../import/restart/apply-changes.ts');
  const name = typeof source === 'string' ? basename(source) : '';
  const file = last.file?.name === name ? last.file : { name, realm: lab.settings.realm };
  const contents = await readSource(lab, bytes ?? source, file.realm);
  const begun: LastStart = { file, loaded: last.loaded, sampleDue: source === sampleLab };
  await remember(lab, { ...begun, inherited: last.inherited });
  const report = await applyChanges(lab, contents, {
    withoutSubscribers,
    isResumed: last.file !== undefined && last.digest === undefined,
    onAdopted: last.inherited ? () => remember(lab, begun) : undefined,
    keep,
  });
  if (report.failed > 0) return report;
  if (!last.loaded && !last.inherited) await afterFirst?.();
  await remember(lab, { file, loaded: true, digest, sampleDue: withoutSubscribers && begun.sampleDue });
  return report;
}

function withPath(path: string, error: unknown): unknown {
  if (error instanceof ShError && error.cause) return error;
  const { code, message } = error as NodeJS.ErrnoException;
  const why = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code ?? ''] ?? message;
  return new Error(`${path}: ${why}`);
}

/** Applies to a lab what has changed in its file since the last start. Without a file, an empty lab gets the sample. */
export async function loadLab(lab: Lab, source: LabSource | undefined, hooks: Hooks): Promise<void> {
  const last = await lastStartOf(lab);
  if (source === undefined && !last.sampleDue && (last.file || !(await isEmpty(lab)))) return;
  const report = await apply(lab, source ?? (sampleLab as LabFile), last, hooks).catch((error: unknown) => {
    throw typeof source === 'string' ? withPath(source, error) : error;
  });
  if (!report?.failed) return;
  const causes = report.errors.slice(0, ERRORS_SHOWN).map(({ message }) => message);
  const name = typeof source === 'string' ? source : 'the lab';
  throw new Error(`${name}: ${report.failed} of its subscribers cannot be provisioned: ${causes.join('; ')}`);
}
