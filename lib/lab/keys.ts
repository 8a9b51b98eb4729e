import { createHash, randomBytes } from 'node:crypto';
import { newId } from '../base/ids.ts';
import { Rejection } from '../base/rejection.ts';
import { invalid, missing, quote } from '../base/results.ts';
import { configKey, keyHashKey } from '../store/keys.ts';
import { ttlAt, type Write } from '../store/store.ts';
import { changeConfig } from './change.ts';
import { isCurrent, type KeyRecord, type Role, type StoredKey } from './indexes.ts';
import { CONFIG, type Lab } from './lab.ts';
import { markRevoked, wasRevoked } from './revoked.ts';

// A key is stored as its hash, twice: in its lab's configuration, and on its own, to find that lab.

/** So that all of an AS's keys can be replaced in one commit. */
const KEYS_PER_HOLDER = 32;

export type IssuedKey = KeyRecord & { key: string };
export type Holder = Pick<KeyRecord, 'role' | 'originHost'>;

export function newKey(): string {
  return `shg_${randomBytes(24).toString('base64url')}`;
}

/** A key is long and random, so a slow hash would add nothing. */
export function hashOf(key: string): string {
  return createHash('sha256').update(key).digest('base64url');
}

export function ttlOf({ expiresAt }: KeyRecord): number | undefined {
  return expiresAt ? ttlAt(Date.parse(expiresAt)) : undefined;
}

/** `replaces` holds the ids that the key may have had until now; null stands for none. */
function keyItems(keyspace: string, [hash, record]: StoredKey, replaces: (string | null)[]): Write[] {
  const common = { tag: record.id, ttl: ttlOf(record) };
  return [
    { put: { ...keyHashKey(hash), data: keyspace, ...common }, if: { tag: replaces } },
    { put: { ...configKey(keyspace, CONFIG.key + hash), data: record, ...common } },
  ];
}

function newRecord({ role, originHost }: Holder, id = `key_${newId()}`): KeyRecord {
  return { id, role, originHost, createdAt: new Date().toISOString() };
}

/** A generated key, with the writes that store it. */
export function addKey(keyspace: string, role: Role, originHost?: string, id?: string): [IssuedKey, Write[]] {
  const key = newKey();
  const record = newRecord({ role, originHost }, id);
  return [{ ...record, key }, keyItems(keyspace, [hashOf(key), record], [null])];
}

/** The same for a key that may end by itself. */
async function issue(lab: Lab, holder: Holder, lifetimeSeconds: number | undefined): Promise<[IssuedKey, Write[]]> {
  if (lifetimeSeconds === undefined) return addKey(lab.keyspace, holder.role, holder.originHost);
  const key = newKey();
  const expiresAt = new Date(Date.now() + lifetimeSeconds * 1000).toISOString();
  const record = { ...newRecord(holder), expiresAt, lifetimeSeconds };
  // A lab file can name the key of an AS or a bridge, and must not bring it back once the store has dropped it.
  if (holder.role !== 'admin') await markRevoked(lab, [hashOf(key)]);
  return [{ ...record, key }, keyItems(lab.keyspace, [hashOf(key), record], [null])];
}

/** The writes that store a chosen key: none if its holder has it already. Throws if it is someone else's. */
export async function addChosenKey(lab: Lab, key: string, holder: Holder, field: string): Promise<Write[]> {
  const hash = hashOf(key);
  const own = lab.keys.get(hash);
  if (own && isCurrent(own) && own.role === holder.role && own.originHost === holder.originHost) return [];
  const pointer = await lab.store.get(keyHashKey(hash));
  // The store drops a rotated key in its own time.
  const hasEnded = own ? own.id === pointer?.tag && !isCurrent(own) : (pointer?.ttl ?? Infinity) < ttlAt(Date.now());
  if ((pointer && !hasEnded) || (await lab.source.operatorKeys()).includes(key)) {
    const fix = 'choose another, or leave it out to have one made';
    throw new Rejection('conflict', `${field}: this key is in use already; ${fix}`);
  }
  return keyItems(lab.keyspace, [hash, newRecord(holder)], [null, pointer?.tag ?? null]);
}

export function removeKeys(keyspace: string, keys: StoredKey[]): Write[] {
  return keys.flatMap(([hash, { id }]): Write[] => [
    { delete: keyHashKey(hash), if: { tag: [id, null] } },
    { delete: configKey(keyspace, CONFIG.key + hash) },
  ]);
}

/** Marks keys as revoked, and gives the writes that remove them. */
export async function endKeys(lab: Lab, keys: StoredKey[]): Promise<Write[]> {
  await markRevoked(
    lab,
    keys.map(([hash]) => hash),
  );
  return removeKeys(lab.keyspace, keys);
}

/** The keys in force of one AS, or of the lab's admins or bridges. */
export function keysOf(lab: Lab, { role, originHost }: Holder): StoredKey[] {
  return lab.keys.heldBy(role, originHost).filter(([, record]) => isCurrent(record));
}

/** The store drops these in its own time, but tells no cache. */
function dropExpired(lab: Lab, { role, originHost }: Holder): Write[] {
  const expired = lab.keys.heldBy(role, originHost).filter(([, record]) => !isCurrent(record));
  return expired.slice(0, KEYS_PER_HOLDER).map(([hash]) => ({ delete: configKey(lab.keyspace, CONFIG.key + hash) }));
}

function checkRoom(lab: Lab, holder: Holder): void {
  if (keysOf(lab, holder).length < KEYS_PER_HOLDER) return;
  const name = holder.originHost ?? `the role ${holder.role}`;
  throw new Rejection('quota', `${name} has reached the limit of ${KEYS_PER_HOLDER} keys; revoke one first`);
}

/** Whether the lab has had this key, and it is no longer in force. */
export async function isRevokedKey(lab: Lab, key: string): Promise<boolean> {
  const record = lab.keys.get(hashOf(key));
  return record ? !isCurrent(record) : wasRevoked(lab, hashOf(key));
}

export interface PutOptions {
  dryRun?: boolean;
  /** A key or secret that has been revoked is passed over. Only a request that names one alone may bring it back. */
  fromFile?: boolean;
  /** The id for a key that is generated. */
  keyId?: string;
}

/** Adds a chosen bridge key. Other bridge keys stay. */
export async function chooseBridgeKey(cached: Lab, key: string, { dryRun, fromFile }: PutOptions = {}): Promise<void> {
  const plan = async (lab: Lab): Promise<Write[]> => {
    if (fromFile && (await isRevokedKey(lab, key))) return [];
    const writes = await addChosenKey(lab, key, { role: 'bridge' }, 'bridgeKey');
    if (writes.length > 0) checkRoom(lab, { role: 'bridge' });
    return dryRun ? [] : writes;
  };
  await changeConfig(cached, plan, [CONFIG.key + hashOf(key)]);
}

export async function createKey(
  cached: Lab,
  role: Role,
  originHost?: string,
  lifetimeSeconds?: number,
): Promise<IssuedKey> {
  if (role !== 'application-server' && originHost) throw invalid('originHost', `a key of the role ${role} has none`);
  if (role === 'application-server' && !originHost) {
    throw missing('originHost', 'it names the application server whose key this is');
  }
  const [issued, writes] = await issue(cached, { role, originHost }, lifetimeSeconds);
  const plan = (lab: Lab): Write[] => {
    if (originHost && !lab.servers.has(originHost)) {
      throw invalid('originHost', `there is no application server ${quote(originHost)}`);
    }
    checkRoom(lab, issued);
    return [...writes, ...dropExpired(lab, issued)];
  };
  await changeConfig(cached, plan, originHost ? [CONFIG.server + originHost] : []);
  return issued;
}

export async function listKeys(lab: Lab): Promise<KeyRecord[]> {
  const keys = [...(await lab.reload('all')).keys.values()].filter(isCurrent);
  return keys.sort((left, right) => left.createdAt.localeCompare(right.createdAt));
}

function findKey(lab: Lab, id: string): StoredKey {
  const found = lab.keys.withId(id);
  if (found && isCurrent(found[1])) return found;
  throw new Rejection('notFound', `the lab has no key with the id ${quote(id)}`);
}

async function changeKey(cached: Lab, id: string, plan: (lab: Lab, key: StoredKey) => Promise<Write[]>): Promise<void> {
  const current = cached.keys.withId(id) ? cached : await cached.reload('all');
  const [hash] = findKey(current, id);
  await changeConfig(current, (lab) => plan(lab, findKey(lab, id)), [CONFIG.key + hash]);
}

/** Issues a successor. The old key keeps working for the overlap. */
export async function rotateKey(cached: Lab, id: string, overlapSeconds: number): Promise<IssuedKey> {
  let successor: IssuedKey | undefined;
  await changeKey(cached, id, async (lab, [hash, old]) => {
    const [issued, adding] = await issue(lab, old, old.lifetimeSeconds);
    successor = issued;
    if (overlapSeconds === 0) return [...adding, ...(await endKeys(lab, [[hash, old]]))];
    checkRoom(lab, old);
    await markRevoked(lab, [hash]);
    const end = Math.min(Date.now() + overlapSeconds * 1000, old.expiresAt ? Date.parse(old.expiresAt) : Infinity);
    const ending = keyItems(lab.keyspace, [hash, { ...old, expiresAt: new Date(end).toISOString() }], [old.id]);
    return [...adding, ...ending, ...dropExpired(lab, old)];
  });
  return successor as IssuedKey;
}

/** Replaces a key that nobody got to see, under the same id. Nothing if it has been revoked or rotated since. */
export async function reissueKey(cached: Lab, id: string): Promise<string | undefined> {
  let key: string | undefined;
  await changeConfig(cached, (lab) => {
    key = undefined;
    const unseen = lab.keys.withId(id);
    if (!unseen || unseen[1].expiresAt) return [];
    const [issued, adding] = addKey(lab.keyspace, unseen[1].role, unseen[1].originHost, id);
    key = issued.key;
    return [...removeKeys(lab.keyspace, [unseen]), ...adding];
  });
  return key;
}

export function revokeKey(cached: Lab, id: string): Promise<void> {
  return changeKey(cached, id, (lab, key) => endKeys(lab, [key]));
}
