import { isCxCommand } from '../base/commands.ts';
import { LIMITS } from '../base/limits.ts';
import { overDiameter, RESULTS, resultOf, ShError } from '../base/results.ts';
import { pause } from '../base/retry.ts';
import type { OverloadReport } from '../base/scheduling/overload.ts';
import { DEFAULT_PRIORITY } from '../base/scheduling/priority.ts';
import type { CxAnswer, CxGateway, CxNotification, PushAnswer, PushCommand } from '../cx/gateway.ts';
import type {
  LocationInfoRequest,
  MultimediaAuthRequest,
  ServerAssignmentRequest,
  UserAuthorizationRequest,
} from '../cx/requests.ts';
import { cxResultOf } from '../cx/results.ts';
import { contextOf, rememberDestination } from '../lab/context.ts';
import { admitCscf, cxSettings } from '../lab/cscfs.ts';
import { GATE, type Gate } from '../lab/gate.ts';
import { existing, type Lab, originHostOf, realmOf } from '../lab/lab.ts';
import type { Fault } from '../lab/schemas.ts';
import { ANSWER_CHARACTERS, answer, receive } from '../notify/pull.ts';
import type { Outbox } from '../notify/record.ts';
import type { Tenant } from '../notify/tenant.ts';
import { nodesOf } from '../sh/application-server.ts';
import type {
  Answer,
  BridgeGateway,
  BridgeSettings,
  Caller,
  CapturedMessage,
  Notification,
  NotificationAnswer,
  Procedures,
  ReceiveOptions,
  RefusedRequest,
} from '../sh/gateway.ts';
import type { Context } from '../sh/hss.ts';
import { pull } from '../sh/pull.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from '../sh/requests.ts';
import { subscribe, unsubscribe } from '../sh/subscribe.ts';
import { update } from '../sh/update.ts';
import { capture } from '../trace/capture.ts';
import { type Exchange, traceExchange, traceRefusals } from '../trace/trace.ts';
import type { Ticket } from './admission/ticket.ts';
import type { Core } from './core.ts';

type Request = Partial<Pick<PullRequest, 'identity' | 'dataReference' | 'serviceIndication'>> & {
  identities?: string[];
  sendData?: boolean | undefined;
};
type Procedure<Given, Outcome> = (context: Context, request: Given, lab: Lab) => Promise<Outcome>;

function updateOverDiameter(context: Context, request: UpdateRequest): Promise<Answer> {
  return update(context, request).catch((error) => {
    throw error instanceof ShError ? overDiameter(error) : error;
  });
}

async function subscribeAndRemember({ caller }: Context, request: SubscribeRequest, cached: Lab): Promise<Answer> {
  // A subscription under a grant that another process has since replaced would be acknowledged, and never notified.
  const lab = await cached.upToDate();
  await rememberDestination(lab, caller);
  return subscribe(contextOf(lab, caller), request);
}

function injected({ result, experimental, noAnswer, apply }: Fault, command: Exchange['command']): ShError | undefined {
  const fate = apply ? ', after carrying the request out' : '';
  if (noAnswer)
    return new ShError(RESULTS.UNABLE_TO_COMPLY, `an injected fault withholds the answer${fate}`, { noAnswer });
  if (!result) return undefined;
  const named = isCxCommand(command) ? cxResultOf(result, experimental) : resultOf(result, experimental);
  return new ShError(named, `an injected fault answers ${result}${fate}`);
}

/** The most that the data in a request's answer can come to. */
function answerBytes(command: Exchange['command'], { serviceIndication, sendData }: Request): number {
  if (command !== 'UDR' && !sendData) return 0;
  return (serviceIndication?.length || 1) * LIMITS.serviceDataBytesCeiling;
}

function withReport<Outcome>(outcome: Outcome | ShError, overload: OverloadReport): Outcome | ShError {
  if (!(outcome instanceof ShError)) return { ...outcome, overload };
  return new ShError(outcome.result, outcome.message, { ...outcome.details, overload });
}

/** Meters and traces an answered request. Gives a promise only if there is something to wait for. */
export function observe(core: Core, lab: Lab, exchange: Exchange): Promise<void> | undefined {
  const { command, caller, outcome, startedAt } = exchange;
  const { code, experimental = false } = outcome.result;
  const protocol = caller.diameter ? 'diameter' : 'http';
  core.meter?.({ command, protocol, code, experimental, milliseconds: Date.now() - startedAt }, lab.keyspace);
  if (!lab.settings.trace) return undefined;
  // The trace must never change an outcome.
  return traceExchange(lab, exchange).catch((error) => core.logFailure(error, 'the trace was not written'));
}

/** The procedures for one lab, with its admission, quota, faults and trace, whichever protocol a request came by. */
export class LabGateway implements BridgeGateway, CxGateway {
  /** `ticket` is that of the HTTP request which this serves. Without one, each call is admitted by itself. */
  constructor(
    private readonly core: Core,
    private readonly keyspace: string,
    private readonly ticket?: Ticket,
  ) {}

  pull(request: PullRequest, caller: Caller): Promise<Answer> {
    return this.serve('UDR', this.upstream('pull') ?? pull, request, caller);
  }

  update(request: UpdateRequest, caller: Caller): Promise<Answer> {
    const local = caller.diameter ? updateOverDiameter : update;
    return this.serve('PUR', this.upstream('update') ?? local, request, caller);
  }

  subscribe(request: SubscribeRequest, caller: Caller): Promise<Answer> {
    return this.serve('SNR', this.upstream('subscribe') ?? subscribeAndRemember, request, caller);
  }

  unsubscribe(request: SubscribeRequest, caller: Caller): Promise<Answer> {
    return this.serve('SNR', this.upstream('unsubscribe') ?? unsubscribe, { ...request, unsubscribe: true }, caller);
  }

  async userAuthorization(request: UserAuthorizationRequest, caller: Caller): Promise<CxAnswer> {
    return this.serve('UAR', (await this.core.cx()).userAuthorization, request, caller);
  }

  async serverAssignment(request: ServerAssignmentRequest, caller: Caller): Promise<CxAnswer> {
    return this.serve('SAR', (await this.core.cx()).serverAssignment, request, caller);
  }

  async locationInfo(request: LocationInfoRequest, caller: Caller): Promise<CxAnswer> {
    return this.serve('LIR', (await this.core.cx()).locationInfo, request, caller);
  }

  async multimediaAuth(request: MultimediaAuthRequest, caller: Caller): Promise<CxAnswer> {
    const cx = await this.core.cx();
    // A part of a PPR, and so no request to count, fault or trace.
    if (request.forPush) return cx.multimediaAuth({ caller }, request, await this.lab());
    return this.serve('MAR', cx.multimediaAuth, request, caller);
  }

  async receivePushes(command: PushCommand, options: ReceiveOptions, caller: Caller): Promise<CxNotification[]> {
    const lab = await admitCscf(await this.lab(), caller);
    return (await this.receiveFrom(pushOutboxOf(lab, caller, command), options)) as CxNotification[];
  }

  async answerPush(command: PushCommand, id: string, result: PushAnswer, caller: Caller): Promise<void> {
    const lab = await admitCscf(await this.lab(), caller);
    await answer(this.core.tenantOf(lab), pushOutboxOf(lab, caller, command), id, result);
  }

  async receive(options: ReceiveOptions, caller: Caller): Promise<Notification[]> {
    return this.receiveFrom(outboxOf(await this.lab(), caller), options);
  }

  private receiveFrom(outbox: Outbox, options: ReceiveOptions): Promise<Notification[]> {
    const { core, ticket } = this;
    const beforeLook = async (): Promise<Tenant> => {
      await ticket?.reserve(ANSWER_CHARACTERS);
      return core.tenantOf(await this.lab());
    };
    const beforeWait = (): void => {
      ticket?.releaseBytes();
      ticket?.park();
    };
    return receive(beforeLook, outbox, { ...options, beforeWait });
  }

  async answer(id: string, result: NotificationAnswer, caller: Caller): Promise<void> {
    const lab = await this.lab();
    await answer(this.core.tenantOf(lab), outboxOf(lab, caller), id, result);
  }

  async bridgeSettings(): Promise<BridgeSettings> {
    const lab = await this.lab();
    const listed = lab.servers.sorted().map(nodesOf);
    return {
      originHost: originHostOf(lab),
      originRealm: realmOf(lab),
      applicationServers: listed.flat(),
      redundantNodes: listed.filter((nodes) => nodes.length > 1),
      destinations: [...lab.destinations.values()].flatMap((destination) => {
        const server = lab.serverOf(destination.originHost);
        return server ? { ...destination, nodes: nodesOf(server) } : [];
      }),
      ...cxSettings(lab),
      tracing: lab.settings.trace ?? false,
    };
  }

  async capture(messages: CapturedMessage[]): Promise<void> {
    await capture(await this.lab(), messages);
  }

  async traceRefusals(refusals: RefusedRequest[]): Promise<void> {
    await traceRefusals(await this.lab(), refusals);
  }

  /** Takes the place of the rules in a lab whose data is an upstream HSS's. */
  private upstream(name: keyof Procedures): Procedure<PullRequest, Answer> | undefined {
    const front = this.core.frontOf(this.keyspace);
    if (!front) return undefined;
    // A call without a ticket is from a bridge in this process, which passes XML on.
    return ({ caller }, request) =>
      front[name](request as UpdateRequest, this.ticket ? caller : { ...caller, wantsXml: true });
  }

  private async lab(): Promise<Lab> {
    return existing(await this.core.labs.get(this.keyspace));
  }

  /** Waits out a fault's delay. Over HTTP a withheld answer is a wait too, which the route sits out. */
  private async holdBack({ delayMs, noAnswer }: Fault, ticket: Ticket, { diameter }: Caller): Promise<void> {
    if (delayMs || (noAnswer && !diameter)) ticket.park();
    if (!delayMs) return;
    // A fault that was stored before there was a limit may be over it.
    await pause(Math.min(delayMs, this.core.labs.longestDelayMs), this.core.closing);
    await ticket.turn();
  }

  private async serve<Given extends Request, Outcome extends Answer | CxAnswer>(
    command: Exchange['command'],
    procedure: Procedure<Given, Outcome>,
    request: Given,
    caller: Caller,
  ): Promise<Outcome> {
    const { core, keyspace } = this;
    const startedAt = Date.now();
    let lab: Lab | undefined;
    let outcome: Outcome | ShError;
    let ticket = this.ticket;
    let fault: Fault | undefined;
    let overload: OverloadReport | undefined;
    try {
      // Waiting even for a cached lab has a batch of requests all read before any is served. The processor then keeps
      // each part's code at hand, which takes 8% off a PUR and 4% off a UDR.
      lab = await this.lab();
      ticket ??= core.admission.admit(keyspace, 'diameter', caller.priority ?? DEFAULT_PRIORITY);
      // The cache may still show a gate closed that has opened.
      if (lab.item<Gate>(GATE)?.data?.closed) await core.gates.checkOpen(keyspace);
      const perSecond = lab.record.quotas?.requestsPerSecond;
      if (perSecond !== undefined && !(await core.requestQuota.admits(keyspace, perSecond, ticket.priority))) {
        throw new ShError(RESULTS.TOO_BUSY, `the lab has used its quota of ${perSecond} requests a second`);
      }
      if (lab.faults.length > 0)
        fault = await core.faults.take(lab, { identity: request.identities, ...request, ...caller, command });
      if (fault) await this.holdBack(fault, ticket, caller);
      if (caller.overloadControl) overload = await core.faults.overload.reportFor(lab, caller.originHost, fault);
      const bytes = answerBytes(command, request);
      const reserving = bytes > 0 && ticket.reserve(bytes);
      if (reserving) await reserving;
      const failure = fault && injected(fault, command);
      if (failure && fault?.apply) await procedure(contextOf(lab, caller), request, lab).catch(() => {});
      outcome = failure ?? (await procedure(contextOf(lab, caller), request, lab));
    } catch (error) {
      if (!(error instanceof ShError) || error.cause)
        core.logFailure(error, `a ${command} failed`, { lab: lab?.record.id });
      outcome =
        error instanceof ShError
          ? error
          : new ShError(RESULTS.UNABLE_TO_COMPLY, 'the gateway failed; its log has the cause');
    }
    if (overload) outcome = withReport(outcome, overload);
    const note = fault?.delayMs ? `delayed ${fault.delayMs} ms by an injected fault` : undefined;
    const traced = lab && observe(core, lab, { command, caller, request, outcome, startedAt, note });
    if (traced) await traced;
    if (!this.ticket) ticket?.release();
    if (outcome instanceof ShError) throw outcome;
    return outcome;
  }
}

function pushOutboxOf({ keyspace }: Lab, { originHost }: Caller, command: PushCommand): Outbox {
  return { keyspace, originHost, protocol: 'diameter', command };
}

function outboxOf(lab: Lab, { originHost, diameter }: Caller): Outbox {
  return {
    keyspace: lab.keyspace,
    originHost: lab.serverOf(originHost)?.originHost ?? originHost,
    protocol: diameter ? 'diameter' : 'http',
  };
}
