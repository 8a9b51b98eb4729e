import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { type Problem, resultOf } from '../../../../base/results.ts';
import type { SubscriberEntry } from '../../../../provision/lab-file.ts';
import type { Query } from '../../address.ts';
import { type Endpoint, endpointsOf, openApi, references } from '../../api/description.ts';
import { get, hostsOf, servers, type ViewProps } from '../../api/gateway.ts';
import { type Session, session } from '../../api/session.ts';
import { type Field, Form, useInputs, type Values } from '../../ui/forms/index.ts';
import { Card, CodeBlock, Empty, Load, Notice, Page } from '../../ui/index.ts';
import { asJson, badges, code, messageOf, muted, resultBadge, small } from '../../ui/text.tsx';
import { NoServers } from '../servers/list.tsx';
import { outgoingOf, requestFields } from './composer.ts';
import { asCurl, type Reply, transmit } from './outgoing.ts';

/** The last request, for whoever looks at the trace and comes back. */
const lastSent = new WeakMap<Session, Values>();

function parsed(text: string): Partial<Problem> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function replyOf({ status, headers, text, milliseconds }: Reply) {
  const [json, resultCode] = [parsed(text), headers.get('Sh-Result-Code')];
  const result = json?.result ?? (resultCode ? resultOf(Number(resultCode)) : undefined);
  const further = [...headers].filter(([name]) => name.startsWith('sh-') && name !== 'sh-result-code');
  return [
    badges(resultBadge(result), muted(`HTTP ${status} in ${milliseconds} ms`)),
    json?.detail && <Notice tone="bad">{messageOf(json.detail)}</Notice>,
    further.map((header) => code(header.join(': '))),
    text ? <CodeBlock title="Body" text={json ? asJson(json) : text} /> : muted('The answer has no body.'),
  ];
}

async function load() {
  const sample = get<{ subscribers: SubscriberEntry[] }>('/v1/admin/subscribers', { limit: 1 });
  const [api, table, list, { subscribers }] = await Promise.all([openApi(), references(), servers(), sample]);
  return { api, table, hosts: hostsOf(list), identity: subscribers[0]?.publicIdentities[0]?.uri };
}

function Workbench({ api, table, hosts, identity, query }: Awaited<ReturnType<typeof load>> & { query: Query }) {
  const endpoints = endpointsOf(api.paths).filter((it) => it['x-access'] === 'sh');
  const first = endpoints[0] as Endpoint;
  const operations = Object.fromEntries(endpoints.map((it) => [it.summary, it.operationId]));
  const endpointOf = (it: Values) => endpoints.find(({ operationId }) => operationId === it.operation) ?? first;
  const fields = (draft: Values): Field[] => [
    { name: 'operation', label: 'Request', options: operations, required: true },
    { name: 'originHost', label: 'Send as', options: hosts, required: true },
    ...requestFields(api, table, endpointOf(draft), draft),
  ];
  const kept = Object.keys(query).length === 0 ? lastSent.get(session.value) : undefined;
  const inputs = useInputs(fields, kept ?? { identity, dataReference: 'IMSUserState', ...query });
  const [answer, setAnswer] = useState<ComponentChildren>();
  const outgoing = outgoingOf(endpointOf(inputs.values), inputs.values);
  const send = async (): Promise<void> => {
    lastSent.set(session.value, inputs.draft);
    setAnswer(muted('Waiting for the answer…'));
    setAnswer(await transmit(outgoing).then(replyOf, (error) => <Notice tone="bad">{messageOf(error)}</Notice>));
  };
  return (
    <div class="columns">
      <Card title="Compose">
        <Form inputs={inputs} action="Send" submit={send} />
      </Card>
      <div class="stack">
        <Card title="Answer">
          <div class="inset stack" aria-live="polite">
            {answer ?? <Empty icon="request" title="Nothing sent yet" advice="The answer appears here." />}
          </div>
        </Card>
        <Card title="From a shell">
          <div class="inset stack">
            <CodeBlock title="curl" text={asCurl(outgoing)} />
            {small([code('KEY'), ` is a key of ${outgoing.originHost}.`])}
          </div>
        </Card>
      </div>
    </div>
  );
}

export function SendRequest({ query }: ViewProps) {
  const noServers = <NoServers advice="A request is sent in the name of one." />;
  const lead = 'Any Sh request, in the name of any application server. It takes effect, and is traced.';
  return (
    <Page title="Send a request" lead={lead}>
      <Load from={load} show={(data) => (data.hosts.length > 0 ? <Workbench {...data} query={query} /> : noServers)} />
    </Page>
  );
}
