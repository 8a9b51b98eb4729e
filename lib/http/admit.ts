import type { Context, HonoRequest } from 'hono';
import { LIMITS } from '../base/limits.ts';
import { RESULTS } from '../base/results.ts';
import { DEFAULT_PRIORITY, priorityOf } from '../base/scheduling/priority.ts';
import type { Admission } from '../core/admission/admission.ts';
import type { Ticket } from '../core/admission/ticket.ts';
import type { Core } from '../core/core.ts';
import type { Route } from './route.ts';

/** One place covers a request of this size. */
const PLACE_BYTES = 8 * 1024;
/** What the answer to a GET is taken to need, until it has been written and its size is known. */
const PAGE_BYTES = 1024 * 1024;
const NAMES_PRIORITY = /[?&](drmp|sessionPriority)=/;
const DRMP = /[?&]drmp=[^&\d]*(\d+)/;
const SESSION_PRIORITY = /[?&]sessionPriority=[^&\d]*(\d+)/;

/** What a server that has connections of its own adds to hono's `env`. */
export interface Transport {
  /** The size of the request line and the headers. */
  headBytes: number;
  /** Keeps the ticket until the answer has been sent. */
  hold(ticket: Ticket): void;
}

function numberIn(text: string | undefined, pattern: RegExp): number | undefined {
  const digits = text && pattern.exec(text)?.[1];
  return digits ? Number(digits) : undefined;
}

/** Only a glance, since the query is not read before the request is admitted. A bridge uses the header. */
function priorityIn(request: HonoRequest): number {
  const { url } = request;
  if (NAMES_PRIORITY.test(url)) return priorityOf(numberIn(url, DRMP), numberIn(url, SESSION_PRIORITY));
  return priorityOf(numberIn(request.header('sh-priority'), /^(\d+)$/), undefined);
}

/** What a request needs besides its place. UDR and SNR reserve for their own answers. */
export function bytesFor(route: Route, request: HonoRequest): number {
  if (route.method === 'GET') return route.command || route.access === 'bridge' ? 0 : PAGE_BYTES;
  if (!route.body && !route.rawBody) return 0;
  const limit = route.rawBody === 'file' ? LIMITS.importBytes : LIMITS.messageBytes;
  const length = Number(request.header('content-length') ?? (request.header('transfer-encoding') ? limit : 0));
  // One that is over the limit is refused unread.
  return length > PLACE_BYTES && length <= limit ? length : 0;
}

/** Resolves, in the lab's turn, to a ticket that the caller must release. Fails with 3004 if the lab has no room. */
export async function admit(
  { admission, meter }: Core,
  keyspace: string,
  route: Route,
  { req, env }: Context,
): Promise<Ticket> {
  const transport: Transport | undefined = env?.transport;
  const places = 1 + Math.floor((transport?.headBytes ?? 0) / PLACE_BYTES);
  const isTraffic = route.access === 'sh' || route.access === 'bridge' || route.path.startsWith('/v1/admin/as/');
  const priority = route.command || route.access === 'bridge' ? priorityIn(req) : DEFAULT_PRIORITY;
  let ticket: Ticket;
  try {
    ticket = admission.admit(keyspace, isTraffic ? 'http' : 'admin', priority, places);
  } catch (refusal) {
    const { command } = route;
    if (command)
      meter?.(
        { command, protocol: 'http', code: RESULTS.TOO_BUSY.code, experimental: false, milliseconds: 0 },
        keyspace,
      );
    await paceRefusal(admission, keyspace, places, transport);
    throw refusal;
  }
  transport?.hold(ticket);
  await ticket.turn();
  return ticket;
}

/** A refusal waits for its turn too, or callers that try again at once would have the process do nothing but refuse. */
async function paceRefusal(
  admission: Admission,
  keyspace: string,
  places: number,
  transport: Transport | undefined,
): Promise<void> {
  let ticket: Ticket;
  try {
    ticket = admission.admit(keyspace, 'refused', DEFAULT_PRIORITY, places);
  } catch {
    return;
  }
  transport?.hold(ticket);
  await ticket.turn();
  ticket.release();
}
