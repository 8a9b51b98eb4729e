import type { Logger } from '../../base/log.ts';
import type { Lab } from '../../lab/lab.ts';
import type { Tenant } from '../../notify/tenant.ts';
import type { HssClient } from '../client/client.ts';
import type { Registry } from './registry.ts';

/** What the work on watches uses. */
export interface Services {
  client: HssClient;
  registry: Registry;
  logger: Logger;
  tenantOf(lab: Lab): Tenant;
  logFailure(error: unknown, message: string): void;
}
