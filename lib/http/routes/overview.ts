import * as z from 'zod';
import { isCxCommand } from '../../base/commands.ts';
import { resultOf } from '../../base/results.ts';
import type { Overview, TrafficRow } from '../../core/overview.ts';
import { cxResultOf } from '../../cx/results.ts';
import type { Lab } from '../../lab/lab.ts';
import { troubledWebhooks } from '../../notify/webhook/status.ts';
import { diameterOf, diameterStatus } from '../diameter.ts';
import { jobView, runningJobViews } from '../jobs.ts';
import { type Call, type Host, type Route, route } from '../route.ts';
import { webhookStatusSchema } from './webhook.ts';

const trafficRow = (): z.ZodType<TrafficRow> =>
  z.object({
    command: z.string().describe('Such as UDR. A notification counts once for each attempt.'),
    door: z.enum(['http', 'diameter']).describe('The protocol.'),
    result: z
      .object({
        code: z.int().describe('0 stands for those beyond the first 64 different codes of the command.'),
        name: z.string().describe("The code's name."),
        experimental: z.literal(true).optional().describe('Set if it is an Experimental-Result.'),
      })
      .describe('How they ended. An attempt that got no answer counts as 3002.'),
    count: z.int().describe('How many there were.'),
  });

const overview = (): z.ZodType =>
  z.object({
    diameter: diameterStatus()
      .partial({ peers: true })
      .describe('Without a port it has no peers: those of a separate bridge are known to that bridge alone.'),
    traffic: z
      .object({
        since: z.string().describe('When the process started.'),
        results: z.array(trafficRow()).describe('The most frequent first.'),
      })
      .optional()
      .describe('What the process that answers has served for the lab. Absent on Lambda, where CloudWatch has it.'),
    webhooks: z
      .array(webhookStatusSchema().extend({ originHost: z.string().describe('Whose it is.') }))
      .describe('The first 20 that are failing or disabled.'),
    troubledWebhooks: z.int().describe('How many are failing or disabled in all.'),
    jobs: z.array(jobView()).describe("The lab's running jobs."),
  });

function trafficOf({ traffic }: Host, { keyspace }: Lab): Overview['traffic'] {
  if (!traffic) return undefined;
  const results = traffic.countsOf(keyspace).map(({ command, door, code, experimental, count }) => {
    const result = isCxCommand(command) ? cxResultOf(code, experimental) : resultOf(code, experimental);
    return { command, door, result, count };
  });
  return { since: traffic.since, results: results.sort((left, right) => right.count - left.count) };
}

async function overviewOf(call: Call): Promise<Overview> {
  const { core, host, lab } = call;
  const { peers, ...diameter } = diameterOf(host, lab);
  const hosts = lab.servers.sorted().map(({ originHost }) => originHost);
  const [{ statuses, count }, jobs] = await Promise.all([
    troubledWebhooks(core.tenantOf(lab), hosts),
    runningJobViews(call, lab.keyspace),
  ]);
  return {
    diameter: { ...diameter, peers: diameter.port === undefined ? undefined : peers },
    traffic: trafficOf(host, lab),
    webhooks: statuses,
    troubledWebhooks: count,
    jobs,
  };
}

export const OVERVIEW_ROUTE: Route = route({
  id: 'getOverview',
  access: 'admin',
  tag: 'Lab',
  method: 'GET',
  path: '/v1/admin/overview',
  summary: 'See how the lab is doing',
  description: 'Its Diameter peers, traffic, failing webhooks and jobs. What this host cannot know is left out.',
  answer: overview,
  handle: overviewOf,
});
