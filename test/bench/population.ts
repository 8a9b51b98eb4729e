import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { GatewayProcess, keyOf, memoryOf } from '../support/gateway-process.ts';
import { CLI, launch } from '../support/process.ts';
import { peaks } from './measure.ts';

// The subscribers. Their numbers have a fixed width, so that a request is a template with digits written into it.

export const [WRITER, SERVICE] = ['as1.example.net', 'mmtel'];
export const digits = (number, width = 7) => `${number}`.padStart(width, '0');
export const identityOf = (number) => `sip:user${digits(number)}@ims.example.net`;
/** About 250 bytes, which name their subscriber. */
export const serviceDataOf = (number) =>
  `<simservs user="${digits(number)}"><communication-diversion active="true"><rule id="no-answer"><target>tel:+15550100999</target></rule></communication-diversion><incoming-communication-barring active="false"/><originating-identity active="true"/></simservs>`;

const permissions = { pull: [0, 11], update: [0], subscribe: [0] };
export const serverOf = (originHost, more) => ({ originHost, key: keyOf(originHost), permissions, ...more });

/** With a `stride` that shares no factor with their count, the subscribers come out of order. */
function* labFile(subscribers, wildcards, stride) {
  yield `{"applicationServers":[${JSON.stringify(serverOf(WRITER))}],"subscribers":[\n`;
  for (let line = 0; line < subscribers + wildcards; line++) {
    const n = (line * stride) % (subscribers + wildcards);
    const id = `user${digits(n)}`;
    const entry =
      n < subscribers
        ? {
            privateIdentities: [
              { id: `${id}@ims.example.net`, imsi: `00101999${digits(n)}`, msisdn: `1999${digits(n)}` },
            ],
            publicIdentities: [{ uri: identityOf(n) }, { uri: `tel:+1999${digits(n)}` }],
          }
        : {
            privateIdentities: [{ id: `${id}@ims.example.net` }],
            publicIdentities: [{ uri: `sip:room${digits(n)}-!.*!@ims.example.net`, type: 'service' }],
          };
    const repositoryData = [{ serviceIndication: SERVICE, serviceData: serviceDataOf(n) }];
    yield `${line > 0 ? ',' : ''}${JSON.stringify({ id, ...entry, repositoryData })}\n`;
  }
  yield ']}';
}

export function* csvFile(subscribers) {
  yield 'impi,impu,msisdn,imsi\n';
  for (let n = 0; n < subscribers; n++) {
    yield `user${digits(n)}@ims.example.net,${identityOf(n)},1999${digits(n)},00101999${digits(n)}\n`;
  }
}

/** Runs `sh-gateway import` on a file of these lines. Gives its seconds, and the peak memory of both processes. */
export async function importLines(gateway, lines, expected) {
  const path = join(gateway.folder, 'import');
  await pipeline(lines, createWriteStream(path));
  const started = performance.now();
  const env = { SH_GATEWAY_GATEWAY: gateway.server.url, SH_GATEWAY_KEY: gateway.adminKey };
  const command = launch(process.execPath, [gateway.cli ?? CLI, 'import', path, '--json'], { env });
  const [server, client] = await peaks(
    command.exited,
    () => gateway.memory(),
    () => memoryOf(command),
  );
  const seconds = (performance.now() - started) / 1000;
  if (!command.stdout.match(new RegExp(`"created": ?${expected}\\b`))) throw new Error(command.stdout + command.stderr);
  return { seconds, server, client };
}

/** A gateway whose subscribers each have one document. `sequences` are the documents' numbers. */
export async function populated(subscribers, { wildcards = 0, stride = 1, ...options } = {}) {
  const gateway = await GatewayProcess.start(options);
  const imported = await importLines(gateway, labFile(subscribers, wildcards, stride), subscribers + wildcards);
  return Object.assign(gateway, { subscribers, imported, sequences: new Uint16Array(subscribers) });
}
