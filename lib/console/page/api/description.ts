import type { Reference } from '../../../sh/references.ts';
import type { DataReferenceName } from '../../../subscriber/vocabulary.ts';
import type { Field } from '../ui/forms/inputs.ts';
import { get, once } from './gateway.ts';

// What the gateway says of itself. Forms that are made from it cannot fall behind the API.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  format?: string;
  const?: unknown;
  default?: unknown;
  enum?: string[];
  minimum?: number;
  maximum?: number;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  oneOf?: Schema[];
  anyOf?: Schema[];
}

export interface Parameter {
  name: string;
  in: string;
  required: boolean;
  description?: string;
  schema: Schema;
}

type Content = Record<string, { schema: Schema }>;

export interface Operation {
  operationId?: string;
  tags?: string[];
  summary: string;
  description?: string;
  'x-access'?: string;
  parameters?: Parameter[];
  requestBody?: { content: Content };
  responses: Record<string, { description: string; content?: Content }>;
}

export interface OpenApi {
  info: { version: string; description: string };
  tags: { name: string }[];
  paths: Record<string, Record<string, Operation>>;
  webhooks: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

export type Endpoint = Operation & { method: string; path: string };
export type References = Record<DataReferenceName, Pick<Reference, 'operations' | 'keys'>>;

export const openApi = once(() => get<OpenApi>('/openapi.json'));
export const references = once(() => get<References>('/console-references.json'));

export function endpointsOf(paths: OpenApi['paths']): Endpoint[] {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
  );
}

export const componentName = (schema: Schema): string | undefined => schema.$ref?.split('/').at(-1);

export function resolved(api: OpenApi, schema: Schema): Schema {
  return api.components.schemas[componentName(schema) ?? ''] ?? schema;
}

/** The inputs for a value. An object has one for each of its members. */
export function fieldsOf(api: OpenApi, name: string, given: Schema, required = false): Field[] {
  const schema = resolved(api, given);
  if (schema.properties) {
    return Object.entries(schema.properties).flatMap(([member, it]) =>
      fieldsOf(api, name ? `${name}.${member}` : member, it, schema.required?.includes(member)),
    );
  }
  const { type, format, enum: names } = schema.items ?? schema;
  const field: Field = { name, required, hint: schema.description, repeated: type !== schema.type, options: names };
  if (type === 'boolean') field.options = { true: true, false: false };
  if (type === 'integer' || type === 'number') field.kind = 'number';
  if (format === 'date-time') field.placeholder = '2030-01-01T00:00:00Z';
  return [field];
}
