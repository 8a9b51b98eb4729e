import type { Command, Option } from 'commander';
import type { ShClient } from '../client/client.ts';
import { type Conditions, conditionHeaders, type Tagged, withTag } from '../client/conditional.ts';
import { editInEditor } from './editor.ts';
import { flag } from './flags.ts';
import { subcommand } from './group.ts';
import { checkedJson, parseJson, readText } from './input.ts';
import { indented, print } from './output.ts';
import { adminClient, type RemoteFlags, UsageError } from './remote.ts';

// The subcommands that every resource with an entity tag has: show, put, edit and delete.

export interface Resource<Value extends object> {
  /** As in "the subscriber alice". */
  noun: string;
  /** The name of the argument that identifies one. */
  argument: string;
  collection: string;
  remove(client: ShClient, name: string, conditions: Conditions): Promise<void>;
  /** What `show` reads, if it takes more than the name. */
  find?(client: ShClient, text: string): Promise<Tagged<Value>>;
  /** What an editor is shown of it, if not all. */
  editable?(value: Value): object;
  /** Further lines about the answer to a write. */
  notes?(stored: Value): string[];
}

interface EditFlags extends RemoteFlags {
  ifMatch?: string;
  file?: string;
}

/** A shell takes the quotes off a tag. */
export const ifMatchFlag = (): Option =>
  flag('--if-match <etag>', 'only if it is still as when show printed this ETag').argParser((tag) =>
    tag === '*' || tag.includes('"') ? tag : `"${tag}"`,
  );

export const fileFlag = (): Option => flag('-f, --file <file>', 'the JSON, from a file; - for standard input');

async function givenJson(json: string | undefined, { file }: EditFlags): Promise<unknown> {
  if (json !== undefined && file) throw new UsageError('give the JSON or --file, not both');
  if (file) return JSON.parse(checkedJson(await readText(file), file));
  return json === undefined ? undefined : parseJson(json, 'the argument');
}

export async function requiredJson(noun: string, json: string | undefined, flags: EditFlags): Promise<unknown> {
  const body = await givenJson(json, flags);
  if (body === undefined) throw new UsageError(`give the ${noun} as JSON, or with --file`);
  return body;
}

export function printStored<Value extends object>(
  resource: Resource<Value>,
  name: string,
  stored: Value,
  flags: RemoteFlags,
): void {
  print(flags, stored, () => [`Stored the ${resource.noun} ${name}.`, ...(resource.notes?.(stored) ?? [])]);
}

export function addResourceCommands<Value extends object>(group: Command, resource: Resource<Value>): void {
  const { noun, argument, collection } = resource;
  const send = (method: string, name: string, flags: EditFlags, body?: unknown): Promise<Tagged<Value>> => {
    const path = `${collection}/${encodeURIComponent(name)}`;
    return withTag(adminClient(flags).fetch(method, path, { body, headers: conditionHeaders(flags) }));
  };
  const editInteractively = async (name: string, flags: EditFlags): Promise<Value | undefined> => {
    const read = await send('GET', name, flags);
    const save = (edited: object): Promise<Value> => send('PUT', name, { ...flags, ifMatch: read.etag }, edited);
    return editInEditor(resource.editable?.(read) ?? read, save);
  };

  subcommand(group, `show <${argument}>`, 'print it as JSON, and its ETag on standard error').action(
    async (name, flags) => {
      const value = await (resource.find?.(adminClient(flags), name) ?? send('GET', name, flags));
      print(flags, value, () => indented(value));
      console.error(`ETag: ${value.etag}`);
    },
  );
  subcommand(
    group,
    `put <${argument}> [json]`,
    'create or replace it, as in a lab file',
    fileFlag(),
    ifMatchFlag(),
  ).action(async (name, json, flags) => {
    const body = await requiredJson(noun, json, flags);
    printStored(resource, name, await send('PUT', name, flags, body), flags);
  });
  const editing = 'change some members by a JSON merge patch, or without one in $EDITOR';
  subcommand(group, `edit <${argument}> [patch]`, editing, fileFlag(), ifMatchFlag()).action(
    async (name, json, flags) => {
      const patch = await givenJson(json, flags);
      const stored = await (patch === undefined ? editInteractively(name, flags) : send('PATCH', name, flags, patch));
      if (stored) printStored(resource, name, stored, flags);
      else print(flags, {}, () => ['Nothing was changed.']);
    },
  );
  subcommand(group, `delete <${argument}>`, 'delete it', ifMatchFlag()).action(async (name, flags) => {
    await resource.remove(adminClient(flags), name, { ifMatch: flags.ifMatch });
    print(flags, {}, () => [`Deleted the ${noun} ${name}.`]);
  });
}
