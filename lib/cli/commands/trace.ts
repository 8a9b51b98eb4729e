import { writeFile } from 'node:fs/promises';
import { Command } from 'commander';
import { isNotificationCommand } from '../../base/commands.ts';
import { pause } from '../../base/retry.ts';
import { identityIn } from '../../trace/identity.ts';
import type { TraceEntry } from '../../trace/trace.ts';
import { count, flag } from '../flags.ts';
import { subcommand } from '../group.ts';
import { examples, print } from '../output.ts';
import { adminClient, type RemoteFlags } from '../remote.ts';

const TRACE = '/v1/admin/trace';
const LARGEST_PAGE = 200;

function lineOf(entry: TraceEntry): string {
  const { time, command, door, originHost, result, rule, tolerated, attempt, fate } = entry;
  const identity = identityIn(entry);
  const party = `${isNotificationCommand(command) ? 'to' : 'from'} ${originHost} (${door})`;
  const delivery = fate ? ` (${attempt ? `attempt ${attempt}, ` : ''}${fate})` : '';
  const bent = tolerated ? ` (tolerated: ${tolerated.join('; ')})` : '';
  return `${[time, command, party, identity].filter(Boolean).join(' ')} ${result?.code ?? 'no result'}: ${rule}${delivery}${bent}`;
}

async function show(flags: RemoteFlags & { limit: number; follow?: boolean }): Promise<void> {
  const client = adminClient(flags);
  const read = async (limit: number): Promise<TraceEntry[]> =>
    (await client.request<{ entries: TraceEntry[] }>('GET', TRACE, { query: { limit } })).entries.reverse();
  const { settings } = await client.request<{ settings: { trace?: boolean } }>('GET', '/v1/admin/lab');
  if (!settings.trace) console.error('The trace is off; "sh-gateway trace on" switches it on.');
  let entries = await read(LARGEST_PAGE);
  for (const entry of entries.slice(Math.max(0, entries.length - flags.limit)))
    print(flags, entry, () => [lineOf(entry)]);
  while (flags.follow) {
    await pause(500);
    const seen = new Set(entries.map(({ id }) => id));
    entries = await read(LARGEST_PAGE);
    for (const entry of entries) if (!seen.has(entry.id)) print(flags, entry, () => [lineOf(entry)]);
  }
}

export function traceCommand(): Command {
  const trace = new Command('trace')
    .description('see each request, answer and notification')
    .addHelpText('after', examples('trace on', 'trace show --follow', 'trace pcap sh.pcap'));
  const limit = flag('--limit <count>', `how many, up to ${LARGEST_PAGE}`).argParser(count).default(50);
  subcommand(trace, 'show', 'print the latest entries, a line each', limit, flag('--follow', 'keep printing')).action(
    show,
  );
  for (const name of ['on', 'off']) {
    subcommand(trace, name, `switch the trace ${name}`).action(async (flags) => {
      const settings = await adminClient(flags).request('PATCH', '/v1/admin/settings', {
        body: { trace: name === 'on' },
      });
      print(flags, settings, () => [`The trace is ${name}.`]);
    });
  }
  subcommand(trace, 'clear', 'forget what was traced').action(async (flags) => {
    await adminClient(flags).request('DELETE', TRACE);
    print(flags, {}, () => ['The trace is empty.']);
  });
  subcommand(trace, 'pcap <file>', 'save the Diameter traffic, for Wireshark').action(async (file, flags) => {
    const bytes = Buffer.from(await (await adminClient(flags).fetch('GET', `${TRACE}.pcap`)).arrayBuffer());
    await writeFile(file, bytes);
    print(flags, { file, bytes: bytes.length }, () => [`Wrote ${bytes.length} bytes to ${file}.`]);
  });
  return trace;
}
