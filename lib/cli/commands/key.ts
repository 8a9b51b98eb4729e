import { Command, type Option } from 'commander';
import type { IssuedKey } from '../../lab/keys.ts';
import type { KeyRecord } from '../../lab/lab.ts';
import { flag } from '../flags.ts';
import { duration, subcommand } from '../group.ts';
import { examples, print, table } from '../output.ts';
import { adminClient, type RemoteFlags } from '../remote.ts';

const KEYS = '/v1/admin/keys';
const overlap = (): Option =>
  flag('--overlap <duration>', 'how long the old one stays good; 0 revokes it (default: 1d)').argParser(duration);

async function issue(flags: RemoteFlags, path: string, body: object): Promise<void> {
  const issued = await adminClient(flags).request<IssuedKey>('POST', path, { body });
  const end = issued.expiresAt ? `, which ends at ${issued.expiresAt},` : '';
  print(flags, issued, () => [`The ${issued.role} key ${issued.id}${end} is shown only now:`, issued.key]);
}

export function keyCommand(): Command {
  const key = new Command('key')
    .description('issue, rotate and revoke keys and webhook secrets')
    .addHelpText(
      'after',
      examples('key create application-server as1.example.net', 'key rotate-secret as2.example.net --overlap 1h'),
    );
  subcommand(key, 'list', 'list the keys by their ids').action(async (flags) => {
    const answer = await adminClient(flags).request<{ keys: KeyRecord[] }>('GET', KEYS);
    const rows = answer.keys.map((it) => [it.id, it.role, it.originHost, it.createdAt, it.expiresAt]);
    print(flags, answer, () => table(['ID', 'ROLE', 'ORIGIN-HOST', 'CREATED', 'EXPIRES'], rows, 'There are no keys.'));
  });
  const lifetime = flag('--lifetime <duration>', 'end the key after this time, such as 8h').argParser(duration);
  subcommand(key, 'create <role> [origin-host]', 'issue a key: admin, bridge or application-server', lifetime).action(
    (role, originHost, flags) => issue(flags, KEYS, { role, originHost, lifetimeSeconds: flags.lifetime }),
  );
  subcommand(key, 'rotate <id>', 'issue a successor to a key', overlap()).action((id, flags) =>
    issue(flags, `${KEYS}/${encodeURIComponent(id)}/rotate`, { overlapSeconds: flags.overlap }),
  );
  subcommand(key, 'revoke <id>', 'end a key now').action(async (id, flags) => {
    await adminClient(flags).request('DELETE', `${KEYS}/${encodeURIComponent(id)}`);
    print(flags, {}, () => [`Revoked the key ${id}.`]);
  });
  subcommand(key, 'rotate-secret <origin-host>', "make an AS's webhook secret anew", overlap()).action(
    async (originHost, flags) => {
      const path = `/v1/admin/application-servers/${encodeURIComponent(originHost)}/rotate-secret`;
      const answer = await adminClient(flags).request<{ secret: string }>('POST', path, {
        body: { overlapSeconds: flags.overlap },
      });
      print(flags, answer, () => [`The webhook secret of ${originHost} is shown only now:`, answer.secret]);
    },
  );
  return key;
}
