import type { Logger, Meter } from '../base/log.ts';
import type { FaultInjector, Subject } from '../faults/inject.ts';
import { modifyConfig } from '../lab/change.ts';
import { routeTo } from '../lab/cscfs.ts';
import type { Lab } from '../lab/lab.ts';
import { CONFIG } from '../lab/lab.ts';
import type { OutboxEvents } from '../notify/outbox-events.ts';
import type { NotificationRecord } from '../notify/record.ts';
import { outboxOf } from '../notify/record.ts';
import type { Attempt, Cscf, NotificationFault, Receiver, Tenant, WakeUp } from '../notify/tenant.ts';
import type { Store } from '../store/store.ts';
import { traceAttempt } from '../trace/trace.ts';
import type { Front } from '../upstream/front.ts';

/** What a tenant uses of the core. */
interface Services {
  readonly outboxEvents: OutboxEvents;
  readonly faults: FaultInjector;
  readonly logger: Logger;
  readonly meter: Meter | undefined;
  frontOf(keyspace: string): Front | undefined;
  logFailure(error: unknown, message: string, fields?: object): void;
}

/** A lab as notifications see it: its ASs, with its faults, metrics and trace around each attempt. */
export class LabTenant implements Tenant {
  readonly keyspace: string;
  readonly store: Store;
  readonly outboxEvents: OutboxEvents;
  private readonly askedAbout = new Set<string>();

  constructor(
    private readonly lab: Lab,
    private readonly services: Services,
  ) {
    this.keyspace = lab.keyspace;
    this.store = lab.store;
    this.outboxEvents = services.outboxEvents;
  }

  serverOf(originHost: string): Receiver | undefined {
    this.askedAbout.add(originHost);
    return this.lab.serverOf(originHost);
  }

  cscfOf(originHost: string): Cscf | undefined {
    const cscf = this.lab.cscfs.get(originHost);
    return cscf && routeTo(this.lab, cscf);
  }

  /** A subscription is dropped on this evidence, so the ASs in question are read whatever the revision says. */
  async reload(): Promise<Tenant> {
    const verify = [...this.askedAbout, '*'].map((originHost) => CONFIG.server + originHost);
    return new LabTenant(await this.lab.reload(verify), this.services);
  }

  wake(wakeUps: WakeUp[]): Promise<void> {
    return this.lab.source.wake(wakeUps);
  }

  notificationFault({ notification }: NotificationRecord): Promise<NotificationFault | undefined> {
    const { destinationHost: originHost, identity, dataReferences: dataReference, cx } = notification;
    const identities = cx?.command === 'RTR' ? cx.identities : identity;
    const subject: Subject = { command: cx?.command ?? 'PNR', originHost, identity: identities, dataReference };
    return this.services.faults.take(this.lab, subject);
  }

  async report(record: NotificationRecord, attempt: Attempt): Promise<void> {
    const { result, milliseconds, fate, detail } = attempt;
    const { protocol, command = 'PNR' } = outboxOf(this.keyspace, record);
    if (milliseconds !== undefined) {
      // An attempt that got no answer counts as 3002, DIAMETER_UNABLE_TO_DELIVER.
      const [code, experimental] = [result?.code ?? 3002, result?.experimental ?? false];
      this.services.meter?.({ command, protocol, code, experimental, milliseconds }, this.keyspace);
    }
    if (fate === 'failed' || (fate === 'retrying' && record.attempts === 1)) {
      const fields = {
        lab: this.lab.record.id,
        originHost: record.originHost,
        id: record.notification.id,
        fate,
        detail,
      };
      this.services.logger.warn(fields, 'a notification was not delivered');
    }
    // The AS's answer may have ended the last subscription that shares one at an upstream HSS.
    if (fate === 'dropped') this.services.frontOf(this.keyspace)?.upkeep.review(record.subscriberId);
    if (!this.lab.settings.trace) return;
    // The trace must never change an outcome.
    await traceAttempt(this.lab, record, attempt).catch((error) =>
      this.services.logFailure(error, 'the trace was not written'),
    );
  }

  logFailure(error: unknown, message: string): void {
    this.services.logFailure(error, message, { lab: this.lab.record.id });
  }

  async disableWebhook(originHost: string, url: string): Promise<void> {
    await modifyConfig<Receiver>(this.lab, CONFIG.server + originHost, (server) =>
      server?.webhook?.url === url ? { ...server, webhook: { ...server.webhook, disabled: true } } : server,
    );
  }
}
