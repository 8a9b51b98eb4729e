import { invalid, ShError } from '../base/results.ts';
import { unknownName, validate } from '../base/schema.ts';
import { type SubscriberEntry, subscriberEntry } from '../provision/lab-file.ts';
import { claimsOf, described } from './apply/lookup.ts';
import { withPlus } from './partial.ts';
import type { Row } from './reader.ts';
import type { GenerateRequest } from './schemas.ts';

/** Country code 1 has no area code 999, and 001 01 is the test network: these numbers are nobody's. */
const DEFAULTS = { id: 'user{n}', impi: '{id}@{realm}', msisdn: '1999{n:7}', imsi: '00101999{n:7}' };

function fill(pattern: string, values: Record<string, string>, field: string): string {
  return pattern.replace(/\{([a-z]\w*)(?::(\d\d?))?\}/gi, (_, name: string, width = 0) => {
    if (!Object.hasOwn(values, name)) throw invalid(`pattern.${field}`, unknownName(name, Object.keys(values)));
    return (values[name] as string).padStart(Number(width), '0');
  });
}

function entryOf({ pattern: given = {} }: GenerateRequest, n: number, realm: string): SubscriberEntry {
  const values: Record<string, string> = { n: String(n), realm };
  const [msisdn, imsi, id, impi] = (['msisdn', 'imsi', 'id', 'impi'] as const).map((name) => {
    const value = fill(given[name] ?? DEFAULTS[name], values, name);
    values[name] = name === 'msisdn' ? value.replace(/^\+?(00(?=[1-9]))?/, '') : value;
    return values[name];
  });
  const impu = given.impu ?? ['sip:{id}@{realm}', ...(msisdn ? [`tel:${withPlus(msisdn)}`] : [])];
  return validate(subscriberEntry, {
    id,
    privateIdentities: [{ id: impi, ...(imsi && { imsi }), ...(msisdn && { msisdn }) }],
    publicIdentities: impu.map((pattern) => ({ uri: fill(pattern, values, 'impu') })),
  });
}

/** A fault of the pattern is the request's, and not one for each subscriber. */
function checkPattern(request: GenerateRequest, start: number, realm: string): void {
  const [first = [], last = []] = [start, start + request.count - 1].map((n) => {
    try {
      return claimsOf(entryOf(request, n, realm));
    } catch (error) {
      if (!(error instanceof ShError) || error.details.field?.startsWith('pattern')) throw error;
      throw invalid('pattern', `number ${n} makes a subscriber that is not valid: ${error.message}`);
    }
  });
  const fixed = first.find((key) => last.includes(key));
  if (fixed && request.count > 1)
    throw invalid('pattern', `every subscriber would have ${described(fixed)}; put {n} in it`);
}

export function generatedRows(request: GenerateRequest, realm: string): Row[] {
  const { start = 1, count } = request;
  checkPattern(request, start, realm);
  return Array.from({ length: count }, (_, at) => ({
    read: async () => ({ entry: entryOf(request, start + at, realm) }),
  }));
}
