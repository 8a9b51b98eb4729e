import { Command, InvalidArgumentError } from 'commander';
import { addDiameterFlags, bridgeOptionsFrom, type DiameterFlags } from '../diameter-flags.ts';
import { flag, port } from '../flags.ts';
import { labFlag } from '../remote.ts';

interface BridgeFlags extends DiameterFlags {
  gateway: string;
  key: string;
  labId?: string;
  host: string;
  healthPort?: number;
}

function url(value: string): string {
  if (/^https?:\/\//i.test(value) && URL.canParse(value)) return value;
  throw new InvalidArgumentError('It must be an address such as https://sh.example.net.');
}

function explained(error: unknown, { host, healthPort }: BridgeFlags): unknown {
  const { code, syscall, port } = error as NodeJS.ErrnoException & { port?: number };
  if (syscall === 'getaddrinfo' || code === 'EADDRNOTAVAIL') {
    return new Error(`${host} is no address of this machine; change --host`);
  }
  if (syscall !== 'listen') return error;
  const fix = `choose another with ${port === healthPort ? '--health-port' : '--diameter-port'}`;
  return new Error(
    `port ${port} on ${host} ${code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${code})`}; ${fix}`,
  );
}

async function run(flags: BridgeFlags): Promise<void> {
  // Loaded on use, so that the other commands start quickly.
  const { Metrics } = await import('../../base/metrics.ts');
  const { startBridge } = await import('../../bridge/bridge.ts');
  const { listenForHealth } = await import('../../bridge/health.ts');
  const { metered } = await import('../../bridge/metered.ts');
  const { ShClient } = await import('../../client/client.ts');
  const { processLogger, untilSignalled } = await import('../process.ts');
  const { host, healthPort } = flags;
  const stopped = untilSignalled();
  const logger = processLogger();
  const metrics = new Metrics();
  const client = new ShClient({ url: flags.gateway, key: flags.key.trim(), lab: flags.labId });
  const gateway = metered(client, metrics.meter);
  const bridge = await startBridge(gateway, { ...bridgeOptionsFrom(flags), host, logger, meter: metrics.meter });
  try {
    const health =
      healthPort === undefined ? undefined : await listenForHealth(bridge, { host, port: healthPort, metrics });
    const { originHost, originRealm } = bridge.status();
    console.log(`The bridge is listening on ${host}:${bridge.port}, as ${originHost} in the realm ${originRealm}`);
    await stopped;
    health?.close().closeAllConnections();
  } finally {
    await bridge.close();
  }
}

export function bridgeCommand(): Command {
  const command = new Command('bridge')
    .summary('run the Diameter bridge alone')
    .description('Serves Sh and Cx over Diameter from a remote gateway, which it reaches over outbound HTTPS only.')
    .addOption(flag('--gateway <url>', 'the gateway').argParser(url).makeOptionMandatory())
    .addOption(flag('--key <key>', 'a bridge key of the lab to serve').makeOptionMandatory())
    .addOption(labFlag())
    .addOption(flag('--host <address>', 'where to listen').default('127.0.0.1'))
    .addOption(flag('--health-port <port>', 'serve /healthz and /metrics over HTTP').argParser(port));
  return addDiameterFlags(command).action((flags: BridgeFlags) =>
    run(flags).catch((error: unknown) => {
      throw explained(error, flags);
    }),
  );
}
