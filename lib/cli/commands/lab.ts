import { Command, type Option } from 'commander';
import type { JobProgress } from '../../client/job.ts';
import type { Problem } from '../../import/schemas.ts';
import type { LabRecord } from '../../lab/lab.ts';
import type { Credentials } from '../../lab/servers.ts';
import { count, flag, port } from '../flags.ts';
import { duration, subcommand } from '../group.ts';
import { runJob } from '../job.ts';
import { examples, indented, print, table } from '../output.ts';
import { adminClient, type RemoteFlags } from '../remote.ts';

const HELP = `
All but show, jobs, and reset without an id, need the operator's key.
${examples('lab create team-a --lifetime 8h --max-subscribers 1000', 'lab clone default team-b --diameter-port 0')}`;

interface TermFlags extends RemoteFlags {
  lifetime?: number;
  maxSubscribers?: number;
  maxRate?: number;
  diameterPort?: number | 'none';
}

type Created = LabRecord & { adminKey: string; bridgeKey: string; credentials: Credentials[]; warnings: Problem[] };

const termOptions = (): Option[] => [
  flag('--lifetime <duration>', 'delete the lab after this time, such as 8h; 0 for never').argParser(duration),
  flag('--max-subscribers <count>', 'its quota of subscribers; 0 for none').argParser(count),
  flag('--max-rate <count>', 'its quota of Sh requests a second; 0 for none').argParser(count),
  flag('--diameter-port <port>', 'a Diameter port of its own; 0 picks a free one, and none closes it')
    // SH_GATEWAY_DIAMETER_PORT is that of serve.
    .env('SH_GATEWAY_LAB_DIAMETER_PORT')
    .argParser((value) => (value === 'none' ? value : port(value))),
];

function termsOf(
  { lifetime, maxSubscribers, maxRate, diameterPort }: TermFlags,
  { quotas }: Partial<LabRecord> = {},
): object {
  return {
    lifetimeSeconds: lifetime === 0 ? null : lifetime,
    diameterPort: diameterPort === 'none' ? null : diameterPort,
    quotas: {
      subscribers: (maxSubscribers ?? quotas?.subscribers) || undefined,
      requestsPerSecond: (maxRate ?? quotas?.requestsPerSecond) || undefined,
    },
  };
}

function labTable(labs: LabRecord[]): string[] {
  const hasPorts = labs.some(({ diameterPort }) => diameterPort);
  const header = ['LAB', 'EXPIRES', 'MAX SUBSCRIBERS', 'MAX RATE', ...(hasPorts ? ['DIAMETER PORT'] : [])];
  const rows = labs.map(({ id, expiresAt, quotas, diameterPort }) =>
    [id, expiresAt, quotas?.subscribers, quotas?.requestsPerSecond, diameterPort].slice(0, header.length),
  );
  return table(header, rows, 'There are no labs.');
}

async function create(id: string, cloneFrom: string | undefined, flags: TermFlags): Promise<void> {
  const body = { id, cloneFrom, ...termsOf(flags) };
  const lab = await runJob<Created>(adminClient(flags), 'Cloning', ['POST', '/v1/labs', { body }]);
  const rows = [
    ['admin', lab.adminKey],
    ['bridge', lab.bridgeKey],
    ...lab.credentials.map((it) => [it.originHost, it.key, it.secret]),
  ];
  print(flags, lab, () => [
    `Created the lab ${id}. Its keys are shown only now.`,
    ...(lab.diameterPort ? [`Its Diameter port is ${lab.diameterPort}.`] : []),
    ...table(['FOR', 'KEY', 'WEBHOOK SECRET'], rows, ''),
    ...lab.warnings.map(({ message }) => `warning: ${message}`),
  ]);
}

async function showJobs(id: string | undefined, flags: RemoteFlags): Promise<void> {
  if (id) {
    const job = await adminClient(flags).request('GET', `/v1/admin/jobs/${encodeURIComponent(id)}`);
    return print(flags, job, () => indented(job));
  }
  const answer = await adminClient(flags).request<{ jobs: JobProgress[] }>('GET', '/v1/admin/jobs');
  const rows = answer.jobs.map((job) => [job.id, job.kind, job.lab, `${job.done} of ${job.total}`]);
  print(flags, answer, () => table(['JOB', 'KIND', 'LAB', 'DONE'], rows, 'No job is running.'));
}

export function labCommand(): Command {
  const lab = new Command('lab').description('create, clone, reset and delete labs').addHelpText('after', HELP);
  const pathOf = (id: string): string => `/v1/labs/${encodeURIComponent(id)}`;
  subcommand(lab, 'create <id>', 'create an empty lab, with its own keys', ...termOptions()).action((id, flags) =>
    create(id, undefined, flags),
  );
  subcommand(lab, 'clone <from> <id>', 'copy a lab', ...termOptions()).action((from, id, flags) =>
    create(id, from, flags),
  );
  subcommand(lab, 'list', 'list the labs').action(async (flags) => {
    const answer = await adminClient(flags).request<{ labs: LabRecord[] }>('GET', '/v1/labs');
    print(flags, answer, () => labTable(answer.labs));
  });
  subcommand(lab, 'show', "show the key's own lab, with its settings").action(async (flags) => {
    const answer = await adminClient(flags).request('GET', '/v1/admin/lab');
    print(flags, answer, () => indented(answer));
  });
  subcommand(lab, 'set <id>', "change a lab's lifetime, quotas or Diameter port", ...termOptions()).action(
    async (id, flags) => {
      const client = adminClient(flags);
      const body = termsOf(flags, await client.request<LabRecord>('GET', pathOf(id)));
      const answer = await runJob<LabRecord>(client, 'Counting subscribers', ['PATCH', pathOf(id), { body }]);
      print(flags, answer, () => labTable([answer]));
    },
  );
  const emptying = flag('--delete-subscribers', 'leave only the settings, ASs and keys');
  subcommand(
    lab,
    'reset [id]',
    "undo what ASs and the network have done; by default in the key's own lab",
    emptying,
  ).action(async (id, flags) => {
    const body = { deleteSubscribers: flags.deleteSubscribers };
    const path = id ? `${pathOf(id)}/reset` : '/v1/admin/reset';
    await runJob(adminClient(flags), 'Resetting', ['POST', path, { body }]);
    print(flags, {}, () => ['The lab is reset.']);
  });
  subcommand(lab, 'delete <id>', 'delete a lab whole').action(async (id, flags) => {
    await runJob(adminClient(flags), 'Deleting', ['DELETE', pathOf(id)]);
    print(flags, {}, () => [`Deleted the lab ${id}.`]);
  });
  subcommand(lab, 'jobs [id]', 'list the running jobs, or show one with its result').action(showJobs);
  return lab;
}
