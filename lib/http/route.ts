import type { Context } from 'hono';
import type * as z from 'zod';
import type { Metrics } from '../base/metrics.ts';
import type { Ticket } from '../core/admission/ticket.ts';
import type { Core } from '../core/core.ts';
import type { Principal } from '../lab/authenticate.ts';
import type { Lab } from '../lab/lab.ts';
import type { DiameterStatus } from '../lab/ports.ts';
import type { Send } from '../notify/webhook/deliver.ts';

/** Who may call a route. `sh` is an application server, or a bridge in its name. */
export type Access = 'sh' | 'bridge' | 'admin' | 'operator';

export interface HeldPort {
  port: number;
  /** Opens the port if a lab has been given it, and otherwise lets it go. */
  finish(): Promise<void>;
}

/** A process that opens Diameter ports. Labs are named by their keyspaces. */
export interface DiameterHost {
  statusOf(keyspace: string): DiameterStatus;
  /** Binds a port, or with 0 a free one, for a lab that is about to be given it. Throws a conflict if it cannot. */
  hold(wanted: number, keyspace?: string): Promise<HeldPort>;
  /** Opens, moves or closes a lab's port, as its record says. */
  update(keyspace: string): Promise<void>;
}

/** What the routes need of the process that serves them. */
export interface Host {
  /** Aborted when the gateway begins to shut down, so that long polls end. */
  closing?: AbortSignal | undefined;
  /** How long a call may wait for its job, where the platform ends requests. */
  waitMilliseconds?: number | undefined;
  /** Why webhooks to a URL would be refused, where that is known beforehand. */
  webhookRefusal?: ((url: string) => string | undefined) | undefined;
  /** Posts a test event. Absent where the webhooks are sent from elsewhere. */
  sendWebhook?: Send | undefined;
  /** Absent where no port can be opened, as on Lambda. */
  diameter?: DiameterHost | undefined;
  /** Absent where no process lives long enough to count it, as on Lambda. */
  traffic?: Pick<Metrics, 'since' | 'countsOf'> | undefined;
  /** Set where a request runs on unaware that its caller has gone, as on Lambda. */
  missesDisconnects?: boolean | undefined;
}

export interface Call<Params = unknown, Query = unknown, Body = unknown> {
  context: Context;
  core: Core;
  host: Host;
  principal: Principal;
  lab: Lab;
  ticket: Ticket;
  /** By `performance.now()`. */
  startedAt: number;
  params: Params;
  query: Query;
  body: Body;
}

/** One route. The same schemas validate its requests and describe it in the OpenAPI document. */
export interface Route<
  Params extends z.ZodObject = z.ZodObject,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
> {
  id: string;
  method: 'GET' | 'PUT' | 'POST' | 'PATCH' | 'DELETE';
  /** With `{name}` for each parameter. */
  path: string;
  access: Access;
  tag: string;
  summary: string;
  description?: string;
  /** Set on UDR, PUR and SNR, whose malformed requests are metered and traced too. */
  command?: 'UDR' | 'PUR' | 'SNR';
  params?: Params;
  query?: Query;
  body?: Body;
  /** Fills in what the path says, before the body is validated. */
  prepare?(body: unknown, params: z.output<Params>): unknown;
  /** A body that the handler reads itself. */
  rawBody?: 'userData' | 'file';
  /** Absent for 204. A string is the media type of an answer that is not JSON. */
  answer?: (() => z.ZodType) | string;
  /** The statuses of success, if not just 200 or 204. */
  statuses?: number[];
  /** Whether it works on the subscribers of the key's lab, and so is refused while that is being reset. */
  needsOpenLab?: true;
  /** Whether the handler reads the lab afresh itself, as `changeConfig` does. Other admin routes have that done for them. */
  reloadsLab?: true;
  /** Whether it honours If-Match and If-None-Match, and answers with an ETag (conditional.ts). */
  conditional?: true;
  /** Whether its work is a job, so that it may answer 202. */
  job?: true;
  /** Gives a Response, a value to send as JSON, or nothing. */
  handle(call: Call<z.output<Params>, z.output<Query>, z.output<Body>>): Promise<unknown>;
}

export function route<Params extends z.ZodObject, Query extends z.ZodObject, Body extends z.ZodType>(
  definition: Route<Params, Query, Body>,
): Route {
  return definition as unknown as Route;
}

/** An answer's headers, for a handler that makes its own Response. */
export function successHeaders(type: string): Record<string, string> {
  return { 'Content-Type': type, 'Sh-Result-Code': '2001' };
}

export function json(value: unknown, status = 200): Response {
  return new Response(JSON.stringify(value), { status, headers: successHeaders('application/json') });
}

export function noContent(): Response {
  return new Response(null, { status: 204, headers: { 'Sh-Result-Code': '2001' } });
}
