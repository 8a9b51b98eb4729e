import * as z from 'zod';
import { strict } from '../base/schema.ts';
import { LabGateway } from '../core/gateway.ts';
import { LONGEST_WAIT_SECONDS } from '../notify/pull.ts';
import type { Caller, ReceiveOptions } from '../sh/gateway.ts';
import { callerOf } from './access.ts';
import type { Call } from './route.ts';

// What the routes of Sh and of Cx have in common.

export const longPoll = strict({
  wait: z
    .number()
    .min(0)
    .optional()
    .describe(`Seconds to wait for one; more than ${LONGEST_WAIT_SECONDS} counts as that.`),
  limit: z.int().min(1).max(1000).optional(),
});

export const givenResult = strict({
  code: z.int().min(1000).max(5999),
  name: z.string().optional(),
  experimental: z.boolean().optional(),
});

export const fetched = (notification: z.ZodType): z.ZodType =>
  z.object({
    notifications: z.array(notification),
    askAgain: z.literal(true).optional().describe('The wait may have ended because there is something to fetch.'),
  });

/** Runs work with a signal that is aborted when the caller goes away or the gateway shuts down. */
export async function whileWanted<Value>(
  { context, host }: Call,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const sources = [context.req.raw.signal, host.closing];
  for (const source of sources) source?.aborted ? abort() : source?.addEventListener('abort', abort);
  try {
    return await work(controller.signal);
  } finally {
    for (const source of sources) source?.removeEventListener('abort', abort);
  }
}

export function partiesOf({ core, lab, principal, context, ticket }: Call): [LabGateway, Caller] {
  return [new LabGateway(core, lab.keyspace, ticket), callerOf(principal, context.req)];
}

export async function fetchDue<Sent>(
  call: Call<unknown, z.output<typeof longPoll>>,
  receive: (options: ReceiveOptions) => Promise<Sent[]>,
): Promise<{ notifications: Sent[]; askAgain?: true }> {
  const willAskAgain = /\bask-again\b/i.test(call.context.req.header('prefer') ?? '');
  const leaseOnlyAtOnce = willAskAgain && Boolean(call.host.missesDisconnects && call.query.wait);
  const notifications = await whileWanted(call, (signal) => receive({ ...call.query, leaseOnlyAtOnce, signal }));
  return leaseOnlyAtOnce && notifications.length === 0 ? { notifications, askAgain: true } : { notifications };
}
