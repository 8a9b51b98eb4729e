import { exchange, ProblemError, type RequestOptions } from '../../../client/transport.ts';
import type { LabRecord } from '../../../lab/lab.ts';
import type { DiameterStatus } from '../../../lab/ports.ts';
import type { ApplicationServerEntry, Settings } from '../../../lab/schemas.ts';
import type { Query } from '../address.ts';
import { leaveSession, session } from './session.ts';

/** A proxy may serve the gateway under a path. */
export const BASE_URL = new URL('.', location.href).href.slice(0, -1);
/** For work on a whole lab. */
export const LONG = { timeoutMs: 10 * 60_000 };

export interface OwnLab extends LabRecord {
  role: 'admin' | 'operator';
  realm: string;
  originHost: string;
  settings: Settings;
  diameter: DiameterStatus;
}

/** A template whose values are encoded as segments of a path. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export async function send<Value>(
  method: string,
  route: string,
  options: RequestOptions,
  read: (response: Response) => Promise<Value>,
): Promise<Value> {
  const key = session.value?.key ?? '';
  try {
    return await exchange({ url: BASE_URL, key }, method, route, options, read);
  } catch (error) {
    const refused = error instanceof ProblemError && error.status === 401;
    if (refused && key === session.value?.key) leaveSession(error.message);
    throw error;
  }
}

export function call<Value = void>(method: string, route: string, options: RequestOptions = {}): Promise<Value> {
  return send(method, route, options, async (response) => (response.status === 204 ? undefined : response.json()));
}

export const get = <Value>(route: string, query?: object): Promise<Value> => call('GET', route, { query });

/** Keeps the first answer. */
export function once<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let value: Value | undefined;
  return async () => (value ??= await load());
}

export interface Rows<Row> {
  rows: Row[];
  /** Where the rest begins, if there is more. */
  nextCursor?: string | undefined;
  /** Of a search: how many there are in all, or at least. */
  count?: number;
  countIsExact?: boolean;
}

/** Reads the pages of the route's list `name` until it has `count` rows. A page may be empty and yet have a successor. */
export async function rowsOf<Row>(route: string, name: string, query = {}, count = Infinity): Promise<Rows<Row>> {
  const rows: Row[] = [];
  let page: Omit<Rows<Row>, 'rows'> & Record<string, unknown> = {};
  do {
    page = await get(route, { ...query, cursor: page.nextCursor });
    rows.push(...(page[name] as Row[]));
  } while (page.nextCursor !== undefined && rows.length < count);
  return { ...page, rows };
}

/** What every view is given. */
export interface ViewProps {
  query: Query;
  lab: OwnLab;
}

export const ownLab = (): Promise<OwnLab> => get('/v1/admin/lab');
export const serverRoute = (originHost: string): string => path`/v1/admin/application-servers/${originHost}`;
export const subscriberRoute = (id: string): string => path`/v1/admin/subscribers/${id}`;

export async function servers(): Promise<ApplicationServerEntry[]> {
  const list = await get<{ applicationServers: ApplicationServerEntry[] }>('/v1/admin/application-servers');
  const order = ({ originHost }: ApplicationServerEntry): string => originHost.replace('*', '~');
  return list.applicationServers.sort((left, right) => (order(left) < order(right) ? -1 : 1));
}

/** The Origin-Hosts that a request can be sent as. */
export function hostsOf(list: ApplicationServerEntry[]): string[] {
  return list.map(({ originHost }) => originHost).filter((host) => host !== '*');
}
