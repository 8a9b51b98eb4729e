import type * as z from 'zod';
import type { Overview } from '../core/overview.ts';
import type { GenerateRequest, ImportOptions, ImportReport } from '../import/schemas.ts';
import type { KeyRecord, Role } from '../lab/indexes.ts';
import type { IssuedKey } from '../lab/keys.ts';
import type { LabRecord } from '../lab/lab.ts';
import type { Terms } from '../lab/labs.ts';
import type { DiameterStatus } from '../lab/ports.ts';
import type {
  ApplicationServerEntry,
  applicationServerEntry,
  CscfEntry,
  Fault,
  fault,
  Settings,
} from '../lab/schemas.ts';
import type { SettingsPatch } from '../lab/settings.ts';
import type { Delivery } from '../notify/deliveries.ts';
import type { UndispatchedChange } from '../notify/dispatch/set-aside.ts';
import type { CredentialKinds } from '../provision/credentials.ts';
import type { DocumentSeed, LabFile, SubscriberEntry, subscriberEntry } from '../provision/lab-file.ts';
import type { RegisteredSubscriber } from '../provision/registrations.ts';
import type { evaluationRequest } from '../provision/service-profiles/candidates.ts';
import type { Tally } from '../provision/service-profiles/rewrite.ts';
import type { SnapshotSummary } from '../provision/snapshots/records.ts';
import type { RestoredSnapshot } from '../provision/snapshots/restore.ts';
import type { SubscriptionFilter, SubscriptionView } from '../provision/subscriptions.ts';
import type { PullRequest } from '../sh/requests.ts';
import type { Evaluation } from '../subscriber/criteria/evaluate.ts';
import type { serviceProfile } from '../subscriber/criteria/service-profile.ts';
import type { networkEvent } from '../subscriber/events.ts';
import type { ServiceProfile } from '../subscriber/profile.ts';
import type { State } from '../subscriber/state.ts';
import type { TraceEntry } from '../trace/trace.ts';
import { type Conditions, conditionHeaders, type Tagged, withTag } from './conditional.ts';
import { followJob, type JobProgress } from './job.ts';
import type { RequestOptions } from './transport.ts';

export type SubscriberInput = z.input<typeof subscriberEntry>;
export type ApplicationServerInput = z.input<typeof applicationServerEntry>;
export type NetworkEventInput = z.input<typeof networkEvent>;
export type ServiceProfileInput = z.input<typeof serviceProfile>;
export type FaultInput = z.input<typeof fault>;

export interface Paging {
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string | undefined;
}

/** A page may be short, or empty, and yet have a successor. */
export type Page<Name extends string, Entry> = Record<Name, Entry[]> & { nextCursor?: string };

type NewLab = Terms & { id: string; cloneFrom?: string; lab?: LabFile };
type CreatedLab = LabRecord & Record<'adminKey' | 'bridgeKey', string> & Pick<ImportReport, 'credentials' | 'warnings'>;
type OwnLab = LabRecord & {
  role: 'admin' | 'operator';
  realm: string;
  originHost: string;
  settings: Settings;
  diameter: DiameterStatus;
};
type Count = { count: number; countIsExact: boolean };
type StoredServer = ApplicationServerEntry & { warnings?: string[] };
type Overlap = { overlapSeconds?: number };
type Reset = { deleteSubscribers?: boolean };

/** A path, with its values percent-encoded. */
function path(texts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(texts, ...values.map(encodeURIComponent));
}

/** The routes of an admin and of the operator, each named by its OpenAPI operation. One that is a job waits for it. */
export abstract class AdminRoutes {
  abstract request<Value>(method: string, path: string, options?: RequestOptions): Promise<Value>;
  abstract fetch(method: string, path: string, options?: RequestOptions): Promise<Response>;

  listSubscribers(
    query?: Paging & { identity?: string; search?: string },
  ): Promise<Page<'subscribers', SubscriberEntry> & Partial<Count>> {
    return this.request('GET', '/v1/admin/subscribers', { query });
  }
  /** Those with the text anywhere in the id, an identity, a number or an IMSI, by id. */
  searchSubscribers(search: string, paging?: Paging): Promise<Page<'subscribers', SubscriberEntry> & Count> {
    return this.request('GET', '/v1/admin/subscribers', { query: { search, ...paging } });
  }
  putSubscriber(body: SubscriberInput, conditions?: Conditions): Promise<Tagged<SubscriberEntry>> {
    return this.#tagged('PUT', path`/v1/admin/subscribers/${body.id}`, body, conditions);
  }
  /** `patch` is a JSON merge patch (RFC 7396), in which null removes a member. */
  patchSubscriber(id: string, patch: object, conditions?: Conditions): Promise<Tagged<SubscriberEntry>> {
    return this.#tagged('PATCH', path`/v1/admin/subscribers/${id}`, patch, conditions);
  }
  getSubscriber(id: string): Promise<Tagged<SubscriberEntry>> {
    return this.#tagged('GET', path`/v1/admin/subscribers/${id}`);
  }
  deleteSubscriber(id: string, conditions?: Conditions): Promise<void> {
    return this.request('DELETE', path`/v1/admin/subscribers/${id}`, { headers: conditionHeaders(conditions) });
  }
  listRepositoryData(
    id: string,
    query?: Pick<Paging, 'cursor'> & Pick<PullRequest, 'serviceObject' | 'asArray'>,
  ): Promise<Page<'repositoryData', DocumentSeed>> {
    return this.request('GET', path`/v1/admin/subscribers/${id}/repository-data`, { query });
  }
  listSubscriptions(query?: Paging & SubscriptionFilter): Promise<Page<'subscriptions', SubscriptionView>> {
    return this.request('GET', '/v1/admin/subscriptions', { query });
  }
  endSubscription(subscriberId: string, id: string): Promise<void> {
    return this.request('DELETE', path`/v1/admin/subscribers/${subscriberId}/subscriptions/${id}`);
  }
  /** Says what the network did, such as `{ type: 'register', identity }`. */
  applyEvent(body: NetworkEventInput): Promise<{ subscriberId: string; state: State }> {
    return this.request('POST', '/v1/admin/events', { body });
  }

  listServiceProfiles(): Promise<{ serviceProfiles: ServiceProfile[] }> {
    return this.request('GET', '/v1/admin/service-profiles');
  }
  /** Resolves once the change has reached every subscriber who has the profile. */
  putServiceProfile(
    body: ServiceProfileInput,
    conditions?: Conditions,
  ): Promise<ServiceProfile & { warnings?: string[] }> {
    const headers = conditionHeaders(conditions);
    return this.#job('PUT', path`/v1/admin/service-profiles/${body.name}`, { body, headers });
  }
  getServiceProfile(name: string): Promise<Tagged<ServiceProfile>> {
    return this.#tagged('GET', path`/v1/admin/service-profiles/${name}`);
  }
  deleteServiceProfile(name: string, conditions?: Conditions): Promise<void> {
    return this.#job('DELETE', path`/v1/admin/service-profiles/${name}`, { headers: conditionHeaders(conditions) });
  }
  /** Without `search`, to everyone. */
  assignServiceProfile(name: string, body?: { search?: string }): Promise<Tally> {
    return this.#job('POST', path`/v1/admin/service-profiles/${name}/assign`, { body });
  }
  unassignServiceProfile(name: string, body?: { search?: string }): Promise<Tally> {
    return this.#job('POST', path`/v1/admin/service-profiles/${name}/unassign`, { body });
  }
  /** Which ASs a SIP request would reach, and why. */
  evaluateFilterCriteria(body: z.input<typeof evaluationRequest>): Promise<Evaluation> {
    return this.request('POST', '/v1/admin/filter-criteria/evaluate', { body });
  }

  listApplicationServers(): Promise<{ applicationServers: ApplicationServerEntry[] }> {
    return this.request('GET', '/v1/admin/application-servers');
  }
  /** A generated key or webhook secret is in this answer only. */
  putApplicationServer(body: ApplicationServerInput, conditions?: Conditions): Promise<Tagged<StoredServer>> {
    return this.#tagged('PUT', path`/v1/admin/application-servers/${body.originHost}`, body, conditions);
  }
  /** `patch` is a JSON merge patch (RFC 7396), in which null removes a member. */
  patchApplicationServer(originHost: string, patch: object, conditions?: Conditions): Promise<Tagged<StoredServer>> {
    return this.#tagged('PATCH', path`/v1/admin/application-servers/${originHost}`, patch, conditions);
  }
  getApplicationServer(originHost: string): Promise<Tagged<ApplicationServerEntry>> {
    return this.#tagged('GET', path`/v1/admin/application-servers/${originHost}`);
  }
  deleteApplicationServer(originHost: string, conditions?: Conditions): Promise<void> {
    const headers = conditionHeaders(conditions);
    return this.#job('DELETE', path`/v1/admin/application-servers/${originHost}`, { headers });
  }
  rotateWebhookSecret(originHost: string, body?: Overlap): Promise<{ secret: string }> {
    return this.request('POST', path`/v1/admin/application-servers/${originHost}/rotate-secret`, { body });
  }
  listCscfs(): Promise<{ cscfs: CscfEntry[] }> {
    return this.request('GET', '/v1/admin/cscfs');
  }
  putCscf(body: CscfEntry): Promise<CscfEntry> {
    return this.request('PUT', path`/v1/admin/cscfs/${body.originHost}`, { body });
  }
  getCscf(originHost: string): Promise<CscfEntry> {
    return this.request('GET', path`/v1/admin/cscfs/${originHost}`);
  }
  deleteCscf(originHost: string): Promise<void> {
    return this.#job('DELETE', path`/v1/admin/cscfs/${originHost}`);
  }
  listRegistrations(query?: Paging): Promise<Page<'registrations', RegisteredSubscriber>> {
    return this.request('GET', '/v1/admin/registrations', { query });
  }
  getCredentialKinds(id: string): Promise<{ privateIdentities: CredentialKinds[] }> {
    return this.request('GET', path`/v1/admin/subscribers/${id}/credentials`);
  }
  deleteCredentials(id: string, query?: { privateIdentity?: string | undefined }): Promise<void> {
    return this.request('DELETE', path`/v1/admin/subscribers/${id}/credentials`, { query });
  }
  listKeys(): Promise<{ keys: KeyRecord[] }> {
    return this.request('GET', '/v1/admin/keys');
  }
  createKey(body: { role: Role; originHost?: string; lifetimeSeconds?: number }): Promise<IssuedKey> {
    return this.request('POST', '/v1/admin/keys', { body });
  }
  rotateKey(id: string, body?: Overlap): Promise<IssuedKey> {
    return this.request('POST', path`/v1/admin/keys/${id}/rotate`, { body });
  }
  revokeKey(id: string): Promise<void> {
    return this.request('DELETE', path`/v1/admin/keys/${id}`);
  }

  getOverview(): Promise<Overview> {
    return this.request('GET', '/v1/admin/overview');
  }
  getOwnLab(): Promise<OwnLab> {
    return this.request('GET', '/v1/admin/lab');
  }
  patchSettings(body: SettingsPatch): Promise<Settings> {
    return this.request('PATCH', '/v1/admin/settings', { body });
  }
  /** Takes a file's text or bytes, or a lab file as an object. Check the report's `errors`. */
  importFile(file: string | Uint8Array | LabFile, query?: ImportOptions): Promise<ImportReport> {
    const body = typeof file === 'string' ? new TextEncoder().encode(file) : file;
    return this.#job('POST', '/v1/admin/import', { query, body });
  }
  generateSubscribers(body: GenerateRequest): Promise<ImportReport> {
    return this.#job('POST', '/v1/admin/generate', { body });
  }
  exportOwnLab(): Promise<LabFile> {
    return this.request('GET', '/v1/admin/export');
  }
  resetOwnLab(body?: Reset): Promise<void> {
    return this.#job('POST', '/v1/admin/reset', { body });
  }
  listJobs(): Promise<{ jobs: JobProgress[] }> {
    return this.request('GET', '/v1/admin/jobs');
  }
  getJob(id: string): Promise<JobProgress> {
    return this.request('GET', path`/v1/admin/jobs/${id}`);
  }

  listSnapshots(): Promise<{ snapshots: SnapshotSummary[] }> {
    return this.request('GET', '/v1/admin/snapshots');
  }
  /** Takes a snapshot, in place of one that has the name. */
  putSnapshot(name: string): Promise<SnapshotSummary> {
    return this.#job('PUT', path`/v1/admin/snapshots/${name}`);
  }
  getSnapshot(name: string): Promise<SnapshotSummary> {
    return this.request('GET', path`/v1/admin/snapshots/${name}`);
  }
  /** Makes the lab what the snapshot shows. Nobody is notified. */
  restoreSnapshot(name: string): Promise<RestoredSnapshot> {
    return this.#job('POST', path`/v1/admin/snapshots/${name}/restore`);
  }
  deleteSnapshot(name: string): Promise<void> {
    return this.#job('DELETE', path`/v1/admin/snapshots/${name}`);
  }

  putFaults(body: FaultInput[]): Promise<Fault[]> {
    return this.request('PUT', '/v1/admin/faults', { body });
  }
  getFaults(): Promise<Fault[]> {
    return this.request('GET', '/v1/admin/faults');
  }
  clearFaults(): Promise<void> {
    return this.request('DELETE', '/v1/admin/faults');
  }
  getTrace(query?: Paging): Promise<Page<'entries', TraceEntry>> {
    return this.request('GET', '/v1/admin/trace', { query });
  }
  clearTrace(): Promise<void> {
    return this.request('DELETE', '/v1/admin/trace');
  }
  /** The traced Diameter traffic, as a pcap file. */
  async getCapture(): Promise<Uint8Array> {
    const response = await this.fetch('GET', '/v1/admin/trace.pcap');
    return new Uint8Array(await response.arrayBuffer());
  }
  listDeliveries(
    query?: Paging & Partial<Pick<Delivery, 'status' | 'originHost'>>,
  ): Promise<Page<'deliveries', Delivery>> {
    return this.request('GET', '/v1/admin/deliveries', { query });
  }
  replayDelivery(originHost: string, id: string): Promise<Delivery> {
    return this.request('POST', path`/v1/admin/deliveries/${originHost}/${id}/replay`);
  }

  /** Its keys are in this answer only. */
  createLab(body: NewLab): Promise<CreatedLab> {
    return this.#job('POST', '/v1/labs', { body });
  }
  listLabs(): Promise<{ labs: LabRecord[] }> {
    return this.request('GET', '/v1/labs');
  }
  getLab(id: string): Promise<LabRecord> {
    return this.request('GET', path`/v1/labs/${id}`);
  }
  patchLab(id: string, body: Terms): Promise<LabRecord> {
    return this.#job('PATCH', path`/v1/labs/${id}`, { body });
  }
  deleteLab(id: string): Promise<void> {
    return this.#job('DELETE', path`/v1/labs/${id}`);
  }
  createAdminKey(id: string, body?: { lifetimeSeconds?: number }): Promise<IssuedKey> {
    return this.request('POST', path`/v1/labs/${id}/admin-keys`, { body });
  }
  exportLab(id: string): Promise<LabFile> {
    return this.request('GET', path`/v1/labs/${id}/export`);
  }
  resetLab(id: string, body?: Reset): Promise<void> {
    return this.#job('POST', path`/v1/labs/${id}/reset`, { body });
  }
  listUndispatched(): Promise<{ changes: UndispatchedChange[] }> {
    return this.request('GET', '/v1/undispatched');
  }

  #tagged<Value>(method: string, path: string, body?: object, conditions?: Conditions): Promise<Tagged<Value>> {
    return withTag(this.fetch(method, path, { body, headers: conditionHeaders(conditions) }));
  }

  #job<Value>(...call: [method: string, path: string, options?: RequestOptions]): Promise<Value> {
    return followJob((...step) => this.request(...step), call);
  }
}
