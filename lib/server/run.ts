import { setMaxListeners } from 'node:events';
import { isIPv6 } from 'node:net';
import { type Logger, type Meter, SILENT } from '../base/log.ts';
import { Metrics } from '../base/metrics.ts';
import { type BridgeOptions, startBridge } from '../bridge/bridge.ts';
import { Core } from '../core/core.ts';
import { LabGateway } from '../core/gateway.ts';
import { createApp } from '../http/app.ts';
import { DEFAULT_LAB, type Lab } from '../lab/lab.ts';
import { AddressGuard, LOOPBACK } from '../notify/webhook/address-guard.ts';
import { WebhookClient } from '../notify/webhook/client.ts';
import { guardedFetch } from '../notify/webhook/guarded-fetch.ts';
import { WebhookScheduler } from '../notify/webhook/scheduler.ts';
import type { UpstreamOptions } from '../upstream/client/options.ts';
import { runInBackground, writableDefaultLab } from './background.ts';
import { checkPortRange, type PortRange } from './held-ports.ts';
import { LabPorts } from './lab-ports.ts';
import { type ListenOptions, listen } from './listen.ts';
import type { Storage } from './storage.ts';

/** How long webhooks under way may take to end at shutdown. Those that do not are sent again after the next start. */
const WEBHOOK_GRACE_MILLISECONDS = 2000;

export interface RunOptions extends ListenOptions {
  /** Absent for no Diameter. */
  diameter?: Omit<BridgeOptions, 'host' | 'logger'> | undefined;
  /** Whether labs may have Diameter ports of their own. By default, if `diameter` is given. */
  opensLabPorts?: boolean | undefined;
  /** Where a lab's `diameterPort` of 0 picks one. By default the system chooses. */
  diameterLabPorts?: PortRange | undefined;
  /** Puts the lab `default` in front of a real HSS. */
  upstream?: UpstreamOptions | undefined;
  adminKey: string;
  /** By default loopback, if the gateway listens there. */
  allowWebhooksTo?: string[] | undefined;
  webhookTimeout?: number | undefined;
  logger?: Logger | undefined;
  logRequests?: boolean | undefined;
  /** Runs on the lab `default` before anything listens. */
  prepare?: ((lab: Lab) => Promise<void>) | undefined;
}

export interface Running {
  url: string;
  diameterPort: number | undefined;
  labPorts: LabPorts | undefined;
  core: Core;
  close(): Promise<void>;
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^127(\.\d+){3}$/.test(host);
}

function urlOf(host: string, port: number): string {
  const reachable = host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

/** Runs a whole gateway in this process. It owns the storage from here on, also if it fails to start. */
export async function runGateway({ store, feed }: Storage, options: RunOptions): Promise<Running> {
  const {
    host,
    diameter,
    adminKey,
    logger = SILENT,
    logRequests,
    diameterLabPorts,
    opensLabPorts = Boolean(diameter),
  } = options;
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  /** Run last to first. */
  const stops: (() => Promise<unknown>)[] = [() => store.close()];
  let closed: Promise<void> | undefined;
  const stopAll = async (): Promise<void> => {
    closing.abort();
    for (const stop of stops.reverse()) await stop();
  };
  const close = (): Promise<void> => {
    closed ??= stopAll();
    return closed;
  };

  try {
    if (diameterLabPorts) checkPortRange(diameterLabPorts);
    const guard = new AddressGuard(options.allowWebhooksTo ?? (isLoopback(host) ? LOOPBACK : []));
    const webhooks = new WebhookClient(guard, options.webhookTimeout);
    const metrics = new Metrics();
    const scheduler: WebhookScheduler = new WebhookScheduler({
      tenantOf: (space) => core.tenant(space),
      send: webhooks.send,
      logger,
    });
    const core = new Core({
      store,
      logger,
      meter: metrics.meter,
      closing: closing.signal,
      requestsPerLab: options.limits?.requestsInFlight,
      operatorKeys: async () => [adminKey],
      wake: async (wakeUps) => scheduler.wake(wakeUps),
    });
    stops.push(async () => {
      const grace = setTimeout(() => webhooks.close(), WEBHOOK_GRACE_MILLISECONDS);
      await scheduler.stop();
      clearTimeout(grace);
      await webhooks.close();
    });
    await options.prepare?.(await writableDefaultLab(core));
    let labPorts: LabPorts | undefined;
    const afterSweep = async (): Promise<void> => {
      await labPorts?.review();
      // A lab that cannot be read now is looked at again after the next sweep.
      await metrics.forgetEndedLabs((keyspace) => core.labs.get(keyspace).catch(() => true));
    };
    const background = runInBackground(core, feed, closing.signal, afterSweep);
    stops.push(() => background);

    const meter: Meter = (measurement) => metrics.meter(measurement, DEFAULT_LAB);
    if (options.upstream) {
      const { Front } = await import('../upstream/front.ts');
      const front = await Front.start(core, options.upstream);
      core.front = front;
      stops.push(() => front.close());
    }

    const bridgeOptions = { port: 0, ...diameter, host, logger, meter };
    const bridge = diameter && (await startBridge(new LabGateway(core, DEFAULT_LAB), bridgeOptions));
    if (opensLabPorts) labPorts = new LabPorts(core, bridgeOptions, bridge, diameterLabPorts);
    stops.push(() => Promise.all([bridge?.close(), labPorts?.close()]));
    const app = createApp(core, {
      closing: closing.signal,
      logRequests,
      diameter: labPorts,
      traffic: metrics,
      metrics: () => metrics.text(),
      webhookRefusal: (url) => guard.refusalOf(url),
      sendWebhook: webhooks.send,
      fetchFromIssuer: guardedFetch(guard),
    });
    const listener = await listen(app, options);
    stops.push(() => listener.close());
    // Last, so that no lab takes a port that the gateway itself was told to use.
    await labPorts?.open();
    return { url: urlOf(host, listener.port), diameterPort: bridge?.port, labPorts, core, close };
  } catch (error) {
    await close();
    throw error;
  }
}
