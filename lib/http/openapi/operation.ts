import { REFERENCES } from '../../sh/references.ts';
import { DATA_REFERENCE, type DataReferenceName } from '../../subscriber/vocabulary.ts';
import type { Route } from '../route.ts';
import { EXAMPLES, type Example, JOB, PROBLEM } from './examples.ts';
import { OPERATIONS } from './operations.ts';
import { convert, type Json, type JsonSchema, reference } from './schemas.ts';

const PROCEDURES = { UDR: 'pull', PUR: 'update', SNR: 'subscribe' } as const;
const XML = { 'application/xml': { schema: { type: 'string', description: 'Sh-Data (TS 29.328 Annex D).' } } };
const HEADERS = { 'Sh-Result-Code': { description: 'The Diameter result code.', schema: { type: 'integer' } } };
const ETAG = { ETag: { description: 'The entity tag, for If-Match.', schema: { type: 'string' } } };

export const asJson = (schema: JsonSchema, example: unknown): Json => ({ 'application/json': { schema, example } });

function binary(type: string, example?: unknown): Json {
  return { [type]: { schema: { type: 'string', format: 'binary' }, example } };
}

export function header(name: string, description: string, required = false): Json {
  return { name, in: 'header', required, description, schema: { type: 'string' } };
}

/** For the glossary: the operation, and then the parts of its path, innermost first. */
function ownersOf(id: string, path: string): string[] {
  return [id, ...path.split('/').reverse()];
}

/** Table 7.6.1: the references that a command allows, with their numbers and keys. */
function describeReferences(command: keyof typeof PROCEDURES): Json {
  const names = (Object.keys(REFERENCES) as DataReferenceName[]).filter((name) =>
    REFERENCES[name].operations.includes(PROCEDURES[command]),
  );
  const lines = names.map((name) => {
    const keys = command === 'PUR' ? undefined : REFERENCES[name].keys;
    return `${name} (${DATA_REFERENCE[name]}${keys ? `; with ${keys.join(', ')}` : ''})`;
  });
  return {
    description: `By name or number: ${lines.join(', ')}.`,
    schema: { type: 'array', minItems: 1, items: { type: 'string', enum: names } },
  };
}

function parametersIn(place: 'path' | 'query', route: Route, example: Example): Json[] {
  const object = place === 'path' ? route.params : route.query;
  // An {id} is that of the collection before it.
  const path = place === 'path' ? route.path.replace(/\{id\}.*/, '') : route.path;
  const { properties = {}, required = [] } = object ? convert(object, ownersOf(route.id, path)) : {};
  return Object.entries(properties).map(([name, { description, ...schema }]) => ({
    name,
    in: place,
    required: required.includes(name),
    description,
    schema,
    example: example.parameters?.[name],
    ...(name === 'dataReference' && route.command && describeReferences(route.command)),
  }));
}

function headersOf({ path, access, job, command, conditional }: Route): Json[] {
  const headers: Json[] = [];
  const isTrial = path.startsWith('/v1/admin/as/');
  if (access === 'sh' || isTrial) {
    headers.push(header('Sh-Origin-Host', 'The AS in whose name a bridge or an admin calls.', isTrial));
  }
  if (path.startsWith('/v1/bridge/cx/')) {
    headers.push(header('Sh-Origin-Host', 'The CSCF in whose name the bridge calls.', true));
  }
  if (access !== 'operator') {
    headers.push(header('Sh-Lab', "With the operator's key or an access token: the lab's id. By default, default."));
  }
  if (conditional) {
    headers.push(header('If-Match', 'Entity tags as ETag gave them, or *. Unless one is current, the answer is 412.'));
    headers.push(header('If-None-Match', 'With *, a PUT only creates: if the resource exists, the answer is 412.'));
  }
  if (job) headers.push(header('Prefer', 'With respond-async, the answer is 202 and the job goes on.'));
  if (command === 'PUR' || command === 'SNR') {
    headers.push(header('Idempotency-Key', 'A request that succeeded under this key is answered again for 24 hours.'));
  }
  return headers;
}

function requestBodyOf({ id, path, body, rawBody }: Route, example: Example): Json | undefined {
  if (rawBody === 'file') return { required: true, content: binary('*/*', example.body) };
  if (rawBody) return { required: true, content: { ...asJson(reference('ShData'), example.body), ...XML } };
  return body && { required: true, content: asJson(convert(body, ownersOf(id, path)), example.body) };
}

function contentOf({ id, path, answer, command }: Route, example: Example): Json | undefined {
  if (typeof answer === 'string') return binary(answer);
  return answer && { ...asJson(convert(answer(), ownersOf(id, path)), example.answer), ...(command && XML) };
}

function responsesOf(route: Route, example: Example): Json {
  const { answer, statuses = [answer ? 200 : 204], command, job } = route;
  const content = contentOf(route, example);
  const headers = route.conditional && content ? { ...HEADERS, ...ETAG } : HEADERS;
  const responses: Json = {};
  for (const status of statuses) {
    responses[status] = { description: status === 201 ? 'Created.' : 'Success.', headers, content };
  }
  if (command) responses[204] = { description: 'Success without User-Data, if XML was asked for.', headers: HEADERS };
  if (job) {
    responses[202] = {
      description: 'The job goes on. A GET of Location gives its progress and its result.',
      headers: { ...HEADERS, Location: { description: "The job's path.", schema: { type: 'string' } } },
      content: asJson(reference('Job'), JOB),
    };
  }
  const failure = (description: string, shown: unknown): Json => ({
    description,
    headers: HEADERS,
    content: { 'application/problem+json': { schema: reference('Problem'), example: shown } },
  });
  responses['4XX'] = failure('The request was refused; detail says why. After 429, try again.', PROBLEM.refused);
  responses.default = failure('Any other failure. After 503, try again.', PROBLEM.unavailable);
  return responses;
}

export function operationOf(route: Route): Json {
  const { id, tag, summary, description, access } = route;
  // An admin's copy of an Sh route is documented as that route is.
  const original = id.replace(/AsServer$/, '');
  const example = EXAMPLES[original] ?? {};
  return {
    operationId: id,
    tags: [tag],
    summary,
    description: description ?? OPERATIONS[original],
    'x-access': access,
    parameters: [
      ...parametersIn('path', route, example),
      ...parametersIn('query', route, example),
      ...headersOf(route),
    ],
    requestBody: requestBodyOf(route, example),
    responses: responsesOf(route, example),
  };
}
