import { LIMITS } from '../base/limits.ts';
import { type Logger, type Meter, SILENT } from '../base/log.ts';
import type { CxGateway } from '../cx/gateway.ts';
import type { Identity } from '../diameter/peer/answer.ts';
import { DiameterNode } from '../diameter/peer/node.ts';
import { within } from '../diameter/peer/peer.ts';
import type { PeeringOptions } from '../diameter/peer/settings.ts';
import type { BridgeGateway, BridgeSettings } from '../sh/gateway.ts';
import { ShApplication } from './application.ts';
import { Capture } from './capture.ts';
import { CxApplication } from './cx/application.ts';
import { cxChannel } from './cx/channels.ts';
import { Notifier } from './notifier.ts';
import { pnrChannel } from './pnr-channel.ts';
import { type Polling, SettingsWatch } from './settings.ts';

/** Until the gateway has said what the lab's realm is. */
const PROVISIONAL_REALM = 'ims.example.net';
/** How long closing waits for the answers to notifications, and then for the gateway to hear the last of them. */
const SETTLE_MILLISECONDS = 2000;
/** How long a CER that asks for Cx waits for the gateway to say whether the lab has a new CSCF. */
const REFRESH_MILLISECONDS = 2000;

export interface BridgeOptions extends PeeringOptions {
  host: string;
  /** 0 takes a free one. */
  port: number;
  /** This bridge's Diameter identity, in place of the lab's. Bridges that share a peer each need their own. */
  originHost?: string;
  originRealm?: string;
  logger?: Logger;
  /** By default always. */
  polling?: Polling;
  /** Counts the requests that the bridge refuses by itself, and that the gateway therefore never sees. */
  meter?: Meter;
}

export interface BridgeStatus extends Identity {
  gatewayReachable: boolean;
  /** The Origin-Host of each open connection. */
  peers: string[];
}

export interface Bridge {
  port: number;
  status(): BridgeStatus;
  /** Has it read the lab's settings again now. */
  refresh(): Promise<void>;
  /** Answers the requests in flight, sends each peer a DPR, and stops. */
  close(): Promise<void>;
}

function identityOf(options: BridgeOptions, lab: BridgeSettings | undefined): Identity {
  const originRealm = (options.originRealm ?? lab?.originRealm ?? PROVISIONAL_REALM).toLowerCase();
  return { originHost: (options.originHost ?? lab?.originHost ?? `hss.${originRealm}`).toLowerCase(), originRealm };
}

/** Serves Sh and Cx over Diameter from a gateway, be that the core in this process or the client of a remote one. */
export async function startBridge(gateway: BridgeGateway & CxGateway, options: BridgeOptions): Promise<Bridge> {
  const { logger = SILENT, polling = 'always' } = options;
  const settings = new SettingsWatch(gateway, logger);
  await settings.load();
  const capture = new Capture(gateway, logger);
  const services = { settings, capture, meter: options.meter };
  const node: DiameterNode = new DiameterNode({
    ...options,
    identity: identityOf(options, settings.current),
    productName: 'sh-gateway',
    applications: [new ShApplication(gateway, services), new CxApplication(gateway, services)],
    maxMessageBytes: LIMITS.messageBytes,
    logger,
    refreshOffers: () => (settings.reachable ? within(REFRESH_MILLISECONDS, settings.nextPoll()) : undefined),
    onPeersChanged() {
      for (const notifier of notifiers) notifier.update();
      if (polling === 'withPeers') settings.pollSoon();
    },
  });
  const channels = [pnrChannel(gateway), cxChannel('RTR', gateway), cxChannel('PPR', gateway)];
  const notifiers = channels.map((channel) => new Notifier(channel, node, settings, logger));
  const port = await node.start();
  const applySettings = (): void => {
    node.rename(identityOf(options, settings.current));
    node.overload.remoteLoad = settings.current?.load ?? 0;
    node.tap = settings.current?.tracing ? capture.tap : undefined;
    node.advertiseNewOffers();
    for (const notifier of notifiers) notifier.update();
  };
  void settings.follow(applySettings, () => polling === 'always' || (polling === 'withPeers' && node.peers.length > 0));

  const shutDown = async (): Promise<void> => {
    settings.stop();
    const settled = Promise.all(notifiers.map((notifier) => notifier.stop()));
    await within(SETTLE_MILLISECONDS, settled);
    await node.close();
    await within(SETTLE_MILLISECONDS, Promise.all([settled, capture.flush()]));
  };
  let closed: Promise<void> | undefined;
  return {
    port,
    status: () => ({ ...node.identity, gatewayReachable: settings.reachable, peers: node.peers.map((it) => it.host) }),
    refresh: () => settings.pollNow().then(applySettings),
    close: () => (closed ??= shutDown()),
  };
}
