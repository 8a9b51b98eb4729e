import type { Result } from '../base/results.ts';
import type { Job } from '../lab/jobs/record.ts';
import type { DiameterStatus } from '../lab/ports.ts';
import type { WebhookStatus } from '../notify/webhook/status.ts';

export interface TrafficRow {
  command: string;
  door: 'http' | 'diameter';
  result: Result;
  count: number;
}

/** How a lab is doing. What the host cannot know is absent, and never zero or empty. */
export interface Overview {
  diameter: Omit<DiameterStatus, 'peers'> & { peers?: string[] | undefined };
  /** What one process has served since it started. */
  traffic?: { since: string; results: TrafficRow[] } | undefined;
  /** The first of those that are failing or disabled. */
  webhooks: (WebhookStatus & { originHost: string })[];
  /** How many of those there are in all. */
  troubledWebhooks: number;
  jobs: Pick<Job, 'id' | 'kind' | 'createdAt' | 'done' | 'total'>[];
}
