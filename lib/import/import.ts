import { randomBytes } from 'node:crypto';
import { type Lab, realmOf } from '../lab/lab.ts';
import type { Credentials } from '../lab/servers.ts';
import { roomInQuota } from '../lab/subscriber-quota.ts';
import { applyHead, type NewCredentials, revokedIn, settingsOf } from './apply/head.ts';
import { Journal } from './apply/journal.ts';
import { RowWriter } from './apply/rows.ts';
import { numberCompleter } from './country.ts';
import { formatOf } from './detect.ts';
import { READERS } from './formats/index.ts';
import { readParsed } from './formats/lab-file.ts';
import { generatedRows } from './generate.ts';
import { LISTED_PROBLEMS } from './limits.ts';
import { problem } from './problems.ts';
import type { Contents } from './reader.ts';
import { byLine, emptyReport } from './report.ts';
import type { GenerateRequest, ImportOptions, ImportReport } from './schemas.ts';

// The pipeline: detect the format, read the file with its reader, apply the head, and apply the rows.

/** `warnings` are those of an earlier reading, which has left `bytes` without what they are about. */
export type Input =
  { bytes: Uint8Array; warnings?: string[] | undefined } | { contents: Contents } | { generate: GenerateRequest };

/** What an import has done after one of its steps. */
export interface Step {
  done: number;
  total: number;
  newCredentials?: NewCredentials | undefined;
}

/** The lab as the import found it, before the file's own settings. */
interface Start {
  realm: string;
  domain: string | undefined;
  /** How many more subscribers its quota allowed. */
  room: number;
}

async function startOf(lab: Lab): Promise<Start> {
  const room = await roomInQuota(lab);
  return { realm: realmOf(lab), domain: lab.settings.realm, room };
}

async function read(input: Input, options: ImportOptions, start: Start): Promise<[Contents, ImportReport['format']]> {
  const { realm } = start;
  if ('contents' in input) return [input.contents, input.contents.format ?? 'json'];
  if ('generate' in input) return [{ rows: generatedRows(input.generate, realm) }, 'generated'];
  const { lineOffset = 0, domain = start.domain } = options;
  const format = await formatOf(input.bytes, options);
  const reader = await READERS[format]();
  const warnings = new Set(input.warnings);
  const contents = await reader.read(input.bytes, {
    ...options,
    firstLine: 1 + lineOffset,
    domain,
    realm,
    completeNumber: options.country ? await numberCompleter(options.country) : undefined,
    note: (message) => warnings.add(message),
  });
  return [{ ...contents, warnings }, contents.format ?? format];
}

export function newSeed(): string {
  return randomBytes(32).toString('base64');
}

/**
 * An import, step by step. A file that is unreadable, or whose settings or servers are invalid, throws 5004 before
 * anything is stored. A subscriber that is refused is listed in the report, and the others are imported.
 */
export async function* importSteps(
  lab: Lab,
  input: Input,
  options: ImportOptions,
  journal: Journal,
  seed: string,
): AsyncGenerator<Step, ImportReport> {
  const { dryRun = false } = options;
  const start = await journal.step(() => startOf(lab));
  const [contents, format] = await read(input, options, start);
  const { head = {}, rows, warnings = [] } = contents;
  const report = emptyReport(format, dryRun);
  const total = rows.length;
  for await (const newCredentials of applyHead(lab, head, { dryRun, journal, seed }))
    yield { done: 0, total, newCredentials };

  // A dry run has stored no settings, and must check the subscribers against them.
  const current = await lab.reload();
  const settings = { ...current.settings, ...settingsOf(head) };
  const target = dryRun ? Object.create(current, { settings: { value: settings } }) : current;
  for await (const _ of new RowWriter(target, contents, report, journal, start.room, seed).run()) {
    yield { done: report.imported + report.failed, total };
  }

  const isEmpty = total === 0 && Object.keys(head).length === 0;
  const ofFile = [
    ...warnings,
    ...(await revokedIn(lab, head)),
    ...(isEmpty ? ['the file holds no subscriber'] : []),
  ].map((text) => problem(text));
  report.warnings = [...ofFile, ...report.warnings.sort(byLine)].slice(0, LISTED_PROBLEMS);
  report.errors.sort(byLine);
  return report;
}

/** Runs an import to its end in this process. job.ts runs one as a stored job. */
export async function importAtOnce(lab: Lab, input: Input, options: ImportOptions = {}): Promise<ImportReport> {
  const steps = importSteps(lab, input, options, new Journal(), newSeed());
  const credentials: Credentials[] = [];
  for (let step = await steps.next(); ; step = await steps.next()) {
    if (step.done) return { ...step.value, credentials };
    credentials.push(...((await step.value.newCredentials?.()) ?? []));
  }
}

/** Reads a file without importing it. */
export async function readContents(lab: Lab, bytes: Uint8Array): Promise<Contents> {
  const [contents] = await read({ bytes }, {}, await startOf(lab));
  return contents;
}

/** Imports a lab file that is already parsed. */
export async function applyLabFile(lab: Lab, file: unknown, options: ImportOptions = {}): Promise<ImportReport> {
  return importAtOnce(lab, { contents: await readParsed(file) }, options);
}
