import { type Command, InvalidArgumentError, type Option } from 'commander';
import { ShClient } from '../client/client.ts';
import { DEFAULT_DATA } from '../server/defaults.ts';
import { type Keyring, readKeyring } from '../server/keyring.ts';
import { flag } from './flags.ts';

const DEFAULT_GATEWAY = 'http://127.0.0.1:8080';
const NO_KEY =
  'there is no key; give --key, or start a gateway in this folder first: npm start in a clone, or sh-gateway serve';

/** The command was not given what it needs. */
export class UsageError extends Error {}

export interface RemoteFlags {
  gateway?: string | undefined;
  key?: string | undefined;
  data?: string | undefined;
  labId?: string | undefined;
  json?: boolean | undefined;
}

/** Its variable is SH_GATEWAY_LAB_ID, since SH_GATEWAY_LAB is the lab file of `serve`. */
export function labFlag(): Option {
  return flag('--lab, --lab-id <id>', "the lab to act in, with the operator's key (default: the key's own)").argParser(
    (id) => {
      if (/^[\w-]+$/.test(id)) return id;
      throw new InvalidArgumentError('It must be the id of a lab, as lab list shows it.');
    },
  );
}

export function addRemoteFlags(command: Command): Command {
  return command
    .optionsGroup('Connection and output:')
    .addOption(flag('--gateway <url>', `the gateway (default: the one that runs on --data, or ${DEFAULT_GATEWAY})`))
    .addOption(flag('--key <key>', 'the key (default: one that serve keeps in --data)'))
    .addOption(flag('--data <dir>', 'the data folder of a gateway on this machine').default(DEFAULT_DATA))
    .addOption(labFlag())
    .addOption(flag('--json', 'print JSON'));
}

/** A command's own flags, for one that passes them on as its request. */
export function withoutRemoteFlags<Flags extends RemoteFlags>(flags: Flags): Omit<Flags, keyof RemoteFlags> {
  const { gateway: _g, key: _k, data: _d, labId: _l, json: _j, ...own } = flags;
  return own;
}

/** The keys in a data folder, which are sent only to the gateway that they belong to. */
export function localKeyring({ gateway, data = DEFAULT_DATA }: RemoteFlags): Keyring | undefined {
  const keyring = readKeyring(data);
  const origin = (url = ''): string => url.replace(/\/+$/, '').replace('//localhost:', '//127.0.0.1:');
  return gateway === undefined || origin(gateway) === origin(keyring?.url) ? keyring : undefined;
}

export function clientWith(flags: RemoteFlags, key: string | undefined, originHost?: string): ShClient {
  if (!key) throw new UsageError(NO_KEY);
  try {
    const url = flags.gateway ?? localKeyring(flags)?.url ?? DEFAULT_GATEWAY;
    return new ShClient({ url, key, originHost, lab: flags.labId });
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export function adminClient(flags: RemoteFlags, originHost?: string): ShClient {
  const key = flags.key || process.env.SH_GATEWAY_ADMIN_KEY?.trim() || localKeyring(flags)?.adminKey;
  return clientWith(flags, key, originHost);
}
