import { defined } from '../base/lists.ts';
import type { Logger } from '../base/log.ts';
import { ShError } from '../base/results.ts';
import { DEFAULT_PRIORITY } from '../base/scheduling/priority.ts';
import { ALL_FEATURES } from '../bridge/avps/features.ts';
import { contextOf, rememberDestination } from '../lab/context.ts';
import { DEFAULT_LAB, existing, type Lab, type LabSource, realmOf } from '../lab/lab.ts';
import type { Tenant } from '../notify/tenant.ts';
import type { SubscriptionFilter } from '../provision/subscriptions.ts';
import { type ApplicationServer, isPermitted, type Operation } from '../sh/application-server.ts';
import { checkPermission, dataKeys } from '../sh/checks.ts';
import { type Answer, type Caller, FEATURES, negotiated, type Procedures } from '../sh/gateway.ts';
import { claimOf } from '../sh/receipts.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from '../sh/requests.ts';
import { claimFor, grantedExpiry } from '../sh/subscribe.ts';
import { parseIdentity } from '../subscriber/identity.ts';
import type { DataReferenceName } from '../subscriber/vocabulary.ts';
import { HssClient, isPassing } from './client/client.ts';
import type { UpstreamOptions } from './client/options.ts';
import { Pnrs } from './pnrs.ts';
import { Receipts } from './receipts.ts';
import { update } from './update.ts';
import { Registry } from './watches/registry.ts';
import type { Services } from './watches/services.ts';
import { type Snr, subscribe, unsubscribe } from './watches/subscribe.ts';
import { Upkeep } from './watches/upkeep.ts';
import { idOf } from './watches/watched-identity.ts';

/** What the front uses of the core. */
interface Host {
  readonly labs: LabSource;
  readonly logger: Logger;
  tenantOf(lab: Lab): Tenant;
  logFailure(error: unknown, message: string): void;
}

/** The procedures of the lab `default` where its data is another HSS's: the lab's permissions, and then that HSS. */
export class Front implements Procedures {
  readonly upkeep: Upkeep;
  readonly #services: Services;
  readonly #pnrs: Pnrs;
  readonly #receipts = new Receipts();

  private constructor(
    private readonly host: Host,
    options: UpstreamOptions & { originRealm: string },
  ) {
    const { logger } = host;
    const registry = new Registry(() => this.#lab());
    const client = new HssClient({
      ...options,
      logger,
      onNotification: (pnr) => this.#pnrs.take(pnr),
      onInterruption: (mayHaveRestarted) => registry.owe(mayHaveRestarted ? 'renewal' : 'check'),
    });
    this.#services = { client, registry, logger, tenantOf: (lab) => host.tenantOf(lab), logFailure: host.logFailure };
    this.upkeep = new Upkeep(this.#services);
    this.#pnrs = new Pnrs(this.#services, this.upkeep);
  }

  /** Resolves whether or not the HSS can be reached. */
  static async start(host: Host, options: UpstreamOptions): Promise<Front> {
    const originRealm = options.originRealm ?? realmOf(existing(await host.labs.get(DEFAULT_LAB)));
    const front = new Front(host, { ...options, originRealm });
    await front.#services.registry.load();
    await front.#services.client.open();
    front.upkeep.start();
    return front;
  }

  async close(): Promise<void> {
    await Promise.all([this.upkeep.stop(), this.#services.client.close()]);
  }

  get isReachable(): boolean {
    return this.#services.client.isReachable;
  }

  /** A filter of subscriptions by identity, as one by what stands for the subscriber here. */
  narrow(filter: SubscriptionFilter): SubscriptionFilter {
    if (filter.identity === undefined) return filter;
    const named = parseIdentity(filter.identity).value;
    return { ...filter, identity: undefined, subscriberId: idOf(this.#services.registry.wildcardFor(named) ?? named) };
  }

  async pull(request: PullRequest, caller: Caller): Promise<Answer> {
    const server = permitted(await this.#lab(), 'pull', request, caller);
    return this.#services.client.pull(request, this.#optionsOf(request, caller, server));
  }

  async update(request: UpdateRequest, caller: Caller): Promise<Answer> {
    const lab = await this.#lab();
    const server = permitted(lab, 'update', request, caller);
    const pur = { request, server, options: this.#optionsOf(request, caller, server) };
    const { identity, dataReference, privateIdentity, userData } = request;
    const claim = claimOf(contextOf(lab, caller), request, [identity, dataReference, privateIdentity, userData]);
    return this.#receipts.under(lab, claim, (slot) => update(this.#services, pur, slot));
  }

  async subscribe(request: SubscribeRequest, caller: Caller): Promise<Answer> {
    // A subscription under a grant that has since been replaced would be acknowledged, and never notified.
    const lab = await (await this.#lab()).upToDate();
    const snr = this.#snrOf(lab, request, caller);
    const context = contextOf(lab, caller);
    await rememberDestination(lab, caller);
    const answer = await this.#receipts.under(lab, claimFor(context, request, true), async (slot) => {
      if (slot.answer) return slot.answer;
      const expiryTime = grantedExpiry(context, request.expiryTime, Date.now());
      const [given, identity] = await subscribe(this.#services, snr, expiryTime);
      await this.#pnrs.subscribed(identity);
      // The AS's expiry holds whatever the HSS has granted, since the watch is renewed.
      const own = defined({ ...given, expiryTime });
      await slot.keep({ answer: { ...own, userData: undefined, xml: undefined } });
      return own;
    });
    return request.sendData ? this.#withData(answer, snr) : answer;
  }

  async unsubscribe(request: SubscribeRequest, caller: Caller): Promise<Answer> {
    const lab = await this.#lab();
    const snr = this.#snrOf(lab, request, caller);
    return this.#receipts.under(lab, claimFor(contextOf(lab, caller), request, false), async (slot) => {
      if (slot.answer) return slot.answer;
      const { result, wildcardedIdentity, wildcardType } = await unsubscribe(this.#services, snr);
      const answer = defined({ result, wildcardedIdentity, wildcardType });
      await slot.keep({ answer });
      return answer;
    });
  }

  async #lab(): Promise<Lab> {
    return existing(await this.host.labs.get(DEFAULT_LAB));
  }

  #optionsOf({ drmp }: PullRequest, caller: Caller, server: ApplicationServer): Snr['options'] {
    const { priority, wantsXml } = caller;
    const accepts = negotiated(caller, FEATURES.additionalMsisdn)
      ? ALL_FEATURES
      : ALL_FEATURES & ~FEATURES.additionalMsisdn;
    const deadline = this.#services.client.deadline();
    const mayRead =
      server.permissions === 'all' ? undefined : (it: DataReferenceName) => isPermitted(server, 'pull', it);
    return {
      deadline,
      accepts,
      wantsXml,
      mayRead,
      drmp: drmp ?? (priority === DEFAULT_PRIORITY ? undefined : priority),
    };
  }

  #snrOf(lab: Lab, request: SubscribeRequest, caller: Caller): Snr {
    const keys = dataKeys(request, 'subscribe');
    const server = permitted(lab, 'subscribe', request, caller);
    return { request, keys, caller, server, options: this.#optionsOf(request, caller, server) };
  }

  /** An HSS need not support Send-Data-Indication (TS 29.328 6.1.3.1 step 9), so the data is read if it has not come. */
  async #withData(answer: Answer, { request, options }: Snr): Promise<Answer> {
    const dataReference = request.dataReference.filter((it) => it !== 'UEReachabilityForIP');
    if (answer.userData || dataReference.length === 0) return answer;
    try {
      const { userData, xml } = await this.#services.client.pull({ ...request, dataReference }, options);
      return defined({ ...answer, userData, xml });
    } catch (error) {
      if (error instanceof ShError && !isPassing(error)) return answer;
      throw error;
    }
  }
}

/** What is malformed is refused before the permission is looked at, as by the rules of a lab. */
function permitted(lab: Lab, operation: Operation, request: PullRequest, caller: Caller): ApplicationServer {
  parseIdentity(request.identity);
  if (request.wildcardedIdentity !== undefined) parseIdentity(request.wildcardedIdentity, 'wildcardedIdentity');
  return checkPermission({ server: lab.serverOf(caller.originHost), caller }, operation, request.dataReference);
}
