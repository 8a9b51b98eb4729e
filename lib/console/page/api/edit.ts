import { followJob } from '../../../client/job.ts';
import { ProblemError } from '../../../client/transport.ts';
import { canonical, withChanges } from '../../../import/restart/three-way.ts';
import { labelOf } from '../ui/text.tsx';
import { call, send } from './gateway.ts';

type Members = Record<string, unknown>;

interface Version {
  value: Members;
  etag: string;
}

const hasStatus = (error: unknown, status: number): boolean => error instanceof ProblemError && error.status === status;

/** Nothing if it does not exist. A subscriber's network state is no part of what is edited. */
async function read(route: string): Promise<Version | undefined> {
  try {
    return await send('GET', route, {}, async (response) => {
      const { state: _, ...value } = await response.json();
      // A proxy that compresses the answer may weaken the tag.
      return { value, etag: `${response.headers.get('ETag')}`.replace(/^W\//, '') };
    });
  } catch (error) {
    if (hasStatus(error, 404)) return undefined;
    throw error;
  }
}

/** A PUT that replaces nothing. It looks first, so that a name in use is the first thing that the user hears of. */
export async function create<Answer>(route: string, what: string, body: object): Promise<Answer> {
  const taken = new Error(`there is ${what} already`);
  if (await read(route)) throw taken;
  return call<Answer>('PUT', route, { body, headers: { 'If-None-Match': '*' } }).catch((error) => {
    throw hasStatus(error, 412) ? taken : error;
  });
}

/**
 * One person's edit of a subscriber or an AS, under its ETag. If someone else has changed it meanwhile, saving fails
 * once, and says what they changed. Saving again puts the person's own changes on top of theirs.
 */
export class Edit<Value extends object> {
  /** The latest version that the person knows of. Nothing once it has been deleted. */
  private known: Version | undefined;

  private constructor(
    private readonly route: string,
    private readonly name: string,
    /** What the person started from. */
    readonly value: Value,
  ) {}

  static async begin<Value extends object>(route: string, name: string): Promise<Edit<Value>> {
    const version = await read(route);
    if (!version) throw new Error(`someone else has deleted ${name}`);
    const edit = new Edit(route, name, version.value as Value);
    edit.known = version;
    return edit;
  }

  /** From an entry of a list, which has no tag. If it is out of date by now, its tag must match nothing. */
  static async resume<Value extends object>(route: string, name: string, value: Value): Promise<Edit<Value>> {
    const version = await read(route);
    const edit = new Edit(route, name, value);
    const isCurrent = canonical(version?.value) === canonical(value);
    edit.known = isCurrent ? version : { value: value as Members, etag: '"out-of-date"' };
    return edit;
  }

  save<Answer>(edited: object): Promise<Answer> {
    const body = withChanges({ before: this.value, after: edited, stored: this.known?.value, imported: edited });
    const advice = 'Nothing is saved, and what you entered is still here. Save again to';
    return this.write('PUT', body ?? edited, {
      changed: `${advice} add your changes to theirs; where both changed one value, yours replaces theirs.`,
      deleted: `${advice} create it anew.`,
    });
  }

  remove(): Promise<void> {
    return this.write('DELETE', undefined, { changed: 'Delete again if it should go all the same.', deleted: '' });
  }

  private async write<Answer>(
    method: string,
    body: unknown,
    advice: Record<'changed' | 'deleted', string>,
  ): Promise<Answer> {
    const before = this.known;
    const headers = before ? { 'If-Match': before.etag } : { 'If-None-Match': '*' };
    try {
      return await followJob(call, [method, this.route, { body, headers }]);
    } catch (error) {
      if (!hasStatus(error, 412)) throw error;
    }
    this.known = await read(this.route);
    if (!this.known) throw new Error(`someone else has deleted ${this.name} meanwhile. ${advice.deleted}`);
    const changes = changesBetween(before?.value ?? {}, this.known.value);
    throw new Error(`someone else has changed ${this.name} meanwhile${changes && ` (${changes})`}. ${advice.changed}`);
  }
}

function changesBetween(before: Members, after: Members): string {
  const names = Object.keys({ ...before, ...after });
  const changed = names.filter((name) => canonical(before[name]) !== canonical(after[name]));
  return changed.map(labelOf).join(', ');
}
