import { newId } from '../base/ids.ts';
import { Rejection } from '../base/rejection.ts';
import { RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { configKey } from '../store/keys.ts';
import { nextRevision, REVISION, type Revision } from '../store/revision.ts';
import { keyOf, unchanged, type Write } from '../store/store.ts';
import { type Lab, storedBytesOf } from './lab.ts';

/** Every process holds a lab's configuration in memory. This is enough for 10,000 ASs with a key each. */
const CONFIG_MEBIBYTES = 16;

function checkSize(lab: Lab, writes: Write[]): void {
  let growth = 0;
  for (const write of writes) {
    growth += storedBytesOf('put' in write ? write.put : undefined);
    growth -= storedBytesOf(lab.item(keyOf(write).sk));
  }
  if (growth <= 0 || lab.bytes + growth <= CONFIG_MEBIBYTES * 1024 * 1024) return;
  throw new Rejection(
    'quota',
    `the lab's application servers, keys and settings have reached the limit of ${CONFIG_MEBIBYTES} MiB; delete some first`,
  );
}

/**
 * Changes a lab's configuration, and gives the lab as it is then. The writes of `plan` are committed only if nothing in
 * the configuration has changed since it looked; otherwise it runs again. So all that it checks is a condition of the
 * write. `verify` is as for `Lab.reload`.
 */
export function changeConfig(
  cached: Lab,
  plan: (lab: Lab) => Write[] | Promise<Write[]>,
  verify: string[] = [],
): Promise<Lab> {
  const { source, store, keyspace } = cached;
  const inConfig = (write: Write): boolean => keyOf(write).pk === configKey(keyspace, '').pk && !('check' in write);
  const namesIn = (writes: Write[]): string[] => writes.filter(inConfig).map((write) => keyOf(write).sk);
  const doubtful = new Set(verify);

  const attempt = async (): Promise<Lab | typeof STALE> => {
    const lab = await cached.reload([...doubtful]);
    const revision = lab.item<Revision>(REVISION);
    const writes = await plan(lab);
    if (writes.length === 0) return lab;
    checkSize(lab, writes.filter(inConfig));
    const conflicts = await store.commit([...writes, nextRevision(keyspace, revision, namesIn(writes))]);
    if (conflicts.length === 0) return lab.reload();
    for (const sk of namesIn(conflicts.flatMap(({ index }) => writes[index] ?? []))) doubtful.add(sk);
    return STALE;
  };
  return source.writers.run(keyspace, () => untilFresh(attempt, RESULTS.UNABLE_TO_COMPLY));
}

/** The write that replaces one item of the configuration. Undefined deletes it. */
export function replaceItem(lab: Lab, sk: string, data: unknown, tag = newId()): Write {
  const key = configKey(lab.keyspace, sk);
  const condition = unchanged(lab.item(sk));
  return data === undefined ? { delete: key, if: condition } : { put: { ...key, data, tag }, if: condition };
}

/** Changes the data of one item. `change` may run more than once, and must leave its argument as it is. */
export function modifyConfig<Data>(
  cached: Lab,
  sk: string,
  change: (stored: Data | undefined) => Data | undefined,
): Promise<Lab> {
  const plan = (lab: Lab): Write[] => {
    const stored = lab.item<Data>(sk)?.data;
    const data = change(stored);
    return JSON.stringify(data) === JSON.stringify(stored) ? [] : [replaceItem(lab, sk, data)];
  };
  return changeConfig(cached, plan, [sk]);
}
