import { Rejection } from '../base/rejection.ts';
import { commitEach } from '../store/bulk.ts';
import { systemKey } from '../store/keys.ts';
import { type Key, type Store, unchanged, type Write } from '../store/store.ts';
import type { Lab, LabSource } from './lab.ts';

// A lab's Diameter port is in its record. One item for each port, tagged with the lab's keyspace and written in the same
// commit, keeps two labs from having one port. The claim of a lab that has ended counts for nothing.

const claimKey = (port: number): Key => systemKey('port', `${port}`);

/** What one process has made of a lab's port. */
export interface DiameterStatus {
  canOpenPorts: boolean;
  port?: number | undefined;
  host?: string | undefined;
  tls?: boolean | undefined;
  peers: string[];
  problem?: string | undefined;
}

export class PortClaimed extends Rejection {
  constructor(port: number, { record }: Lab) {
    super('conflict', `port ${port} is the Diameter port of the lab ${record.id}; choose another, or 0 for a free one`);
  }
}

/** The keyspace that has claimed each port. */
export async function listClaims(store: Store): Promise<Map<number, string>> {
  const claims = await store.query(claimKey(0).pk, '');
  return new Map(claims.map(({ sk, tag }) => [Number(sk), tag as string]));
}

export async function claimantOf(store: Store, port: number): Promise<string | undefined> {
  return (await store.get(claimKey(port)))?.tag;
}

/** The write that gives a port to a lab. Throws if another lab has it. */
export async function claimPort(labs: LabSource, keyspace: string, port: number): Promise<Write> {
  const tag = await claimantOf(labs.store, port);
  const other = tag !== undefined && tag !== keyspace && (await labs.reload(tag));
  if (other) throw new PortClaimed(port, other);
  return { put: { ...claimKey(port), tag: keyspace }, if: unchanged({ tag }) };
}

export function releasePort(keyspace: string, port: number): Write {
  return { delete: claimKey(port), if: { tag: [keyspace, null] } };
}

/** For a lab that has ended, and whose record may be gone. */
export async function releasePortsOf(store: Store, keyspace: string): Promise<void> {
  const own = [...(await listClaims(store))].filter(([, claimant]) => claimant === keyspace);
  await commitEach(
    store,
    own.map(([port]) => releasePort(keyspace, port)),
  );
}
