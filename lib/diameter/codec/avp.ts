import { isUtf8 } from 'node:buffer';
import { AVP, type AvpDefinition, V } from './dictionary.ts';
import { type Field, NTP_OFFSET_SECONDS } from './encode.ts';
import { DIAMETER_IDENTITY, RESULT } from './protocol.ts';
import { Refusal } from './reply.ts';

const LONGEST_QUOTED_BYTES = 4096;
const DIAMETER_URI = /^aaas?:\/\/([^:;]+)(?::\d{1,5})?(?:;[\w=+-]+)*$/i;
const NONE: readonly Avp[] = [];

/** A received AVP: a view of its message, read only when asked. */
export class Avp {
  members: readonly Avp[] = NONE;

  constructor(
    readonly definition: AvpDefinition,
    readonly flags: number,
    private readonly buffer: Buffer,
    private readonly start: number,
    private readonly end: number,
  ) {}

  private get dataStart(): number {
    return this.start + (this.flags & V ? 12 : 8);
  }

  /** Header and data, to send on unchanged. */
  get encoded(): Buffer {
    return this.buffer.subarray(this.start, this.end);
  }

  /** For Failed-AVP. A long one goes without its data, so that an error is never large. */
  get quoted(): Field {
    return this.end - this.start > LONGEST_QUOTED_BYTES ? sampleOf(this.definition) : this.encoded;
  }

  bytes(): Buffer {
    return this.buffer.subarray(this.dataStart, this.end);
  }

  number(): number {
    return this.buffer.readUInt32BE(this.dataStart);
  }

  text(): string {
    const text = this.buffer.toString('utf8', this.dataStart, this.end);
    if (text.includes('\ufffd') && !isUtf8(this.bytes())) throw this.invalid('is not valid UTF-8');
    return text;
  }

  /** Whether it is Enumerated, with a value that its definition lacks. */
  get hasUnknownValue(): boolean {
    return this.definition.values?.includes(this.number()) === false;
  }

  /** A DiameterIdentity, in the case in which it was written. Some stacks send a DiameterURI, whose host is meant. */
  identity(tolerated?: string[]): string {
    const text = this.buffer.toString('latin1', this.dataStart, this.end);
    if (DIAMETER_IDENTITY.test(text)) return text;
    const host = DIAMETER_URI.exec(text)?.[1] ?? '';
    if (!DIAMETER_IDENTITY.test(host)) throw this.invalid('must be a host or realm name, such as as1.example.net');
    tolerated?.push(`${this.definition.name} is a URI, and was read as ${host} (RFC 6733 4.3.1)`);
    return host;
  }

  /** A value with its top bit clear is after the wrap of 2036 (RFC 6733 4.3.1). */
  time(): Date {
    const seconds = this.number();
    return new Date((seconds - NTP_OFFSET_SECONDS + (seconds < 2 ** 31 ? 2 ** 32 : 0)) * 1000);
  }

  invalid(why: string, code: number = RESULT.INVALID_AVP_VALUE): Refusal {
    return new Refusal({ code, message: `${this.definition.name} ${why}`, failed: [this.quoted] });
  }
}

/** Stands for an AVP that is missing or cannot be quoted: zeros, of the least length of its type (RFC 6733 7.5). */
export function sampleOf(definition: AvpDefinition): Field {
  const { type, bytes = 0 } = definition;
  return [definition, type === 'Address' ? Buffer.of(0, 1, 0, 0, 0, 0) : Buffer.alloc(bytes)];
}

export function find(avps: readonly Avp[], definition: AvpDefinition): Avp | undefined {
  for (const avp of avps) if (avp.definition === definition) return avp;
  return undefined;
}

export function findAll(avps: readonly Avp[], definition: AvpDefinition): readonly Avp[] {
  let found: Avp[] | undefined;
  for (const avp of avps) {
    if (avp.definition !== definition) continue;
    found ??= [];
    found.push(avp);
  }
  return found ?? NONE;
}

/** The first of its kind. Throws 5005 if there is none. */
export function required(avps: readonly Avp[], definition: AvpDefinition): Avp {
  const avp = find(avps, definition);
  if (avp) return avp;
  const message = `${definition.name} is missing`;
  throw new Refusal({ code: RESULT.MISSING_AVP, message, failed: [sampleOf(definition)] });
}

/** How often a command's AVPs may occur. Any other may occur any number of times. */
export interface Grammar {
  required: AvpDefinition[];
  atMostOnce: Set<AvpDefinition>;
}

export function grammar(once: AvpDefinition[], optional: AvpDefinition[], several: AvpDefinition[] = []): Grammar {
  return { required: [...once, ...several], atMostOnce: new Set([...once, ...optional]) };
}

/** RFC 6733 4.1. Those without the M bit were left out when the message was decoded. */
export function checkValues(avps: readonly Avp[]): void {
  for (const avp of avps) if (avp.hasUnknownValue) throw avp.invalid(`has no value ${avp.number() | 0}`);
}

const APPLICATION_IDS = [AVP['Auth-Application-Id'], AVP['Acct-Application-Id']];

/** RFC 6733 6.11: a Vendor-Specific-Application-Id names exactly one application. */
function checkApplicationId({ members }: Avp): void {
  const ids = members.filter(({ definition }) => APPLICATION_IDS.includes(definition));
  if (ids.length === 1) return;
  const message = 'Vendor-Specific-Application-Id needs exactly one Auth-Application-Id or Acct-Application-Id';
  if (ids.length === 0) throw new Refusal({ code: RESULT.MISSING_AVP, message, failed: APPLICATION_IDS.map(sampleOf) });
  throw new Refusal({ code: RESULT.AVP_OCCURS_TOO_MANY_TIMES, message, failed: ids.map(({ quoted }) => quoted) });
}

export function checkGrammar(avps: readonly Avp[], rules: Grammar): void {
  for (const definition of rules.required) required(avps, definition);
  for (const avp of avps) {
    if (find(avps, avp.definition) !== avp && rules.atMostOnce.has(avp.definition)) {
      throw avp.invalid('may occur only once', RESULT.AVP_OCCURS_TOO_MANY_TIMES);
    }
    if (avp.definition === AVP['Vendor-Specific-Application-Id']) checkApplicationId(avp);
  }
}
