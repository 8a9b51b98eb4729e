import type { Command } from 'commander';
import type { OnNotification } from '../../upstream/client/application.ts';
import type { UpstreamOptions } from '../../upstream/client/options.ts';
import { UsageError } from '../remote.ts';
import { upstreamOptionsFrom } from '../upstream-flags.ts';
import { gatewayTarget, type Target } from './target.ts';

/** The flags that only a gateway understands, by their members. */
const OF_GATEWAY = {
  gateway: '--gateway',
  key: '--key',
  labId: '--lab',
  as: '--as',
  idempotencyKey: '--idempotency-key',
};

/** The HSS that a command is aimed at, if any. A typed flag wins over variables, such as those beside a front. */
export function hssOf(command: Command): UpstreamOptions | undefined {
  const isTyped = (member: string): boolean => command.getOptionValueSource(member) === 'cli';
  const [, ofGateway] = Object.entries(OF_GATEWAY).find(([member]) => isTyped(member)) ?? [];
  if (!ofGateway) return upstreamOptionsFrom(command.opts());
  if (!Object.keys(command.opts()).some((member) => member.startsWith('upstream') && isTyped(member))) return undefined;
  throw new UsageError(`${ofGateway} is for a gateway, and --upstream goes straight to an HSS; give only one of them`);
}

/** Does a command's work with its target. `onNotification` gets an HSS's PNRs meanwhile. */
export async function withTarget(
  command: Command,
  work: (target: Target) => Promise<void>,
  onNotification?: OnNotification,
): Promise<void> {
  const options = hssOf(command);
  if (!options) return work(gatewayTarget(command.opts()));
  // Loaded on use, so that the other commands start quickly.
  const { HssTarget } = await import('./hss-target.ts');
  const target = new HssTarget(options, onNotification);
  await work(target).finally(() => target.close());
}
