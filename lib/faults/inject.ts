import { type Command, isCxCommand, isNotificationCommand } from '../base/commands.ts';
import { invalid } from '../base/results.ts';
import { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import { modifyConfig } from '../lab/change.ts';
import { CONFIG, type Lab } from '../lab/lab.ts';
import type { Fault } from '../lab/schemas.ts';
import { parseIdentity } from '../subscriber/identity.ts';
import type { DataReferenceName } from '../subscriber/vocabulary.ts';
import { checkWildcard, findMatches } from '../subscriber/wildcard.ts';
import { appliesToHost, InjectedOverload } from './overload.ts';

/** A request or a notification, as far as a fault can name it. */
export interface Subject {
  command: Command;
  originHost: string;
  /** The public identities, where Cx names several or none. */
  identity?: string | string[] | undefined;
  dataReference?: DataReferenceName[] | undefined;
  overloadControl?: boolean | undefined;
}

export function checkFaults({ source }: Lab, faults: Fault[]): void {
  for (const [index, { identity, delayMs = 0, command, drop, repeat }] of faults.entries()) {
    checkWildcard(identity ?? '', `faults[${index}].identity`);
    const ofNotifications = isNotificationCommand(command) || drop || repeat;
    if (ofNotifications || delayMs <= source.longestDelayMs) continue;
    const why = `is over the limit of ${source.longestDelayMs} ms here, since API Gateway ends a request after 30 s`;
    throw invalid(`faults[${index}].delayMs`, why);
  }
}

export async function putFaults(lab: Lab, faults: Fault[]): Promise<void> {
  checkFaults(lab, faults);
  await modifyConfig(lab, CONFIG.faults, () => (faults.length > 0 ? faults : undefined));
}

/** The identities in the lab's faults that the subject's is, or matches. */
async function identitiesMatching({ faults }: Lab, subject: Subject): Promise<Set<string>> {
  const identities = faults.flatMap(({ identity }) => identity ?? []);
  if (identities.length === 0) return new Set();
  const matching = new Set<string>();
  for (const identity of [subject.identity ?? []].flat()) {
    for (const match of await findMatches(identities, (it) => it, parseIdentity(identity).value)) matching.add(match);
  }
  return matching;
}

/** A fault that names neither a command nor a host is meant for ASs, and leaves the IMS core alone. */
function appliesToCommand(fault: Fault, command: Command): boolean {
  if (fault.command) return fault.command === command;
  if (isCxCommand(command) && !fault.originHost) return false;
  return Boolean(fault.drop || fault.repeat) === isNotificationCommand(command);
}

function applies(lab: Lab, fault: Fault, subject: Subject, identities: Set<string>): boolean {
  const { command, originHost, dataReference, overloadControl } = subject;
  if (!appliesToCommand(fault, command)) return false;
  const onlyReports = fault.overload && !fault.result && !fault.noAnswer && !fault.delayMs;
  if (onlyReports && !overloadControl) return false;
  if (!appliesToHost(lab, fault, originHost)) return false;
  if (fault.dataReference && !dataReference?.includes(fault.dataReference)) return false;
  return !fault.identity || identities.has(fault.identity);
}

async function countDown(lab: Lab, matches: (fault: Fault) => boolean): Promise<Fault | undefined> {
  let taken: Fault | undefined;
  await modifyConfig<Fault[]>(lab, CONFIG.faults, (stored) => {
    taken = stored?.find(matches);
    return stored?.flatMap((fault) => {
      if (fault !== taken || fault.times === undefined) return fault;
      return fault.times > 1 ? { ...fault, times: fault.times - 1 } : [];
    });
  });
  return taken;
}

/** Finds the injected fault that applies to a request or a notification. */
export class FaultInjector {
  readonly overload = new InjectedOverload();
  private readonly countdowns = new KeyedQueue();

  /** The first fault that matches. Its `times` is counted down in the store, so that it is exact across processes. */
  async take(lab: Lab, subject: Subject): Promise<Fault | undefined> {
    const identities = await identitiesMatching(lab, subject);
    const matches = (fault: Fault): boolean => applies(lab, fault, subject, identities);
    const first = lab.faults.find(matches);
    if (first?.times === undefined) return first;
    // One at a time, so that those behind the last use of a fault cost no read.
    return this.countdowns.run(lab.keyspace, async () => {
      const fault = (await lab.latest()).faults.find(matches);
      return fault?.times === undefined ? fault : countDown(lab, matches);
    });
  }
}
