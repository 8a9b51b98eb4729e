import { Command } from 'commander';
import type { Overview } from '../../core/overview.ts';
import { examples, print, table } from '../output.ts';
import { addRemoteFlags, adminClient, type RemoteFlags } from '../remote.ts';

function diameterLines({ diameter: { port, peers, problem } }: Overview): string[] {
  if (peers) return [`Diameter port ${port}, peers: ${peers.join(', ') || 'none'}`];
  const why = problem ? `The lab's Diameter port is not open: ${problem}.` : 'The lab has no Diameter port here.';
  return [`${why} The peers of a separate bridge are not known.`];
}

function trafficLines({ traffic }: Overview): string[] {
  if (!traffic) return ['Traffic is not counted here. On AWS, CloudWatch has it.'];
  const rows = traffic.results.map((it) => [it.command, it.door, `${it.result.code} ${it.result.name}`, it.count]);
  return [`Traffic since ${traffic.since}:`, ...table(['COMMAND', 'DOOR', 'RESULT', 'COUNT'], rows, 'None.')];
}

function webhookLines({ webhooks, troubledWebhooks }: Overview): string[] {
  const rows = webhooks.map((it) => {
    const pending = `${it.pending}${it.morePending ? '+' : ''}`;
    return [it.originHost, it.state, pending, it.lastFailure?.detail];
  });
  const lines = table(['WEBHOOK OF', 'STATE', 'PENDING', 'LAST FAILURE'], rows, 'No webhook is failing.');
  return troubledWebhooks > rows.length ? [...lines, `And ${troubledWebhooks - rows.length} more.`] : lines;
}

function jobLines({ jobs }: Overview): string[] {
  const rows = jobs.map((it) => [it.id, it.kind, `${it.done} of ${it.total}`, it.createdAt]);
  return table(['JOB', 'KIND', 'DONE', 'STARTED'], rows, 'No job is running.');
}

export function overviewCommand(): Command {
  const command = new Command('overview')
    .description("show the lab's Diameter peers, traffic, failing webhooks and running jobs")
    .addHelpText('after', examples('overview', 'overview --json'));
  return addRemoteFlags(command).action(async (flags: RemoteFlags) => {
    const overview = await adminClient(flags).getOverview();
    const sections = [diameterLines, trafficLines, webhookLines, jobLines];
    print(flags, overview, () => sections.flatMap((linesOf) => ['', ...linesOf(overview)]).slice(1));
  });
}
