import { hasPassed } from '../base/clock.ts';
import type { Receiver } from '../notify/tenant.ts';
import { nodesOf } from '../sh/application-server.ts';

// A lab's ASs and keys in memory. Neither a look-up nor an update costs more when there are more of them.

export type Role = 'application-server' | 'bridge' | 'admin';

export interface KeyRecord {
  id: string;
  role: Role;
  originHost?: string | undefined;
  createdAt: string;
  /** Set on a key that has been rotated, to the end of the overlap. */
  expiresAt?: string;
  /** If it was issued with one. Its successor gets the same. */
  lifetimeSeconds?: number;
}

export type StoredKey = [hash: string, record: KeyRecord];

export interface Server extends Receiver {
  /** The OAuth clients whose tokens stand for it. */
  clientIds?: string[] | undefined;
}

/** What stands in for each grant of `*`, for a host that has had an entry of its own. */
export type LeftGrants = Record<string, string>;

/** A host as `*` admits it. */
export function admitted(originHost: string, anyone: Server, left: LeftGrants | undefined): Server {
  if (!left) return { ...anyone, originHost };
  const grants = Object.entries(anyone.grants).map(([name, grant]) => [name, left[grant] ?? grant]);
  return { ...anyone, originHost, grants: Object.fromEntries(grants) };
}

export function isCurrent({ expiresAt }: KeyRecord): boolean {
  return expiresAt === undefined || !hasPassed(Date.parse(expiresAt));
}

function reindex(
  index: Map<string, Server>,
  namesOf: (server: Server) => string[],
  before?: Server,
  after?: Server,
): void {
  // An AS that was updated a moment earlier may have taken a name over.
  for (const name of before ? namesOf(before) : []) if (index.get(name) === before) index.delete(name);
  if (after) for (const name of namesOf(after)) index.set(name, after);
}

/** By Origin-Host. */
export class ServerIndex extends Map<string, Server> {
  private readonly byNode = new Map<string, Server>();
  private readonly byClient = new Map<string, Server>();

  update(originHost: string, server: Server | undefined): void {
    const before = this.get(originHost);
    reindex(this.byNode, nodesOf, before, server);
    reindex(this.byClient, ({ clientIds = [] }) => clientIds, before, server);
    if (server) this.set(originHost, server);
    else this.delete(originHost);
    // Asking starts the countdown of the overlap.
    if (server?.webhook?.previous) hasPassed(server.webhook.previous.until);
  }

  withNode(host: string): Server | undefined {
    return this.byNode.get(host);
  }

  withClient(clientId: string): Server | undefined {
    return this.byClient.get(clientId);
  }

  /** In the order of their Origin-Hosts. */
  sorted(): Server[] {
    return [...this.values()].sort((left, right) => (left.originHost < right.originHost ? -1 : 1));
  }
}

const holderName = (role: Role, originHost = ''): string => `${role} ${originHost}`;

/** By hash. */
export class KeyIndex extends Map<string, KeyRecord> {
  private readonly byId = new Map<string, StoredKey>();
  private readonly byHolder = new Map<string, StoredKey[]>();

  update(hash: string, record: KeyRecord | undefined): void {
    this.remove(hash);
    if (!record) return;
    this.set(hash, record);
    this.byId.set(record.id, [hash, record]);
    const { role, originHost } = record;
    this.byHolder.set(holderName(role, originHost), [...this.heldBy(role, originHost), [hash, record]]);
    // Asking starts the countdown of the overlap.
    isCurrent(record);
  }

  private remove(hash: string): void {
    const record = this.get(hash);
    if (!record) return;
    this.delete(hash);
    // A key that replaces this one under the same id may have come first.
    if (this.byId.get(record.id)?.[0] === hash) this.byId.delete(record.id);
    const holder = holderName(record.role, record.originHost);
    const others = this.heldBy(record.role, record.originHost).filter(([other]) => other !== hash);
    if (others.length > 0) this.byHolder.set(holder, others);
    else this.byHolder.delete(holder);
  }

  withId(id: string): StoredKey | undefined {
    return this.byId.get(id);
  }

  /** The keys of one AS, or of the lab's admins or bridges, with those whose overlap has ended. */
  heldBy(role: Role, originHost?: string): StoredKey[] {
    return this.byHolder.get(holderName(role, originHost)) ?? [];
  }
}
