import { LIMITS } from '../base/limits.ts';
import { Rejection } from '../base/rejection.ts';
import { invalid, quote, RESULTS, ShError } from '../base/results.ts';
import type { BridgeSettings, Caller, Destination } from '../sh/gateway.ts';
import type { Write } from '../store/store.ts';
import { changeConfig, modifyConfig, replaceItem } from './change.ts';
import { addJob, type Job, newJob } from './jobs/record.ts';
import { CONFIG, type Cscf, type Lab, realmOf } from './lab.ts';
import type { CscfEntry } from './schemas.ts';

// The hosts that a lab serves Cx to.

/** An S-CSCF that takes turns between two relays must not have every request write the configuration. */
const ROUTE_KEPT_MILLISECONDS = 5000;

function cscfEntry({ originHost, serverName }: Cscf): CscfEntry {
  return serverName ? { originHost, serverName } : { originHost };
}

export function cscfEntries({ cscfs }: Lab): CscfEntry[] {
  return [...cscfs.values()].map(cscfEntry).sort((left, right) => (left.originHost < right.originHost ? -1 : 1));
}

/** The S-CSCFs that an I-CSCF may be offered. */
export function serverNamesOf({ cscfs }: Lab): string[] {
  const names = [...cscfs.values()].map(({ serverName }) => serverName);
  return names.filter((name) => name !== undefined).sort();
}

/** Until a CSCF has shown another, the way to it is direct. */
export function routeTo(lab: Lab, { originHost, route }: Cscf): Omit<Destination, 'nodes'> {
  return { originHost, originRealm: route?.originRealm ?? realmOf(lab), via: route?.via ?? originHost };
}

/** Cx is served to the lab's CSCFs alone, whatever `*` grants. Another process may have only just listed one. */
export async function admitCscf(cached: Lab, { originHost }: Caller): Promise<Lab> {
  const lab = cached.cscfs.has(originHost) ? cached : await cached.upToDate();
  if (lab.cscfs.has(originHost)) return lab;
  throw new ShError(RESULTS.AUTHORIZATION_REJECTED, `${originHost} is none of the lab's CSCFs; add it under cscfs`);
}

/** What a bridge needs to serve Cx. Nothing in a lab without CSCFs. */
export function cxSettings(lab: Lab): Pick<BridgeSettings, 'cscfs' | 'scscfs'> {
  if (lab.cscfs.size === 0) return {};
  const scscfs = [...lab.cscfs.values()]
    .filter(({ route, serverName }) => route ?? serverName)
    .map((cscf) => routeTo(lab, cscf));
  return { cscfs: [...lab.cscfs.keys()].sort(), scscfs };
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
    if (isNew && lab.cscfs.size >= LIMITS.cscfs) {
      throw new Rejection('quota', `the lab has reached the limit of ${LIMITS.cscfs} CSCFs; delete one first`);
    }
    return put(lab, entry);
  });
  return isNew;
}

/** Refuses a lab file's list before anything of the file is stored. */
export function checkCscfs(lab: Lab, entries: CscfEntry[]): void {
  const hosts = new Set([...lab.cscfs.keys(), ...entries.map(({ originHost }) => originHost)]);
  if (hosts.size > LIMITS.cscfs)
    throw invalid('cscfs', `with the lab's own, they are over the limit of ${LIMITS.cscfs}`);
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
