import { Command, type Option } from 'commander';
import { type Content, modifyDocument } from '../../client/modify.ts';
import type { Answer } from '../../sh/gateway.ts';
import { DATA_REFERENCE } from '../../subscriber/vocabulary.ts';
import type { Pnr } from '../../upstream/client/application.ts';
import { addServerFlags, type ServerFlags } from '../as-server.ts';
import { count, flag, several } from '../flags.ts';
import { checkedJson, parseJson, readText } from '../input.ts';
import { examples, indented, print } from '../output.ts';
import { untilSignalled } from '../process.ts';
import { UsageError, withoutRemoteFlags } from '../remote.ts';
import { hssOf, withTarget } from '../sh/choose-target.ts';
import type { Procedure, Query, Target } from '../sh/target.ts';
import { addUpstreamFlags } from '../upstream-flags.ts';

interface ShFlags extends ServerFlags {
  xml?: boolean;
  unsubscribe?: boolean;
  follow?: boolean;
}

interface UpdateFlags extends ShFlags {
  serviceIndication?: string;
  sequenceNumber?: number;
  serviceData?: string;
  serviceDataFile?: string;
  serviceJson?: string;
  serviceObject?: string;
  delete?: boolean;
  file?: string;
  idempotencyKey?: string;
  privateIdentity?: string;
  associatedIdentity?: string[];
  drmp?: string;
  sessionPriority?: string;
}

const IDENTITY = 'a SIP or tel URI, an MSISDN, or an external identifier';
const REFERENCES = `\nData references, by name or number:\n  ${Object.entries(DATA_REFERENCE)
  .map(([name, number]) => `${number} ${name}`)
  .join(', ')
  .replace(/(.{60,}?,) /g, '$1\n  ')}`;

function shCommand(name: string, description: string, example: string, options: Option[]): Command {
  const command = new Command(name).description(description).argument('<identity>', IDENTITY);
  const common = [
    flag('--private-identity <impi>', 'User-Name: an IMPI or an IMSI'),
    several('--associated-identity <uri>', 'a public identity that shares the repository data'),
    flag('--drmp <0-15>', 'under overload, 0 is refused last and 15 first (default: 10)'),
    flag('--session-priority <0-4>', '0 is the highest; counts as a --drmp of twice its value'),
  ];
  for (const option of [...options, ...common]) command.addOption(option);
  addServerFlags(command).optionsGroup('Or straight to an HSS, over Diameter:');
  return addUpstreamFlags(command).addHelpText('after', `${REFERENCES}\n${examples(`${name} ${example}`)}`);
}

const accessKeys = (): Option[] => [
  several('-s, --service-indication <name>', 'which repository data'),
  several('--identity-set <set>', 'ALL_IDENTITIES, REGISTERED_IDENTITIES, IMPLICIT_IDENTITIES or ALIAS_IDENTITIES'),
  flag('--server-name <uri>', 'the AS whose filter criteria or DSAI are meant'),
  several('--dsai-tag <tag>', 'which DSAI'),
  flag('--service-object', "add each document's XML as a JSON object").conflicts('xml'),
  several('--as-array <element>', 'an element that is an array in that object even when it stands alone'),
  flag('--xml', 'print the User-Data as Sh-Data XML').conflicts('json'),
];

function printAnswer(flags: ShFlags, answer: Answer): void {
  const { result, ...rest } = answer;
  print(flags, answer, () => [
    `${result.code} ${result.name}`,
    ...(Object.keys(rest).length > 0 ? indented(rest) : []),
  ]);
}

/** The flags that are parameters of the request. */
function queryOf(identity: string, dataReference: string[], flags: ShFlags): Query {
  const { as: _a, unsubscribe: _u, follow: _f, xml: _x, ...rest } = withoutRemoteFlags(flags);
  const parameters = Object.entries(rest).filter(([name]) => !name.startsWith('upstream'));
  return { identity, dataReference, ...Object.fromEntries(parameters) };
}

async function ask(target: Target, procedure: Procedure, query: Query, flags: ShFlags): Promise<void> {
  if (!flags.xml) return printAnswer(flags, await target.ask(procedure, query));
  const xml = await target.askForXml(procedure, query);
  if (xml !== undefined) console.log(xml);
}

/** An HSS sends its PNRs over the connection that subscribed, so no other command could receive them. */
function follow(command: Command, query: Query, flags: ShFlags): Promise<void> {
  if (!hssOf(command)) throw new UsageError("--follow needs --upstream; a gateway's notifications are for listen");
  const stopped = untilSignalled();
  const show = async (pnr: Pnr): Promise<void> => {
    const pushed = pnr.read();
    print(flags, pushed, () => [`PNR from ${pnr.originHost} about ${pushed.identity}`, ...indented(pushed.userData)]);
  };
  const subscribe = (target: Target): Promise<void> => ask(target, 'subscribe', query, flags).then(() => stopped);
  return withTarget(command, subscribe, show);
}

export function udrCommand(): Command {
  const options = [
    ...accessKeys(),
    flag('--requested-domain <domain>', 'CS-Domain or PS-Domain'),
    flag('--current-location <0|1>', '1 asks for active location retrieval'),
    several('--requested-nodes <node>', 'MME, SGSN, 3GPP-AAA-SERVER-TWAN or AMF'),
    flag('--serving-node-indication <0>', "only the serving nodes' addresses"),
    flag('--local-time-zone-indication <0|1>', 'the time zone: 0 alone, 1 with the location'),
    several('--udr-flags <flag>', 'Location-Information-EPS-Supported or RAT-Type-Requested'),
  ];
  return shCommand('udr', 'read user data', 'tel:+15550100001 IMSUserState S-CSCFName', options)
    .argument('<references...>', 'what to read')
    .action((identity, references, flags, command) =>
      withTarget(command, (target) => ask(target, 'pull', queryOf(identity, references, flags), flags)),
    );
}

export function snrCommand(): Command {
  const options = [
    ...accessKeys(),
    flag('--expiry-time <time>', 'until when, in RFC 3339'),
    flag('--send-data', 'answer with the data'),
    flag('--one-time', 'notify once, for UEReachabilityForIP'),
    flag('--unsubscribe', 'end the subscription'),
    flag('--follow', 'with --upstream: stay connected, and print the PNRs until Ctrl-C').conflicts('unsubscribe'),
  ];
  return shCommand(
    'snr',
    'subscribe to changes, or unsubscribe',
    'sip:alice@ims.example.net RepositoryData -s mmtel',
    options,
  )
    .argument('<references...>', 'what to subscribe to')
    .action((identity, references, flags, command) => {
      const query = queryOf(identity, references, flags);
      if (flags.follow) return follow(command, query, flags);
      return withTarget(command, (target) =>
        ask(target, flags.unsubscribe ? 'unsubscribe' : 'subscribe', query, flags),
      );
    });
}

/** Null deletes. */
async function contentOf({
  serviceData,
  serviceDataFile,
  serviceJson,
  serviceObject,
  delete: deleting,
}: UpdateFlags): Promise<Content | null> {
  if (serviceJson !== undefined) return { serviceJson: parseJson(serviceJson, '--service-json') };
  if (serviceObject !== undefined) return { serviceObject: parseJson(serviceObject, '--service-object') as object };
  if (serviceDataFile !== undefined) return { serviceData: await readText(serviceDataFile) };
  return deleting ? null : { serviceData };
}

async function update(target: Target, identity: string, references: string[], flags: UpdateFlags): Promise<Answer> {
  const { file, serviceIndication, sequenceNumber, privateIdentity, associatedIdentity, idempotencyKey } = flags;
  const given = [
    file,
    flags.serviceData,
    flags.serviceDataFile,
    flags.serviceObject,
    flags.serviceJson,
    flags.delete,
  ].filter((it) => it !== undefined);
  if (given.length !== 1)
    throw new UsageError(
      'give one of --service-data, --service-data-file, --service-object, --service-json, --delete and --file',
    );
  const query = {
    identity,
    dataReference: references.length > 0 ? references : ['RepositoryData'],
    privateIdentity,
    associatedIdentity,
    drmp: flags.drmp,
    sessionPriority: flags.sessionPriority,
  };
  if (file !== undefined) {
    const text = await readText(file);
    const type = text.trimStart().startsWith('<') ? 'xml' : 'json';
    return target.update(query, { type, text: type === 'xml' ? text : checkedJson(text, file) }, idempotencyKey);
  }
  if (serviceIndication === undefined) throw new UsageError('name the document with --service-indication');
  const content = await contentOf(flags);
  const write = (userData: unknown): Promise<Answer> =>
    target.update(query, { type: 'json', text: JSON.stringify(userData) }, idempotencyKey);
  if (sequenceNumber !== undefined)
    return write({ repositoryData: [{ serviceIndication, sequenceNumber, ...content }] });
  if (idempotencyKey !== undefined) throw new UsageError('--idempotency-key needs --sequence-number or --file');
  let answer: Answer | undefined;
  const steps = {
    pull: (read: Query): Promise<Answer> => target.ask('pull', read),
    update: async ({ userData }: { userData: unknown }): Promise<Answer> => {
      answer = await write(userData);
      return answer;
    },
  };
  await modifyDocument(steps, { identity, serviceIndication }, () => content);
  // There was nothing to delete, and what that means is the gateway's to say.
  return answer ?? write({ repositoryData: [{ serviceIndication, sequenceNumber: 0 }] });
}

export function purCommand(): Command {
  const options = [
    flag('-s, --service-indication <name>', 'which repository data'),
    flag(
      '-n, --sequence-number <number>',
      '0 creates (default: read the data first, and send the next number)',
    ).argParser(count),
    flag('--service-data <xml>', 'the new content'),
    flag('--service-data-file <file>', 'the new content, from a file; - for standard input'),
    flag('--service-object <json>', 'the new content, as XML written as a JSON object'),
    flag('--service-json <json>', 'the new content, as any JSON value'),
    flag('--delete', 'delete the document'),
    flag('-f, --file <file>', 'the whole User-Data instead, as JSON or Sh-Data XML; - for standard input').conflicts([
      'serviceIndication',
      'sequenceNumber',
    ]),
    flag('--idempotency-key <key>', 'apply the update once, however often it is sent'),
  ];
  return shCommand(
    'pur',
    'update user data',
    `sip:alice@ims.example.net -s mmtel --service-data '<cdiv active="true"/>'`,
    options,
  )
    .argument('[references...]', 'what --file updates (default: RepositoryData)')
    .action((identity, references, flags, command) =>
      withTarget(command, async (target) => printAnswer(flags, await update(target, identity, references, flags))),
    );
}
