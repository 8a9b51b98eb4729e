import type { Precondition } from '../base/precondition.ts';
import { Rejection } from '../base/rejection.ts';
import { invalid } from '../base/results.ts';
import { type Call, json } from './route.ts';

// Entity tags and conditional requests (RFC 9110 8.8.3 and 13). A route that uses them sets `conditional`.

const ENTITY_TAG = /(?:W\/)?"[!#-~\x80-\xff]*"/g;

/** The tags of a header as they are written, or `['*']`. Nothing if it was not sent. */
function tagsIn({ context }: Call, header: 'If-Match' | 'If-None-Match'): string[] | undefined {
  const value = context.req.header(header)?.trim();
  if (value === undefined) return undefined;
  if (value === '*') return ['*'];
  const isList = /^[ \t,]*$/.test(value.replace(ENTITY_TAG, ''));
  if (!isList) throw invalid(header, 'must be * or a list of entity tags, each in its double quotes as ETag gave it');
  return value.match(ENTITY_TAG) ?? [];
}

/** RFC 9110 13.1.1: the comparison is strong, so a weak tag never matches. */
function checkIfMatch(tags: string[] | undefined, tag: string | undefined, what: string): void {
  if (!tags) return;
  if (tag === undefined) throw new Rejection('preconditionFailed', `${what} does not exist, and If-Match needs it to`);
  if (tags.includes('*') || tags.includes(`"${tag}"`)) return;
  const why = tags.includes(`W/"${tag}"`)
    ? 'If-Match takes no weak tag; send it without W/'
    : `${what} has changed since its tag in If-Match was read; read it again, and repeat the edit`;
  throw new Rejection('preconditionFailed', why);
}

/** RFC 9110 13.1.2: the comparison is weak. */
function isAmong(tags: string[] | undefined, tag: string | undefined): boolean {
  return tag !== undefined && (tags ?? []).some((given) => ['*', `"${tag}"`, `W/"${tag}"`].includes(given));
}

/** What a request that changes a resource asks of it, if anything. `what` names it, as in `the subscriber "alice"`. */
export function preconditionOf(call: Call, what: string): Precondition | undefined {
  const ifMatch = tagsIn(call, 'If-Match');
  const ifNoneMatch = tagsIn(call, 'If-None-Match');
  if (!ifMatch && !ifNoneMatch) return undefined;
  return (tag) => {
    checkIfMatch(ifMatch, tag, what);
    if (!isAmong(ifNoneMatch, tag)) return;
    throw new Rejection('preconditionFailed', `${what} exists already, which If-None-Match rules out`);
  };
}

function withTag(response: Response, tag: string): Response {
  response.headers.set('ETag', `"${tag}"`);
  response.headers.set('Cache-Control', 'no-store');
  return response;
}

/** The answer to a write, with the tag of what it wrote. */
export function taggedJson(value: unknown, tag: string, status = 200): Response {
  return withTag(json(value, status), tag);
}

/** The answer to a GET. Where the value can change under one tag, pass `neverUnmodified`, which rules out 304. */
export function answerRead(
  call: Call,
  what: string,
  value: unknown,
  tag: string,
  { neverUnmodified = false } = {},
): Response {
  checkIfMatch(tagsIn(call, 'If-Match'), tag, what);
  if (neverUnmodified || !isAmong(tagsIn(call, 'If-None-Match'), tag)) return taggedJson(value, tag);
  return withTag(new Response(null, { status: 304, headers: { 'Sh-Result-Code': '2001' } }), tag);
}
