import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import type { BridgeOptions } from '../bridge/bridge.ts';
import { DIAMETER_IDENTITY } from '../diameter/codec/protocol.ts';
import { parseNetwork } from '../diameter/peer/access.ts';
import { DEFAULT_TUNING } from '../diameter/peer/settings.ts';
import { parseDialledPeer } from '../diameter/peer/transport.ts';
import { count, flag, port, repeatable } from './flags.ts';

export interface DiameterFlags {
  diameterPort: number;
  diameterOriginHost?: string;
  diameterOriginRealm?: string;
  diameterAllowNetwork?: string[];
  diameterAllowPeer?: string[];
  diameterRelay?: string[];
  diameterDial?: string[];
  diameterTlsCert?: string;
  diameterTlsKey?: string;
  diameterTlsCa?: string;
  diameterWatchdog?: number;
  diameterReconnect?: number;
  diameterTimeout?: number;
  diameterMaxInFlight?: number;
  diameterMaxConnections?: number;
}

export function diameterName(value: string): string {
  if (DIAMETER_IDENTITY.test(value)) return value;
  throw new InvalidArgumentError(`"${value}" is no host or realm name, such as hss.ims.example.net.`);
}

export function between(least: number, most: number): (value: string) => number {
  return (value) => {
    const number = count(value);
    if (number < least || number > most) throw new InvalidArgumentError(`It must be from ${least} to ${most}.`);
    return number;
  };
}

/** A repeatable flag, each of whose items must pass a check. */
export function listOf(check: (item: string) => unknown): (value: string, earlier?: string[]) => string[] {
  return (value, earlier) => {
    const items = repeatable(value, earlier);
    try {
      for (const item of items) check(item);
    } catch (error) {
      throw new InvalidArgumentError((error as Error).message);
    }
    return items;
  };
}

const hostPatterns = listOf((item) => item === '*' || diameterName(item.replace(/^\*\./, '')));

export function addDiameterFlags(command: Command): Command {
  const tuning = DEFAULT_TUNING;
  const options = [
    flag('--diameter-port <port>', 'the Diameter port').argParser(port).default(3868),
    flag('--diameter-origin-host <host>', "this bridge's Origin-Host, in place of the lab's").argParser(diameterName),
    flag('--diameter-origin-realm <realm>', "this bridge's Origin-Realm, in place of the lab's").argParser(
      diameterName,
    ),
    flag('--diameter-allow-network <cidr>', 'accept connections only from here; repeatable').argParser(
      listOf(parseNetwork),
    ),
    flag('--diameter-allow-peer <host>', 'accept only this Origin-Host, or *.domain; repeatable').argParser(
      hostPatterns,
    ),
    flag('--diameter-relay <host>', "let only this peer pass on other hosts' requests; repeatable").argParser(
      hostPatterns,
    ),
    flag('--diameter-dial <peer>', 'stay connected to [ORIGIN-HOST=]aaa[s]://host[:port]; repeatable').argParser(
      listOf(parseDialledPeer),
    ),
    flag('--diameter-tls-cert <file>', 'speak TLS, with this PEM certificate'),
    flag('--diameter-tls-key <file>', "the certificate's PEM key"),
    flag('--diameter-tls-ca <file>', 'require peers to show a certificate from this CA, for their Origin-Host'),
    flag('--diameter-watchdog <seconds>', 'silence after which a DWR is sent')
      .argParser(between(6, 3600))
      .default(tuning.watchdogSeconds),
    flag('--diameter-reconnect <seconds>', 'the longest wait before a peer is dialled again')
      .argParser(between(1, 3600))
      .default(tuning.reconnectSeconds),
    flag('--diameter-timeout <seconds>', 'how long a handshake, a stalled message or a PNA may take')
      .argParser(between(1, 3600))
      .default(tuning.timeoutSeconds),
    flag('--diameter-max-in-flight <count>', 'requests of one connection that are served at once')
      .argParser(between(1, 10_000))
      .default(tuning.maxInFlight),
    flag('--diameter-max-connections <count>', 'connections that are accepted at once')
      .argParser(between(1, 100_000))
      .default(tuning.maxConnections),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

/** A container gets its secrets as variables, so the PEM text may stand in place of its file. */
export function pem(value: string | undefined, flagName: string): string | undefined {
  if (value === undefined || value.includes('-----BEGIN')) return value;
  try {
    return readFileSync(value, 'utf8');
  } catch (cause) {
    // The value is not repeated: it may be a key that has lost its first line.
    throw new Error(`the file of ${flagName} cannot be read (${(cause as NodeJS.ErrnoException).code})`);
  }
}

export function bridgeOptionsFrom(flags: DiameterFlags): Omit<BridgeOptions, 'host' | 'logger'> {
  return {
    port: flags.diameterPort,
    originHost: flags.diameterOriginHost,
    originRealm: flags.diameterOriginRealm,
    allowedNetworks: flags.diameterAllowNetwork,
    allowedPeers: flags.diameterAllowPeer,
    relays: flags.diameterRelay,
    dial: flags.diameterDial?.map(parseDialledPeer),
    tls: {
      cert: pem(flags.diameterTlsCert, '--diameter-tls-cert'),
      key: pem(flags.diameterTlsKey, '--diameter-tls-key'),
      ca: pem(flags.diameterTlsCa, '--diameter-tls-ca'),
    },
    watchdogSeconds: flags.diameterWatchdog,
    reconnectSeconds: flags.diameterReconnect,
    timeoutSeconds: flags.diameterTimeout,
    maxInFlight: flags.diameterMaxInFlight,
    maxConnections: flags.diameterMaxConnections,
  };
}
