import { REFERENCES } from '../../sh/references.ts';
import { nextSequenceNumber } from '../../sh/repository.ts';
import type { ShData } from '../../sh/sh-data.ts';
import type { HssClient } from '../client/client.ts';
import { partOf } from '../client/parts.ts';
import { isHeld } from './held.ts';
import { type Change, type Mark, markOf, NO_DATA, requestOf, stepsTo, type Watch } from './watch.ts';

// Reading watched data, to find a change that no PNR has brought.

/** After an interruption, the PNRs that the HSS has kept get this long to come first. */
const CATCH_UP_MILLISECONDS = 5000;
/** An update whose fate is unknown is looked for as long as its End-to-End id is its own (RFC 6733 3). */
const PENDING_MILLISECONDS = 4 * 60_000;

const READING = { now: 0, severalIdentitySets: false, additionalMsisdn: false };

/** The data as a PNR would give it. */
export async function readPart(client: HssClient, watch: Watch, deadline: number): Promise<ShData> {
  const { userData = {} } = await client.pull(requestOf(watch), { deadline });
  return partOf(userData, watch) ?? REFERENCES[watch.dataReference].empty?.(watch, READING) ?? {};
}

/** An HSS may give back in its own layout what an AS here wrote, so then the sequence number alone decides. */
export function isKnown(watch: Watch, mark: Mark): boolean {
  const { known } = watch;
  return known?.digest === mark.digest || (known?.ownUpdateAt !== undefined && stepsTo(watch, mark) === 0);
}

export function deletionOf(watch: Watch): Change {
  const pending = watch.pending?.find(({ digest }) => digest === NO_DATA);
  const sequenceNumber = pending?.sequenceNumber ?? nextSequenceNumber(watch.known?.sequenceNumber);
  return {
    watch,
    part: { repositoryData: [{ serviceIndication: watch.serviceIndication as string, sequenceNumber }] },
  };
}

/** Forgets the updates that can no longer show, and gives the time to look for the others. */
function nextLookForPending(watch: Watch): number | undefined {
  const now = Date.now();
  watch.pending = watch.pending?.filter(
    (it) => (isHeld(it) || now - it.sentAt < PENDING_MILLISECONDS) && (stepsTo(watch, it) ?? 1) > 0,
  );
  const newest = watch.pending?.at(-1);
  return newest && now + Math.max(1000, (now - newest.sentAt) / 2);
}

/** Compares what was read with what is known. Gives the change to tell now, if any, and plans the next check. */
export function compare(watch: Watch, part: ShData): Change | undefined {
  const mark = markOf(part);
  const isPending = watch.pending?.some(({ digest }) => digest === mark.digest);
  const isExpected = isPending || watch.isDoubted;
  watch.isDoubted = undefined;
  watch.checkAt = nextLookForPending(watch);
  // TS 29.328 6.1.4.1: this passing state is not notified.
  if (part.imsUserState === 'AUTHENTICATION_PENDING') return undefined;
  if (!watch.known && !isExpected) watch.known = mark;
  if (isKnown(watch, mark)) {
    watch.differsSince = undefined;
    return undefined;
  }
  const steps = stepsTo(watch, mark);
  const skipsNothing = steps === undefined ? isExpected : steps <= 1;
  watch.differsSince ??= Date.now();
  if (skipsNothing || Date.now() - watch.differsSince >= CATCH_UP_MILLISECONDS) return { watch, part };
  watch.checkAt = watch.differsSince + CATCH_UP_MILLISECONDS;
  return undefined;
}
