import { createHmac } from 'node:crypto';
import { derivedId } from '../../base/ids.ts';
import { chunks, defined } from '../../base/lists.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { checkFaults, putFaults } from '../../faults/inject.ts';
import { checkCscfs, cscfEntries, putCscfs } from '../../lab/cscfs.ts';
import { chooseBridgeKey, isRevokedKey, keysOf, reissueKey } from '../../lab/keys.ts';
import type { Lab } from '../../lab/lab.ts';
import { lastDeletion } from '../../lab/revoked.ts';
import { type ApplicationServerEntry, type Settings, settings } from '../../lab/schemas.ts';
import { type Credentials, putServer, withoutRevoked } from '../../lab/servers.ts';
import { patchSettings } from '../../lab/settings.ts';
import { checkRoomForProfiles, putServiceProfile } from '../../provision/service-profiles/put.ts';
import { readItem } from '../../provision/service-profiles/stored.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';
import type { Head } from '../head.ts';
import { FileError, isRefusal } from '../problems.ts';
import type { Journal } from './journal.ts';

// Applies the settings, keys, application servers, CSCFs, faults and service profiles of a lab file.

const CHANGES_PER_STEP = 50;

/** One member of the head, or one AS. */
interface Change {
  field: string;
  /** What it would replace. */
  target(lab: Lab): unknown;
  /** A dry run. If it throws, the whole file is refused. */
  check?(lab: Lab): Promise<unknown>;
  apply(lab: Lab): Promise<unknown>;
  /** Once it is applied. */
  credentials?(lab: Lab): Promise<Credentials | undefined>;
}

export interface HeadOptions {
  dryRun: boolean;
  journal: Journal;
  /** New webhook secrets and the ids of new keys follow from it, so that a step that runs again knows its own. */
  seed: string;
}

/** Gives the credentials that a step has made. Call it only if they have not been reported: it may replace keys. */
export type NewCredentials = () => Promise<Credentials[]>;

function serverChange(entry: ApplicationServerEntry, index: number, seed: string): Change {
  const { originHost, webhook } = entry;
  const derived = (use: string): Buffer => createHmac('sha256', seed).update(`${use} ${originHost}`).digest();
  const keyId = (): string => `key_${derived('key').toString('base64url', 0, 12)}`;
  const secret = (): string => `whsec_${derived('secret').toString('base64')}`;
  // The seed is stored, so the key itself must not follow from it.
  let key: string | undefined;
  return {
    field: `applicationServers[${index}]`,
    async target(lab) {
      const server = lab.servers.get(originHost);
      if (!server) return lastDeletion(lab, originHost);
      return [server, keysOf(lab, { role: 'application-server', originHost })];
    },
    check: (lab) => putServer(lab, entry, { dryRun: true, fromFile: true }),
    async apply(lab) {
      const before = lab.servers.get(originHost);
      const complete = await withoutRevoked(lab, entry);
      if (webhook && !before?.webhook) complete.webhook = { ...webhook, secret: complete.webhook?.secret ?? secret() };
      key = (await putServer(lab, complete, { fromFile: true, keyId: keyId() })).credentials.key;
    },
    async credentials(lab) {
      const made: Credentials = { originHost };
      if (lab.keys.withId(keyId())) made.key = key ?? (await reissueKey(lab, keyId()));
      if (lab.servers.get(originHost)?.webhook?.secret === secret()) made.secret = secret();
      return made.key || made.secret ? made : undefined;
    },
  };
}

function profileChanges(profiles: ServiceProfile[]): Change[] {
  const names = profiles.map(({ name }) => name);
  return profiles.map((profile, index) => ({
    field: `serviceProfiles[${index}]`,
    target: async (lab) => (await readItem(lab, profile.name))?.data.initialFilterCriteria,
    // The first answers for all.
    check: index === 0 ? (lab) => checkRoomForProfiles(lab, names) : undefined,
    apply: (lab) => putServiceProfile(lab, profile),
  }));
}

/** Whether the changes of these profiles have reached their subscribers. It helps them along for a step. */
async function haveSpread(lab: Lab, profiles: ServiceProfile[]): Promise<boolean> {
  for (const { name } of profiles) {
    const job = (await readItem(lab, name))?.data.job;
    if (job && !(await lab.source.advanceJob(job))) return false;
  }
  return true;
}

export function settingsOf(head: Head): Settings {
  return defined(Object.fromEntries(Object.entries(head).filter(([name]) => name in settings.shape)));
}

/** A warning for each key and secret that the file names and the import passes over. */
export async function revokedIn(lab: Lab, { bridgeKey, applicationServers = [] }: Head): Promise<string[]> {
  const warnings: string[] = [];
  const warn = (field: string, fix: string): number =>
    warnings.push(`${field}: it has been revoked or replaced, and a file does not bring it back; ${fix}`);
  if (bridgeKey && (await isRevokedKey(lab, bridgeKey))) warn('bridgeKey', 'choose a new one');
  for (const [index, entry] of applicationServers.entries()) {
    const kept = await withoutRevoked(lab, entry);
    const fix = 'choose a new one, or PUT the application server with it';
    if (kept.key !== entry.key) warn(`applicationServers[${index}].key`, fix);
    if (kept.webhook?.secret !== entry.webhook?.secret) warn(`applicationServers[${index}].webhook.secret`, fix);
  }
  return warnings;
}

function changesOf(head: Head, seed: string): Change[] {
  const { bridgeKey, applicationServers = [], cscfs, faults } = head;
  const given = settingsOf(head);
  const changes: Change[] = [];
  if (Object.keys(given).length > 0) {
    changes.push({ field: 'settings', target: (lab) => lab.settings, apply: (lab) => patchSettings(lab, given) });
  }
  if (bridgeKey) {
    changes.push({
      field: 'bridgeKey',
      target: (lab) => keysOf(lab, { role: 'bridge' }),
      check: (lab) => chooseBridgeKey(lab, bridgeKey, { dryRun: true, fromFile: true }),
      apply: (lab) => chooseBridgeKey(lab, bridgeKey, { fromFile: true }),
    });
  }
  for (const [index, entry] of applicationServers.entries()) changes.push(serverChange(entry, index, seed));
  if (cscfs) {
    changes.push({
      field: 'cscfs',
      target: cscfEntries,
      check: async (lab) => checkCscfs(lab, cscfs),
      apply: (lab) => putCscfs(lab, cscfs),
    });
  }
  if (faults) {
    changes.push({
      field: 'faults',
      target: (lab) => lab.faults,
      check: async (lab) => checkFaults(lab, faults),
      apply: (lab) => putFaults(lab, faults),
    });
  }
  return [...changes, ...profileChanges(head.serviceProfiles ?? [])];
}

/** Gives a digest of each target. */
async function checkAll(lab: Lab, changes: Change[]): Promise<string[]> {
  const digests: string[] = [];
  for (const { field, check, target } of changes) {
    await yieldIfBusy();
    try {
      await check?.(lab);
    } catch (error) {
      throw isRefusal(error) ? new FileError(`${field}: ${error.message}`, {}, field) : error;
    }
    digests.push(derivedId(await target(lab)));
  }
  return digests;
}

async function credentialsOf(cached: Lab, changes: Change[]): Promise<Credentials[]> {
  const lab = await cached.reload();
  const all: Credentials[] = [];
  for (const { credentials } of changes) {
    const made = await credentials?.(lab);
    if (made) all.push(made);
  }
  return all;
}

/** Stores nothing until all of it has been checked. It yields after each step. */
export async function* applyHead(
  lab: Lab,
  head: Head,
  options: HeadOptions,
): AsyncGenerator<NewCredentials | undefined> {
  const { dryRun, journal, seed } = options;
  const groups = chunks(changesOf(head, seed), CHANGES_PER_STEP);
  const digests: string[][] = [];
  for (const group of groups) {
    digests.push(await journal.step(async () => checkAll(await lab.reload(), group)));
    yield undefined;
  }
  for (const [step, group] of dryRun ? [] : groups.entries()) {
    const isResumed = journal.isReplaying;
    await journal.step(async () => {
      for (const [index, { target, apply }] of group.entries()) {
        const current = await lab.reload();
        // Either this step has applied it before it was cut off, or someone has changed it since.
        if (isResumed && derivedId(await target(current)) !== digests[step]?.[index]) continue;
        await apply(current);
      }
      return {};
    });
    yield () => credentialsOf(lab, group);
  }
  const { serviceProfiles } = head;
  if (!serviceProfiles || dryRun) return;
  while (!(await journal.step(async () => ({ done: await haveSpread(lab, serviceProfiles) }))).done) yield undefined;
}
