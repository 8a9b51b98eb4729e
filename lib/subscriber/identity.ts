import { LIMITS } from '../base/limits.ts';
import { invalid, quote } from '../base/results.ts';

/** A User-Identity (TS 29.328 7.1) in canonical form. */
export interface UserIdentity {
  type: 'public' | 'msisdn' | 'external';
  value: string;
}

/** `prefix!expression!suffix` (TS 23.003 13.4A, 13.5). The prefix holds the scheme, and the suffix the host. */
export interface WildcardParts {
  prefix: string;
  expression: string;
  suffix: string;
}

const CANONICAL = /^(?:sip:[\w.+-]+@[a-z0-9.-]+|tel:\+\d{1,15})$/;
const HOST_PORT = /^(?:[a-z0-9_.-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?$/;
/** What RFC 3261 25.1 lets a user part and password hold unescaped. */
const USER_CHARACTER = /[\w.!~*'()&=+$,;?/:-]/;
const VISUAL_SEPARATORS = /[-.()]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it looks for
const UNPRINTABLE = /[\0-\x1f\x7f\ufffe\uffff]|\p{Cs}/u;

class Malformed extends Error {}

/** Gives all spellings of a user part one form: escapes are undone, except where a URI needs them. */
function canonicalUser(user: string): string {
  return user.replace(/%([0-9a-f]{2})|[^\w.+-]/giu, (match: string, hex?: string) => {
    const character = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : match;
    if (USER_CHARACTER.test(character)) return character;
    return hex ? match.toUpperCase() : encodeURIComponent(match);
  });
}

/** RFC 3261 10.3: parameters and headers go, and only the user part keeps its case. */
function canonicalHost(rest: string): string {
  const host = rest
    .replace(/[;?].*/, '')
    .toLowerCase()
    .replace('%5b', '[')
    .replace('%5d', ']');
  if (!HOST_PORT.test(host)) throw new Malformed('has no valid host');
  return host;
}

function canonicalSip(rest: string): string {
  const at = rest.indexOf('@');
  if (at === 0) throw new Malformed('has nothing before the @');
  return at < 0 ? canonicalHost(rest) : `${canonicalUser(rest.slice(0, at))}@${canonicalHost(rest.slice(at + 1))}`;
}

/** TS 29.328 6: separators and parameters go. A local number keeps the context that gives it meaning (RFC 3966 4). */
function canonicalTel(rest: string): string {
  const [written = '', ...parameters] = rest.toLowerCase().split(';');
  const number = written.replace(/^%2b/, '+').replaceAll('%23', '#').replace(VISUAL_SEPARATORS, '');
  if (/^\+\d{1,15}$/.test(number)) return number;
  if (!/^[\da-f*#]+$/.test(number)) throw new Malformed('is no telephone number of at most 15 digits');
  const context = parameters.find((parameter) => /^phone-context=[+\w.()-]+$/.test(parameter));
  if (!context) return number;
  return `${number};${context.includes('+') ? `phone-context=${context.slice(14).replace(VISUAL_SEPARATORS, '')}` : context}`;
}

export function wildcardParts(uri: string): WildcardParts | undefined {
  const first = uri.indexOf('!');
  if (first < 0) return undefined;
  const last = uri.lastIndexOf('!');
  if (first === last || uri.lastIndexOf('@', first) >= 0) return undefined;
  return { prefix: uri.slice(0, first), expression: uri.slice(first + 1, last), suffix: uri.slice(last + 1) };
}

function canonicalWildcard(scheme: string, { prefix, expression, suffix }: WildcardParts): string {
  if (scheme === 'tel') {
    const [head, tail] = [prefix, suffix.replace(/;.*/, '')].map((part) => part.replace(VISUAL_SEPARATORS, ''));
    if (!/^\+?\d*$/.test(`${head}${tail}`)) throw new Malformed('has more than digits outside its !…!');
    return `${head}!${expression}!${tail}`;
  }
  const at = suffix.indexOf('@');
  if (at < 0) throw new Malformed('has its !…! outside the user part');
  return `${canonicalUser(prefix)}!${expression}!${canonicalUser(suffix.slice(0, at))}@${canonicalHost(suffix.slice(at + 1))}`;
}

function classify(text: string): UserIdentity {
  if (UNPRINTABLE.test(text)) throw new Malformed('holds a control character');
  const [, written, rest = ''] = /^(sips?|tel):(.*)$/is.exec(text) ?? [];
  if (written) {
    const scheme = written.toLowerCase();
    const parts = wildcardParts(rest);
    const body = parts ? canonicalWildcard(scheme, parts) : scheme === 'tel' ? canonicalTel(rest) : canonicalSip(rest);
    return { type: 'public', value: `${scheme}:${body}` };
  }
  if (/^\+?\d{1,15}$/.test(text)) return { type: 'msisdn', value: text.replace('+', '') };
  const [, local, domain] = /^([^\s@:]+)@([\w.-]+)$/.exec(text) ?? [];
  if (domain) return { type: 'external', value: `${local}@${domain.toLowerCase()}` };
  throw new Malformed('is no SIP or tel URI, MSISDN (up to 15 digits) or external identifier (local@domain)');
}

/** Reads an identity of any kind. Throws 5004, naming `field`, if it is none. */
export function parseIdentity(text: string, field = 'identity'): UserIdentity {
  if (Buffer.byteLength(text) > LIMITS.identityBytes) {
    throw invalid(field, `is longer than the limit of ${LIMITS.identityBytes} bytes`);
  }
  if (CANONICAL.test(text)) return { type: 'public', value: text };
  try {
    const identity = classify(text.trim());
    if (Buffer.byteLength(identity.value) <= LIMITS.identityBytes) return identity;
    throw new Malformed(`is longer than the limit of ${LIMITS.identityBytes} bytes once escaped`);
  } catch (error) {
    throw error instanceof Malformed ? invalid(field, `${quote(text)} ${error.message}`) : error;
  }
}

/** The canonical form of a SIP or tel URI. */
export function canonicalUri(text: string, field: string): string {
  const { type, value } = parseIdentity(text, field);
  if (type !== 'public') throw invalid(field, `${quote(text)} is no SIP or tel URI; begin it with sip: or tel:`);
  return value;
}

/** One string per identity, which identities of different kinds never share. */
export function identityKey({
  type,
  value,
}: {
  type: UserIdentity['type'] | 'private' | 'imsi';
  value: string;
}): string {
  return type === 'public' ? value : `${type}:${value}`;
}

/** The host of a canonical SIP URI, without its port; empty for a tel URI. */
export function hostOf(uri: string): string {
  if (uri.startsWith('tel:')) return '';
  return uri.slice(Math.max(uri.lastIndexOf('@'), uri.indexOf(':')) + 1).replace(/:\d+$/, '');
}
