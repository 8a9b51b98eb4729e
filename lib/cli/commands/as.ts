import { Command, type Option } from 'commander';
import type { ApplicationServerEntry } from '../../lab/schemas.ts';
import { flag, several } from '../flags.ts';
import { subcommand } from '../group.ts';
import { examples, print, table } from '../output.ts';
import { adminClient, type RemoteFlags, UsageError } from '../remote.ts';
import { addResourceCommands, ifMatchFlag, printStored, type Resource } from '../resource.ts';

const HELP = `
A rule is all, an operation (pull, update or subscribe), or OPERATION:REFERENCE,REFERENCE. A narrower one wins.
${examples(
  'as add tas.example.net --webhook https://tas.example.net/sh',
  'as permissions tas.example.net --deny update --allow update:RepositoryData',
  'as webhook tas.example.net --remove',
)}`;

type Server = ApplicationServerEntry & { warnings?: string[] };
type Permissions = Server['permissions'];

interface RuleFlags extends RemoteFlags {
  allow?: string[];
  deny?: string[];
  ifMatch?: string;
}

interface AddFlags extends RuleFlags {
  webhook?: string;
  alternateHost?: string[];
  clientId?: string[];
}

const SERVER: Resource<Server> = {
  noun: 'application server',
  argument: 'origin-host',
  collection: '/v1/admin/application-servers',
  remove: (client, originHost, conditions) => client.deleteApplicationServer(originHost, conditions),
  notes: ({ key, webhook, warnings = [] }) => [
    ...(key ? [`Its key is shown only now: ${key}`] : []),
    ...(webhook?.secret ? [`Its webhook secret is shown only now: ${webhook.secret}`] : []),
    ...warnings.map((warning) => `warning: ${warning}`),
  ],
};

async function withRules(before: Permissions, { allow = [], deny = [] }: RuleFlags): Promise<Permissions> {
  // Loaded on use, so that the other commands start without the table of data references.
  return (await import('../permissions.ts')).withRules(before, allow, deny);
}

/** `shown` gives the text for an operation's data references. */
function permissionLines(permissions: Permissions, shown: (references: string[]) => string): string[] {
  if (permissions === 'all') return ['all'];
  const lines = Object.entries(permissions).flatMap(([name, list]) => (list?.length ? `${name} ${shown(list)}` : []));
  return lines.length > 0 ? lines : ['none'];
}

function webhookText({ webhook }: Server): string | undefined {
  return webhook && `${webhook.url}${webhook.disabled ? ' (disabled)' : ''}`;
}

async function list(flags: RemoteFlags): Promise<void> {
  const answer = await adminClient(flags).listApplicationServers();
  const rows = answer.applicationServers.map((server) => [
    server.originHost,
    permissionLines(server.permissions, ({ length }) => `${length}`).join(', '),
    webhookText(server),
    server.alternateHosts?.join(' '),
  ]);
  const header = ['ORIGIN-HOST', 'PERMISSIONS', 'WEBHOOK', 'ALTERNATE HOSTS'];
  print(flags, answer, () => table(header, rows, 'There are no application servers.'));
}

async function add(originHost: string, flags: AddFlags): Promise<void> {
  const entry = {
    originHost,
    permissions: await withRules(flags.allow ? {} : 'all', flags),
    webhook: flags.webhook ? { url: flags.webhook } : undefined,
    alternateHosts: flags.alternateHost,
    clientIds: flags.clientId,
  };
  printStored(SERVER, originHost, await adminClient(flags).putApplicationServer(entry, { ifNoneMatch: '*' }), flags);
}

async function permissions(originHost: string, flags: RuleFlags): Promise<void> {
  const client = adminClient(flags);
  let server = await client.getApplicationServer(originHost);
  if (flags.allow || flags.deny) {
    const changed = { ...server, permissions: await withRules(server.permissions, flags) };
    server = await client.putApplicationServer(changed, { ifMatch: flags.ifMatch ?? server.etag });
  }
  const shown = server.permissions;
  print(flags, { permissions: shown }, () => permissionLines(shown, (references) => references.join(', ')));
}

async function webhook(
  originHost: string,
  url: string | undefined,
  flags: RemoteFlags & { remove?: boolean; ifMatch?: string },
): Promise<void> {
  const client = adminClient(flags);
  if (url !== undefined && flags.remove) throw new UsageError('give a URL or --remove, not both');
  if (url === undefined && !flags.remove) {
    const server = await client.getApplicationServer(originHost);
    return print(flags, server.webhook, () => [webhookText(server) ?? 'It has none, and fetches its notifications.']);
  }
  const patch = { webhook: flags.remove ? null : { url, disabled: null } };
  printStored(SERVER, originHost, await client.patchApplicationServer(originHost, patch, flags), flags);
}

export function asCommand(): Command {
  const group = new Command('as')
    .description('add application servers, and set their permissions and webhooks')
    .addHelpText('after', HELP);
  const rules = (): Option[] => [
    several('--allow <rule>', 'what it may do'),
    several('--deny <rule>', 'what it may not'),
  ];
  subcommand(group, 'list', 'list them').action(list);
  subcommand(
    group,
    'add <origin-host>',
    'create one, with a key; without --allow it may do all',
    ...rules(),
    flag('--webhook <url>', 'where its notifications go (default: it fetches them)'),
    several('--alternate-host <host>', 'another node of it'),
    several('--client-id <id>', 'an OAuth client whose tokens stand for it'),
  ).action(add);
  addResourceCommands(group, SERVER);
  subcommand(group, 'permissions <origin-host>', 'show or change what it may do', ...rules(), ifMatchFlag()).action(
    permissions,
  );
  subcommand(
    group,
    'webhook <origin-host> [url]',
    'show its webhook, or set and enable it',
    flag('--remove', 'have it fetch its notifications instead'),
    ifMatchFlag(),
  ).action(webhook);
  return group;
}
