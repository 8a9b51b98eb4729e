import { Stopwatch } from '../base/clock.ts';
import { newId } from '../base/ids.ts';
import { RESULTS, ShError } from '../base/results.ts';
import { pause } from '../base/retry.ts';
import { commitEach } from '../store/bulk.ts';
import { withCommit } from '../store/intercept.ts';
import { isLabData } from '../store/job-keys.ts';
import { configKey, keyspaceOf } from '../store/keys.ts';
import { touchConfig } from '../store/revision.ts';
import { copyKey, isCopied, writeCopy } from '../store/snapshots/copies.ts';
import { type Key, keyOf, type Store, unchanged, type Write } from '../store/store.ts';

// While a job resets, restores or fills a lab, the lab's gate is closed, and nobody else may write its data.
//
// A write cannot have the gate as a condition, which would make each a transaction on one shared item. So a process
// acknowledges a write only if it saw the gate open less than a second ago, and a job waits that second after closing it.
//
// While a snapshot is taken the gate stays open, and whoever writes an item copies it into the snapshot first. That too
// holds in every process only after a second, for which writes wait.

export const GATE = 'gate';
/** How long a process may rely on having seen a gate open. */
const TRUSTED_MILLISECONDS = 1000;
const REMEMBERED = 10_000;
const CLOSED_FOR = { reset: 'reset', restore: 'restored', creation: 'created' };

export interface Gate {
  /** The job that closed it last. */
  job?: string | undefined;
  closed?: keyof typeof CLOSED_FOR;
  /** The job that takes a snapshot. Its moment is when `copying` is set. */
  snapshot?: { id: string; copying: boolean };
}

interface Sighting {
  gate: Gate | undefined;
  /** Since the read began. */
  age: Stopwatch;
}

/** The job that has the gate now. */
export function holderOf(gate: Gate | undefined): string | undefined {
  return gate?.closed ? gate.job : gate?.snapshot?.id;
}

/** For a gate that is closed, or that another job would need while a snapshot is taken. */
export function closedError(gate: Gate): ShError {
  const what = gate.closed ? `the lab is being ${CLOSED_FOR[gate.closed]}` : 'a snapshot of the lab is being taken';
  return new ShError(RESULTS.UNABLE_TO_COMPLY, `${what} (job ${holderOf(gate)}); try again when that has ended`);
}

export function gateKey(keyspace: string): Key {
  return configKey(keyspace, GATE);
}

export function gateWrite(keyspace: string, gate: Gate): Write {
  return { put: { ...gateKey(keyspace), data: gate, tag: newId() } };
}

/** Belongs in the commit that ends the job which closed the gate. */
export function openGate(keyspace: string, job: string): Write[] {
  return [gateWrite(keyspace, { job }), touchConfig(keyspace)];
}

/** After closing a gate, waits until no process acknowledges a write any more. */
export async function untilClosedEverywhere(store: Store): Promise<void> {
  if (!store.exclusive) await pause(TRUSTED_MILLISECONDS * 1.05);
}

/** Fixes the moment of the snapshot that is being taken, unless that is done. Whoever needs it calls this. */
export async function beginCopying(store: Store, keyspace: string): Promise<void> {
  const seen = await store.get<Gate>(gateKey(keyspace));
  const snapshot = seen?.data?.snapshot;
  if (!snapshot || snapshot.copying) return;
  await untilClosedEverywhere(store);
  const copying = gateWrite(keyspace, { ...seen.data, snapshot: { ...snapshot, copying: true } });
  await store.commit([{ ...copying, if: unchanged(seen) }]);
}

/** Copies the items that a commit is about to change into the snapshot that is being taken, where it lacks them. */
async function copyFirst(store: Store, keyspace: string, snapshotId: string, writes: Write[]): Promise<void> {
  const changing = writes
    .filter((write) => !('check' in write))
    .map(keyOf)
    .filter(isCopied);
  const copies = await store.getMany(changing.map((key) => copyKey(snapshotId, key)));
  const lacking = changing.filter((_, index) => !copies[index]);
  if (lacking.length === 0) return;
  const items = await store.getMany(lacking);
  // Once the snapshot has ended, others write without copying, and what was just read may be theirs.
  const gate = await store.get<Gate>(gateKey(keyspace));
  if (gate?.data?.snapshot?.id !== snapshotId) return;
  await commitEach(
    store,
    lacking.map((key, index) => writeCopy(snapshotId, key, items[index])),
  );
}

/** What a process knows of the labs' gates. */
export class Gates {
  /** Only of open gates, so that a lab is served as soon as its job has ended. */
  private readonly sightings = new Map<string, Sighting>();

  constructor(private readonly store: Store) {}

  /** By default from so recent a read that a commit which follows seldom needs another. */
  async look(keyspace: string, oldest: number = TRUSTED_MILLISECONDS / 2): Promise<Gate | undefined> {
    const { store, sightings } = this;
    if (store.exclusive) return (await store.get<Gate>(gateKey(keyspace)))?.data;
    const last = sightings.get(keyspace);
    if (last && last.age.elapsed < oldest) return last.gate;

    const age = new Stopwatch();
    const gate = (await store.get<Gate>(gateKey(keyspace)))?.data;
    if (sightings.size >= REMEMBERED) sightings.clear();
    if (gate?.closed || gate?.snapshot?.copying === false) sightings.delete(keyspace);
    else sightings.set(keyspace, { gate, age });
    return gate;
  }

  async checkOpen(keyspace: string): Promise<void> {
    const gate = await this.look(keyspace);
    if (gate?.closed) throw closedError(gate);
  }

  /** A store that refuses to write the data of a closed lab, unless `job` is the one that closed it. */
  guard(store: Store, job?: string): Store {
    return withCommit(store, async (writes) => {
      const key = writes.map(keyOf).find(isLabData);
      if (!key) return store.commit(writes);
      const keyspace = keyspaceOf(key);
      let before = await this.look(keyspace);
      while (before?.snapshot?.copying === false) {
        await beginCopying(store, keyspace);
        before = await this.look(keyspace);
      }
      if (before?.closed && before.job !== job) throw closedError(before);
      if (before?.snapshot) await copyFirst(store, keyspace, before.snapshot.id, writes);
      const conflicts = await store.commit(writes);
      if (conflicts.length > 0 || before?.closed) return conflicts;
      const after = await this.look(keyspace, TRUSTED_MILLISECONDS);
      if (after?.job === before?.job) return conflicts;
      throw new ShError(
        RESULTS.UNABLE_TO_COMPLY,
        'the lab was reset or restored during this request; read, and try again',
      );
    });
  }
}
