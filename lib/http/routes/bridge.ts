import * as z from 'zod';
import { REQUEST_COMMANDS } from '../../base/commands.ts';
import { LIMITS } from '../../base/limits.ts';
import { utilizationGauge } from '../../base/scheduling/event-loop.ts';
import { hostName, strict } from '../../base/schema.ts';
import { LabGateway } from '../../core/gateway.ts';
import type { BridgeSettings } from '../../sh/gateway.ts';
import { tolerated } from '../access.ts';
import { type Route, route } from '../route.ts';
import { CX_ROUTES } from './cx.ts';

const bridge = { access: 'bridge', tag: 'Bridge' } as const;
const utilization = utilizationGauge();
const hosts = z.array(z.string());
const time = z
  .number()
  .min(0)
  .max(2 ** 32 * 1000 - 1);
const end = strict({ address: z.string().max(64), port: z.int().min(0).max(65535) });

export const BRIDGE_ROUTES: Route[] = [
  route({
    ...bridge,
    id: 'getBridgeSettings',
    method: 'GET',
    path: '/v1/bridge/settings',
    summary: 'What a Diameter bridge needs to know of its lab',
    answer: (): z.ZodType<BridgeSettings> =>
      z.object({
        originHost: z.string(),
        originRealm: z.string(),
        applicationServers: hosts,
        redundantNodes: z.array(hosts),
        destinations: z.array(
          z.object({ originHost: z.string(), originRealm: z.string(), via: z.string(), nodes: hosts }),
        ),
        cscfs: hosts.optional().describe('The hosts that are served Cx. Absent in a lab that has none.'),
        scscfs: z
          .array(z.object({ originHost: z.string(), originRealm: z.string(), via: z.string() }))
          .optional()
          .describe('The way back to each S-CSCF, for RTR and PPR.'),
        tracing: z.boolean(),
        load: z.number().optional().describe('How busy the gateway is, from 0 to 1.'),
      }),
    handle: async ({ core, lab, context }) => {
      const settings = await new LabGateway(core, lab.keyspace).bridgeSettings();
      // A function that serves one request at a time, and is frozen between them, has no load to speak of.
      return context.env?.transport ? { ...settings, load: utilization() } : settings;
    },
  }),
  route({
    ...bridge,
    id: 'capture',
    method: 'POST',
    path: '/v1/bridge/capture',
    summary: "Add Diameter messages to the lab's trace",
    body: z
      .array(
        strict({
          time,
          source: end,
          destination: end,
          bytes: z.base64(),
        }),
      )
      .max(2000),
    handle: ({ core, lab, body }) => new LabGateway(core, lab.keyspace).capture(body),
  }),
  route({
    ...bridge,
    id: 'traceRefusals',
    method: 'POST',
    path: '/v1/bridge/refusals',
    summary: "Add requests that a bridge refused by itself to the lab's trace",
    body: z
      .array(
        strict({
          time: time.int(),
          command: z.enum(REQUEST_COMMANDS),
          originHost: hostName,
          identity: z.string().max(LIMITS.identityBytes).optional(),
          result: strict({ code: z.int().min(1000).max(5999), experimental: z.boolean() }),
          message: z.string(),
          tolerated: tolerated.optional(),
        }),
      )
      .max(2000),
    handle: ({ core, lab, body }) => new LabGateway(core, lab.keyspace).traceRefusals(body),
  }),
  ...CX_ROUTES,
];
