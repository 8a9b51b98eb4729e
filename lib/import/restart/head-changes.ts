import { createKey, hashOf } from '../../lab/keys.ts';
import type { Lab } from '../../lab/lab.ts';
import { markRevoked, secretName } from '../../lab/revoked.ts';
import type { ApplicationServerEntry } from '../../lab/schemas.ts';
import { type Credentials, serverEntry } from '../../lab/servers.ts';
import { profileIn, readItem } from '../../provision/service-profiles/stored.ts';
import { serviceProfile } from '../../subscriber/criteria/service-profile.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';
import type { Head } from '../head.ts';
import { changedSince, type Records, record } from './history.ts';
import { canonical, withChanges } from './three-way.ts';

const serverName = ({ originHost }: ApplicationServerEntry): string => `server#${originHost}`;
const profileName = ({ name }: ServiceProfile): string => `service-profile#${name}`;

/** Keys and secrets are recorded as hashes. */
function serverRecord({ key, webhook, ...rest }: ApplicationServerEntry): object {
  const secret = webhook?.secret && hashOf(webhook.secret);
  return { ...rest, key: key && hashOf(key), webhook: webhook && { ...webhook, secret } };
}

function changedServer(lab: Lab, imported: ApplicationServerEntry, before: unknown): ApplicationServerEntry {
  const server = lab.servers.get(imported.originHost);
  if (!server || before === undefined) return imported;
  const entry = withChanges({ before, after: serverRecord(imported), stored: serverEntry(server), imported });
  // It was the receiver at the old address that had gone.
  if (entry.webhook && entry.webhook.url !== server.webhook?.url) entry.webhook.disabled = imported.webhook?.disabled;
  return entry;
}

/** Those that the file has added or changed, so that the others stay as an admin has left them. */
function changedCscfs(imported: Head['cscfs'], before: unknown = []): Head['cscfs'] {
  const applied = (before as unknown[]).map(canonical);
  return imported?.filter((entry) => !applied.includes(canonical(entry)));
}

async function changedProfile(lab: Lab, imported: ServiceProfile, before: unknown): Promise<ServiceProfile> {
  const item = await readItem(lab, imported.name);
  if (!item || before === undefined) return imported;
  const merged = withChanges({ before, after: imported, stored: profileIn(item), imported });
  // Changes that are each valid may not be so together.
  return serviceProfile.safeParse(merged).data ?? imported;
}

/** A lab file's settings, faults, bridge key, service profiles and ASs, against what it said before. */
export class HeadChanges {
  private readonly records: Records = new Map();
  private changed = new Map<string, unknown>();
  private readonly servers: ApplicationServerEntry[];
  private readonly profiles: ServiceProfile[];
  private readonly members: [name: string, value: unknown][];

  constructor(
    private readonly lab: Lab,
    private readonly head: Head,
  ) {
    const { applicationServers = [], serviceProfiles = [], ...members } = head;
    this.profiles = serviceProfiles;
    this.servers = applicationServers;
    this.members = Object.entries(members).filter(([, value]) => value !== undefined);
    for (const server of this.servers) this.records.set(serverName(server), canonical(serverRecord(server)));
    for (const profile of this.profiles) this.records.set(profileName(profile), canonical(profile));
    for (const [name, value] of this.members) {
      this.records.set(name, canonical(name === 'bridgeKey' ? hashOf(value as string) : value));
    }
  }

  get isKnownToLab(): boolean {
    return this.servers.some(({ originHost }) => this.lab.servers.has(originHost));
  }

  /** Takes all but new ASs to have been applied before. A key or secret that is not in force was revoked, then. */
  async adopt(): Promise<void> {
    const { lab } = this;
    const listed = this.servers.filter(({ originHost }) => lab.servers.has(originHost));
    const keys = [this.head.bridgeKey, ...listed.map(({ key }) => key)].flatMap((key) => (key ? hashOf(key) : []));
    const secrets = listed.flatMap(({ originHost, webhook }) =>
      webhook?.secret ? secretName(originHost, webhook.secret) : [],
    );
    await markRevoked(lab, [...new Set([...keys, ...secrets])]);
    for (const profile of this.profiles) {
      if (await readItem(lab, profile.name)) await record(lab, this.records, [profileName(profile)]);
    }
    await record(lab, this.records, [...this.members.map(([name]) => name), ...listed.map(serverName)]);
  }

  /** The head to apply. */
  async plan(): Promise<Head> {
    const { lab, records } = this;
    const changed = await changedSince(lab, records);
    this.changed = changed;
    const stored: Record<string, unknown> = { ...lab.settings, faults: lab.faults };
    const head: Record<string, unknown> = {};
    for (const [name, imported] of this.members.filter(([name]) => changed.has(name))) {
      const before = changed.get(name);
      const versions = { before, after: imported, stored: stored[name], imported };
      head[name] = before === undefined || name === 'bridgeKey' ? imported : withChanges(versions);
    }
    if (changed.has('cscfs')) head.cscfs = changedCscfs(this.head.cscfs, changed.get('cscfs'));
    const servers = this.servers.filter((server) => changed.has(serverName(server)));
    if (servers.length > 0) {
      head.applicationServers = servers.map((server) => changedServer(lab, server, changed.get(serverName(server))));
    }
    const profiles: ServiceProfile[] = [];
    for (const profile of this.profiles.filter((it) => changed.has(profileName(it)))) {
      profiles.push(await changedProfile(lab, profile, changed.get(profileName(profile))));
    }
    if (profiles.length > 0) head.serviceProfiles = profiles;
    return head;
  }

  /** For the new ASs that a start made before it was cut off, since nobody may have seen their keys and secrets. */
  async reissue(): Promise<Credentials[]> {
    const credentials: Credentials[] = [];
    for (const entry of this.servers) {
      const { originHost, key, webhook } = entry;
      const server = this.lab.servers.get(originHost);
      const isNew = this.changed.has(serverName(entry)) && this.changed.get(serverName(entry)) === undefined;
      if (!server || !isNew || originHost === '*') continue;
      const issued = key ? undefined : await createKey(this.lab, 'application-server', originHost);
      const secret = webhook && !webhook.secret ? server.webhook?.secret : undefined;
      if (issued || secret) credentials.push({ originHost, key: issued?.key, secret });
    }
    return credentials;
  }

  done(): Promise<void> {
    return record(this.lab, this.records, this.changed.keys());
  }
}
