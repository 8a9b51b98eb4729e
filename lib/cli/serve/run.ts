import { setFlagsFromString } from 'node:v8';
import type { Keep } from '../../import/restart/apply-changes.ts';
import { isCurrent } from '../../lab/indexes.ts';
import { createKey, hashOf, keysOf, newKey } from '../../lab/keys.ts';
import { DEFAULT_LAB, existing, type Lab } from '../../lab/lab.ts';
import { type Keyring, readKeyring, writeKeyring } from '../../server/keyring.ts';
import { loadLab } from '../../server/load.ts';
import { isLoopback, runGateway } from '../../server/run.ts';
import { openDynamoDb, openEmbedded } from '../../server/storage.ts';
import { bridgeOptionsFrom } from '../diameter-flags.ts';
import { processLogger, untilSignalled } from '../process.ts';
import { UsageError } from '../remote.ts';
import { upstreamOptionsFrom } from '../upstream-flags.ts';
import type { ServeFlags } from './flags.ts';
import { welcome } from './welcome.ts';

const SHORTEST_KEY = 24;

function chosenAdminKey(): string | undefined {
  const key = process.env.SH_GATEWAY_ADMIN_KEY?.trim() || undefined;
  if (key === undefined || new RegExp(`^[!-~]{${SHORTEST_KEY},256}$`).test(key)) return key;
  throw new UsageError(`SH_GATEWAY_ADMIN_KEY must have ${SHORTEST_KEY} to 256 ASCII characters, and no space`);
}

/** The kept keys and secrets that still hold, since any may have been rotated or revoked. */
function current(keyring: Keyring, lab: Lab): Keyring {
  const valid = (key: string | undefined): string | undefined => {
    const record = key === undefined ? undefined : lab.keys.get(hashOf(key));
    return record && isCurrent(record) ? key : undefined;
  };
  const servers = Object.entries(keyring.applicationServers ?? {}).flatMap(([originHost, { key, secret }]) => {
    const webhook = lab.servers.get(originHost)?.webhook;
    const kept = { key: valid(key), ...(secret && secret === webhook?.secret && { secret, webhook: webhook.url }) };
    return kept.key || kept.secret ? [[originHost, kept]] : [];
  });
  return { ...keyring, bridgeKey: valid(keyring.bridgeKey), applicationServers: Object.fromEntries(servers) };
}

function explained(error: unknown, flags: ServeFlags): unknown {
  const { code, syscall, port } = error as NodeJS.ErrnoException & { port?: number };
  if (syscall === 'getaddrinfo' || code === 'EADDRNOTAVAIL')
    return new Error(`${flags.host} is no address of this machine; change --host`);
  if (syscall !== 'listen') return error;
  const fix =
    port === flags.port ? 'choose another with --port' : 'choose another with --diameter-port, or use --no-diameter';
  return new Error(
    `port ${port} on ${flags.host} ${code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${code})`}; ${fix}`,
  );
}

export async function serve(flags: ServeFlags): Promise<void> {
  const { host, data, dynamodbEndpoint: endpoint, table } = flags;
  // Where there is much memory, V8 lets garbage grow to several times the live heap before it collects.
  setFlagsFromString('--heap-growing-percent=50');
  const stopped = untilSignalled();
  const logger = processLogger();
  const chosen = chosenAdminKey();
  const diameter = flags.diameter ? bridgeOptionsFrom(flags) : undefined;
  const upstream = upstreamOptionsFrom(flags);
  const keyring = readKeyring(data) ?? {};
  if (!chosen) keyring.adminKey ??= newKey();
  const onDataLoss = flags.acceptDataLoss ? (report: string) => console.error(`warning: ${report}`) : undefined;
  const storage = await (endpoint || table
    ? openDynamoDb({ endpoint, table }, logger)
    : openEmbedded(data, { onDataLoss }));

  const prepare = async (lab: Lab): Promise<void> => {
    writeKeyring(data, keyring);
    const keep: Keep = ({ credentials, warnings }) => {
      for (const { message } of warnings.slice(0, 5)) console.error(`warning: ${message}`);
      for (const { originHost, key, secret } of credentials) {
        const kept = keyring.applicationServers?.[originHost];
        keyring.applicationServers = {
          ...keyring.applicationServers,
          [originHost]: { key: key ?? kept?.key, secret: secret ?? kept?.secret },
        };
      }
      writeKeyring(data, keyring);
    };
    const addBridgeKey = async (): Promise<void> => {
      if (keysOf(await lab.reload(), { role: 'bridge' }).length > 0) return;
      keyring.bridgeKey = (await createKey(lab, 'bridge')).key;
      writeKeyring(data, keyring);
    };
    await loadLab(lab, flags.lab, { keep, afterFirst: addBridgeKey, withoutSubscribers: Boolean(upstream) });
  };
  const options = {
    ...flags,
    diameter,
    upstream,
    logger,
    prepare,
    adminKey: chosen ?? (keyring.adminKey as string),
    ownProcess: true,
  };
  const running = await runGateway(storage, options).catch((error: unknown) => {
    throw explained(error, flags);
  });

  try {
    const lab = existing(await running.core.labs.get(DEFAULT_LAB));
    const kept = { ...current(keyring, lab), url: running.url };
    // One folder may serve several stores in turn, so what this store does not know is kept all the same.
    writeKeyring(data, {
      ...keyring,
      url: running.url,
      applicationServers: { ...keyring.applicationServers, ...kept.applicationServers },
    });
    console.log(await welcome(lab, running, { ...kept, adminKey: chosen ? undefined : kept.adminKey }, flags));
    const limited = diameter?.allowedPeers?.length || diameter?.allowedNetworks?.length;
    if (diameter && lab.servers.has('*') && !isLoopback(host)) {
      const who = limited ? 'any allowed Diameter peer' : `anyone who can reach port ${running.diameterPort}`;
      console.error(
        `warning: the lab accepts any Origin-Host (*) and listens on ${host}, so ${who} can read and change its data`,
      );
    }
    await stopped;
  } finally {
    await running.close();
  }
}
