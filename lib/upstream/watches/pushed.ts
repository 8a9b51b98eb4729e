import { derivedId } from '../../base/ids.ts';
import type { Pushed, PushedUser } from '../../bridge/avps/notifications.ts';
import { NAMED_SETS } from '../../sh/data/identities.ts';
import { REFERENCES } from '../../sh/references.ts';
import type { Identities, ShData } from '../../sh/sh-data.ts';
import { unescapeWildcard } from '../../subscriber/any-uri.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { partOf } from '../client/parts.ts';
import { isKnown } from './check.ts';
import { isHeld } from './held.ts';
import { EARLY } from './registry.ts';
import type { Services } from './services.ts';
import { tell, tellDeleted } from './tell.ts';
import { type Change, doubt, isOneTime, markOf, stepsTo, type Watch } from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

// A PNR from the HSS. It names no reference and few keys, so where it may mean several watches, their data is read.

const PNRS_REMEMBERED = 16;
/** For this long after an AS here has updated data that has no sequence number, a PNR may be of an earlier change. */
const OVERTAKEN_MILLISECONDS = 30_000;

const UNCLEAR: unique symbol = Symbol('unclear');
type Meaning = ShData | typeof UNCLEAR | undefined;

function canonicalOrAsIs(text: string): string {
  try {
    return parseIdentity(unescapeWildcard(text)).value;
  } catch {
    return text;
  }
}

function criteriaFor(watch: Watch, part: ShData, isAlone: boolean): Meaning {
  const all = part.ifcs?.initialFilterCriteria ?? [];
  const own = all.filter(({ applicationServer }) => canonicalOrAsIs(applicationServer.serverName) === watch.serverName);
  if (own.length > 0) return { ifcs: { initialFilterCriteria: own } };
  return isAlone && all.length === 0 ? part : UNCLEAR;
}

/** What a PNR says of one watch's data. `isAlone` if no other watch has the same reference. */
function meaningFor(watch: Watch, { userData, identitySet, privateIdentity }: Pushed, isAlone: boolean): Meaning {
  const { dataReference, privateId } = watch;
  const part = partOf(userData, watch);
  if (!part) {
    // The removal of data that has no empty element is Sh-Data with nothing in it.
    const mayBeRemoved = !REFERENCES[dataReference].empty && dataReference !== 'RepositoryData' && !isOneTime(watch);
    return mayBeRemoved && Object.keys(userData).length === 0 ? UNCLEAR : undefined;
  }
  if (dataReference === 'InitialFilterCriteria') return criteriaFor(watch, part, isAlone);
  if (watch.identitySet && !userData[NAMED_SETS[watch.identitySet]]) {
    if (identitySet) return identitySet.includes(watch.identitySet) ? part : undefined;
    return isAlone ? part : UNCLEAR;
  }
  if (privateId === undefined || privateId === privateIdentity) return part;
  // An IMPI and an IMSI may name the same private identity.
  if (isOneTime(watch)) return isAlone || privateIdentity === undefined ? part : undefined;
  return isAlone && privateIdentity === undefined ? part : UNCLEAR;
}

function judge(watch: Watch, part: ShData): 'new' | 'repeated' | 'unclear' | 'early' {
  const { known, pending = [] } = watch;
  const mark = markOf(part);
  const steps = stepsTo(watch, mark);
  if (isOneTime(watch)) return 'new';
  if (known?.isTold && isKnown(watch, mark)) return 'repeated';
  if (steps === undefined) {
    const mayBeOvertaken = Date.now() - (known?.ownUpdateAt ?? 0) < OVERTAKEN_MILLISECONDS;
    return mayBeOvertaken && !pending.some(({ digest }) => digest === mark.digest) ? 'unclear' : 'new';
  }
  // It is late, or the HSS has gone back to earlier data.
  if (steps < 0 && known?.isTold) return 'unclear';
  const isBetween = (update: (typeof pending)[number]): boolean => {
    const own = stepsTo(watch, update) ?? 0;
    return !isHeld(update) && own > 0 && own < steps;
  };
  return pending.some(isBetween) ? 'early' : 'new';
}

function isDeletionOf(deleted: Identities, names: string[]): boolean {
  const listed = [...(deleted.imsPublicIdentity ?? []), ...(deleted.msisdn ?? [])];
  return listed.length === 0 || listed.some((identity) => names.includes(canonicalOrAsIs(identity)));
}

/** Whether any AS wants it. */
async function store(
  { tenantOf }: Services,
  watched: WatchedIdentity,
  pushed: Pushed,
  mayWait: boolean,
): Promise<boolean | typeof EARLY> {
  const { identity, watches } = watched.record;
  const wanted = watches.filter((watch) => watched.holdersOf(watch).length > 0);
  const { deletedIdentities } = pushed.userData;
  if (deletedIdentities && isDeletionOf(deletedIdentities, [identity, canonicalOrAsIs(pushed.identity)])) {
    await tellDeleted(tenantOf(watched.lab), watched, deletedIdentities);
    return wanted.length > 0;
  }
  const changes: Change[] = [];
  let isWanted = false;
  for (const watch of wanted) {
    const isAlone = watches.every((other) => other === watch || other.dataReference !== watch.dataReference);
    const part = meaningFor(watch, pushed, isAlone);
    if (!part) continue;
    isWanted = true;
    const verdict = part === UNCLEAR ? 'unclear' : judge(watch, part);
    if (verdict === 'early' && mayWait) return EARLY;
    if (verdict === 'unclear') doubt(watch);
    else if (verdict !== 'repeated') changes.push({ watch, part: part as ShData });
  }
  await tell(tenantOf(watched.lab), watched, changes);
  return isWanted;
}

/** The identity whose watches a PNR is for. For a wildcard, the HSS may name any identity that fits it (table 6.1.4.1). */
export function addresseeOf({ registry }: Services, { identity, wildcardedIdentity }: PushedUser): string {
  const named = canonicalOrAsIs(wildcardedIdentity ?? identity);
  return (wildcardedIdentity === undefined && registry.wildcardFor(named)) || named;
}

/** Resolves once the PNR's notifications are stored, to whether any AS wants it. */
export async function storePushed(services: Services, identity: string, id: string, pushed: Pushed): Promise<boolean> {
  const name = derivedId(id, pushed.userData).slice(0, 11);
  const isWanted = await services.registry.inOrder(identity, async (watched, mayWait) => {
    const { record } = watched;
    if (record.pnrs.includes(name)) return true;
    const outcome = await store(services, watched, pushed, mayWait);
    if (outcome === EARLY) return EARLY;
    if (outcome) record.pnrs = [...record.pnrs, name].slice(-PNRS_REMEMBERED);
    await watched.save();
    return outcome;
  });
  return isWanted ?? false;
}
