import { LIMITS } from '../../base/limits.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { formatOf } from '../detect.ts';
import type { Format } from '../formats/index.ts';
import { SUBSCRIBERS_PER_CALL, WORKBOOK_BYTES } from '../limits.ts';
import { FileError, tooManyRows, type Warn } from '../problems.ts';
import type { ImportOptions } from '../schemas.ts';
import { tableOf } from '../syntax/csv-header.ts';
import { isSecretName } from '../syntax/secrets.ts';
import { countLines, decoded, startOf } from '../syntax/text.ts';
import { yamlSections } from '../syntax/yaml.ts';
import { type Sheet, sheetsOf } from '../workbook/sheets.ts';
import { type Items, isRecordFormat, itemsOf, sectionItems } from './items.ts';

// What a job stores of a file: all of it as one part, which has none of the secrets that the import does not want.

/** A dump names a service profile once, and each of its users' records repeats it. */
const LONGEST_TEXT = 8 * LIMITS.importBytes;

interface Stored {
  bytes: Uint8Array;
  options: ImportOptions;
  warnings: string[];
}

/** Each item stays on its line. Nothing if the file turns out to be a lab file. */
async function joined(items: Items): Promise<{ format: Format; text: string; lineOffset: number } | undefined> {
  const texts: string[] = [];
  let [firstLine, lastLine, length] = [1, 1, 0];
  let step = items.next();
  for (; !step.done; step = items.next()) {
    await yieldIfBusy();
    if (!step.value) continue;
    const { line, text } = step.value;
    if (texts.length === 0) [firstLine, lastLine] = [line, line];
    length += text.length;
    if (texts.push('\n'.repeat(Math.max(0, line - lastLine)) + text) > SUBSCRIBERS_PER_CALL) throw tooManyRows();
    if (length > LONGEST_TEXT) throw new FileError('the file is too long for one call; sh-gateway import splits it');
    lastLine = line + countLines(text);
  }
  const { format, members, wrapping } = step.value;
  if (members.length > 0 || (format !== 'csv' && !isRecordFormat(format))) return undefined;
  const [before, between, after] = wrapping(false);
  return { format, text: `${before}\n${texts.join(between)}${after}`, lineOffset: firstLine - 2 };
}

/** Nothing for a file that cannot hold another system's secrets. A look at its start spares it a second parse. */
function itemsWithSecrets(bytes: Uint8Array, format: Format, options: ImportOptions, note: Warn): Items | undefined {
  const start = startOf(bytes, options.encoding);
  if (format === 'yaml' && !options.format && !/privateIdentities|subscribers *:/.test(start)) {
    return sectionItems(yamlSections(decoded([bytes], options), 1 + (options.lineOffset ?? 0)), format, options);
  }
  const mayHaveSecrets = format === 'csv' ? tableOf(start).names.some(isSecretName) : isRecordFormat(format);
  return mayHaveSecrets ? itemsOf(format, { chunks: [bytes], first: bytes, options, note }) : undefined;
}

async function blankedSheets(bytes: Uint8Array, options: ImportOptions, note: Warn): Promise<Sheet[]> {
  const sheets = await sheetsOf(bytes, { ...options, note }, WORKBOOK_BYTES.call);
  for (const sheet of sheets) {
    const first = Buffer.from(sheet.text);
    const items = itemsOf('csv', { chunks: [first], first, options: { credentials: options.credentials }, note });
    Object.assign(sheet, await joined(items));
  }
  return sheets;
}

export async function withoutSecrets(bytes: Uint8Array, options: ImportOptions): Promise<Stored> {
  const format = await formatOf(bytes, options);
  const warnings = new Set<string>();
  const note: Warn = (message) => warnings.add(message);
  const stored = (text: string, changed: ImportOptions): Stored => ({
    bytes: Buffer.from(text),
    options: { ...options, ...changed, encoding: 'utf-8' },
    warnings: [...warnings],
  });
  if (format === 'xlsx') return stored(JSON.stringify(await blankedSheets(bytes, options, note)), { format });
  const items = itemsWithSecrets(bytes, format, options, note);
  const part = items && (await joined(items));
  if (!part) return { bytes, options, warnings: [] };
  return stored(part.text, { format: part.format, lineOffset: part.lineOffset });
}
