import { useState } from 'preact/hooks';
import { componentName, type Endpoint, endpointsOf, type OpenApi, openApi } from '../../api/description.ts';
import { Card, Empty, Link, Load, Page, SearchBox } from '../../ui/index.ts';
import { code, muted, small } from '../../ui/text.tsx';
import { Folded, member, members } from './schema.tsx';

const CALLERS: Record<string, string> = {
  sh: "an application server's key, or a bridge's",
  bridge: "a bridge's key",
  admin: "an admin's key, or the operator's",
  operator: "the operator's key",
};

function bodies(api: OpenApi, title: string, content: Endpoint['responses'][string]['content'] = {}) {
  const schemas = Object.values(content).map(({ schema }) => schema);
  const types = Object.entries(content).map(([type, { schema }]) => {
    const name = componentName(schema.items ?? schema);
    return `${type}${schema.items ? ', a list' : ''}${name ? ` (${name})` : ''}`;
  });
  return [<h3>{[title, small(types.join(' or '))]}</h3>, schemas.map((it) => members(api, it))];
}

function explained(api: OpenApi, endpoint: Endpoint) {
  const { description, parameters = [], requestBody, responses } = endpoint;
  const caller = CALLERS[endpoint['x-access'] ?? ''];
  const { default: failure, '4XX': _, ...successes } = responses;
  return [
    <p>{[description, caller && ` Needs ${caller}.`, failure && ' A failure is a Problem.']}</p>,
    parameters.length > 0 && <h3>Parameters</h3>,
    parameters.map((it) => member(api, it.name, { ...it.schema, description: it.description }, it.required, it.in)),
    requestBody && bodies(api, 'Body', requestBody.content),
    Object.entries(successes).map(([status, it]) =>
      bodies(api, `${status} ${it.description.replace(/\.$/, '')}`, it.content),
    ),
  ];
}

function sections(api: OpenApi, text: string) {
  const matches = (...words: string[]): boolean => words.join(' ').toLowerCase().includes(text);
  const entry = (it: Endpoint) => {
    const method = <span class={`method ${it.method.toLowerCase()}`}>{it.method}</span>;
    const summary = [method, code(it.path), muted(it.summary)];
    return <Folded key={it.method + it.path} summary={summary} content={() => explained(api, it)} />;
  };
  const entries = (list: Endpoint[], tag: string) =>
    list.filter((it) => matches(it.method, it.path, it.summary, tag)).map(entry);
  const tagged = (tag: string) => endpointsOf(api.paths).filter(({ tags }) => tags?.includes(tag));
  const schemas = Object.entries(api.components.schemas)
    .filter(([name]) => matches(name, 'schemas'))
    .map(([name, schema]) => <Folded key={name} summary={code(name)} content={() => members(api, schema)} />);
  const groups = [
    ...api.tags.map(({ name }) => ({ title: name, found: entries(tagged(name), name) })),
    { title: 'Webhooks', found: entries(endpointsOf(api.webhooks), 'webhooks') },
    { title: 'Schemas', found: schemas },
  ].filter(({ found }) => found.length > 0);
  if (groups.length === 0) return <Empty icon="reference" title="Nothing matches" advice="Try a part of a path." />;
  return groups.map(({ title, found }) => (
    <Card key={title} title={title}>
      <div class="endpoints">{found}</div>
    </Card>
  ));
}

export function ApiReference() {
  const [text, setText] = useState('');
  const show = (api: OpenApi) => [
    <div class="toolbar">
      <SearchBox label="Filter the routes" placeholder="A path, a method or a word" value={text} onChange={setText} />
      {muted(`Version ${api.info.version}`)}
    </div>,
    sections(api, text.trim().toLowerCase()),
  ];
  const lead = ['Every route takes ', code('Authorization: Bearer KEY'), '. An enumeration is its number or its name.'];
  const save = <Link label="Open openapi.json" to="openapi.json" />;
  return (
    <Page title="API reference" lead={lead} actions={save}>
      <Load from={openApi} show={show} />
    </Page>
  );
}
