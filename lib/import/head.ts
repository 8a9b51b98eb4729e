import type * as z from 'zod';
import { invalid, quote, ShError } from '../base/results.ts';
import { checkSettings } from '../lab/settings.ts';
import { labFile } from '../provision/lab-file.ts';
import { checkWildcard } from '../subscriber/wildcard.ts';
import { FileError, stepsOf } from './problems.ts';
import { lineOf, type Section } from './syntax/section.ts';
import { validateLong } from './validate.ts';

/** All of a lab file but its subscribers. */
export type Head = Omit<z.output<typeof labFile>, 'subscribers'>;

/** Finds the faults that would otherwise stop the import with half of the head stored. */
function checkHead(head: Head): void {
  checkSettings(head);
  for (const [index, { identity = '' }] of head.faults?.entries() ?? [])
    checkWildcard(identity, `faults[${index}].identity`);
  const [hosts, keys] = [new Set<string>(), new Set([head.bridgeKey])];
  for (const [index, server] of head.applicationServers?.entries() ?? []) {
    const field = `applicationServers[${index}]`;
    const nodes = [server.originHost, ...(server.alternateHosts ?? [])];
    const twice = nodes.find((host) => hosts.has(host));
    if (twice) throw invalid(field, `${twice} is listed twice`);
    if (server.key && keys.has(server.key))
      throw invalid(`${field}.key`, 'this key is given twice; each needs its own');
    for (const host of nodes) hosts.add(host);
    keys.add(server.key);
  }
  const names = new Set<string>();
  for (const [index, { name }] of head.serviceProfiles?.entries() ?? []) {
    if (names.has(name)) throw invalid(`serviceProfiles[${index}]`, `${quote(name)} is listed twice`);
    names.add(name);
  }
}

/** Validates the top-level members of a lab file. In YAML, a key with nothing after it counts as left out. */
export async function readHead(members: Section[]): Promise<Head> {
  const seen = new Set<string>();
  for (const { key = '', line } of members) {
    if (seen.has(key)) throw new FileError(`${quote(key)} occurs twice`, { line });
    seen.add(key);
  }
  const file = Object.fromEntries(members.map(({ key, value }) => [key, value ?? undefined]));
  try {
    const { subscribers: _, ...head } = await validateLong(labFile, file, 'file');
    checkHead(head);
    return head;
  } catch (error) {
    if (!(error instanceof ShError)) throw error;
    const [key, ...path] = stepsOf(error);
    const member = members.find((section) => section.key === key);
    throw new FileError(error.message, { line: member && lineOf(member, path) }, error.details.field);
  }
}
