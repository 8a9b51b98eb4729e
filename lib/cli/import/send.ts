import { LIMITS } from '../../base/limits.ts';
import type { ShClient } from '../../client/client.ts';
import { followJob } from '../../client/job.ts';
import type { RequestOptions } from '../../client/transport.ts';
import { formatOf } from '../../import/detect.ts';
import { readHead } from '../../import/head.ts';
import { PART_BYTES, WORKBOOK_BYTES } from '../../import/limits.ts';
import { FileError } from '../../import/problems.ts';
import type { GenerateRequest, ImportOptions, ImportReport } from '../../import/schemas.ts';
import { drain, type Items, itemsOf, sectionItems } from '../../import/split/items.ts';
import { generateCalls, type Splitting, sendItems } from '../../import/split/parts.ts';
import { decoded } from '../../import/syntax/text.ts';
import { yamlSections } from '../../import/syntax/yaml.ts';
import { sheetsOf } from '../../import/workbook/sheets.ts';
import type { Batch } from './batch.ts';
import { chunksOf } from './input.ts';
import { ItemFile } from './item-file.ts';
import type { Summary } from './summary.ts';

const TIMEOUT_MS = 10 * 60_000;

export interface Sending {
  client: ShClient;
  batch: Batch;
  summary: Summary;
}

/** Makes one call, and follows its job. */
function run({ client, batch, summary }: Sending, path: string, options: RequestOptions): Promise<ImportReport> {
  // The first call may make keys, which polling gets even if the connection breaks.
  const waits = summary.calls > 0 && batch.isQuick;
  const headers = { ...options.headers, ...(waits && { Prefer: 'return=representation' }) };
  const call = (): Promise<ImportReport> =>
    followJob(
      (...request) => client.request(...request),
      ['POST', path, { ...options, headers, timeoutMs: TIMEOUT_MS }],
      (job) => summary.showProgress(job),
    );
  return batch.timed(call);
}

function post(sending: Sending, body: Uint8Array, query: ImportOptions): Promise<ImportReport> {
  return run(sending, '/v1/admin/import', { query, body, headers: { 'content-type': 'application/octet-stream' } });
}

/** The whole of a file that cannot be read in pieces. */
function wholeOf(chunks: Iterable<Buffer>, limit: number, kind: string): Buffer {
  const read: Buffer[] = [];
  let length = 0;
  for (const chunk of chunks) {
    length += chunk.length;
    if (length > limit) throw new FileError(`${kind}, and over the limit of ${limit} bytes`);
    read.push(chunk);
  }
  return Buffer.concat(read);
}

/** Nothing is sent until all the items have been found readable. `whole` may give a file to send in their place. */
async function sendInParts(
  items: Items,
  { options, warnings }: Pick<Splitting, 'options' | 'warnings'>,
  sending: Sending,
  whole?: () => Buffer | undefined,
): Promise<void> {
  const { batch, summary } = sending;
  const file = new ItemFile();
  try {
    const envelope = drain(items, (item) => file.add(item));
    await readHead(envelope.members);
    const bytes = envelope.format === 'yaml' && file.count <= batch.size && whole?.();
    if (bytes) return summary.add(await post(sending, bytes, options));
    summary.total += file.count;
    const reports = sendItems(envelope, file.items(), {
      batch: () => batch.size,
      options,
      warnings,
      mayRepeat: file.repeats(),
      post: (body, query) => post(sending, body, query),
      refuse: (problem) => summary.refuse(problem),
    });
    for await (const report of reports) summary.add(report);
  } finally {
    file.close();
  }
}

/** Sent as it is, a short file gets the line of each faulty field, and not only that of its subscriber. */
function sendYaml(chunks: Iterable<Buffer>, options: ImportOptions, sending: Sending): Promise<void> {
  const kept: Buffer[] = [];
  let length = 0;
  function* keeping(): Generator<Buffer> {
    for (const chunk of chunks) {
      length += chunk.length;
      if (length <= PART_BYTES) kept.push(chunk);
      yield chunk;
    }
  }
  const items = sectionItems(yamlSections(decoded(keeping(), options)), 'yaml', options);
  return sendInParts(items, { options }, sending, () => (length <= PART_BYTES ? Buffer.concat(kept) : undefined));
}

async function sendWorkbook(chunks: Iterable<Buffer>, given: ImportOptions, sending: Sending): Promise<void> {
  const warnings = new Set<string>();
  const note = (message: string) => warnings.add(message);
  const bytes = wholeOf(chunks, WORKBOOK_BYTES.command, 'the file is a workbook');
  for (const { name, text } of await sheetsOf(bytes, { ...given, note }, WORKBOOK_BYTES.command)) {
    const first = Buffer.from(text);
    const options = { ...given, sheet: name, encoding: 'utf-8' };
    await sendInParts(itemsOf('csv', { chunks: [first], first, options, note }), { options, warnings }, sending);
  }
  sending.summary.report.format = 'xlsx';
}

/** Imports a file of any length. */
export async function sendFile(path: string, options: ImportOptions, sending: Sending): Promise<void> {
  const input = chunksOf(path);
  try {
    const first: Buffer = input.next().value;
    const chunks = (function* () {
      yield first;
      yield* input;
    })();
    const format = await formatOf(first, options);
    if (format === 'xlsx') return await sendWorkbook(chunks, options, sending);
    if (format === 'yaml') return await sendYaml(chunks, options, sending);
    if (format === 'cx' || format === 'sh-data') {
      const bytes = wholeOf(chunks, LIMITS.importBytes, 'an XML document is one subscriber');
      return sending.summary.add(await post(sending, bytes, options));
    }
    const warnings = new Set<string>();
    const items = itemsOf(format, { chunks, first, options, note: (message) => warnings.add(message) });
    await sendInParts(items, { options, warnings }, sending);
  } finally {
    input.return(undefined);
  }
}

export async function sendGenerated(request: GenerateRequest, sending: Sending): Promise<void> {
  const { batch, summary } = sending;
  summary.total = request.count;
  for (const body of generateCalls(request, () => batch.size)) {
    summary.add(await run(sending, '/v1/admin/generate', { body }));
  }
}
