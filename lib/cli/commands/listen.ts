import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Command } from 'commander';
import { LIMITS } from '../../base/limits.ts';
import { pause } from '../../base/retry.ts';
import { verifyWebhook } from '../../client/verify.ts';
import type { WebhookPayload } from '../../notify/payload.ts';
import type { Notification } from '../../sh/gateway.ts';
import { addServerFlags, type ServerFlags, serverClient } from '../as-server.ts';
import { flag, port, repeatable } from '../flags.ts';
import { examples, indented, print, printable } from '../output.ts';
import { localKeyring, UsageError } from '../remote.ts';

const DEFAULT_PORT = 9000;
const EXAMPLES = examples('listen --port 9000 --secret whsec_…', 'listen --pull --as as1.example.net');
/** JSON may escape each byte of ServiceData. */
const BODY_BYTES = 4 * LIMITS.messageBytes;

interface ListenFlags extends ServerFlags {
  host: string;
  port?: number;
  secret?: string[];
  pull?: boolean;
}

function show(flags: ListenFlags, notification: Notification, how: string): void {
  const { identity, destinationHost, version, userData } = notification;
  const heading = `PNR to ${destinationHost} about ${identity}, version ${version}, ${how}`;
  print(flags, notification, () => [heading, ...indented(userData)]);
}

async function verified(request: IncomingMessage, secrets: string[]): Promise<WebhookPayload> {
  const parts: Buffer[] = [];
  let bytes = 0;
  for await (const part of request) {
    bytes += part.length;
    if (bytes > BODY_BYTES) throw new Error('it is too large');
    parts.push(part);
  }
  return verifyWebhook(secrets, Buffer.concat(parts), request.headers);
}

async function receiveWebhooks(flags: ListenFlags, stopped: Promise<void>): Promise<void> {
  // The data folder has the secrets of the lab default only.
  const keyring = (flags.labId ?? 'default') === 'default' ? localKeyring(flags) : undefined;
  const known = Object.entries(keyring?.applicationServers ?? {})
    .filter(([originHost, { secret }]) => secret && (flags.as?.toLowerCase() ?? originHost) === originHost)
    .map(([, server]) => server);
  const secrets = flags.secret ?? known.flatMap(({ secret }) => secret ?? []);
  if (secrets.length === 0)
    throw new UsageError('there is no webhook secret; give --secret, or use --pull for an AS without a webhook');
  if (!secrets.every((secret) => /^whsec_[A-Za-z\d+/]+=*$/.test(secret)))
    throw new UsageError('a webhook secret is whsec_ and then base64');
  const wanted = flags.port ?? (Number(known[0]?.webhook && new URL(known[0].webhook).port) || DEFAULT_PORT);
  const server = createServer(async (request, response) => {
    try {
      const { type, data } = await verified(request, secrets);
      if (type === 'sh.test')
        print(flags, { type, ...data }, () => [`Test event to ${data.destinationHost}, signature verified`]);
      else show(flags, data, 'signature verified');
      response.writeHead(204).end();
    } catch (error) {
      console.error(printable(`refused a request: ${(error as Error).message}`));
      response.writeHead(401).end();
    }
  });
  await once(server.listen(wanted, flags.host), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
    throw new Error(
      `port ${wanted} on ${flags.host} ${code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${code})`}; choose another with --port`,
    );
  });
  console.error(`Listening for webhooks at http://${flags.host}:${(server.address() as AddressInfo).port}/`);
  await stopped;
  server.close().closeAllConnections();
}

async function pullNotifications(flags: ListenFlags, stopped: Promise<void>): Promise<void> {
  const client = serverClient(flags);
  const stop = new AbortController();
  stopped.then(() => stop.abort());
  console.error(`Fetching notifications from ${client.url}`);
  while (!stop.signal.aborted) {
    for (const notification of await client.receive({ wait: 20, signal: stop.signal })) {
      show(flags, notification, 'fetched');
      await client.answer(notification.id);
    }
  }
}

/** Started before the gateway's first start, it has nothing to go on yet. False if it was stopped meanwhile. */
async function awaitKeys(flags: ListenFlags, stopped: Promise<void>): Promise<boolean> {
  const isKnown = (): boolean => Boolean(flags.gateway ?? flags.key ?? flags.secret ?? localKeyring(flags)?.url);
  if (isKnown()) return true;
  console.error(
    printable(`Waiting for a gateway to start on ${flags.data}. For one elsewhere, give --secret or --key.`),
  );
  const stop = new AbortController();
  stopped.then(() => stop.abort());
  while (!isKnown() && !stop.signal.aborted) await pause(200, stop.signal);
  return !stop.signal.aborted;
}

export function listenCommand(): Command {
  const command = new Command('listen')
    .description('receive notifications, verify them and print them')
    .addOption(flag('--host <address>', 'where to listen').default('127.0.0.1'))
    .addOption(
      flag('--port <port>', `the port (default: that of the webhook in --data, or ${DEFAULT_PORT})`).argParser(port),
    )
    .addOption(
      flag('--secret <secret>', 'the webhook secret; repeatable (default: those in --data)').argParser(repeatable),
    )
    .addOption(flag('--pull', 'fetch and answer them instead, as an AS without a webhook does'))
    .addHelpText('after', EXAMPLES);
  return addServerFlags(command).action(async (flags: ListenFlags) => {
    // Loaded on use, so that the other commands start without the logger.
    const { untilSignalled } = await import('../process.ts');
    const stopped = untilSignalled();
    if (await awaitKeys(flags, stopped)) await (flags.pull ? pullNotifications : receiveWebhooks)(flags, stopped);
  });
}
