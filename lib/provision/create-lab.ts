import { derivedId, newId } from '../base/ids.ts';
import { Rejection } from '../base/rejection.ts';
import { quote } from '../base/results.ts';
import { closedError, GATE, type Gate, gateWrite } from '../lab/gate.ts';
import type { Jobs } from '../lab/jobs/jobs.ts';
import { type Job, newJobId } from '../lab/jobs/record.ts';
import { addKey } from '../lab/keys.ts';
import { CONFIG, type Lab, type LabRecord, type LabSource } from '../lab/lab.ts';
import { getLab, keyspaceOfLab, type Terms, withTerms } from '../lab/labs.ts';
import { claimPort } from '../lab/ports.ts';
import { jobListKey } from '../store/job-keys.ts';
import { configKey, systemKey } from '../store/keys.ts';
import { touchConfig } from '../store/revision.ts';
import { ABSENT, type Key, type Store, ttlAt, type Write } from '../store/store.ts';
import { purgeOf, retireLab } from './delete-lab.ts';
import { exportHead } from './export.ts';

// An empty lab is made in one commit. One that must be filled has its id reserved meanwhile, and is listed and given its
// keys only in the commit that ends the job.

interface Services {
  labs: LabSource;
  jobs: Jobs;
}

export interface LabRequest extends Terms {
  id: string;
  cloneFrom?: string | undefined;
  lab?: object | undefined;
}

/** The lab that is cloned, with the job that had last closed its gate. */
export interface Original {
  keyspace: string;
  lastJob: string | undefined;
}

interface LabKeys {
  adminKey: string;
  bridgeKey: string;
}

const UNANSWERED_MILLISECONDS = 7 * 86_400_000;

export function reservationKey(id: string): Key {
  return jobListKey('creation', id);
}

/** Holds the id of a job whose caller has been told nothing yet. The same request with the same key finds it. */
function unansweredKey(request: LabRequest, callerKey: string): Key {
  return jobListKey('creation', `${request.id}#${derivedId(callerKey, request)}`);
}

function taken(id: string, job?: string): Rejection {
  const making = job ? `: it is being created (job ${job})` : '';
  return new Rejection('conflict', `there is a lab ${quote(id)} already${making}`);
}

function originalOf(lab: Lab): Original {
  const gate = lab.item<Gate>(GATE)?.data;
  if (gate?.closed) throw closedError(gate);
  return { keyspace: lab.keyspace, lastJob: gate?.job };
}

/** `port` is the one that the request's `diameterPort` has come to. */
async function newLab(
  labs: LabSource,
  { id, ...terms }: LabRequest,
  port: number | undefined,
): Promise<{ keyspace: string; record: LabRecord; writes: Write[] }> {
  const keyspace = `${id}~${newId().slice(0, 8)}`;
  const record = withTerms({ id, createdAt: new Date().toISOString() }, { ...terms, diameterPort: port });
  const put = { ...configKey(keyspace, CONFIG.lab), data: record, tag: newId() };
  const claim = port === undefined ? [] : [await claimPort(labs, keyspace, port)];
  return { keyspace, record, writes: [{ put }, touchConfig(keyspace), ...claim] };
}

/** For a first commit that has failed, because another lab has taken the port or the id meanwhile. */
async function refuse(labs: LabSource, id: string, keyspace: string, port: number | undefined): Promise<never> {
  if (port !== undefined) await claimPort(labs, keyspace, port);
  throw taken(id);
}

/** Lists a lab, and issues its first keys. */
export async function publishLab(store: Store, id: string, keyspace: string): Promise<[LabKeys, Write[]]> {
  // Version 0.1.0 does not know that an id is reserved.
  if (await store.get(systemKey('lab', id))) throw taken(id);
  const [admin, adminWrites] = addKey(keyspace, 'admin');
  const [bridge, bridgeWrites] = addKey(keyspace, 'bridge');
  const listing: Write = { put: { ...systemKey('lab', id), data: keyspace, tag: keyspace }, if: ABSENT };
  return [{ adminKey: admin.key, bridgeKey: bridge.key }, [listing, ...adminWrites, ...bridgeWrites]];
}

/** Refuses an id that is in use. A lab that has expired gives it up. */
async function checkFree({ labs, jobs }: Services, id: string): Promise<void> {
  const reserved = await labs.store.get(reservationKey(id));
  if (reserved) throw taken(id, reserved.tag);
  const keyspace = await keyspaceOfLab(labs, id);
  if (keyspace === undefined) return;
  if (await labs.reload(keyspace)) throw taken(id);
  // The sweep runs it.
  await jobs.start({ ...purgeOf(keyspace), writes: retireLab(id, keyspace) });
}

export async function createEmptyLab(
  services: Services,
  request: LabRequest,
  port?: number,
): Promise<LabRecord & LabKeys> {
  const { id } = request;
  await checkFree(services, id);
  const { keyspace, record, writes } = await newLab(services.labs, request, port);
  const [keys, publishing] = await publishLab(services.labs.store, id, keyspace);
  const unreserved: Write = { check: reservationKey(id), if: ABSENT };
  const conflicts = await services.labs.store.commit([unreserved, ...writes, ...publishing]);
  return conflicts.length === 0 ? { ...record, ...keys } : refuse(services.labs, id, keyspace, port);
}

/** The job of an earlier call with this request, if that was cut off and its lab is still to be had. */
export async function unansweredCreation(
  { labs, jobs }: Services,
  request: LabRequest,
  callerKey: string,
): Promise<Job | undefined> {
  const note = await labs.store.get(unansweredKey(request, callerKey));
  const job = note?.tag === undefined ? undefined : await jobs.read(note.tag);
  if (job?.status === 'running') return job;
  return job?.status === 'succeeded' && (await labs.reload(job.keyspace)) ? job : undefined;
}

/** Stores the job that fills a new lab: from another lab, or from a lab file. */
export async function startCreation(
  services: Services,
  request: LabRequest,
  callerKey: string,
  port?: number,
): Promise<Job> {
  const { id, cloneFrom, lab: file } = request;
  const original = cloneFrom === undefined ? undefined : await getLab(services.labs, cloneFrom);
  await checkFree(services, id);
  const { keyspace, writes } = await newLab(services.labs, request, port);
  const job = newJobId();
  writes.push(
    { put: { ...reservationKey(id), tag: job }, if: ABSENT },
    { check: systemKey('lab', id), if: ABSENT },
    { put: { ...unansweredKey(request, callerKey), tag: job, ttl: ttlAt(Date.now() + UNANSWERED_MILLISECONDS) } },
    gateWrite(keyspace, { job, closed: 'creation' }),
  );
  const started = await services.jobs.start({
    id: job,
    kind: original ? 'clone' : 'creation',
    keyspace,
    state: { id, original: original && originalOf(original) },
    callerKey,
    input: Buffer.from(JSON.stringify(original ? await exportHead(original) : file)),
    writes,
  });
  return started ?? refuse(services.labs, id, keyspace, port);
}

/** Of the calls that wait for one creation, only the first to get here is answered with it. */
export async function claimCreation(store: Store, request: LabRequest, callerKey: string, job: Job): Promise<void> {
  const conflicts = await store.commit([{ delete: unansweredKey(request, callerKey), if: { tag: [job.id] } }]);
  if (conflicts.length > 0) throw taken(request.id);
}
