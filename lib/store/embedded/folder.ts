import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { Acknowledged } from './acknowledged.ts';
import { handleDamage, type OpenOptions } from './damage.ts';
import { DATABASE_COUNT } from './databases.ts';
import { FILES, flushFolder, makeFolder } from './disk.ts';
import { faultInHeader, faultInPages } from './lmdb-file.ts';
import { lockFolder, refuseOtherReaders } from './lock.ts';

export interface Folder {
  path: string;
  root: RootDatabase;
  acknowledged: Acknowledged;
  close(): Promise<void>;
}

/** Gives the database, or what is wrong with its file. */
async function openDatabase(folder: string): Promise<RootDatabase | string> {
  const path = join(folder, FILES.database);
  const root = open({
    path,
    maxDbs: DATABASE_COUNT,
    // A commit resolves only once it is flushed.
    overlappingSync: false,
    // With this on, a commit that fails rejects a promise that nobody holds, which ends the process.
    eventTurnBatching: false,
  });
  try {
    refuseOtherReaders(folder, root);
    const fault = faultInPages(path);
    if (fault) await root.close();
    return fault ?? root;
  } catch (error) {
    await root.close();
    throw error;
  }
}

/** The log goes too, since its frames make sense only on top of this database. */
function setStoreAside(folder: string, kept: string): void {
  for (const name of [FILES.log, FILES.database]) {
    if (existsSync(join(folder, name))) renameSync(join(folder, name), join(kept, name));
  }
  rmSync(join(folder, FILES.readers), { force: true });
  flushFolder(kept);
}

async function openChecked(folder: string, acknowledged: Acknowledged, options: OpenOptions): Promise<RootDatabase> {
  const hasStore = [FILES.database, FILES.readers, FILES.log].some((name) => existsSync(join(folder, name)));
  if (!hasStore && acknowledged.number === undefined) acknowledged.reset(0);
  const fault = faultInHeader(join(folder, FILES.database));
  // A first start may have been killed before LMDB wrote anything.
  const isNew = acknowledged.number === 0 && (fault === 'is missing' || fault === 'is empty');
  const opened = fault && !isNew ? fault : await openDatabase(folder);
  if (typeof opened !== 'string') return opened;

  const damage = { cause: `${FILES.database} ${opened}`, lost: 'every lab, with all its data' };
  handleDamage(folder, damage, options, (kept) => setStoreAside(folder, kept));
  acknowledged.reset(0);
  return openChecked(folder, acknowledged, {});
}

/** Opens LMDB in a folder, for this gateway alone. */
export async function openFolder(path: string, options: OpenOptions): Promise<Folder> {
  makeFolder(path);
  const unlock = await lockFolder(path);
  let acknowledged: Acknowledged | undefined;
  let root: RootDatabase | undefined;
  const close = async (): Promise<void> => {
    try {
      acknowledged?.close();
      await root?.close();
    } finally {
      await unlock();
    }
  };
  try {
    acknowledged = new Acknowledged(path);
    root = await openChecked(path, acknowledged, options);
    return { path, root, acknowledged, close };
  } catch (error) {
    await close();
    throw error;
  }
}
