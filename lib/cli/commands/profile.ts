import { Command } from 'commander';
import { conditionHeaders } from '../../client/conditional.ts';
import type { Tally } from '../../provision/service-profiles/rewrite.ts';
import type { Evaluation } from '../../subscriber/criteria/evaluate.ts';
import { describeCriteria } from '../../subscriber/criteria/sentence.ts';
import type { ServiceProfile } from '../../subscriber/profile.ts';
import { count, flag } from '../flags.ts';
import { subcommand } from '../group.ts';
import { readText } from '../input.ts';
import { runJob } from '../job.ts';
import { examples, print, table } from '../output.ts';
import { adminClient, type RemoteFlags, UsageError } from '../remote.ts';
import { fileFlag, ifMatchFlag, requiredJson } from '../resource.ts';

const EXAMPLES = examples(
  'profile add voice sip:as1.example.net --method INVITE --session-case ORIGINATING_SESSION',
  'profile assign voice --all',
  'profile put voice --file voice.json',
  'profile try "INVITE tel:+15550100002" --identity sip:alice@ims.example.net',
);
/** Between the priorities that `add` chooses, so that another criterion can go in between. */
const PRIORITY_STEP = 10;

const pathOf = (name: string): string => `/v1/admin/service-profiles/${encodeURIComponent(name)}`;

function sentences({ initialFilterCriteria }: ServiceProfile): string[] {
  const rows = initialFilterCriteria
    .toSorted((left, right) => left.priority - right.priority)
    .map((criteria) => [criteria.priority, describeCriteria(criteria)]);
  return table(['PRIORITY', 'CRITERION'], rows, 'It has no filter criteria.');
}

async function put(flags: RemoteFlags, name: string, body: unknown, headers: object): Promise<void> {
  const call = ['PUT', pathOf(name), { body, headers: { ...headers } }] as const;
  const stored = await runJob<ServiceProfile & { warnings?: string[] }>(adminClient(flags), 'Changing', [...call]);
  print(flags, stored, () => [...sentences(stored), ...(stored.warnings ?? []).map((text) => `Warning: ${text}`)]);
}

interface AddFlags extends RemoteFlags {
  priority?: number;
  method?: string;
  sessionCase?: string;
  defaultHandling?: string;
}

async function add(name: string, serverName: string, flags: AddFlags): Promise<void> {
  const { method, sessionCase, defaultHandling } = flags;
  const stored = await adminClient(flags)
    .getServiceProfile(name)
    .catch((error: { status?: number }) => (error.status === 404 ? undefined : Promise.reject(error)));
  const held = stored?.initialFilterCriteria ?? [];
  const spt = [method && { group: [0], method }, sessionCase && { group: [0], sessionCase }].filter(Boolean);
  const added = {
    priority: flags.priority ?? Math.max(0, ...held.map(({ priority }) => priority)) + PRIORITY_STEP,
    triggerPoint: spt.length > 0 ? { conditionTypeCnf: false, spt } : undefined,
    applicationServer: { serverName, defaultHandling },
  };
  const conditions = conditionHeaders(stored ? { ifMatch: stored.etag } : { ifNoneMatch: '*' });
  await put(flags, name, { initialFilterCriteria: [...held, added] }, conditions);
}

function addAssignment(profile: Command, action: 'assign' | 'unassign', description: string): void {
  const options = [flag('--all', 'every subscriber'), flag('--search <text>', 'those that this search finds')];
  subcommand(profile, `${action} <name>`, description, ...options).action(async (name, flags) => {
    if (Boolean(flags.all) === Boolean(flags.search?.trim())) throw new UsageError('give either --all or --search');
    const body = { search: flags.search };
    const result = await runJob<Tally>(adminClient(flags), 'Changing', ['POST', `${pathOf(name)}/${action}`, { body }]);
    print(flags, result, () => [
      `${result.matched} found, ${result.changed} changed, ${result.failed} failed.`,
      ...result.errors,
      ...result.warnings.map((text) => `Warning: ${text}`),
    ]);
    if (result.failed > 0) process.exitCode = 1;
  });
}

function explained({ applicationServers, criteria }: Evaluation): string[] {
  const verdict =
    applicationServers.length > 0 ? `It reaches ${applicationServers.join(', then ')}.` : 'It reaches no AS.';
  const details = criteria.flatMap(({ priority, serviceProfile, sentence, reached, reason, triggers }) => [
    '',
    `${priority}${serviceProfile ? ` (${serviceProfile})` : ''}: ${sentence}`,
    `  ${reached ? 'Reached' : 'Not reached'}: ${reason}.`,
    ...triggers.map(({ condition, holds, note }) => {
      const mark = holds === undefined ? '?  ' : holds ? 'yes' : 'no ';
      return `    ${mark} ${condition}${note ? ` (${note})` : ''}`;
    }),
  ]);
  return [verdict, ...details];
}

function addTry(profile: Command): void {
  const options = [
    flag('--identity <identity>', "against this identity's own and shared criteria"),
    flag('--profile <name>', 'against this service profile'),
    flag('--session-case <case>', 'such as TERMINATING_SESSION (default: as P-Served-User says, or originating)'),
    flag('--unregistered', 'the user is not registered'),
    flag('--registration-type <type>', 'of a REGISTER, such as RE-REGISTRATION'),
  ];
  const description =
    'find the ASs that a SIP request would reach; give its first line, a file, or - for standard input';
  subcommand(profile, 'try <request>', description, ...options).action(async (given: string, flags) => {
    const { identity, profile: serviceProfile, sessionCase, registrationType, unregistered } = flags;
    if (Boolean(identity) === Boolean(serviceProfile)) throw new UsageError('give either --identity or --profile');
    const request = /^\w+ \w+:/.test(given) ? given : await readText(given);
    const situation = { sessionCase, registrationType, registered: unregistered ? false : undefined };
    const evaluation = await adminClient(flags).evaluateFilterCriteria({
      request,
      identity,
      serviceProfile,
      ...situation,
    });
    print(flags, evaluation, () => explained(evaluation));
  });
}

export function profileCommand(): Command {
  const profile = new Command('profile')
    .description('share filter criteria among subscribers, and try SIP requests against them')
    .addHelpText('afterAll', EXAMPLES);
  subcommand(profile, 'list', 'list the service profiles').action(async (flags) => {
    const list = await adminClient(flags).listServiceProfiles();
    const rows = list.serviceProfiles.map(({ name, initialFilterCriteria: all }) => {
      const servers = new Set(all.map(({ applicationServer }) => applicationServer.serverName));
      return [name, all.length, [...servers].join(', ')];
    });
    print(flags, list, () => table(['NAME', 'CRITERIA', 'SERVERS'], rows, 'There are no service profiles.'));
  });
  subcommand(profile, 'show <name>', 'show its criteria in words, and its ETag on standard error').action(
    async (name, flags) => {
      const stored = await adminClient(flags).getServiceProfile(name);
      print(flags, stored, () => sentences(stored));
      console.error(`ETag: ${stored.etag}`);
    },
  );
  subcommand(profile, 'put <name> [json]', 'create or replace one, as in a lab file', fileFlag(), ifMatchFlag()).action(
    async (name, json, flags) => {
      const body = await requiredJson('service profile', json, flags);
      await put(flags, name, body, conditionHeaders(flags));
    },
  );
  const addOptions = [
    flag('--priority <number>', 'lower ones come first (default: after the others)').argParser(count),
    flag('--method <method>', 'only requests of this method'),
    flag('--session-case <case>', 'only this session case, such as TERMINATING_SESSION'),
    flag('--default-handling <handling>', 'if the AS fails: SESSION_CONTINUED or SESSION_TERMINATED'),
  ];
  subcommand(
    profile,
    'add <name> <server-name>',
    'add a criterion, and create the profile if need be',
    ...addOptions,
  ).action(add);
  subcommand(profile, 'delete <name>', 'delete one that no subscriber has', ifMatchFlag()).action(
    async (name, flags) => {
      await runJob(adminClient(flags), 'Deleting', ['DELETE', pathOf(name), { headers: conditionHeaders(flags) }]);
      print(flags, undefined, () => [`Deleted the service profile ${name}.`]);
    },
  );
  addAssignment(profile, 'assign', 'give it to subscribers');
  addAssignment(profile, 'unassign', 'take it from subscribers');
  addTry(profile);
  return profile;
}
