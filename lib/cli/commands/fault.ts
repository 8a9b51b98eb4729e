import { Command } from 'commander';
import type { Fault } from '../../lab/schemas.ts';
import { count, flag } from '../flags.ts';
import { subcommand } from '../group.ts';
import { checkedJson, readText } from '../input.ts';
import { examples, print } from '../output.ts';
import { adminClient, type RemoteFlags, withoutRemoteFlags } from '../remote.ts';

const FAULTS = '/v1/admin/faults';
const EXAMPLES = examples(
  'fault add --command UDR --result 3004 --times 2',
  'fault add --command PUR --no-answer --apply --times 1',
  'fault add --drop --origin-host as2.example.net',
);

function show(flags: RemoteFlags, faults: Fault[]): void {
  print(flags, faults, () =>
    faults.length > 0 ? faults.map((fault) => JSON.stringify(fault)) : ['There are no faults.'],
  );
}

export function faultCommand(): Command {
  const fault = new Command('fault')
    .description("inject faults, to test an AS's error handling")
    .addHelpText('afterAll', EXAMPLES);
  const options = [
    flag('--command <command>', 'only UDR, PUR, SNR or PNR; or on Cx UAR, SAR, LIR, MAR, RTR or PPR'),
    flag('--origin-host <host>', 'only this AS or CSCF'),
    flag('--identity <identity>', 'only this identity, or those that match this wildcard'),
    flag('--data-reference <reference>', 'only this data'),
    flag('--result <code>', 'answer with this code').argParser(count),
    flag('--base', 'the code is a Result-Code, even if Sh or Cx has an experimental one of that number'),
    flag('--delay-ms <milliseconds>', 'wait first').argParser(count),
    flag('--no-answer', 'do not answer'),
    flag('--apply', 'carry the request out all the same'),
    flag('--drop', 'lose the notification'),
    flag('--repeat', 'send the notification twice'),
    flag(
      '--overload <percentage>',
      'report overload to Diameter ASs that support it, and ask for this reduction',
    ).argParser(count),
    flag('--overload-validity <seconds>', 'how long that report holds (default: 30)').argParser(count),
    flag('--times <count>', 'how often (default: until cleared)').argParser(count),
  ];
  subcommand(fault, 'add', 'add a fault after the others', ...options).action(async (flags) => {
    const { answer, base, overload, overloadValidity, ...rest } = withoutRemoteFlags(flags);
    const client = adminClient(flags);
    const reports = overload !== undefined || overloadValidity !== undefined;
    const added = {
      ...rest,
      overload: reports ? { reductionPercentage: overload, validitySeconds: overloadValidity } : undefined,
      noAnswer: answer ? undefined : true,
      experimental: base ? false : undefined,
    };
    show(
      flags,
      await client.request('PUT', FAULTS, { body: [...(await client.request<Fault[]>('GET', FAULTS)), added] }),
    );
  });
  subcommand(fault, 'set <file>', 'replace them with a list in JSON; - is standard input').action(
    async (file, flags) => {
      const body = Buffer.from(checkedJson(await readText(file), file));
      show(
        flags,
        await adminClient(flags).request('PUT', FAULTS, { body, headers: { 'Content-Type': 'application/json' } }),
      );
    },
  );
  subcommand(fault, 'list', 'list the faults').action(async (flags) =>
    show(flags, await adminClient(flags).request('GET', FAULTS)),
  );
  subcommand(fault, 'clear', 'clear them all').action(async (flags) =>
    show(flags, await adminClient(flags).request('PUT', FAULTS, { body: [] })),
  );
  return fault;
}
