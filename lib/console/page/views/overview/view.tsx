import type { Overview as State, TrafficRow } from '../../../../core/overview.ts';
import { href } from '../../address.ts';
import { get, type OwnLab, ownLab } from '../../api/gateway.ts';
import { Button, Card, type Columns, Link, Load, Page, Progress, Table } from '../../ui/index.ts';
import { badge, code, counted, labelOf, lines, muted, resultBadge, small, strong, When } from '../../ui/text.tsx';
import { showWebhook, webhookBadge } from '../servers/webhook.tsx';
import { OverDiameter, OverHttp } from './connect.tsx';

const REFRESH_MS = 3000;

const note = (text: string) => <p class="inset muted">{text}</p>;

function Peers({ diameter: { peers } }: State) {
  const connections = [...Map.groupBy(peers ?? [], (host) => host)];
  const columns: Columns<(typeof connections)[number]> = {
    'Origin-Host': ([host]) => code(host),
    State: ([, all]) => badge(all.length > 1 ? counted(all.length, 'connection') : 'Connected', 'good'),
  };
  const none = peers
    ? 'No peer is connected to the port.'
    : 'Not known here. A separate bridge logs its peers, and counts them in its metrics.';
  return (
    <Card title="Diameter peers">
      <Table rows={connections} columns={columns} empty={note(none)} />
    </Card>
  );
}

const TRAFFIC: Columns<TrafficRow> = {
  Command: ({ command }) => strong(command),
  Over: ({ door }) => (door === 'http' ? 'HTTP' : 'Diameter'),
  Result: ({ result }) => (result.code === 0 ? badge('Other codes') : resultBadge(result)),
  Count: ({ count }) => count.toLocaleString('en'),
};

function Traffic({ traffic }: State) {
  const none = traffic
    ? 'Nothing has been asked of this lab yet.'
    : 'Not known here, since no process of this gateway lasts. On AWS, CloudWatch counts the requests of all labs together.';
  const since = <When prefix="Since this process started," time={traffic?.since} />;
  return (
    <Card title="Traffic by result" actions={<Link label="See the trace" to={href('trace')} />}>
      {traffic && <p class="tally">{since}</p>}
      <Table rows={traffic?.results ?? []} columns={TRAFFIC} empty={note(none)} />
    </Card>
  );
}

const WEBHOOKS: Columns<State['webhooks'][number]> = {
  'Application server': ({ originHost }) => code(originHost),
  State: ({ state }) => webhookBadge(state),
  Pending: ({ pending, morePending }) => `${pending}${morePending ? ' or more' : ''}`,
  'Last failure': ({ lastFailure: it }) => (it ? lines(it.detail, small(<When time={it.at} />)) : muted('None')),
  Actions: ({ originHost: of }) => <Button label="Check" of={of} onClick={() => showWebhook(of)} />,
};

const Webhooks = ({ webhooks, troubledWebhooks }: State) => (
  <Card title="Failing webhooks">
    <Table rows={webhooks} columns={WEBHOOKS} empty={note('No webhook is failing or held back.')} />
    {troubledWebhooks > webhooks.length && note(`And ${troubledWebhooks - webhooks.length} more.`)}
  </Card>
);

const JOBS: Columns<State['jobs'][number]> = {
  Job: ({ kind }) => labelOf(kind).replaceAll('-', ' '),
  Started: ({ createdAt }) => <When time={createdAt} />,
  Progress: ({ done, total }) =>
    lines(<Progress done={done} total={total} />, total > 0 && small(`${done} of ${total}`)),
};

export function Overview({ lab: { id } }: { lab: OwnLab }) {
  const load = () => Promise.all([ownLab(), get<State>('/v1/admin/overview')]);
  const show = ([lab, state]: [OwnLab, State]) => (
    <>
      <div class="columns even">
        <OverHttp lab={lab} />
        <OverDiameter lab={lab} diameter={state.diameter} />
      </div>
      <Traffic {...state} />
      <div class="columns even">
        <Peers {...state} />
        <Card title="Running jobs">
          <Table rows={state.jobs} columns={JOBS} empty={note('No job is running.')} />
        </Card>
      </div>
      <Webhooks {...state} />
    </>
  );
  return (
    <Page title="Overview" lead={`How to reach the lab ${id}, and how it is doing.`}>
      <Load from={load} show={show} every={REFRESH_MS} />
    </Page>
  );
}
