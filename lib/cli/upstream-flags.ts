import { type Command, InvalidArgumentError } from 'commander';
import { parseDialledPeer } from '../diameter/peer/transport.ts';
import { DEFAULTS, type UpstreamOptions } from '../upstream/client/options.ts';
import { between, diameterName, listOf, pem } from './diameter-flags.ts';
import { flag } from './flags.ts';
import { UsageError } from './remote.ts';

export interface UpstreamFlags {
  upstream?: string[];
  upstreamRealm?: string;
  upstreamOriginHost?: string;
  upstreamOriginRealm?: string;
  upstreamTlsCert?: string;
  upstreamTlsKey?: string;
  upstreamTlsCa?: string;
  upstreamTimeout?: number;
  upstreamWatchdog?: number;
  upstreamReconnect?: number;
  upstreamMaxInFlight?: number;
}

function seconds(value: string): number {
  if (/^\d+(\.\d+)?$/.test(value) && Number(value) > 0 && Number(value) <= 3600) return Number(value);
  throw new InvalidArgumentError('It must be a number of seconds above 0, and at most 3600.');
}

/** The flags that say how to reach an HSS. */
export function addUpstreamFlags(command: Command): Command {
  const options = [
    flag('--upstream <peer>', 'a real HSS, as [ORIGIN-HOST=]aaa[s]://host[:port]; repeatable, best first').argParser(
      listOf(parseDialledPeer),
    ),
    flag('--upstream-realm <realm>', "that HSS's realm").argParser(diameterName),
    flag('--upstream-origin-host <host>', 'the Origin-Host that it knows this AS by').argParser(diameterName),
    flag('--upstream-origin-realm <realm>', "the Origin-Realm to send it (default: the lab's)").argParser(diameterName),
    flag('--upstream-tls-cert <file>', 'show this PEM certificate to aaas:// peers'),
    flag('--upstream-tls-key <file>', "the certificate's PEM key"),
    flag('--upstream-tls-ca <file>', "trust only this CA for the peers' certificates"),
    flag('--upstream-timeout <seconds>', `how long a request may take (default: ${DEFAULTS.timeoutSeconds})`).argParser(
      seconds,
    ),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

/** Those that only a lasting connection needs. */
export function addUpstreamTuningFlags(command: Command): Command {
  const { watchdogSeconds, reconnectSeconds, maxInFlight } = DEFAULTS;
  const options = [
    flag(
      '--upstream-watchdog <seconds>',
      `silence after which it is sent a DWR (default: ${watchdogSeconds})`,
    ).argParser(between(6, 3600)),
    flag(
      '--upstream-reconnect <seconds>',
      `the longest wait before it is dialled again (default: ${reconnectSeconds})`,
    ).argParser(between(1, 3600)),
    flag('--upstream-max-in-flight <count>', `requests that may wait for it (default: ${maxInFlight})`).argParser(
      between(1, 100_000),
    ),
  ];
  for (const option of options) command.addOption(option);
  return command;
}

/** Nothing without `--upstream`. */
export function upstreamOptionsFrom(flags: UpstreamFlags): UpstreamOptions | undefined {
  const { upstream: peers, upstreamRealm: realm, upstreamOriginHost: originHost } = flags;
  if (!peers?.length) {
    const stray = Object.keys(flags).find((name) => /^upstream./.test(name));
    if (!stray) return undefined;
    const name = stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new UsageError(`--${name} has no effect without --upstream, such as hss.carrier.net=aaa://10.0.0.5:3868`);
  }
  if (!realm) throw new UsageError("--upstream needs --upstream-realm, the HSS's realm, such as carrier.net");
  if (!originHost) {
    throw new UsageError('--upstream needs --upstream-origin-host, the name that the HSS knows this AS by');
  }
  if (Boolean(flags.upstreamTlsCert) !== Boolean(flags.upstreamTlsKey)) {
    throw new UsageError('--upstream-tls-cert and --upstream-tls-key go together');
  }
  return {
    peers,
    realm,
    originHost,
    originRealm: flags.upstreamOriginRealm,
    tls: {
      cert: pem(flags.upstreamTlsCert, '--upstream-tls-cert'),
      key: pem(flags.upstreamTlsKey, '--upstream-tls-key'),
      ca: pem(flags.upstreamTlsCa, '--upstream-tls-ca'),
    },
    timeoutSeconds: flags.upstreamTimeout,
    watchdogSeconds: flags.upstreamWatchdog,
    reconnectSeconds: flags.upstreamReconnect,
    maxInFlight: flags.upstreamMaxInFlight,
  };
}
