import { Command } from 'commander';
import { subcommand } from '../group.ts';
import { examples, print, table } from '../output.ts';
import { adminClient } from '../remote.ts';

const yesOrNo = (isSet: boolean): string => (isSet ? 'yes' : 'no');

export function cscfCommand(): Command {
  const cscf = new Command('cscf')
    .description('list, add and remove the hosts that are served Cx')
    .addHelpText('after', examples('cscf put scscf.ims.test sip:127.0.0.1:6060', 'cscf put icscf.ims.test'));
  subcommand(cscf, 'list', 'list the CSCFs').action(async (flags) => {
    const answer = await adminClient(flags).listCscfs();
    const rows = answer.cscfs.map(({ originHost, serverName }) => [originHost, serverName]);
    print(flags, answer, () => table(['ORIGIN-HOST', 'SERVER-NAME'], rows, 'There are no CSCFs, so Cx is off.'));
  });
  subcommand(cscf, 'put <origin-host> [server-name]', 'add or replace one; an S-CSCF to offer has a SIP URI').action(
    async (originHost, serverName, flags) => {
      const entry = await adminClient(flags).putCscf({ originHost, serverName });
      print(flags, entry, () => [`Cx is served to ${entry.originHost}.`]);
    },
  );
  subcommand(cscf, 'delete <origin-host>', 'serve it no more').action(async (originHost, flags) => {
    await adminClient(flags).deleteCscf(originHost);
    print(flags, {}, () => [`Deleted the CSCF ${originHost}.`]);
  });
  return cscf;
}

export function credentialsCommand(): Command {
  const credentials = new Command('credentials')
    .description('see which passwords and SIM keys a subscriber has, and remove them')
    .addHelpText('after', examples('credentials list alice', 'credentials delete alice'));
  subcommand(credentials, 'list <subscriber>', 'show the kinds that are set, never their values').action(
    async (id, flags) => {
      const answer = await adminClient(flags).getCredentialKinds(id);
      const rows = answer.privateIdentities.map((it) => [it.id, yesOrNo(it.password), yesOrNo(it.aka)]);
      print(flags, answer, () => table(['PRIVATE-IDENTITY', 'PASSWORD', 'AKA'], rows, ''));
    },
  );
  subcommand(
    credentials,
    'delete <subscriber> [private-identity]',
    'remove those of one private identity, or all',
  ).action(async (id, privateIdentity, flags) => {
    await adminClient(flags).deleteCredentials(id, { privateIdentity });
    print(flags, {}, () => [`Removed the credentials of ${privateIdentity ?? id}.`]);
  });
  return credentials;
}
