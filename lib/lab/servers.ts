import { randomBytes } from 'node:crypto';
import { newId } from '../base/ids.ts';
import type { Precondition } from '../base/precondition.ts';
import { Rejection } from '../base/rejection.ts';
import { invalid, quote } from '../base/results.ts';
import type { Webhook } from '../notify/tenant.ts';
import type { Write } from '../store/store.ts';
import { changeConfig, replaceItem } from './change.ts';
import { forgetGrants, grantsOf, leaveGrants, moveJob } from './grants.ts';
import type { Server } from './indexes.ts';
import { addJob, type Job, newJob } from './jobs/record.ts';
import { addChosenKey, addKey, endKeys, type Holder, isRevokedKey, keysOf, type PutOptions } from './keys.ts';
import { CONFIG, type Lab } from './lab.ts';
import { markRevoked, noteDeletion, secretName, wasRevoked } from './revoked.ts';
import type { ApplicationServerEntry } from './schemas.ts';

/** What was generated for an AS. It is shown once. */
export interface Credentials {
  originHost: string;
  key?: string | undefined;
  secret?: string | undefined;
}

export const newSecret = (): string => `whsec_${randomBytes(32).toString('base64')}`;
const holderOf = (originHost: string): Holder => ({ role: 'application-server', originHost });

/** As in a lab file, without keys and secrets. */
export function serverEntry({ grants: _, webhook, ...server }: Server): ApplicationServerEntry {
  return { ...server, ...(webhook && { webhook: { url: webhook.url, ...(webhook.disabled && { disabled: true }) } }) };
}

function listed(lab: Lab, originHost: string): Server {
  const server = lab.servers.get(originHost);
  if (!server) throw new Rejection('notFound', `there is no application server ${quote(originHost)}`);
  return server;
}

/** An AS's entity tag is that of its item, which is new with every write. */
function tagOf(lab: Lab, originHost: string): string | undefined {
  return lab.item(CONFIG.server + originHost)?.tag;
}

export async function getServer(
  cached: Lab,
  originHost: string,
): Promise<{ value: ApplicationServerEntry; tag: string }> {
  const lab = await cached.reload([CONFIG.server + originHost]);
  return { value: serverEntry(listed(lab, originHost)), tag: tagOf(lab, originHost) as string };
}

function check(lab: Lab, entry: ApplicationServerEntry): void {
  const { originHost, alternateHosts = [] } = entry;
  const unfit =
    originHost === '*' && (['key', 'webhook', 'alternateHosts', 'clientIds'] as const).find((name) => entry[name]);
  if (unfit) throw invalid(unfit, 'does not apply to *, which stands for any Diameter AS that is not listed');
  for (const node of [originHost, ...alternateHosts]) {
    const owner = lab.servers.withNode(node)?.originHost ?? originHost;
    if (owner !== originHost) {
      throw new Rejection('conflict', `${node} is a node of the application server ${owner} already`);
    }
  }
  for (const clientId of entry.clientIds ?? []) {
    const owner = lab.servers.withClient(clientId)?.originHost ?? originHost;
    if (owner !== originHost) {
      throw new Rejection('conflict', `${quote(clientId)} is a client id of the application server ${owner} already`);
    }
  }
}

function webhookOf({ webhook }: ApplicationServerEntry, before: Webhook | undefined): Webhook | undefined {
  if (!webhook) return undefined;
  const secret = webhook.secret ?? before?.secret ?? newSecret();
  const previous = secret === before?.secret ? before.previous : undefined;
  return { url: webhook.url, secret, previous, disabled: webhook.disabled || undefined };
}

/** A new AS gets a key, and a chosen key replaces the AS's others. Puts a generated one into `credentials`. */
async function keyWrites(
  lab: Lab,
  entry: ApplicationServerEntry,
  credentials: Credentials,
  keyId?: string,
): Promise<Write[]> {
  const { originHost, key } = entry;
  if (key) return addChosenKey(lab, key, holderOf(originHost), 'key');
  if (originHost === '*' || lab.servers.has(originHost)) return [];
  const [issued, writes] = addKey(lab.keyspace, 'application-server', originHost, keyId);
  credentials.key = issued.key;
  return writes;
}

/** The entry without a key that has been revoked, or a secret that has been replaced. */
export async function withoutRevoked(lab: Lab, entry: ApplicationServerEntry): Promise<ApplicationServerEntry> {
  const { originHost, key, webhook } = entry;
  const kept = { ...entry };
  if (key && (await isRevokedKey(lab, key))) kept.key = undefined;
  if (!webhook?.secret || webhook.secret === lab.servers.get(originHost)?.webhook?.secret) return kept;
  if (await wasRevoked(lab, secretName(originHost, webhook.secret))) kept.webhook = { ...webhook, secret: undefined };
  return kept;
}

export interface PutOutcome {
  created: boolean;
  credentials: Credentials;
  /** The entity tag of what was written. */
  tag: string;
  /** Stored with the AS. The sweep runs it if the caller does not. */
  job?: Job | undefined;
}

/** Creates or replaces an AS. Its keys and secret stay unless the entry chooses others. */
export async function putServer(
  cached: Lab,
  given: ApplicationServerEntry,
  { dryRun, fromFile, keyId, precondition }: PutOptions & { precondition?: Precondition | undefined } = {},
): Promise<PutOutcome> {
  const { key: _, webhook: __, ...rest } = given;
  const { originHost } = given;
  const outcome: PutOutcome = { created: false, credentials: { originHost }, tag: newId() };
  const plan = async (lab: Lab): Promise<Write[]> => {
    precondition?.(tagOf(lab, originHost));
    check(lab, given);
    const entry = fromFile ? await withoutRevoked(lab, given) : given;
    const before = lab.servers.get(originHost);
    const credentials: Credentials = { originHost };
    const adding = await keyWrites(lab, entry, credentials, keyId);
    outcome.created = !before;
    if (dryRun) return [];

    const webhook = webhookOf(entry, before?.webhook);
    if (webhook && !entry.webhook?.secret && !before?.webhook) credentials.secret = webhook.secret;
    outcome.credentials = credentials;
    if (webhook && before?.webhook && webhook.secret !== before.webhook.secret) {
      await markRevoked(lab, [secretName(originHost, before.webhook.secret)]);
    }
    const ending = adding.length > 0 ? await endKeys(lab, keysOf(lab, holderOf(originHost))) : [];
    const server: Server = { ...rest, grants: grantsOf(lab, entry), webhook };
    outcome.job = moveJob(lab, entry);
    const subscriptions = [...forgetGrants(lab, originHost), ...(outcome.job ? addJob(outcome.job) : [])];
    return [replaceItem(lab, CONFIG.server + originHost, server, outcome.tag), ...subscriptions, ...adding, ...ending];
  };
  await changeConfig(cached, plan, precondition ? [CONFIG.server + originHost] : []);
  if (given.webhook && !outcome.created && !dryRun)
    await cached.source.wake([{ keyspace: cached.keyspace, originHost }]);
  return outcome;
}

/** Its subscriptions end with its grants, unless `*` takes it over. Gives the job that removes its notifications. */
export async function deleteServer(
  cached: Lab,
  originHost: string,
  callerKey: string,
  precondition?: Precondition,
): Promise<Job> {
  const job = newJob({ kind: 'server-deletion', keyspace: cached.keyspace, state: { originHost }, callerKey });
  const plan = async (lab: Lab): Promise<Write[]> => {
    const server = listed(lab, originHost);
    precondition?.(tagOf(lab, originHost));
    const ending = await endKeys(lab, keysOf(lab, holderOf(originHost)));
    return [
      replaceItem(lab, CONFIG.server + originHost, undefined),
      noteDeletion(lab, originHost),
      ...leaveGrants(lab, server),
      ...ending,
      ...addJob(job),
    ];
  };
  await changeConfig(cached, plan, [CONFIG.server + originHost]);
  return job;
}

/** Makes a new secret. During the overlap each webhook is signed with both; an overlap of 0 revokes the old one. */
export async function rotateSecret(cached: Lab, originHost: string, overlapSeconds: number): Promise<string> {
  const secret = newSecret();
  const plan = async (lab: Lab): Promise<Write[]> => {
    const server = listed(lab, originHost);
    const { webhook } = server;
    if (!webhook) throw new Rejection('conflict', `${originHost} has no webhook; give it one first`);
    await markRevoked(lab, [secretName(originHost, webhook.secret)]);
    const until = Date.now() + overlapSeconds * 1000;
    const previous = overlapSeconds > 0 ? { secret: webhook.secret, until } : undefined;
    return [replaceItem(lab, CONFIG.server + originHost, { ...server, webhook: { ...webhook, secret, previous } })];
  };
  await changeConfig(cached, plan, [CONFIG.server + originHost]);
  return secret;
}
