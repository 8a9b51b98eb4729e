import { derivedId } from '../../base/ids.ts';
import { chunks } from '../../base/lists.ts';
import { ShError } from '../../base/results.ts';
import { validate } from '../../base/schema.ts';
import type { Lab } from '../../lab/lab.ts';
import { type SubscriberEntry, subscriberEntry } from '../../provision/lab-file.ts';
import { subscriberKey } from '../../store/keys.ts';
import type { Profile } from '../../subscriber/profile.ts';
import { checkProfile } from '../../subscriber/profile-rules.ts';
import { profileOf } from '../apply/lookup.ts';
import { merged } from '../apply/merge.ts';
import type { Warn } from '../problems.ts';
import type { Row } from '../reader.ts';
import { changedSince, type Records, record } from './history.ts';
import { canonical, type Versions, withChanges } from './three-way.ts';

const PREFIX = 'subscriber#';
const SEEDS = ['repositoryData', 'state', 'subscriptions'] as const;
const silent: Warn = () => {};

/** No record holds a secret. A digest shows a change as well, and stands where a password would, so the entry stays valid. */
function withDigests({ privateIdentities }: SubscriberEntry): SubscriberEntry['privateIdentities'] {
  return privateIdentities.map(({ credentials, ...identity }) =>
    credentials === undefined
      ? identity
      : { ...identity, credentials: { password: derivedId(identity.id, canonical(credentials)) } },
  );
}

/** Seeds can be large, and are applied whole or not at all, so they are recorded as hashes. */
function recordOf(entry: SubscriberEntry, earlier: Record<string, unknown> = {}): string {
  const hashes = SEEDS.map((name) => [
    name,
    entry[name] ? derivedId(earlier[name], canonical(entry[name])) : earlier[name],
  ]);
  return canonical({ ...entry, privateIdentities: withDigests(entry), ...Object.fromEntries(hashes) });
}

/** The file's changes on top of the admins'. Where together they make no valid subscriber, the file's entry stands. */
function combined(versions: Versions<SubscriberEntry>, warn: Warn): SubscriberEntry {
  try {
    const entry = withChanges(versions);
    checkProfile(validate(subscriberEntry, entry));
    return entry;
  } catch (error) {
    if (!(error instanceof ShError)) throw error;
    warn(`the file replaces what was changed in the lab, since the two do not go together: ${error.message}`);
    return versions.imported;
  }
}

/** The same row, made to leave alone what the file has not changed. */
function limitedRow(row: Row, versions: Omit<Versions, 'imported'> & { stored: Profile }): Row {
  const read: Row['read'] = async (warn) => {
    const given = await row.read(warn);
    if ('entry' in given) return { entry: combined({ ...versions, imported: given.entry }, warn) };
    const amend = (entry: SubscriberEntry, isNew: boolean): void => {
      given.partial.amend?.(entry, isNew, warn);
      if (entry.id !== versions.stored.id) return;
      const result = combined({ ...versions, imported: { ...entry } }, warn);
      for (const name of Object.keys(entry)) Reflect.deleteProperty(entry, name);
      Object.assign(entry, result);
    };
    return { partial: { ...given.partial, amend } };
  };
  return { line: row.line, subscriber: row.subscriber, lineOf: row.lineOf?.bind(row), read };
}

/** A file's subscribers, against what it said before. */
export class RowChanges {
  private readonly records: Records = new Map();
  /** The name of each row's record. A row that is at fault has none, and is left to the import to refuse. */
  private readonly names = new Map<Row, string>();
  private changed = new Map<string, unknown>();
  /** The subscribers that the file had before and has changed, as the lab held them. */
  private readonly stored = new Map<string, Profile>();

  private constructor(
    private readonly lab: Lab,
    private readonly rows: Row[],
  ) {}

  static async of(lab: Lab, rows: Row[]): Promise<RowChanges> {
    const changes = new RowChanges(lab, rows);
    for (const row of rows) {
      try {
        changes.names.set(row, await changes.note(row));
      } catch (error) {
        if (!(error instanceof ShError)) throw error;
      }
    }
    return changes;
  }

  /** Records what the file alone makes of a subscriber, from all the rows that are about it. */
  private async note(row: Row): Promise<string> {
    const given = await row.read(silent);
    const alone = 'entry' in given ? given.entry : await merged(given.partial, undefined, silent);
    const name = PREFIX + alone.id;
    const earlier = JSON.parse(this.records.get(name) ?? 'null') ?? undefined;
    if (earlier && 'partial' in given) {
      const { repositoryData: _, state: __, subscriptions: ___, ...profile } = earlier;
      this.records.set(name, recordOf(await merged(given.partial, profile, silent), earlier));
    } else this.records.set(name, recordOf(alone));
    return name;
  }

  /** The names of the subscribers that the lab has, or has the mark of a deletion of. */
  async knownToLab(): Promise<string[]> {
    const { store, keyspace } = this.lab;
    const known: string[] = [];
    for (const names of chunks([...this.records.keys()], 100)) {
      const items = await store.getMany(names.map((name) => subscriberKey(keyspace, name.slice(PREFIX.length))));
      known.push(...names.filter((_, index) => items[index]));
    }
    return known;
  }

  /** Takes these to have been applied before. */
  adopt(names: string[]): Promise<void> {
    return record(this.lab, this.records, names);
  }

  /** The rows to apply. */
  async plan(): Promise<Row[]> {
    this.changed = await changedSince(this.lab, this.records);
    for (const [name, before] of this.changed) {
      const stored = before !== undefined && (await profileOf(this.lab, name.slice(PREFIX.length)));
      if (stored) this.stored.set(name, stored);
    }
    return this.rows.flatMap((row) => {
      const name = this.names.get(row);
      if (name === undefined) return row;
      if (!this.changed.has(name)) return [];
      const stored = this.stored.get(name);
      if (!stored) return row;
      const after = JSON.parse(this.records.get(name) as string);
      return limitedRow(row, { before: this.changed.get(name), after, stored });
    });
  }

  done(): Promise<void> {
    return record(this.lab, this.records, this.changed.keys());
  }

  /** After some rows were refused, records those that did change a subscriber, so that the old file takes that back. */
  async partlyDone(): Promise<void> {
    for (const [name, stored] of this.stored) {
      const isApplied = canonical(await profileOf(this.lab, stored.id)) !== canonical(stored);
      if (isApplied) await record(this.lab, this.records, [name]);
    }
  }
}
