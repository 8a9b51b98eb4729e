import { Command, type Option } from 'commander';
import type { ShClient } from '../../client/client.ts';
import type { Tagged } from '../../client/conditional.ts';
import { ProblemError } from '../../client/transport.ts';
import type { DocumentSeed, SubscriberEntry } from '../../provision/lab-file.ts';
import { msisdnsOf } from '../../subscriber/groups.ts';
import { count, flag, several } from '../flags.ts';
import { subcommand } from '../group.ts';
import { examples, print, table } from '../output.ts';
import { adminClient, type RemoteFlags, UsageError } from '../remote.ts';
import { addResourceCommands, printStored, type Resource } from '../resource.ts';

const LARGEST_PAGE = 1000;
const HELP = `
show and documents also take any identity, IMPI or IMSI in place of the id.
${examples(
  "subscriber search '+1 555 010'",
  'subscriber add dave --impu sip:dave@ims.example.net --impu tel:+15550100004 --msisdn 15550100004',
  `subscriber edit dave '{"servicePriorityLevel": 2}'`,
)}`;

interface AddFlags extends RemoteFlags {
  impu?: string[];
  impi?: string;
  msisdn?: string;
  imsi?: string;
}

/** By id, or else by an identity. */
async function find(client: ShClient, text: string): Promise<Tagged<SubscriberEntry>> {
  try {
    return await client.getSubscriber(text);
  } catch (error) {
    // An identity may hold what an id must not, which is 400.
    if (!(error instanceof ProblemError) || ![400, 404].includes(error.status)) throw error;
    const [holder] = (await client.listSubscribers({ identity: text })).subscribers;
    if (!holder) throw error;
    return client.getSubscriber(holder.id);
  }
}

const SUBSCRIBER: Resource<SubscriberEntry> = {
  noun: 'subscriber',
  argument: 'id',
  collection: '/v1/admin/subscribers',
  remove: (client, id, conditions) => client.deleteSubscriber(id, conditions),
  find,
  editable: ({ state: _, ...profile }) => profile,
};

function rowOf({ id, publicIdentities, privateIdentities, state }: SubscriberEntry): (string | undefined)[] {
  const joined = (values: string[]): string | undefined => values.join(' ') || undefined;
  return [
    id,
    state?.registrations?.some(({ registered }) => registered?.length) ? 'yes' : 'no',
    joined(privateIdentities.flatMap(msisdnsOf)),
    joined(privateIdentities.flatMap(({ imsi }) => imsi ?? [])),
    joined(publicIdentities.map(({ uri }) => uri)),
  ];
}

async function search(text: string, flags: RemoteFlags & { limit: number }): Promise<void> {
  const client = adminClient(flags);
  const wanted = flags.limit || Infinity;
  const subscribers: SubscriberEntry[] = [];
  let page: Awaited<ReturnType<ShClient['searchSubscribers']>> | undefined;
  do {
    const limit = Math.min(LARGEST_PAGE, wanted - subscribers.length);
    page = await client.searchSubscribers(text, { limit, cursor: page?.nextCursor });
    subscribers.push(...page.subscribers);
  } while (page.nextCursor && subscribers.length < wanted);
  const { count, countIsExact } = page;
  const header = ['ID', 'REGISTERED', 'MSISDN', 'IMSI', 'PUBLIC IDENTITIES'];
  const rest = `${subscribers.length} of ${countIsExact ? '' : 'at least '}${count}; --limit 0 lists all.`;
  print(flags, { subscribers, count, countIsExact }, () => [
    ...table(header, subscribers.map(rowOf), text ? 'No subscriber matches.' : 'There are no subscribers.'),
    ...(page.nextCursor ? [rest] : []),
  ]);
}

async function add(id: string, flags: AddFlags): Promise<void> {
  const { impu = [], msisdn, imsi } = flags;
  if (impu.length === 0) throw new UsageError('give at least one --impu, such as sip:dave@ims.example.net');
  const impi = flags.impi ?? impu.find((uri) => /^sips?:/i.test(uri))?.replace(/^sips?:/i, '');
  if (!impi) throw new UsageError('give --impi, since there is no SIP URI to take it from');
  const entry = { id, privateIdentities: [{ id: impi, msisdn, imsi }], publicIdentities: impu.map((uri) => ({ uri })) };
  printStored(SUBSCRIBER, id, await adminClient(flags).putSubscriber(entry, { ifNoneMatch: '*' }), flags);
}

async function documents(text: string, flags: RemoteFlags): Promise<void> {
  const client = adminClient(flags);
  const { id } = await find(client, text);
  const repositoryData: DocumentSeed[] = [];
  let cursor: string | undefined;
  do {
    const page = await client.listRepositoryData(id, { cursor });
    repositoryData.push(...page.repositoryData);
    cursor = page.nextCursor;
  } while (cursor);
  const rows = repositoryData.map((it) => [it.identity, it.serviceIndication, it.sequenceNumber]);
  print(flags, { repositoryData }, () =>
    table(['IDENTITY', 'SERVICE', 'SEQUENCE'], rows, 'It has no repository data.'),
  );
}

export function subscriberCommand(): Command {
  const group = new Command('subscriber')
    .description('find, add, edit and delete subscribers')
    .addHelpText('after', HELP);
  const limit = (): Option => flag('--limit <count>', 'the most to list; 0 for all').argParser(count).default(100);
  subcommand(group, 'list', 'list them by id', limit()).action((flags) => search('', flags));
  subcommand(group, 'search <text>', 'list those with the text in an id, identity, number or IMSI', limit()).action(
    search,
  );
  subcommand(
    group,
    'add <id>',
    'create one; an id that is taken is refused',
    several('--impu <uri>', 'a public identity'),
    flag('--impi <id>', 'its private identity (default: the first SIP URI without sip:)'),
    flag('--msisdn <number>', 'its MSISDN'),
    flag('--imsi <digits>', 'its IMSI'),
  ).action(add);
  addResourceCommands(group, SUBSCRIBER);
  subcommand(group, 'documents <id>', 'list its repository data; --json has the content').action(documents);
  return group;
}
