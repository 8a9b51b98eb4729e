import { invalid, quote } from '../../base/results.ts';

// Reads as much of a SIP request (RFC 3261 7) as service point triggers look at.

export interface SipRequest {
  method: string;
  requestUri: string;
  /** Under their full names. A header that lists several values is there once for each. */
  headers: { name: string; value: string }[];
  /** The lines of the session description (RFC 8866 5). */
  sdp: { type: string; value: string }[];
}

/** RFC 3261 7.3.3, and IANA's list of SIP header fields. */
const COMPACT_NAMES = new Map(
  Object.entries({
    a: 'Accept-Contact',
    b: 'Referred-By',
    c: 'Content-Type',
    d: 'Request-Disposition',
    e: 'Content-Encoding',
    f: 'From',
    i: 'Call-ID',
    j: 'Reject-Contact',
    k: 'Supported',
    l: 'Content-Length',
    m: 'Contact',
    o: 'Event',
    r: 'Refer-To',
    s: 'Subject',
    t: 'To',
    u: 'Allow-Events',
    v: 'Via',
    x: 'Session-Expires',
    y: 'Identity',
  }),
);

/** In these a comma separates no values (RFC 3261 7.3.1), and white space is part of the text. */
const FREE_TEXT = /^(Date|Subject|Organization|User-Agent|Server|(Proxy-)?Authorization|(WWW|Proxy)-Authenticate)$/i;
const TOKEN = /^[\w.!%*+`'~-]+$/;

export function fullHeaderName(name: string): string {
  return COMPACT_NAMES.get(name.toLowerCase()) ?? name;
}

/** TS 29.228 annex F: each value of a list is matched by itself, without the white space that SIP allows in it. */
function valuesOf(name: string, written: string): string[] {
  const text = written.replace(/\s+/g, ' ').trim();
  if (FREE_TEXT.test(name)) return [text];
  const values = [''];
  for (const [piece] of text.matchAll(/"(?:[^"\\]|\\.)*"?|<[^>]*>?|,|[^",<]+/g)) {
    if (piece === ',') values.push('');
    else values[values.length - 1] += /^["<]/.test(piece) ? piece : piece.replace(/ ?([;=/]) ?/g, '$1');
  }
  return values.map((value) => value.trim());
}

function headersIn(lines: string[]): SipRequest['headers'] {
  const unfolded: string[] = [];
  for (const line of lines) {
    if (/^\s/.test(line) && unfolded.length > 0) unfolded[unfolded.length - 1] += line;
    else unfolded.push(line);
  }
  return unfolded.flatMap((line) => {
    const colon = line.indexOf(':');
    const written = line.slice(0, colon).trim();
    if (colon < 0 || !TOKEN.test(written)) {
      throw invalid('request', `${quote(line)} is no header (Name: value); an empty line must come before the body`);
    }
    const name = fullHeaderName(written);
    return valuesOf(name, line.slice(colon + 1)).map((value) => ({ name, value }));
  });
}

/** The whole body, or those parts of a multipart body that are SDP. A pasted request may lack its Content-Type. */
function sdpIn(body: string, contentType = 'application/sdp'): SipRequest['sdp'] {
  const boundary = /^multipart\/.*;boundary="?([^";]+)/i.exec(contentType)?.[1];
  const isSdp = (part: string): boolean => /^(content-type|c) *: *application\/sdp/im.test(part);
  const parts = boundary ? body.split(`--${boundary}`).filter(isSdp) : [];
  if (/^application\/sdp/i.test(contentType)) parts.push(body);
  return parts.flatMap((part) =>
    Array.from(part.matchAll(/^([a-z])=(.*)$/gm), ([, type = '', value = '']) => ({ type, value: value.trim() })),
  );
}

export function headerValues({ headers }: Pick<SipRequest, 'headers'>, name: string): string[] {
  return headers.filter((header) => header.name.toLowerCase() === name.toLowerCase()).map(({ value }) => value);
}

/** Takes any line endings, and a request that is indented as a whole, as in a log. */
export function parseSipRequest(text: string): SipRequest {
  const written = text.split(/\r\n|\r|\n/);
  const start = written.findIndex((line) => line.trim() !== '');
  const indent = /^\s*/.exec(written[start] ?? '')?.[0] ?? '';
  const [first = '', ...lines] = written
    .slice(start)
    .map((it) => (it.startsWith(indent) ? it.slice(indent.length) : it));
  const [method = '', requestUri = '', version = 'SIP/2.0', ...more] = first.trim().split(/\s+/);
  if (
    !TOKEN.test(method) ||
    !/^[a-z][\w+.-]*:./i.test(requestUri) ||
    !/^SIP\/2\.0$/i.test(version) ||
    more.length > 0
  ) {
    throw invalid('request', `must begin with a line such as INVITE sip:bob@example.net SIP/2.0, not ${quote(first)}`);
  }
  const empty = lines.findIndex((line) => line.trim() === '');
  const end = empty < 0 ? lines.length : empty;
  const headers = headersIn(lines.slice(0, end));
  const [contentType] = headerValues({ headers }, 'Content-Type');
  return { method, requestUri, headers, sdp: sdpIn(lines.slice(end).join('\n'), contentType) };
}
