import * as z from 'zod';
import { RESULTS, ShError } from '../../base/results.ts';
import { testWebhook, type WebhookStatus, type WebhookTest, webhookStatus } from '../../notify/webhook/status.ts';
import { callerOf } from '../access.ts';
import { problemResponse } from '../problem.ts';
import { type Route, route } from '../route.ts';

const attempt = () =>
  z.object({
    at: z.string().describe('When it ended.'),
    detail: z.string().describe("The receiver's reply, or why there was none."),
  });

export const webhookStatusSchema = () =>
  z.object({
    url: z.string().describe('Where notifications are posted.'),
    state: z.enum(['healthy', 'failing', 'disabled']).describe('It is failing from a failure until the next success.'),
    pending: z.int().describe('Notifications that wait.'),
    morePending: z.literal(true).optional().describe('Counting stopped early, because the backlog is large.'),
    lastSuccess: attempt().optional().describe('Successes in a row are noted once a minute.'),
    lastFailure: attempt().optional().describe('It stays after the webhook has recovered.'),
  });

const outcome = (): z.ZodType<WebhookTest> =>
  z.object({
    delivered: z.boolean().describe('Whether the receiver accepted the event.'),
    status: z.int().optional().describe("The receiver's HTTP status, if it answered."),
    milliseconds: z.int().describe('How long the attempt took.'),
    cause: z.string().optional().describe('Why it was not delivered.'),
  });

const sh = { access: 'sh', tag: 'Sh' } as const;

// Whoever debugs a webhook has often just changed it, so both routes read the lab anew.
export const WEBHOOK_ROUTES: Route[] = [
  route({
    ...sh,
    id: 'getWebhook',
    method: 'GET',
    path: '/v1/webhook',
    summary: "See how the caller's webhook is doing",
    description: 'Its state, what waits for it, and its last success and failure. It never shows the secret.',
    answer: (): z.ZodType<WebhookStatus> => webhookStatusSchema(),
    handle: async ({ core, lab, principal, context }) =>
      webhookStatus(core.tenantOf(await lab.reload()), callerOf(principal, context.req).originHost),
  }),
  route({
    ...sh,
    id: 'testWebhook',
    method: 'POST',
    path: '/v1/webhook/test',
    summary: "Send a test event to the caller's webhook",
    description: 'Posts one signed event of type sh.test now, even to a disabled webhook, and says how that went.',
    answer: outcome,
    handle: async ({ core, host, lab, principal, context }) => {
      if (!host.sendWebhook) {
        const detail = "this host sends no webhooks; call this route at the deployment's own address";
        return problemResponse(new ShError(RESULTS.COMMAND_UNSUPPORTED, detail), 501);
      }
      const { originHost } = callerOf(principal, context.req);
      return testWebhook(core.tenantOf(await lab.reload()), originHost, host.sendWebhook);
    },
  }),
];
