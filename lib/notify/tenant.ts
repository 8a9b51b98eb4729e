import type { Result } from '../base/results.ts';
import type { ApplicationServer } from '../sh/application-server.ts';
import type { Destination } from '../sh/gateway.ts';
import type { Store } from '../store/store.ts';
import type { OutboxEvents } from './outbox-events.ts';
import type { NotificationRecord } from './record.ts';

export interface Webhook {
  url: string;
  secret: string;
  /** After a rotation, notifications are also signed with the secret before, until this time. */
  previous?: { secret: string; until: number };
  disabled?: boolean;
}

export interface Receiver extends ApplicationServer {
  webhook?: Webhook;
}

/** A CSCF, with the way to it. */
export type Cscf = Omit<Destination, 'nodes'>;

/** Says only "look at this lane", or without one, "look at all of this AS's". The records are the truth. */
export interface WakeUp {
  keyspace: string;
  originHost: string;
  lane?: string;
}

export interface NotificationFault {
  drop?: boolean | undefined;
  repeat?: boolean | undefined;
  delayMs?: number | undefined;
}

/** What became of one attempt at a notification. */
export interface Attempt {
  fate: 'delivered' | 'retrying' | 'failed' | 'dropped';
  /** The AS's answer, if it gave one. */
  result?: Result;
  detail: string;
  milliseconds?: number;
}

/** What notifications need of the lab that they belong to. */
export interface Tenant {
  readonly keyspace: string;
  readonly store: Store;
  readonly outboxEvents: OutboxEvents;
  serverOf(originHost: string): Receiver | undefined;
  cscfOf(originHost: string): Cscf | undefined;
  /** The same lab with its configuration as it is now, not as it was cached. */
  reload(): Promise<Tenant>;
  wake(wakeUps: WakeUp[]): Promise<void>;
  notificationFault(record: NotificationRecord): Promise<NotificationFault | undefined>;
  report(record: NotificationRecord, attempt: Attempt): Promise<void>;
  logFailure(error: unknown, message: string): void;
  disableWebhook(originHost: string, url: string): Promise<void>;
}
