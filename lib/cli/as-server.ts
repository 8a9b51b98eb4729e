import type { Command } from 'commander';
import type { ShClient } from '../client/client.ts';
import { flag } from './flags.ts';
import { addRemoteFlags, adminClient, clientWith, localKeyring, type RemoteFlags, UsageError } from './remote.ts';

export interface ServerFlags extends RemoteFlags {
  as?: string | undefined;
}

export function addServerFlags(command: Command): Command {
  const as = flag(
    '--as <origin-host>',
    'the AS to call as, with --lab, a bridge key or the keys in --data (default: the first)',
  );
  return addRemoteFlags(command).addOption(as);
}

export function serverClient(flags: ServerFlags): ShClient {
  const originHost = flags.as?.toLowerCase();
  if (flags.key) return clientWith(flags, flags.key, originHost);
  if (flags.labId) {
    if (!originHost) throw new UsageError(`give --as, with an AS of the lab ${flags.labId}`);
    return adminClient(flags, originHost);
  }
  const { applicationServers = {}, bridgeKey } = localKeyring(flags) ?? {};
  if (!originHost) return clientWith(flags, Object.values(applicationServers).find(({ key }) => key)?.key);
  return clientWith(flags, bridgeKey ?? applicationServers[originHost]?.key, originHost);
}
