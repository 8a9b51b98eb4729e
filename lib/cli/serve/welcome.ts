import { channel } from 'node:diagnostics_channel';
import { relative } from 'node:path';
import { type Lab, originHostOf, realmOf } from '../../lab/lab.ts';
import { DEFAULT_DATA, DEFAULT_TABLE } from '../../server/defaults.ts';
import type { Keyring } from '../../server/keyring.ts';
import type { Running } from '../../server/run.ts';
import { documentKey, nextSequenceNumber } from '../../sh/repository.ts';
import type { ServeFlags } from './flags.ts';

const SAMPLE = { identity: 'sip:alice@ims.example.net', writer: 'as1.example.net', reader: 'as2.example.net' };
const LAB_PORTS_SHOWN = 10;

const quoted = (word: string): string => (/^[\w./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** How to run this command from another terminal in the same folder. */
function commandName(): string {
  const script = process.argv[1] ?? '';
  if (/start\.mjs$|[/\\]_npx[/\\]/.test(script) || relative('.', script).startsWith('node_modules'))
    return 'npx sh-gateway';
  return script.endsWith('cli.js') ? `node ${quoted(script)}` : 'sh-gateway';
}

function table(rows: [string, string | undefined][]): string[] {
  const shown = rows.filter(([, value]) => value !== undefined);
  const width = Math.max(...shown.map(([name]) => name.length));
  return shown.map(([name, value]) => `  ${name.padEnd(width)}  ${value}`);
}

/** Commands that show an update becoming a webhook, if the lab has the sample's cast. */
async function tour(
  lab: Lab,
  { url, core }: Running,
  { applicationServers: servers }: Keyring,
  data: string,
): Promise<string[]> {
  const [writer, reader] = [servers?.[SAMPLE.writer], servers?.[SAMPLE.reader]];
  const pointer = await lab.hss.locate({ type: 'public', value: SAMPLE.identity });
  const document = pointer && (await lab.hss.read(undefined, [documentKey(pointer, 'mmtel')])).documents[0];
  if (core.front || !document || !writer?.key || !reader?.key || !reader.secret)
    return ['', `${commandName()} --help lists the commands.`];
  const query = `identity=${SAMPLE.identity}&dataReference=RepositoryData`;
  const sequenceNumber = nextSequenceNumber(document.sequenceNumber);
  const body = {
    repositoryData: [{ serviceIndication: 'mmtel', sequenceNumber, serviceData: '<cdiv active="true"/>' }],
  };
  return [
    '',
    "Try it. In a second terminal, receive as2's webhooks:",
    '',
    `  ${commandName()} listen${data === DEFAULT_DATA ? '' : ` --data ${quoted(data)}`}`,
    '',
    "In a third, subscribe as2 to Alice's call settings, and change them as as1:",
    '',
    `  curl -X PUT '${url}/v1/subscriptions?${query}&serviceIndication=mmtel' -H 'Authorization: Bearer ${reader.key}'`,
    `  curl -X PATCH '${url}/v1/user-data?${query}' -H 'Authorization: Bearer ${writer.key}' -d '${JSON.stringify(body)}'`,
  ];
}

/** The labs' own Diameter ports: all that are not open, and the first few that are. */
function labPorts({ labPorts }: Running, host: string): string[] {
  const all = labPorts?.list() ?? [];
  if (all.length === 0) return [];
  const shown = all.filter(({ problem }, index) => problem || index < LAB_PORTS_SHOWN);
  const rows = shown.map(({ labId, port, problem }): [string, string] => [
    labId,
    problem ? `NOT OPEN: ${problem}; trying again` : `${host}:${port}`,
  ]);
  const rest = all.length - shown.length;
  const more = rest > 0 ? [`  and ${rest} more, which ${commandName()} lab list shows`] : [];
  return ['', 'Diameter ports of labs', ...table(rows), ...more];
}

function upstreamOf({ core }: Running, { upstream, upstreamOriginHost }: ServeFlags): string | undefined {
  if (!core.front) return undefined;
  const state = core.front.isReachable ? '' : '; NOT REACHED yet, and the log says why';
  return `${upstream?.join(', ')}, as ${upstreamOriginHost}${state}`;
}

export async function welcome(lab: Lab, running: Running, keyring: Keyring, flags: ServeFlags): Promise<string> {
  const { url, diameterPort } = running;
  // In a clone, commands that were typed during the start wait for this.
  channel('sh-gateway:ready').publish({ url });
  const { dynamodbEndpoint: endpoint, table: name, data, host } = flags;
  const servers = Object.entries(keyring.applicationServers ?? {}).flatMap(
    ([originHost, { key, secret }]): [string, string | undefined][] => [
      [originHost, key],
      [`${originHost} webhook secret`, secret],
    ],
  );
  return [
    `sh-gateway is ready at ${url}`,
    '',
    ...table([
      ['Console', `${url}/${keyring.adminKey ? `#key=${keyring.adminKey}` : ''}`],
      ['OpenAPI', `${url}/openapi.json`],
      [
        'Diameter',
        diameterPort === undefined
          ? undefined
          : `${host}:${diameterPort}, as ${originHostOf(lab)} in the realm ${realmOf(lab)}`,
      ],
      ['Upstream', upstreamOf(running, flags)],
      [
        'Store',
        endpoint || name ? `the DynamoDB table ${name ?? DEFAULT_TABLE}${endpoint ? ` at ${endpoint}` : ''}` : data,
      ],
    ]),
    ...labPorts(running, host),
    '',
    'Keys',
    ...table([
      ['operator and admin', keyring.adminKey ?? '(SH_GATEWAY_ADMIN_KEY)'],
      ['bridge', keyring.bridgeKey],
      ...servers,
    ]),
    ...(await tour(lab, running, keyring, data)),
    '',
  ].join('\n');
}
