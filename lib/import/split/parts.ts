import { PART_BYTES } from '../limits.ts';
import { problem } from '../problems.ts';
import type { GenerateRequest, ImportOptions, ImportReport, Problem } from '../schemas.ts';
import { isObject } from '../syntax/section.ts';
import { countLines } from '../syntax/text.ts';
import type { Envelope, Item } from './items.ts';

/** The body of one call. */
interface Part {
  text: string;
  lineOffset: number;
  /** It holds further repository data of a subscriber that an earlier part has counted. */
  continues?: boolean;
}

export interface Splitting {
  /** Subscribers in the next call. */
  batch(): number;
  options: ImportOptions;
  /** About the file as a whole, for the first report. */
  warnings?: Iterable<string>;
  /** False for a claim that is known to occur once, which then need not be remembered. */
  mayRepeat?(claim: string): boolean;
  post(body: Uint8Array, query: ImportOptions): Promise<ImportReport>;
  /** Takes what is refused without being sent. */
  refuse(problem: Problem): void;
}

/** A subscriber with more repository data than a call can carry, as several entries with some of it each. */
function slicesOf(item: Item, room: number): string[] | undefined {
  let entry: unknown;
  try {
    entry = JSON.parse(item.text);
  } catch {
    return undefined;
  }
  if (!isObject(entry) || !Array.isArray(entry.repositoryData)) return undefined;
  const size = (value: unknown): number => Buffer.byteLength(JSON.stringify(value)) + 1;
  const profileSize = size({ ...entry, repositoryData: [] });
  const slices: unknown[][] = [];
  let left = 0;
  // Subscriptions are made with the first slice, and need their documents.
  const subscribed = JSON.stringify(entry.subscriptions ?? []);
  const rank = (document: unknown): number =>
    isObject(document) && subscribed.includes(JSON.stringify(document.serviceIndication)) ? 0 : 1;
  for (const document of entry.repositoryData.toSorted((left, right) => rank(left) - rank(right))) {
    if (size(document) > left) {
      slices.push([]);
      left = room - profileSize;
    }
    left -= size(document);
    if (left < 0) return undefined;
    slices.at(-1)?.push(document);
  }
  return slices.length > 0 ? slices.map((repositoryData) => JSON.stringify({ ...entry, repositoryData })) : undefined;
}

/** Files of at most `batch` subscribers and 4 MiB, in which each item is as many lines from the first as it was. */
function* partsOf(envelope: Envelope, items: Iterable<Item>, splitting: Splitting): Generator<Part> {
  const { options, mayRepeat = () => true, refuse } = splitting;
  const firstLines = new Map<string, number>();
  const [head, between, after] = envelope.wrapping(true);
  const room = PART_BYTES - Buffer.byteLength(head + after) - 1;
  let [body, bytes, count, firstLine, lastLine, owner, sent] = ['', 0, 0, 1, 1, '', 0];
  const part = (text: string, line: number): Part => {
    // A dry run stores no settings, so each of its parts has to bring them.
    const [before] = envelope.wrapping(sent++ === 0 || options.dryRun === true);
    return { text: `${before}\n${text}${after}`, lineOffset: line - 2 };
  };
  for (const item of items) {
    const { line, text, claim } = item;
    const sameAs = firstLines.get(claim);
    if (sameAs === undefined && claim && mayRepeat(claim)) firstLines.set(claim, line);
    const size = Buffer.byteLength(text);
    const batch = splitting.batch();
    const isFull = count >= batch && !(owner && owner === item.owner && count < 2 * batch + 1000);
    if (count > 0 && (isFull || bytes + between.length + line - lastLine + size > room)) {
      yield part(body, firstLine);
      count = 0;
    }
    // The gateway finds the duplicates within a part.
    if (sameAs !== undefined && (count === 0 || sameAs < firstLine)) {
      refuse(
        problem(`it is already on line ${sameAs}`, {
          sheet: options.sheet,
          line,
          subscriber: item.owner || claim.trim(),
        }),
      );
    } else if (size > room) {
      const slices = slicesOf(item, room);
      if (!slices) refuse(problem(`it is longer than the limit of ${PART_BYTES} bytes`, { line }));
      for (const [index, slice] of slices?.entries() ?? []) yield { ...part(slice, line), continues: index > 0 };
    } else {
      if (count === 0) [body, bytes, firstLine] = ['', 0, line];
      const gap = count === 0 ? '' : between + '\n'.repeat(Math.max(0, line - lastLine));
      body += gap + text;
      [bytes, count, lastLine, owner] = [bytes + gap.length + size, count + 1, line + countLines(text), item.owner];
    }
  }
  if (count > 0 || sent === 0) yield part(count > 0 ? body : '', firstLine);
}

/** Imports the items in as many calls as they need, and gives the report of each. */
export async function* sendItems(
  envelope: Envelope,
  items: Iterable<Item>,
  splitting: Splitting,
): AsyncGenerator<ImportReport> {
  const { format } = envelope;
  const query = { ...splitting.options, encoding: undefined, format: format === 'yaml' ? 'json' : format } as const;
  const noted = [...(splitting.warnings ?? [])].map((text) => problem(text));
  for (const { text, lineOffset, continues } of partsOf(envelope, items, splitting)) {
    const report = await splitting.post(new TextEncoder().encode(text), { ...query, lineOffset });
    const warnings = [...noted.splice(0), ...report.warnings];
    yield { ...report, warnings, ...(continues && { imported: 0, created: 0, updated: 0, unchanged: 0 }), format };
  }
}

/** The calls that generate `batch` subscribers each. There is always one, so that the gateway refuses a wrong count. */
export function* generateCalls(request: GenerateRequest, batch: () => number): Generator<GenerateRequest> {
  const { start = 1, count } = request;
  let done = 0;
  do {
    const size = Math.min(batch(), count - done);
    yield { ...request, start: start + done, count: size };
    done += size;
  } while (done < count);
}
