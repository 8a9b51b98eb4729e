import { distinct } from '../../base/lists.ts';
import { quote, RESULTS, ShError } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import type { Checkpoint, JobContext } from '../../lab/jobs/kind.ts';
import { type Position, shardsOf, walk } from '../../lab/jobs/partitions.ts';
import { existing, type Lab } from '../../lab/lab.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { subscriberIn, writeSubscriber } from '../../store/items.ts';
import { shardOf, subscriberKey } from '../../store/keys.ts';
import type { Item, Write } from '../../store/store.ts';
import { carryDsai } from '../../subscriber/carry-state.ts';
import { checkRoomForCopies, priorityClashes, withCopies } from '../../subscriber/criteria/service-profile.ts';
import type { Profile } from '../../subscriber/profile.ts';
import { readForCopying } from './stored.ts';

// Goes through a lab, and gives subscribers current copies of their service profiles. One that has them already is
// not written, so a step that runs twice notifies nobody twice.

const LISTED = 20;

export interface Rewrite {
  selects(profile: Profile): boolean;
  /** The service profiles that a subscriber is to have. */
  names(held: string[]): string[];
}

export interface Tally {
  matched: number;
  /** Of a job that was cut off, less those of the steps that ran again. */
  changed: number;
  failed: number;
  /** Why the first of them failed. */
  errors: string[];
  warnings: string[];
}

export interface Progress {
  position?: Position;
  tally?: Tally;
}

const NOTHING: Tally = { matched: 0, changed: 0, failed: 0, errors: [], warnings: [] };

function sum(left: Tally, right: Partial<Tally>): Tally {
  const { matched = 0, changed = 0, failed = 0, errors = [], warnings = [] } = right;
  return {
    matched: left.matched + matched,
    changed: left.changed + changed,
    failed: left.failed + failed,
    errors: [...left.errors, ...errors].slice(0, LISTED),
    warnings: distinct([...left.warnings, ...warnings]).slice(0, LISTED),
  };
}

function renamed(profile: Profile, rewrite: Rewrite): Profile {
  const names = rewrite.names(profile.serviceProfiles ?? []);
  return { ...profile, serviceProfiles: names.length > 0 ? names : undefined };
}

/** Rewrites subscribers of one shard in one commit. */
async function attempt(lab: Lab, items: (Item | undefined)[], rewrite: Rewrite): Promise<Tally | typeof STALE> {
  const selected = items.flatMap((item) => subscriberIn(item) ?? []).filter(({ profile }) => rewrite.selects(profile));
  if (selected.length === 0) return NOTHING;
  const names = distinct(selected.flatMap(({ profile }) => rewrite.names(profile.serviceProfiles ?? [])));
  const { byName, check } = await readForCopying(lab, names, shardOf((selected[0] as StoredSubscriber).profile.id));
  const writes: Write[] = [];
  const warnings: string[] = [];
  for (const before of selected) {
    const profile = withCopies(renamed(before.profile, rewrite), byName);
    if (JSON.stringify(profile.shared) === JSON.stringify(before.profile.shared)) continue;
    checkRoomForCopies(profile);
    const state = { ...before.state, dsai: carryDsai(before.profile, profile, before.state) };
    // Without an author, so that the AS which last changed the subscriber is told too.
    const after = { ...before, profile, state, author: undefined };
    writes.push(writeSubscriber(lab.keyspace, profile.id, before, after, before.reset));
    warnings.push(...priorityClashes(profile));
  }
  if (writes.length > 0 && (await lab.store.commit([...writes, check])).length > 0) return STALE;
  return sum(NOTHING, { matched: selected.length, changed: writes.length, warnings });
}

/** Gives an error that is a subscriber's own fault, and throws any other. */
function refusal(error: unknown): ShError {
  if (error instanceof ShError && error.result !== RESULTS.UNABLE_TO_COMPLY) return error;
  throw error;
}

async function rewriteOne(lab: Lab, id: string, rewrite: Rewrite): Promise<Tally> {
  const again = async (): ReturnType<typeof attempt> =>
    attempt(lab, [await lab.store.get(subscriberKey(lab.keyspace, id))], rewrite);
  const outcome = await untilFresh(again, RESULTS.UNABLE_TO_COMPLY).catch(refusal);
  if (!(outcome instanceof ShError)) return outcome;
  return sum(NOTHING, { matched: 1, failed: 1, errors: [`${quote(id)} is left as it was: ${outcome.message}`] });
}

/** One by one if they cannot be written together, so that a busy or unfit subscriber holds up no other. */
async function rewritePage(lab: Lab, items: Item[], rewrite: Rewrite): Promise<Tally> {
  const together = await attempt(lab, items, rewrite).catch(refusal);
  if (together !== STALE && !(together instanceof ShError)) return together;
  let tally = NOTHING;
  for (const { profile } of items.flatMap((item) => subscriberIn(item) ?? [])) {
    if (rewrite.selects(profile)) tally = sum(tally, await rewriteOne(lab, profile.id, rewrite));
  }
  return tally;
}

export async function* rewriteAll<State extends Progress>(
  { keyspace, store, labs }: JobContext,
  state: State,
  rewrite: Rewrite,
): AsyncGenerator<Checkpoint<State>, Tally> {
  const lab = existing(await labs.reload(keyspace));
  let tally = state.tally ?? NOTHING;
  const visit = async (items: Item[]): Promise<void> => {
    const ofPage = await rewritePage(lab, items, rewrite);
    tally = sum(tally, ofPage);
  };
  const stage = { partitions: shardsOf(keyspace, 'subscriber'), visit };
  for await (const { position, done, total } of walk(store, [stage], state.position)) {
    yield { state: { ...state, position, tally }, done, total };
  }
  return tally;
}
