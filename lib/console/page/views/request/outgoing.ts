import { queryString, UnreachableError } from '../../../../client/transport.ts';
import { BASE_URL } from '../../api/gateway.ts';
import { session } from '../../api/session.ts';

/** An Sh request as its AS would send it. */
export interface Outgoing {
  originHost: string;
  method: string;
  path: string;
  query: object;
  headers: Record<string, string | undefined>;
  body?: string | undefined;
}

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
  milliseconds: number;
}

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

function headersOf({ headers }: Outgoing): [string, string][] {
  return Object.entries(headers).filter((header): header is [string, string] => header[1] !== undefined);
}

/** For a POSIX shell in which KEY is the AS's key. The console's own key is never shown. */
export function asCurl(request: Outgoing): string {
  const { method, path, query, body } = request;
  // A query may hold : and @ as they are, and reads better so.
  const search = queryString(query).replace(/%3A|%40/g, decodeURIComponent);
  return [
    `curl${method === 'GET' ? '' : ` -X ${method}`} ${quoted(BASE_URL + path + search)}`,
    '-H "Authorization: Bearer $KEY"',
    ...headersOf(request).map(([name, value]) => `-H ${quoted(`${name}: ${value}`)}`),
    ...(body === undefined ? [] : [`--data-raw ${quoted(body)}`]),
  ].join(' \\\n  ');
}

/** A refusal is an answer like any other here, so this gives whatever comes back. */
export async function transmit(request: Outgoing): Promise<Reply> {
  const { originHost, method, path, query, body } = request;
  const own = { Authorization: `Bearer ${session.value?.key}`, 'Sh-Origin-Host': originHost };
  const url = BASE_URL + path.replace('/v1/', '/v1/admin/as/') + queryString(query);
  const outgoing = new Request(url, { method, body, headers: [...Object.entries(own), ...headersOf(request)] });
  const startedAt = performance.now();
  try {
    const response = await fetch(outgoing);
    const { status, headers } = response;
    return { status, headers, text: await response.text(), milliseconds: Math.round(performance.now() - startedAt) };
  } catch (error) {
    throw new UnreachableError(BASE_URL, (error as Error).message);
  }
}
