import type { Context, Hono } from 'hono';
import { ShError } from '../base/results.ts';
import { strict, validate } from '../base/schema.ts';
import type { Core } from '../core/core.ts';
import { observe } from '../core/gateway.ts';
import type { Authenticator, Principal } from '../lab/authenticate.ts';
import { authenticate, authorise, callerOf, inNamedLab, keyIn } from './access.ts';
import { admit, bytesFor } from './admit.ts';
import { readJson } from './body.ts';
import { checkHasSubscribers, provisions } from './front.ts';
import { queryReader, withoutNeedless } from './query.ts';
import { type Call, type Host, json, noContent, type Route } from './route.ts';

/** What every handler uses. */
interface Services {
  core: Core;
  authenticator: Authenticator;
  host: Host;
}

/** Loaded by the first update, which keeps Sh-Data's schema out of the cold start of a read. */
let userData: typeof import('./user-data.ts') | undefined;

/** A request that is refused before it reaches the rules still belongs in the metrics and the trace. */
async function observeRefusal(
  core: Core,
  { command }: Route,
  principal: Principal,
  { req }: Context,
  outcome: unknown,
): Promise<void> {
  if (!command || !(outcome instanceof ShError)) return;
  const request = { query: new URL(req.url).search };
  await observe(core, principal.lab, {
    command,
    caller: callerOf(principal, req),
    request,
    outcome,
    startedAt: Date.now(),
  });
}

function handlerOf(route: Route, services: Services): (context: Context) => Promise<Response> {
  const { core, authenticator, host } = services;
  const readQuery = queryReader(route.query ?? strict({}), route.command && withoutNeedless(route.command));
  const isProvisioning = provisions(route);
  const serve = async (call: Call<never, never>): Promise<Response> => {
    const { context, principal, ticket } = call;
    const { req } = context;
    if (isProvisioning) checkHasSubscribers(core, call.lab);
    const bytes = bytesFor(route, req);
    if (bytes > 0) await ticket.reserve(bytes);
    try {
      if (route.params) call.params = validate(route.params, req.param()) as never;
      call.query = readQuery(req.url) as never;
      if (route.rawBody === 'userData') {
        userData ??= await import('./user-data.ts');
        call.body = (await userData.readUserData(req)) as never;
      } else if (route.body) {
        const given = await readJson(req);
        call.body = validate(route.body, route.prepare ? route.prepare(given, call.params) : given);
      }
    } catch (error) {
      await observeRefusal(core, route, principal, context, error);
      throw error;
    }
    // An admin acts on the lab as it is, not as it was cached.
    if (route.access === 'admin' && !route.reloadsLab) call.lab = await call.lab.reload();
    if (route.needsOpenLab) await core.gates.checkOpen(call.lab.keyspace);
    const answer = await route.handle(call);
    return answer instanceof Response ? answer : answer === undefined ? noContent() : json(answer);
  };
  return async (context) => {
    const startedAt = performance.now();
    const key = keyIn(context.req);
    const holder = authenticator.recall(key) ?? (await authenticate(authenticator, key, context.req));
    const labId = context.req.header('sh-lab');
    const principal = labId ? await inNamedLab(core.labs, holder, labId, route.access) : holder;
    authorise(principal, route.access);
    const { lab } = principal;
    const ticket = await admit(core, lab.keyspace, route, context);
    try {
      return await serve({ context, core, host, principal, lab, ticket, startedAt } as Call<never, never>);
    } finally {
      ticket.release();
    }
  };
}

export function mount(app: Hono, routes: Route[], services: Services): void {
  for (const route of routes) {
    app.on(route.method, route.path.replace(/\{(\w+)\}/g, ':$1'), handlerOf(route, services));
  }
}
