import { errorFields, type Logger, type Meter, SILENT } from '../base/log.ts';
import { FaultInjector } from '../faults/inject.ts';
import { LabCache } from '../lab/cache.ts';
import { Gates } from '../lab/gate.ts';
import { Jobs, type JobsOptions } from '../lab/jobs/jobs.ts';
import { DEFAULT_LAB, type Lab, type LabSource } from '../lab/lab.ts';
import { RequestQuota } from '../lab/request-quota.ts';
import { OutboxEvents } from '../notify/outbox-events.ts';
import type { Tenant } from '../notify/tenant.ts';
import type { Store } from '../store/store.ts';
import type { Front } from '../upstream/front.ts';
import { Admission } from './admission/admission.ts';
import type { CxProcedures } from './cx.ts';
import { JOB_KINDS } from './job-kinds.ts';
import { LabTenant } from './tenant.ts';

export interface CoreOptions {
  store: Store;
  operatorKeys?: LabSource['operatorKeys'];
  wake?: LabSource['wake'];
  wakeJob?: JobsOptions['wakeJob'];
  /** Aborted when the gateway begins to shut down, so that injected delays end and jobs pause. */
  closing?: AbortSignal;
  /** How many HTTP requests one lab may have in flight. */
  requestsPerLab?: number | undefined;
  /** The longest that a fault may delay a request, where the platform ends requests. */
  longestDelayMs?: number;
  logger?: Logger;
  meter?: Meter;
}

/** What all labs of one gateway share. */
export class Core {
  readonly store: Store;
  readonly logger: Logger;
  readonly meter: Meter | undefined;
  readonly closing: AbortSignal | undefined;
  readonly labs: LabCache;
  readonly gates: Gates;
  readonly jobs: Jobs;
  readonly outboxEvents = new OutboxEvents();
  readonly admission: Admission;
  readonly requestQuota: RequestQuota;
  readonly faults: FaultInjector;
  /** Set where the data of the lab `default` is an upstream HSS's. */
  front: Front | undefined;
  private cxProcedures: Promise<CxProcedures> | undefined;
  private lastLogged = 0;

  constructor({
    store,
    operatorKeys,
    wake,
    wakeJob,
    closing,
    requestsPerLab,
    longestDelayMs,
    logger = SILENT,
    meter,
  }: CoreOptions) {
    this.store = store;
    this.logger = logger;
    this.meter = meter;
    this.closing = closing;
    this.gates = new Gates(store);
    const labsFor = (over: Store, job?: string): LabCache =>
      new LabCache(this.gates.guard(over, job), operatorKeys, wake, longestDelayMs, (id) => this.jobs.advance(id));
    this.labs = labsFor(store);
    const { labs, logFailure } = this;
    this.jobs = new Jobs({ store, kinds: JOB_KINDS, labs, labsFor, wakeJob, closing, logFailure });
    this.admission = new Admission(requestsPerLab);
    this.requestQuota = new RequestQuota(store);
    this.faults = new FaultInjector();
  }

  /** A lab as notifications need it. Nothing if it has ended, or while a reset removes all that would be notified. */
  readonly tenant = async (keyspace: string): Promise<Tenant | undefined> => {
    const lab = await this.labs.get(keyspace);
    return lab && !(await this.gates.look(keyspace))?.closed ? this.tenantOf(lab) : undefined;
  };

  /** Loaded on first use, so that a gateway which serves only Sh starts without them. */
  cx(): Promise<CxProcedures> {
    this.cxProcedures ??= import('./cx.ts').then(({ CxProcedures }) => new CxProcedures());
    return this.cxProcedures;
  }

  frontOf(keyspace: string): Front | undefined {
    return keyspace === DEFAULT_LAB ? this.front : undefined;
  }

  tenantOf(lab: Lab): Tenant {
    return new LabTenant(lab, this);
  }

  /** Logs a failure of the gateway itself, at most ten times a second, so that an outage does not fill the disk. */
  readonly logFailure = (error: unknown, message: string, fields: object = {}): void => {
    if (Date.now() - this.lastLogged < 100) return;
    this.lastLogged = Date.now();
    this.logger.error({ ...fields, ...errorFields(error) }, message);
  };
}
