import { LIMITS } from '../../../../base/limits.ts';
import { followJob } from '../../../../client/job.ts';
import type { RequestOptions } from '../../../../client/transport.ts';
import type { Format } from '../../../../import/formats/index.ts';
import { problemOfFile, reportOfFile } from '../../../../import/report.ts';
import type { GenerateRequest, ImportOptions, ImportReport, Problem } from '../../../../import/schemas.ts';
import { drain, type Item, itemsOf } from '../../../../import/split/items.ts';
import { generateCalls, sendItems } from '../../../../import/split/parts.ts';
import { findHeader } from '../../../../import/syntax/csv-header.ts';
import { looksLikeJson } from '../../../../import/syntax/json.ts';
import { recordFormatOf } from '../../../../import/syntax/records.ts';
import { isZip, startOf } from '../../../../import/syntax/text.ts';
import { call, LONG } from '../../api/gateway.ts';

/** Subscribers in one call: few enough to end well within API Gateway's time limit. */
const BATCH = 500;

/** An import that takes several calls. It gives the report of each, and is stopped by not asking for the next. */
export type Calls = (progress: Progress) => AsyncIterable<ImportReport>;

export interface Progress {
  total?: number;
  refuse(problem: Problem): void;
  /** Takes the job of the call that is under way. */
  show(job: { done: number; total: number }): void;
}

/** Makes one call, and follows its job. */
function run(path: string, options: RequestOptions, progress: Progress): Promise<ImportReport> {
  return followJob(call, ['POST', path, { ...LONG, ...options }], progress.show);
}

/** Only the file's head can make a whole part fail, and its line in the part is not its line in the file. */
function withoutLine(error: Error): never {
  throw new Error(error.message.replace(/^line \d+(, column \d+)?: /, ''));
}

/** The format of a file that the page can split itself. The gateway detects and reads the others. */
function splittableFormatOf(bytes: Uint8Array, { format, encoding }: ImportOptions): Format | undefined {
  if (isZip(bytes)) return undefined;
  if (format) return ['yaml', 'cx', 'sh-data', 'xlsx'].includes(format) ? undefined : format;
  const start = startOf(bytes, encoding);
  if (/^\s*(<|\{[%#])/.test(start) || /^subscribers:|^[ -]*publicIdentities:$/m.test(start)) return undefined;
  return recordFormatOf(start) ?? (looksLikeJson(start) ? 'json' : findHeader(start) && 'csv');
}

/** What can be split goes in parts, and secrets that are not wanted, such as K and OPc, then stay in the browser. */
function fileCalls(file: File, options: ImportOptions): Calls {
  return async function* (progress) {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const post = (body: Uint8Array, query: ImportOptions) => run('/v1/admin/import', { query, body }, progress);
    const format = splittableFormatOf(bytes, options);
    const items: Item[] = [];
    const warnings = new Set<string>();
    const source = { chunks: [bytes], first: bytes, options, note: (message: string) => warnings.add(message) };
    const envelope = format && drain(itemsOf(format, source), (item) => items.push(item));
    const isShortLabFile = format === 'json' && items.length <= BATCH;
    if (bytes.length <= LIMITS.importBytes && (!envelope || isShortLabFile)) return yield await post(bytes, options);
    if (!envelope) {
      throw new Error(
        `YAML and workbooks may have ${LIMITS.importBytes} bytes here; sh-gateway import takes longer ones`,
      );
    }
    progress.total = items.length;
    const postPart: typeof post = (body, query) => post(body, query).catch(withoutLine);
    yield* sendItems(envelope, items, {
      batch: () => BATCH,
      options,
      warnings,
      refuse: progress.refuse,
      post: postPart,
    });
  };
}

/** One file after another. Where there are several, each problem names its own. */
export function filesCalls(files: File[], options: ImportOptions): Calls {
  if (files.length === 1) return fileCalls(files[0] as File, options);
  return async function* (progress) {
    let done = 0;
    for (const file of files) {
      const before = done;
      const ofFile: Progress = {
        refuse: (problem) => progress.refuse(problemOfFile(file.name, problem)),
        show(job) {
          progress.total = before + (ofFile.total ?? job.total);
          progress.show(job);
        },
      };
      try {
        for await (const report of fileCalls(file, options)(ofFile)) {
          done += report.imported + report.failed;
          yield reportOfFile(file.name, report);
        }
      } catch (error) {
        throw new Error(`In ${file.name}: ${(error as Error).message}`);
      }
    }
  };
}

export function generatorCalls(request: GenerateRequest): Calls {
  return async function* (progress) {
    progress.total = request.count;
    for (const body of generateCalls(request, () => BATCH)) {
      yield await run('/v1/admin/generate', { body }, progress);
    }
  };
}
