import type * as z from 'zod';
import { nameOf } from '../base/enumeration.ts';
import { invalid } from '../base/results.ts';
import { unknownName, validate } from '../base/schema.ts';
import { isNeedless } from '../sh/references.ts';
import { DATA_REFERENCE } from '../subscriber/vocabulary.ts';

type Given = Record<string, unknown>;
type Kind = 'array' | 'boolean' | 'number' | 'string';

/** These never hold a space, so one that arrives was a `+` that nobody encoded. */
const NO_SPACES = new Set([
  'identity',
  'wildcardedIdentity',
  'associatedIdentity',
  'privateIdentity',
  'serverName',
  'expiryTime',
]);
const BOOLEANS: Record<string, boolean> = { true: true, 1: true, false: false, 0: false };

function kindOf(schema: z.core.$ZodType): Kind {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return kindOf(def.innerType);
  if (def.type === 'pipe') return kindOf(def.out);
  return def.type === 'array' || def.type === 'boolean' || def.type === 'number' ? def.type : 'string';
}

function decode(text: string, field: string): string {
  const spaced = text.includes('+') ? text.replaceAll('+', ' ') : text;
  try {
    return spaced.includes('%') ? decodeURIComponent(spaced) : spaced;
  } catch {
    throw invalid(field, 'is not percent-encoded UTF-8; write a % as %25');
  }
}

/** A value that does not fit its type stays text, for the schema to refuse by name. */
function typed(value: string, kind: Kind): unknown {
  if (kind === 'boolean') return Object.hasOwn(BOOLEANS, value.toLowerCase()) ? BOOLEANS[value.toLowerCase()] : value;
  return kind === 'number' && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
}

/** Leaves out the parameters of an Sh request that only other references use. An update has its keys in its body. */
export function withoutNeedless(command: 'UDR' | 'PUR' | 'SNR'): (given: Given) => Given {
  return (given) => {
    const named = command === 'PUR' ? [] : ((given.dataReference ?? []) as string[]);
    const references = named.map((name) => nameOf(DATA_REFERENCE, name)).filter((name) => name !== undefined);
    for (const parameter in given) if (isNeedless(parameter, references)) delete given[parameter];
    return given;
  };
}

interface Parameter {
  name: string;
  kind: Kind;
  hasNoSpaces: boolean;
}

function add(given: Given, { name, kind, hasNoSpaces }: Parameter, encoded: string): void {
  const text = decode(encoded, name);
  const value = hasNoSpaces && text.includes(' ') ? text.replaceAll(' ', '+') : text;
  const earlier = given[name] as string[] | undefined;
  if (earlier === undefined) given[name] = kind === 'array' ? [value] : typed(value, kind);
  else if (kind === 'array') earlier.push(value);
  else throw invalid(name, 'is given more than once');
}

/** Makes the reader of a URL's query string for a schema. A repeatable parameter is a repeated one. */
export function queryReader<Schema extends z.ZodObject>(
  schema: Schema,
  prepare: (given: Given) => Given = (given) => given,
): (url: string) => z.output<Schema> {
  const parameters = new Map<string, Parameter>();
  for (const [name, member] of Object.entries(schema.shape)) {
    parameters.set(name, { name, kind: kindOf(member), hasNoSpaces: NO_SPACES.has(name) });
  }
  const parameterOf = (written: string): Parameter => {
    const name = decode(written, 'query');
    const parameter = parameters.get(name);
    if (parameter) return parameter;
    throw invalid(name.slice(0, 64), `the parameter ${unknownName(name, [...parameters.keys()])}`);
  };
  return (url) => {
    const given: Given = {};
    const start = url.indexOf('?');
    for (const pair of start < 0 ? [] : url.slice(start + 1).split('&')) {
      const equals = pair.indexOf('=');
      if (equals >= 0) add(given, parameterOf(pair.slice(0, equals)), pair.slice(equals + 1));
      else if (pair !== '') add(given, parameterOf(pair), '');
    }
    return validate(schema, prepare(given));
  };
}
