import { isNotificationCommand } from '../../../base/commands.ts';
import type { Delivery } from '../../../notify/deliveries.ts';
import type { Notification } from '../../../sh/gateway.ts';
import type { TraceEntry } from '../../../trace/trace.ts';
import { href } from '../address.ts';
import { call, path, rowsOf, type ViewProps } from '../api/gateway.ts';
import { openDialog } from '../ui/forms/index.ts';
import { Button, CodeBlock, type Columns, Empty, List, Page, refresh, toast } from '../ui/index.ts';
import { asJson, clockTime, code, lines, link, muted, small, When } from '../ui/text.tsx';
import { fateBadge, newestEntries, topicOf } from './trace/entries.ts';

const REFRESH_MS = 3000;
const TABS = { pending: 'Pending', failed: 'Failed', attempts: 'Recent attempts' };
const NOTHING = {
  pending: ['Nothing is waiting', 'A notification is listed here until its application server has accepted it.'],
  failed: ['Nothing has failed', 'A notification fails when its application server refuses it, or retries run out.'],
} as const;

const sentIn = ({ request }: TraceEntry): Partial<Notification> => request ?? {};
const about = (it: Partial<Notification>) => lines(code(it.identity ?? ''), small(topicOf(it)));

/** The gateway keeps attempts in the trace: of one notification, or of the recent ones. */
function Attempts({ id }: { id?: string }) {
  const load = async (): Promise<TraceEntry[]> => {
    const { rows } = await newestEntries(id ? Infinity : 200);
    return rows.filter((it) => isNotificationCommand(it.command) && (id === undefined || sentIn(it).id === id));
  };
  const columns: Columns<TraceEntry> = {
    Time: ({ time }) => code(clockTime(time)),
    ...(!id && { To: ({ originHost }) => code(originHost), Notification: (it) => about(sentIn(it)) }),
    Attempt: ({ attempt }) => attempt,
    Fate: fateBadge,
    Outcome: ({ rule }) => rule,
  };
  const advice = ['Attempts are kept in the ', link('trace', href('trace')), ', while it records.'];
  const none = <Empty icon="deliveries" title="No attempts" advice={advice} />;
  return <List from={load} columns={columns} every={id ? undefined : REFRESH_MS} empty={none} />;
}

function actions({ id, originHost, notification, status }: Delivery) {
  const replay = async (): Promise<void> => {
    await call('POST', path`/v1/admin/deliveries/${originHost}/${id}/replay`);
    toast(`Queued for ${originHost}`);
    await refresh();
  };
  const details = [<Attempts id={id} />, <CodeBlock title="Notification" text={asJson(notification)} />];
  const inspect = () => void openDialog(`Notification to ${originHost}`, () => details, true);
  const of = `${notification.identity} to ${originHost}`;
  return [
    <Button label="Attempts" kind="quiet" of={of} onClick={inspect} />,
    <Button label={status === 'failed' ? 'Replay' : 'Retry now'} of={of} onClick={replay} />,
  ];
}

const COLUMNS: Columns<Delivery> = {
  To: ({ originHost, createdAt }) => lines(code(originHost), small(<When prefix="queued" time={createdAt} />)),
  Notification: ({ notification }) => about(notification),
  Attempts: (it) => lines(`${it.attempts}`, it.nextAttemptAt && small(<When prefix="next" time={it.nextAttemptAt} />)),
  'Last outcome': ({ lastOutcome }) => lastOutcome ?? muted('Not sent or fetched yet'),
  Actions: actions,
};

function Undelivered({ status }: { status: Delivery['status'] }) {
  const load = (count: number) => rowsOf<Delivery>('/v1/admin/deliveries', 'deliveries', { status, limit: 50 }, count);
  const none = <Empty icon="deliveries" title={NOTHING[status][0]} advice={NOTHING[status][1]} />;
  return <List from={load} columns={COLUMNS} every={REFRESH_MS} empty={none} />;
}

export function Deliveries({ query: { show = 'pending' } }: ViewProps) {
  const tab = ([name, label]: [string, string]) => (
    <a href={href('deliveries', { show: name })} aria-current={name === show ? 'page' : undefined}>
      {label}
    </a>
  );
  const lead =
    'Notifications on their way to application servers, by webhook, by pull or over Diameter, and to S-CSCFs.';
  return (
    <Page title="Deliveries" lead={lead}>
      <nav class="tabs" aria-label="Sections">
        {Object.entries(TABS).map(tab)}
      </nav>
      {show === 'attempts' ? <Attempts /> : <Undelivered status={show === 'failed' ? show : 'pending'} />}
    </Page>
  );
}
