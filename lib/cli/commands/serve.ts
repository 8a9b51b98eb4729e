import { Command, InvalidArgumentError } from 'commander';
import { DEFAULT_DATA, DEFAULT_TABLE } from '../../server/defaults.ts';
import { checkPortRange, type PortRange } from '../../server/held-ports.ts';
import { addDiameterFlags } from '../diameter-flags.ts';
import { flag, port, repeatable } from '../flags.ts';
import { addUpstreamFlags, addUpstreamTuningFlags } from '../upstream-flags.ts';

function portRange(value: string): PortRange {
  const [, from, to] = /^(\d+)-(\d+)$/.exec(value.trim()) ?? [];
  const range = { from: Number(from), to: Number(to) };
  try {
    checkPortRange(range);
  } catch {
    throw new InvalidArgumentError('It must be FROM-TO within 1 to 65535, such as 3900-3999.');
  }
  return range;
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .summary('run the gateway')
    .description("Runs the gateway. The operator's key is SH_GATEWAY_ADMIN_KEY, or else generated and printed.")
    .addOption(flag('--host <address>', 'where HTTP and Diameter listen').default('127.0.0.1'))
    .addOption(flag('--port <port>', 'the HTTP port').argParser(port).default(8080))
    .addOption(flag('--data <dir>', 'the embedded store, and the generated keys').default(DEFAULT_DATA))
    .addOption(flag('--accept-data-loss', 'start although the embedded store is damaged; its files are kept'))
    .addOption(flag('--dynamodb-endpoint <url>', 'use DynamoDB at this address instead'))
    .addOption(
      flag('--table <name>', `the DynamoDB table, created if missing (default: ${DEFAULT_TABLE}); alone, on AWS`),
    )
    .addOption(flag('--lab <file>', 'apply this file to the lab default (default: the sample lab, on an empty store)'))
    .addOption(
      flag(
        '--allow-webhooks-to <cidr>',
        'a network that is not public; repeatable (default: loopback, if --host is)',
      ).argParser(repeatable),
    )
    .addOption(flag('--log-requests', 'log a line for each HTTP request'))
    .addOption(flag('--no-diameter', 'serve HTTP only'))
    .addOption(
      flag('--diameter-lab-ports <from-to>', 'where a lab that asks for any Diameter port gets one').argParser(
        portRange,
      ),
    );
  addUpstreamTuningFlags(addUpstreamFlags(addDiameterFlags(command)));
  // Loaded on use, so that the other commands start quickly.
  return command.action(async (flags) => {
    // The schemas that are made from here on check with generated code. It is global, and so not for the library.
    await import('zod/compile');
    await (await import('../serve/run.ts')).serve(flags);
  });
}
