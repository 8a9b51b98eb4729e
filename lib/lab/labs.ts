import { chunks } from '../base/lists.ts';
import { Rejection } from '../base/rejection.ts';
import { quote } from '../base/results.ts';
import { allDone } from '../base/settled.ts';
import { systemKey } from '../store/keys.ts';
import type { Write } from '../store/store.ts';
import { changeConfig, replaceItem } from './change.ts';
import { addJob, type Job, newJob } from './jobs/record.ts';
import type { LabSource } from './lab.ts';
import { CONFIG, DEFAULT_LAB, type Lab, type LabRecord, type Quotas } from './lab.ts';
import { claimPort, releasePort } from './ports.ts';
import { startCounting, stopCounting } from './subscriber-quota.ts';

// The operator's list of labs. It maps each id to a keyspace, so an id can be used again at once and inherit nothing.

export const LAB_ID = /^[a-zA-Z0-9][\w-]{0,62}$/;
const LABS_AT_ONCE = 16;

export interface Terms {
  /** Null takes the limit away. */
  lifetimeSeconds?: number | null | undefined;
  quotas?: Quotas | undefined;
  /** In a request, 0 asks for a free one. Null closes it. */
  diameterPort?: number | null | undefined;
}

export function withTerms(record: LabRecord, terms: Terms): LabRecord {
  const { lifetimeSeconds, quotas = record.quotas, diameterPort = record.diameterPort } = terms;
  const end = lifetimeSeconds ? new Date(Date.now() + lifetimeSeconds * 1000).toISOString() : undefined;
  const expiresAt = lifetimeSeconds === undefined ? record.expiresAt : end;
  return { ...record, expiresAt, quotas, diameterPort: diameterPort ?? undefined };
}

export async function keyspaceOfLab({ store }: LabSource, id: string): Promise<string | undefined> {
  return id === DEFAULT_LAB ? id : (await store.get<string>(systemKey('lab', id)))?.data;
}

export function noSuchLab(id: string): Rejection {
  return new Rejection('notFound', `there is no lab ${quote(id)}`);
}

/** As cached. */
export async function findLab(labs: LabSource, id: string): Promise<Lab | undefined> {
  const keyspace = LAB_ID.test(id) ? await keyspaceOfLab(labs, id) : undefined;
  return keyspace === undefined ? undefined : labs.get(keyspace);
}

export async function getLab(labs: LabSource, id: string): Promise<Lab> {
  const keyspace = await keyspaceOfLab(labs, id);
  const lab = keyspace === undefined ? undefined : await labs.reload(keyspace);
  if (!lab) throw noSuchLab(id);
  return lab;
}

export async function listLabs(labs: LabSource): Promise<LabRecord[]> {
  const listed = await labs.store.query<string>(systemKey('lab', '').pk, '');
  const keyspaces = [DEFAULT_LAB, ...listed.map(({ data }) => data as string)];
  const records: LabRecord[] = [];
  for (const some of chunks(keyspaces, LABS_AT_ONCE)) {
    for (const lab of await allDone(some.map((keyspace) => labs.get(keyspace)))) if (lab) records.push(lab.record);
  }
  return records;
}

async function portWrites({ source, keyspace, record }: Lab, port: number | undefined): Promise<Write[]> {
  if (port === record.diameterPort) return [];
  const writes = port === undefined ? [] : [await claimPort(source, keyspace, port)];
  if (record.diameterPort !== undefined) writes.push(releasePort(keyspace, record.diameterPort));
  return writes;
}

/** A new quota of subscribers comes with a job that counts them. */
export async function changeTerms(
  cached: Lab,
  terms: Terms,
  callerKey: string,
): Promise<{ record: LabRecord; job?: Job }> {
  const { keyspace } = cached;
  if (keyspace === DEFAULT_LAB && terms.lifetimeSeconds)
    throw new Rejection('conflict', 'the lab default cannot expire');
  let job: Job | undefined;
  const plan = async (lab: Lab): Promise<Write[]> => {
    const record = withTerms(lab.record, terms);
    const quota = record.quotas?.subscribers;
    const writes = [replaceItem(lab, CONFIG.lab, record), ...(await portWrites(lab, record.diameterPort))];
    job = undefined;
    if (quota === lab.record.quotas?.subscribers) return writes;
    if (quota === undefined) return [...writes, ...stopCounting(keyspace)];
    job = newJob({ kind: 'count', keyspace, state: {}, callerKey });
    return [...writes, ...addJob(job), ...startCounting(keyspace, job.id)];
  };
  const { record } = await changeConfig(cached, plan, [CONFIG.lab]);
  return { record, job };
}
