import { newId } from '../../base/ids.ts';
import { Rejection } from '../../base/rejection.ts';
import { RESULTS } from '../../base/results.ts';
import type { Notification } from '../../sh/gateway.ts';
import { countRecords } from '../outbox.ts';
import type { Tenant, Webhook } from '../tenant.ts';
import { type AttemptNote, Breaker } from './breaker.ts';
import type { Send } from './deliver.ts';
import { webhookOutbox } from './lanes.ts';

// What an AS may learn of its own webhook, and an admin of all.

const TEST_LANE = 'test';
/** Counting a webhook's backlog takes many reads. */
const TROUBLED_SHOWN = 20;

export interface WebhookAttempt {
  at: string;
  detail: string;
}

export interface WebhookStatus {
  url: string;
  /** `failing` from a failed attempt until the next success. */
  state: 'healthy' | 'failing' | 'disabled';
  /** Notifications that wait. */
  pending: number;
  /** Set if counting stopped early, because the backlog is large. */
  morePending?: true | undefined;
  /** Successes in a row are noted once a minute. */
  lastSuccess?: WebhookAttempt | undefined;
  lastFailure?: WebhookAttempt | undefined;
}

export interface WebhookTest {
  delivered: boolean;
  /** The receiver's HTTP status, if it answered. */
  status?: number | undefined;
  milliseconds: number;
  /** Why it was not delivered. */
  cause?: string | undefined;
}

function webhookOf(tenant: Tenant, host: string): { originHost: string; webhook: Webhook } {
  const server = tenant.serverOf(host);
  if (server?.webhook) return { originHost: server.originHost, webhook: server.webhook };
  throw new Rejection('notFound', `${host} has no webhook; an admin gives it one by putting the AS with webhook.url`);
}

function attemptOf(note: AttemptNote | undefined): WebhookAttempt | undefined {
  return note && { at: new Date(note.at).toISOString(), detail: note.detail };
}

export async function webhookStatus(tenant: Tenant, host: string): Promise<WebhookStatus> {
  const { originHost, webhook } = webhookOf(tenant, host);
  const { count, isPartial } = await countRecords(tenant.store, webhookOutbox(tenant, originHost));
  const health = await new Breaker(tenant, originHost, webhook).read();
  const whenEnabled = health.failures > 0 ? 'failing' : 'healthy';
  return {
    url: webhook.url,
    state: webhook.disabled ? 'disabled' : whenEnabled,
    pending: count,
    morePending: isPartial || undefined,
    lastSuccess: attemptOf(health.lastSuccess),
    lastFailure: attemptOf(health.lastFailure),
  };
}

/** Of these ASs, how many have a webhook that is failing or disabled, and the status of the first few. */
export async function troubledWebhooks(
  tenant: Tenant,
  hosts: string[],
): Promise<{ count: number; statuses: (WebhookStatus & { originHost: string })[] }> {
  const hooked = hosts.filter((host) => tenant.serverOf(host)?.webhook).map((host) => webhookOf(tenant, host));
  const healths = await Breaker.readAll(hooked.map((it) => new Breaker(tenant, it.originHost, it.webhook)));
  const troubled = hooked.filter(({ webhook }, at) => webhook.disabled || healths[at]?.failures);
  const statuses = troubled
    .slice(0, TROUBLED_SHOWN)
    .map(async ({ originHost }) => ({ originHost, ...(await webhookStatus(tenant, originHost)) }));
  return { count: troubled.length, statuses: await Promise.all(statuses) };
}

/** Sends one event now, whatever the breaker says. Its outcome counts like any other, so a success ends an outage. */
export async function testWebhook(tenant: Tenant, host: string, send: Send): Promise<WebhookTest> {
  const { originHost, webhook } = webhookOf(tenant, host);
  // A notification of nothing, so that a receiver that ignores the type does no harm with it.
  const notification: Notification = {
    id: `test_${newId()}`,
    lane: TEST_LANE,
    version: 0,
    identity: '',
    destinationHost: originHost,
    dataReferences: [],
    userData: {},
  };
  const started = performance.now();
  const { result, status, detail, gone } = await send(webhook, { notification, createdAt: Date.now() }, 'sh.test');
  const milliseconds = Math.round(performance.now() - started);

  const breaker = new Breaker(tenant, originHost, webhook);
  if (result === RESULTS.SUCCESS) {
    await breaker.succeeded(detail);
    return { delivered: true, status, milliseconds };
  }
  const cause = gone ? 'HTTP 410; in reply to a notification, that would disable the webhook' : detail;
  await breaker.failed(TEST_LANE, cause);
  return { delivered: false, status, milliseconds, cause };
}
