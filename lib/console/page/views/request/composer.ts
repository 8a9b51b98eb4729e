import type { ShData } from '../../../../sh/sh-data.ts';
import type { DataReferenceName } from '../../../../subscriber/vocabulary.ts';
import { type Endpoint, fieldsOf, type OpenApi, type References } from '../../api/description.ts';
import type { Field, Values } from '../../ui/forms/index.ts';
import { asJson } from '../../ui/text.tsx';
import type { Outgoing } from './outgoing.ts';

const XML = 'application/xml';
const EXTRAS: Field[] = [
  { name: 'Accept', label: 'Answer as', options: { 'Sh-Data XML': XML }, placeholder: 'JSON' },
  { name: 'Idempotency-Key', label: 'Idempotency key' },
];
/** Where a PUR's body starts from. */
const BODIES: Partial<Record<DataReferenceName, ShData>> = {
  RepositoryData: { repositoryData: [{ serviceIndication: 'demo', sequenceNumber: 0, serviceData: '<on/>' }] },
  PSIActivation: { psiActivation: 'ACTIVE' },
  DSAI: { dsai: [{ dsaiTag: 'mmtel', dsaiValue: 'ACTIVE' }] },
  SMSRegistrationInfo: { smsRegistrationInfo: { ipSmGwNumber: '15550109001' } },
  'STN-SR': { stnSr: '15550109000' },
};

function bodyField({ operationId }: Endpoint, chosen: DataReferenceName[]): Field[] {
  if (operationId === 'answer') return [{ name: 'code', label: 'Result code', kind: 'number', placeholder: '2001' }];
  if (operationId !== 'update') return [];
  const preset = asJson(Object.assign({}, ...chosen.map((name) => BODIES[name])));
  return [{ name: 'body', label: 'User-Data', kind: 'text-area', hint: 'JSON, or Sh-Data XML.', preset }];
}

/** The inputs of one Sh route. The access keys of the chosen references come forward, and the rest are folded away. */
export function requestFields(api: OpenApi, table: References, endpoint: Endpoint, draft: Values): Field[] {
  const { operationId, parameters = [] } = endpoint;
  const chosen = [draft.dataReference ?? []].flat() as DataReferenceName[];
  const own = parameters
    .filter((it) => it.in !== 'header')
    .flatMap(({ name, schema, required, description }) => {
      const hint = name === 'dataReference' ? undefined : description;
      return fieldsOf(api, name, { ...schema, description: hint }, required);
    })
    .map((it): Field => ({ ...it, exact: it.name === 'serviceIndication', wide: it.required }));
  const fields = [...own, ...bodyField(endpoint, chosen)];
  const isProcedure = parameters.some(({ name, required }) => name === 'dataReference' && required);
  if (!isProcedure) return fields;
  const isUpdate = operationId === 'update';
  const forward: string[] = isUpdate ? ['body'] : chosen.flatMap((name) => table[name]?.keys ?? []);
  if (!isUpdate && chosen.includes('RepositoryData')) forward.push('serviceObject');
  const group = { title: 'More parameters', folded: true };
  const all = [...fields, ...EXTRAS.slice(0, isUpdate ? 2 : 1)];
  return all.map((it) => (it.required || forward.includes(it.name) ? it : { ...it, group }));
}

export function outgoingOf({ operationId, method, path }: Endpoint, values: Values): Outgoing {
  const {
    operation: _,
    originHost,
    id = '',
    code = 2001,
    body: text,
    Accept,
    'Idempotency-Key': key,
    ...query
  } = values;
  const body = operationId === 'answer' ? JSON.stringify({ result: { code } }) : (text as string | undefined);
  const type = body?.trimStart().startsWith('<') ? XML : 'application/json';
  const headers = { 'Content-Type': body === undefined ? undefined : type, Accept, 'Idempotency-Key': key };
  return {
    originHost,
    method,
    path: path.replace('{id}', encodeURIComponent(`${id}`)),
    query,
    headers,
    body,
  } as Outgoing;
}
