import { Rejection } from '../base/rejection.ts';
import { invalid, quote } from '../base/results.ts';
import type { Caller, Destination } from '../sh/gateway.ts';
import type { Write } from '../store/store.ts';
import { changeConfig, modifyConfig, replaceItem } from './change.ts';
import { addJob, type Job, newJob } from './jobs/record.ts';
import { CONFIG, type Cscf, type Lab, realmOf } from './lab.ts';
import { type CscfEntry, MOST_CSCFS } from './schemas.ts';

// The hosts that a lab serves Cx to.

/** An S-CSCF that takes turns between two relays must not have every request write the configuration. */
const ROUTE_KEPT_MILLISECONDS = 5000;

function cscfEntry({ originHost, serverName }: Cscf): CscfEntry {
  return serverName ? { originHost, serverName } : { originHost };
}

export function cscfEntries({ cscfs }: Lab): CscfEntry[] {
  return [...cscfs.values()].map(cscfEntry).sort((left, right) => (left.originHost < right.originHost ? -1 : 1));
}

/** Until a CSCF has shown another, the way to it is direct. */
export function routeTo(lab: Lab, { originHost, route }: Cscf): Omit<Destination, 'nodes'> {
  return { originHost, originRealm: route?.originRealm ?? realmOf(lab), via: route?.via ?? originHost };
}

function listed(lab: Lab, originHost: string): Cscf {
  const cscf = lab.cscfs.get(originHost);
  if (!cscf) throw new Rejection('notFound', `there is no CSCF ${quote(originHost)}`);
  return cscf;
}

export async function getCscf(lab: Lab, originHost: string): Promise<CscfEntry> {
  return cscfEntry(listed(await lab.reload(), originHost));
}

function put(lab: Lab, { originHost, serverName }: CscfEntry): Write[] {
  const stored = lab.cscfs.get(originHost);
  if (stored && stored.serverName === serverName) return [];
  return [replaceItem(lab, CONFIG.cscf + originHost, { ...stored, originHost, serverName })];
}

/** Whether it is new. */
export async function putCscf(cached: Lab, entry: CscfEntry): Promise<boolean> {
  let isNew = false;
  await changeConfig(cached, (lab) => {
    isNew = !lab.cscfs.has(entry.originHost);
    if (isNew && lab.cscfs.size >= MOST_CSCFS) {
      throw new Rejection('quota', `the lab has reached the limit of ${MOST_CSCFS} CSCFs; delete one first`);
    }
    return put(lab, entry);
  });
  return isNew;
}

/** Refuses a lab file's list before anything of the file is stored. */
export function checkCscfs(lab: Lab, entries: CscfEntry[]): void {
  const hosts = new Set([...lab.cscfs.keys(), ...entries.map(({ originHost }) => originHost)]);
  if (hosts.size > MOST_CSCFS) throw invalid('cscfs', `with the lab's own, they are over the limit of ${MOST_CSCFS}`);
}

/** As with application servers, a lab file adds and replaces, and removes none. */
export async function putCscfs(cached: Lab, entries: CscfEntry[]): Promise<void> {
  await changeConfig(cached, (lab) => {
    checkCscfs(lab, entries);
    return entries.flatMap((entry) => put(lab, entry));
  });
}

/** Gives the job that removes its RTRs and PPRs. */
export async function deleteCscf(cached: Lab, originHost: string, callerKey: string): Promise<Job> {
  const job = newJob({ kind: 'server-deletion', keyspace: cached.keyspace, state: { originHost }, callerKey });
  await changeConfig(cached, (lab) => {
    listed(lab, originHost);
    return [replaceItem(lab, CONFIG.cscf + originHost, undefined), ...addJob(job)];
  });
  return job;
}

/** Before an S-CSCF stores its name, notes the way back to it, so that any bridge can send it RTR and PPR. */
export async function rememberScscf(lab: Lab, { originHost, diameter }: Caller): Promise<void> {
  if (!diameter) return;
  const { originRealm, via } = diameter;
  const isKept = ({ route }: Cscf): boolean => {
    if (route?.originRealm !== originRealm) return false;
    return route.via === via || Math.abs(Date.now() - route.notedAt) < ROUTE_KEPT_MILLISECONDS;
  };
  const cscf = lab.cscfs.get(originHost);
  if (!cscf || isKept(cscf)) return;
  await modifyConfig<Cscf>(lab, CONFIG.cscf + originHost, (stored) =>
    !stored || isKept(stored) ? stored : { ...stored, route: { originRealm, via, notedAt: Date.now() } },
  );
}
