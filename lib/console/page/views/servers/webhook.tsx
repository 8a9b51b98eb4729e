import { useState } from 'preact/hooks';
import type { WebhookAttempt, WebhookStatus, WebhookTest } from '../../../../notify/webhook/status.ts';
import { call } from '../../api/gateway.ts';
import { Form, openDialog } from '../../ui/forms/index.ts';
import { Button, Facts, Load, Notice, refresh } from '../../ui/index.ts';
import { badge, code, lines, muted, small, When } from '../../ui/text.tsx';

const ROUTE = '/v1/admin/as/webhook';
const STATES = {
  healthy: ['Healthy', 'good'],
  failing: ['Failing', 'bad'],
  disabled: ['Held back', 'warn'],
} as const;

export const webhookBadge = (state: WebhookStatus['state']) => badge(STATES[state][0], STATES[state][1]);
const attemptOf = (it?: WebhookAttempt) => (it ? lines(<When time={it.at} />, small(it.detail)) : muted('None'));

function statusOf({ url, state, pending, morePending, lastSuccess, lastFailure }: WebhookStatus) {
  const facts = {
    URL: code(url),
    State: webhookBadge(state),
    Pending: `${pending}${morePending ? ' or more' : ''}`,
    'Last success': attemptOf(lastSuccess),
    'Last failure': attemptOf(lastFailure),
  };
  return <Facts of={facts} />;
}

function outcomeOf({ delivered, status, milliseconds, cause }: WebhookTest) {
  if (delivered) return <Notice tone="good">{`Delivered: HTTP ${status} in ${milliseconds} ms`}</Notice>;
  return <Notice tone="bad">Not delivered: {cause}</Notice>;
}

function Webhook({ originHost, close }: { originHost: string; close(): void }) {
  const asServer = { headers: { 'Sh-Origin-Host': originHost } };
  const [outcome, setOutcome] = useState<WebhookTest>();
  const test = () => call<WebhookTest>('POST', `${ROUTE}/test`, asServer).then(setOutcome).then(refresh);
  return (
    <Form action="Send a test event" buttons={<Button label="Done" onClick={close} />} submit={test}>
      <Load from={() => call<WebhookStatus>('GET', ROUTE, asServer)} show={statusOf} />
      <div role="status">{outcome && outcomeOf(outcome)}</div>
    </Form>
  );
}

/** How an AS's webhook is doing, with a button that sends it a test event. */
export function showWebhook(originHost: string): void {
  void openDialog(`Webhook of ${originHost}`, (close) => <Webhook originHost={originHost} close={close} />);
}
