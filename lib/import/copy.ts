import { distinct } from '../base/lists.ts';
import { Rejection } from '../base/rejection.ts';
import { invalid } from '../base/results.ts';
import { GATE, type Gate } from '../lab/gate.ts';
import type { Lab } from '../lab/lab.ts';
import type { Original } from '../provision/create-lab.ts';
import { withCredentials } from '../provision/credentials.ts';
import { exportParts, type Part } from '../provision/export.ts';
import { seedSubscriptions } from '../provision/put/seed-subscriptions.ts';
import { putServiceProfile } from '../provision/service-profiles/put.ts';
import { getServiceProfile, readItem } from '../provision/service-profiles/stored.ts';
import { SHARDS, shardOf } from '../store/keys.ts';
import { applyLabFile } from './import.ts';
import { problem } from './problems.ts';
import type { Problem } from './schemas.ts';

// Brings subscribers into a new lab, a step at a time. A subscriber that is refused fails the whole.

/** Subscribers, documents and subscriptions together. The embedded store flushes concurrent commits as one. */
const ITEMS_A_STEP = { exclusive: 500, shared: 40 };
const CHARACTERS_A_STEP = 512 * 1024;

export interface Copied {
  /** Of subscribers. */
  count: number;
  /** In the export of the original. */
  cursor?: string;
}

interface Step {
  copied: Copied;
  total: number;
  warnings: Problem[];
}

function itemsAStep({ store }: Lab): number {
  return ITEMS_A_STEP[store.exclusive ? 'exclusive' : 'shared'];
}

function itemsIn(entry: unknown): number {
  const { repositoryData, subscriptions } = (entry ?? {}) as Record<string, unknown>;
  return 1 + [repositoryData, subscriptions].flat().filter(Boolean).length;
}

async function apply(lab: Lab, subscribers: unknown[], field: string): Promise<Problem[]> {
  const { errors, warnings } = await applyLabFile(await lab.reload(), { subscribers });
  if (errors[0]) throw invalid(field, errors[0].message);
  return warnings;
}

export async function* copyFromList(lab: Lab, subscribers: unknown[], from?: Copied): AsyncGenerator<Step> {
  for (let count = from?.count ?? 0; count < subscribers.length; ) {
    const start = count;
    for (let items = 0; items < itemsAStep(lab) && count < subscribers.length; ) items += itemsIn(subscribers[count++]);
    const warnings = await apply(lab, subscribers.slice(start, count), 'lab');
    yield { copied: { count }, total: subscribers.length, warnings };
  }
}

/** A copy of a lab that was reset or deleted meanwhile would be of half a lab. */
async function unspoilt({ source }: Lab, { keyspace, lastJob }: Original): Promise<Lab> {
  const original = await source.reload(keyspace);
  if (original && original.item<Gate>(GATE)?.data?.job === lastJob) return original;
  throw new Rejection('conflict', 'cloneFrom: that lab was reset or deleted while it was being copied');
}

/** The original may have got a service profile since its head was copied. */
async function copyNewProfiles(lab: Lab, original: Lab, parts: Part[]): Promise<void> {
  for (const name of distinct(parts.flatMap(({ entry }) => entry.serviceProfiles ?? []))) {
    if (!(await readItem(lab, name))) await putServiceProfile(lab, await getServiceProfile(original, name));
  }
}

async function applyParts(lab: Lab, original: Lab, parts: Part[]): Promise<Problem[]> {
  await copyNewProfiles(lab, original, parts);
  const entries = parts.map(({ entry, isFirst }) => (isFirst ? entry : { ...entry, subscriptions: undefined }));
  const warnings = await apply(lab, await withCredentials(original, entries), 'cloneFrom');
  // A lab file's subscriptions are made for a new subscriber only.
  for (const { entry } of parts.filter(({ isFirst }) => !isFirst)) {
    const refused = await seedSubscriptions(lab, entry.subscriptions ?? []);
    warnings.push(...refused.map((cause) => problem(cause, { subscriber: entry.id })));
  }
  return warnings;
}

/** No batch has two parts of one subscriber. */
async function* batchesOf(parts: AsyncIterable<Part>, mostItems: number): AsyncGenerator<Part[]> {
  let batch = { parts: [] as Part[], items: 0, characters: 0 };
  for await (const part of parts) {
    batch.parts.push(part);
    batch.items += itemsIn(part.entry);
    batch.characters += JSON.stringify(part.entry).length;
    if (part.isLast && batch.items < mostItems && batch.characters < CHARACTERS_A_STEP) continue;
    yield batch.parts;
    batch = { parts: [], items: 0, characters: 0 };
  }
  if (batch.parts.length > 0) yield batch.parts;
}

export async function* copyFromLab(lab: Lab, original: Original, from?: Copied): AsyncGenerator<Step> {
  const limit = itemsAStep(lab);
  let copied = from ?? { count: 0 };
  const parts = exportParts(await unspoilt(lab, original), copied.cursor, { limit, bytes: CHARACTERS_A_STEP });
  for await (const batch of batchesOf(parts, limit)) {
    const warnings = await applyParts(lab, await unspoilt(lab, original), batch);
    const { cursor, entry } = batch.at(-1) as Part;
    copied = { count: copied.count + batch.filter(({ isLast }) => isLast).length, cursor };
    // Subscribers come in the order of their shards, which are about equal.
    yield { copied, total: Math.ceil((copied.count * SHARDS) / (shardOf(entry.id) + 0.5)), warnings };
  }
  await unspoilt(lab, original);
  yield { copied, total: copied.count, warnings: [] };
}
