import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Logger, SILENT } from '../base/log.ts';
import { validate } from '../base/schema.ts';
import type { BridgeOptions } from '../bridge/bridge.ts';
import { ShClient } from '../client/client.ts';
import { createKey, newKey } from '../lab/keys.ts';
import { DEFAULT_LAB, existing } from '../lab/lab.ts';
import { chosenKey } from '../lab/schemas.ts';
import type { Credentials } from '../lab/servers.ts';
import type { SnapshotSummary } from '../provision/snapshots/records.ts';
import type { RestoredSnapshot } from '../provision/snapshots/restore.ts';
import type { UpstreamOptions } from '../upstream/client/options.ts';
import type { PortRange } from './held-ports.ts';
import { type LabSource, loadLab } from './load.ts';
import { runGateway } from './run.ts';
import { type DynamoDbOptions, openDynamoDb, openEmbedded } from './storage.ts';

const DEFAULT_SNAPSHOT = 'baseline';

export interface GatewayOptions {
  /** A lab file, or its path. By default the sample lab, on an empty store. */
  lab?: LabSource;
  /** By default 127.0.0.1. */
  host?: string;
  /** By default any free one. */
  port?: number;
  /** Serves the lab `default` over Diameter too: on any free port, or with these options. `false` forbids labs' ports. */
  diameter?: boolean | Partial<Omit<BridgeOptions, 'host' | 'logger' | 'polling'>>;
  /** Where a lab's `diameterPort` of 0 picks one. By default the system chooses. */
  diameterLabPorts?: PortRange;
  /** Puts the lab `default` in front of a real HSS, whose data it then serves. */
  upstream?: UpstreamOptions;
  /** The embedded store's folder. By default a temporary one, which `close` removes. */
  data?: string;
  /** Starts although the store in `data` has lost acknowledged writes. The damaged files are kept; see `dataLoss`. */
  acceptDataLoss?: boolean;
  /** DynamoDB instead. */
  dynamodb?: DynamoDbOptions;
  /** The operator's key, of 24 characters or more. By default generated. */
  adminKey?: string;
  /** Networks that webhooks may go to besides public ones. By default loopback, if `host` is loopback. */
  allowWebhooksTo?: string[];
  logger?: Logger;
}

export interface StartedGateway {
  url: string;
  diameterPort: number | undefined;
  adminKey: string;
  /** The keys and webhook secrets that loading the lab generated. */
  credentials: Credentials[];
  /** What the store had lost, if `acceptDataLoss` let it start all the same. */
  dataLoss: string | undefined;
  /** A client with the operator's key, for `request`. */
  admin: ShClient;
  /** The client that calls as one of the lab's application servers, with a key that is issued for it. */
  client(originHost: string): Promise<ShClient>;
  /** Keeps the lab's data as it is now, for `restore`. */
  snapshot(name?: string): Promise<SnapshotSummary>;
  /** Makes the lab what it was at `snapshot`, for instance between tests. Keys and ASs stay, and nobody is notified. */
  restore(name?: string): Promise<RestoredSnapshot>;
  close(): Promise<void>;
}

/**
 * Starts a whole gateway in this process, for an AS's own test suite.
 *
 * @example
 * const gateway = await startGateway({ lab: 'test/lab.yaml' });
 * const as1 = await gateway.client('as1.example.net');
 * await gateway.close();
 */
export async function startGateway(options: GatewayOptions = {}): Promise<StartedGateway> {
  const {
    host = '127.0.0.1',
    port = 0,
    adminKey = newKey(),
    logger = SILENT,
    allowWebhooksTo,
    dynamodb,
    data,
  } = options;
  validate(chosenKey, adminKey, 'adminKey');
  const temporary = dynamodb || data ? undefined : await mkdtemp(join(tmpdir(), 'sh-gateway-'));
  const cleanUp = async (): Promise<void> => (temporary ? rm(temporary, { recursive: true, force: true }) : undefined);
  const diameter = options.diameter ? { port: 0, ...(options.diameter !== true && options.diameter) } : undefined;
  const credentials: Credentials[] = [];
  let dataLoss: string | undefined;
  const onDataLoss = (report: string): void => {
    dataLoss = report;
    logger.error({}, report);
  };
  try {
    const storage = dynamodb
      ? await openDynamoDb(dynamodb, logger)
      : await openEmbedded((data ?? temporary) as string, options.acceptDataLoss ? { onDataLoss } : {});
    const { url, diameterPort, core, close } = await runGateway(storage, {
      ...{ host, port, diameter, adminKey, allowWebhooksTo, logger },
      opensLabPorts: options.diameter !== false,
      diameterLabPorts: options.diameterLabPorts,
      upstream: options.upstream,
      prepare: (lab) =>
        loadLab(lab, options.lab, {
          keep: (report) => void credentials.push(...report.credentials),
          withoutSubscribers: Boolean(options.upstream),
        }),
    });
    const clients = new Map<string, ShClient>();
    const client = async (given: string): Promise<ShClient> => {
      const originHost = given.toLowerCase();
      if (!clients.has(originHost)) {
        const { key } = await createKey(existing(await core.labs.get(DEFAULT_LAB)), 'application-server', originHost);
        clients.set(originHost, new ShClient({ url, key }));
      }
      return clients.get(originHost) as ShClient;
    };
    const admin = new ShClient({ url, key: adminKey });
    return {
      ...{ url, diameterPort, adminKey, credentials, dataLoss, admin, client },
      snapshot: (name = DEFAULT_SNAPSHOT) => admin.putSnapshot(name),
      restore: (name = DEFAULT_SNAPSHOT) => admin.restoreSnapshot(name),
      close: () => close().finally(cleanUp),
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}
