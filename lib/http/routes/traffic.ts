import * as z from 'zod';
import { NOTIFICATION_COMMANDS, REQUEST_COMMANDS } from '../../base/commands.ts';
import { hostName, strict } from '../../base/schema.ts';
import { putFaults } from '../../faults/inject.ts';
import { faults } from '../../lab/schemas.ts';
import { type Delivery, listDeliveries, replay } from '../../notify/deliveries.ts';
import { clearJournals } from '../../trace/journal.ts';
import { pcapOf } from '../../trace/pcap.ts';
import { readTrace, type TraceEntry } from '../../trace/trace.ts';
import * as answers from '../answers.ts';
import { anyNotification } from '../openapi/cx-answers.ts';
import { type Route, route, successHeaders } from '../route.ts';

const PCAP = 'application/vnd.tcpdump.pcap';
const ofFaults = { access: 'admin', tag: 'Faults', path: '/v1/admin/faults' } as const;
const ofTrace = { access: 'admin', tag: 'Trace and deliveries', path: '/v1/admin/trace' } as const;

const traceEntry = (): z.ZodType<TraceEntry> =>
  z.object({
    id: z.string(),
    time: z.string(),
    command: z.enum([...REQUEST_COMMANDS, ...NOTIFICATION_COMMANDS]),
    door: z.enum(['http', 'diameter']),
    originHost: z.string().describe('The AS or CSCF that asked, or was notified.'),
    request: z.looseObject({}).optional(),
    answer: z.looseObject({}).optional(),
    result: answers.result().optional().describe('Absent if there was no answer.'),
    rule: z.string().describe('What decided the outcome.'),
    tolerated: z.array(z.string()).optional().describe('How a Diameter peer departed from the standard without harm.'),
    milliseconds: z.number().optional(),
    attempt: z.int().optional(),
    fate: z.enum(['delivered', 'retrying', 'failed', 'dropped']).optional(),
  });

const delivery = (): z.ZodType<Delivery> =>
  z.object({
    id: z.string(),
    originHost: z.string(),
    door: z.enum(['http', 'diameter']),
    status: z.enum(['pending', 'failed']),
    createdAt: z.string(),
    attempts: z.int(),
    nextAttemptAt: z.string().optional(),
    lastOutcome: z.string().optional(),
    notification: anyNotification(),
  });

export const TRAFFIC_ROUTES: Route[] = [
  route({
    ...ofFaults,
    id: 'putFaults',
    method: 'PUT',
    summary: 'Replace the list of faults',
    description: 'The first that matches a request or a notification applies, over HTTP or Diameter.',
    body: faults,
    answer: () => faults,
    reloadsLab: true,
    handle: async ({ lab, body }) => putFaults(lab, body).then(() => body),
  }),
  route({
    ...ofFaults,
    id: 'getFaults',
    method: 'GET',
    summary: 'List the faults, with the times that are left',
    answer: () => faults,
    handle: async ({ lab }) => lab.faults,
  }),
  route({
    ...ofFaults,
    id: 'clearFaults',
    method: 'DELETE',
    summary: 'Clear the faults',
    reloadsLab: true,
    handle: ({ lab }) => putFaults(lab, []),
  }),
  route({
    ...ofTrace,
    id: 'getTrace',
    method: 'GET',
    summary: 'Read the trace, newest first',
    description: 'Each request with its answer, and each attempt at a notification, while the setting trace is on.',
    query: strict({
      limit: z.int().min(1).max(200).default(100),
      cursor: z
        .string()
        .regex(/^[\w-]{1,40}$/)
        .optional(),
    }),
    answer: answers.page('entries', traceEntry),
    handle: async ({ lab, query: { limit, cursor } }) => {
      const entries = await readTrace(lab, limit, cursor);
      return { entries, nextCursor: entries[limit - 1]?.id };
    },
  }),
  route({
    ...ofTrace,
    id: 'clearTrace',
    method: 'DELETE',
    summary: 'Clear the trace and the capture',
    handle: ({ lab }) => clearJournals(lab),
  }),
  route({
    ...ofTrace,
    id: 'getCapture',
    method: 'GET',
    path: '/v1/admin/trace.pcap',
    summary: 'Download the traced Diameter traffic',
    answer: PCAP,
    handle: async ({ lab }) =>
      new Response(await pcapOf(lab), {
        headers: { ...successHeaders(PCAP), 'Content-Disposition': 'attachment; filename="sh.pcap"' },
      }),
  }),
  route({
    ...ofTrace,
    id: 'listDeliveries',
    method: 'GET',
    path: '/v1/admin/deliveries',
    summary: 'List notifications that are pending, or have failed',
    query: strict({
      status: z.enum(['pending', 'failed']).default('pending'),
      originHost: hostName.optional(),
      ...answers.paging,
    }),
    answer: answers.page('deliveries', delivery),
    handle: async ({ core, lab, query }) => {
      const { entries, cursor } = await listDeliveries(core.tenantOf(lab), query);
      return { deliveries: entries, nextCursor: cursor };
    },
  }),
  route({
    ...ofTrace,
    id: 'replayDelivery',
    method: 'POST',
    path: '/v1/admin/deliveries/{originHost}/{id}/replay',
    summary: 'Send a failed notification again, or a pending one now',
    params: strict({ originHost: hostName, id: z.string() }),
    answer: delivery,
    handle: ({ core, lab, params }) => replay(core.tenantOf(lab), params.originHost, params.id),
  }),
];
