import { derivedId } from '../base/ids.ts';
import { chunks, distinct } from '../base/lists.ts';
import { Rejection } from '../base/rejection.ts';
import { yieldIfBusy } from '../base/scheduling/time-slice.ts';
import { allDone } from '../base/settled.ts';
import { cscfEntries } from '../lab/cscfs.ts';
import type { Lab } from '../lab/lab.ts';
import { serverEntry } from '../lab/servers.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { subscriberKey } from '../store/keys.ts';
import { settledSubscriber, withDocumentsInPlace } from '../store/move-documents.ts';
import { badCursor, cursorAfter, type PageRequest } from '../store/paging.ts';
import { encodeForCursor, FIRST_PART, type PartPosition, type PartSize, readPart, textIn } from './export-parts.ts';
import type { LabFile, SubscriberEntry } from './lab-file.ts';
import { joinParts } from './lab-file-text.ts';
import { listSubscribers } from './search.ts';
import { listServiceProfiles } from './service-profiles/stored.ts';

/** As JSON inside JSON, which is how an answer leaves Lambda, whose limit is 6 MB. */
const PAGE_BYTES = { enough: 2_000_000, most: 5_000_000 };
const PART: PartSize = { bytes: 512 * 1024 };
const LISTED_AT_ONCE = 100;
const READ_AT_ONCE = { exclusive: 1, shared: 8 };
/** Between the subscriber of a cursor and the place within it. */
const WITHIN = '.';

export type Exported = Omit<LabFile, 'subscribers'> & { subscribers: SubscriberEntry[] };

/** A subscriber, or for a large one, its profile with some of its documents and subscriptions. */
export interface Part {
  entry: SubscriberEntry;
  isFirst: boolean;
  isLast: boolean;
  /** Leads to the next part. */
  cursor: string;
}

/** Stands for a subscriber's repositories. Documents are read in their order, so a place holds only while they stay. */
function groupingOf({ assignments }: StoredSubscriber): string {
  return derivedId(distinct(Object.values(assignments).map(({ repository }) => repository)).sort());
}

function placeIn(cursor: string | undefined): { id: string; grouping: string; position: PartPosition } | undefined {
  if (!cursor?.includes(WITHIN)) return undefined;
  const [id = '', list, after = '', grouping = ''] = cursor.split(WITHIN).map(textIn);
  if (list !== 'repositoryData' && list !== 'subscriptions') throw badCursor();
  return { id, grouping, position: { list, after } };
}

async function* partsOf(
  lab: Lab,
  subscriber: StoredSubscriber,
  size: PartSize,
  first: Awaited<ReturnType<typeof readPart>>,
  isFirst: boolean,
): AsyncGenerator<Part> {
  const { id } = subscriber.profile;
  let { entry, next } = first;
  while (next) {
    const cursor = [id, next.list, next.after, groupingOf(subscriber)].map(encodeForCursor).join(WITHIN);
    yield { entry, isFirst, isLast: false, cursor };
    await yieldIfBusy();
    ({ entry, next } = await readPart(lab, subscriber, next, size));
    isFirst = false;
  }
  yield { entry, isFirst, isLast: true, cursor: cursorAfter(subscriberKey(lab.keyspace, id)) };
}

/** A lab's subscribers from a cursor on. It holds a few parts at a time, however large the lab or a subscriber is. */
export async function* exportParts(lab: Lab, from: string | undefined, size: PartSize = PART): AsyncGenerator<Part> {
  let cursor = from;
  const place = placeIn(from);
  if (place) {
    const subscriber = await settledSubscriber(lab, place.id);
    if (subscriber && groupingOf(subscriber) !== place.grouping) {
      throw new Rejection('conflict', `the identities of ${place.id} changed while it was being read; start again`);
    }
    if (subscriber) yield* partsOf(lab, subscriber, size, await readPart(lab, subscriber, place.position, size), false);
    cursor = cursorAfter(subscriberKey(lab.keyspace, place.id));
  }
  do {
    const page = await listSubscribers(lab, { limit: LISTED_AT_ONCE, cursor });
    for (const listed of chunks(page.entries, READ_AT_ONCE[lab.store.exclusive ? 'exclusive' : 'shared'])) {
      const settled = await allDone(listed.map((subscriber) => withDocumentsInPlace(lab, subscriber)));
      const some = settled.filter((subscriber) => subscriber !== undefined);
      const firsts = await allDone(some.map((subscriber) => readPart(lab, subscriber, FIRST_PART, size)));
      for (const [index, first] of firsts.entries())
        yield* partsOf(lab, some[index] as StoredSubscriber, size, first, true);
      await yieldIfBusy();
    }
    cursor = page.cursor;
  } while (cursor);
}

/** The settings, ASs, CSCFs, faults and service profiles, without keys or secrets. */
export async function exportHead(lab: Lab): Promise<Omit<Exported, 'subscribers'>> {
  const serviceProfiles = await listServiceProfiles(lab);
  const applicationServers = lab.servers.sorted().map(serverEntry);
  return {
    ...lab.settings,
    applicationServers,
    ...(lab.cscfs.size > 0 && { cscfs: cscfEntries(lab) }),
    ...(lab.faults.length > 0 && { faults: lab.faults }),
    ...(serviceProfiles.length > 0 && { serviceProfiles }),
  };
}

function bytesInAnswer(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(JSON.stringify(value)));
}

/**
 * One page of a lab as a lab file of its own, the first with the head. Only a subscriber that fits no page is divided:
 * the next page then begins with its profile again, and more of its documents and subscriptions.
 */
export async function exportPage(lab: Lab, page: PageRequest): Promise<{ file: Exported; cursor: string | undefined }> {
  const head = page.cursor === undefined ? await exportHead(lab) : {};
  const taken: Part[] = [];
  const pageOf = (parts: Part[], cursor?: string) => ({
    file: { ...head, subscribers: joinParts(parts.map(({ entry }) => entry)) },
    cursor,
  });
  let bytes = bytesInAnswer(head);
  let subscribers = 0;
  for await (const part of exportParts(lab, page.cursor)) {
    bytes += bytesInAnswer(part.entry);
    if (bytes > PAGE_BYTES.most && taken.length > 0) {
      const fitting = subscribers > 0 ? taken.slice(0, taken.findLastIndex(({ isLast }) => isLast) + 1) : taken;
      return pageOf(fitting, fitting.at(-1)?.cursor);
    }
    taken.push(part);
    if (part.isLast && (++subscribers === page.limit || bytes > PAGE_BYTES.enough)) return pageOf(taken, part.cursor);
  }
  return pageOf(taken);
}

/** The whole lab, for `labFileText`. */
export async function* exportAll(lab: Lab): AsyncGenerator<Exported> {
  let head = await exportHead(lab);
  for await (const { entry } of exportParts(lab, undefined)) {
    yield { ...head, subscribers: [entry] };
    head = {};
  }
  yield { ...head, subscribers: [] };
}
