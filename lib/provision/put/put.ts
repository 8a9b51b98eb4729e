import { newId } from '../../base/ids.ts';
import type { Precondition } from '../../base/precondition.ts';
import { Rejection } from '../../base/rejection.ts';
import { quote, RESULTS } from '../../base/results.ts';
import { STALE, untilFresh } from '../../base/retry.ts';
import { allDone } from '../../base/settled.ts';
import type { Lab } from '../../lab/lab.ts';
import { indexWildcards } from '../../lab/settings.ts';
import { countWrite } from '../../lab/subscriber-quota.ts';
import type { StoredSubscriber } from '../../sh/hss.ts';
import { writeCredentials } from '../../store/credentials.ts';
import { createDocument, subscriberIn, writeSubscriber } from '../../store/items.ts';
import { subscriberKey } from '../../store/keys.ts';
import { settledSubscriber } from '../../store/move-documents.ts';
import { droppedPointers } from '../../store/pointers.ts';
import { afterMoves, assignIdentities, carryAssociations, isMoving } from '../../subscriber/assignments.ts';
import { carryState } from '../../subscriber/carry-state.ts';
import { priorityClashes } from '../../subscriber/criteria/service-profile.ts';
import type { Profile, ServiceProfile } from '../../subscriber/profile.ts';
import { checkProfile } from '../../subscriber/profile-rules.ts';
import type { State } from '../../subscriber/state.ts';
import type { Subscriber } from '../../subscriber/subscriber.ts';
import type { SubscriberEntry } from '../lab-file.ts';
import { copyProfiles } from '../service-profiles/copies.ts';
import { checkClaims, pointerWrites } from './claims.ts';
import { commitSubscriber, create, type Plan, replace } from './commit.ts';
import { credentialsChange, withoutCredentials } from './credentials.ts';
import { subscriberTag } from './entity-tag.ts';
import { checkJoin, holdAll, joinsOf } from './regroup.ts';
import { seededSubscriptions, subscriptionWrites } from './seed-subscriptions.ts';
import { checkedDocuments, seededDocuments, seededState } from './seeds.ts';
import { discardStaged, isStaging } from './staging.ts';

export interface Provisioned {
  outcome: 'created' | 'updated' | 'unchanged';
  warnings: string[];
}

interface PutOptions {
  dryRun?: boolean;
  /** For a dry run: service profiles that count as stored. */
  assumed?: ServiceProfile[] | undefined;
  precondition?: Precondition | undefined;
}

/** The subscriber with its new profile. One that is new, or has been reset, starts with `firstState`. */
function withProfile(before: StoredSubscriber | undefined, profile: Profile, firstState: State): Subscriber {
  const isSame = before !== undefined && JSON.stringify(before.profile) === JSON.stringify(profile);
  const assignments = isSame ? before.assignments : assignIdentities(before, profile);
  const associations = carryAssociations(before, assignments);
  if (!before || before.reset) return { profile, state: firstState, assignments, associations };
  const state = isSame ? before.state : carryState(before.profile, profile, before.state);
  return { profile, state, assignments, associations };
}

/** Commits a profile whose aliases have changed, and moves the documents. False if it must be planned again. */
async function regroup(
  lab: Lab,
  before: StoredSubscriber,
  { after, checks, seeds }: Omit<Plan, 'pointers'>,
  dryRun: boolean,
): Promise<boolean> {
  // Read before the documents are compared, so that it shows any that are created or changed from then on.
  const pointers = await pointerWrites(lab, before, after);
  const equal = (await allDone(joinsOf(after).map((join) => checkJoin(lab, before, join)))).flat();
  await checkClaims(lab, after.profile.id, pointers);
  if (dryRun) return true;
  if (!(await holdAll(lab, equal)) || !(await replace(lab, { after, pointers, checks, seeds }, before))) return false;
  await settledSubscriber(lab, after.profile.id);
  return true;
}

/** Creates or replaces a subscriber. The identities that stay keep their data, subscriptions and network state. */
export async function provision(
  lab: Lab,
  entry: SubscriberEntry,
  { dryRun = false, assumed, precondition }: PutOptions = {},
): Promise<Provisioned & { subscriber: Subscriber }> {
  const { repositoryData = [], state, subscriptions = [], ...profile } = withoutCredentials(entry);
  checkProfile(profile);
  const firstState = state ? seededState(profile, state) : {};
  const uris = profile.publicIdentities.map(({ uri }) => uri);
  if (!dryRun) await indexWildcards(lab, uris);
  /** What an earlier round has stored, where the change takes several commits. */
  let written: Subscriber | undefined;

  return untilFresh(async (): Promise<(Provisioned & { subscriber: Subscriber }) | typeof STALE> => {
    const item = await lab.store.get(subscriberKey(lab.keyspace, profile.id));
    if (isStaging(item) && !dryRun) await discardStaged(lab, profile.id);
    const found = subscriberIn(item);
    const before = found && isMoving(found) ? await settledSubscriber(lab, profile.id) : found;
    if (precondition) {
      const tag = before && subscriberTag(before);
      const isOwnWrite = written !== undefined && subscriberTag(written) === tag;
      if (!isOwnWrite) precondition(tag);
    }
    const trial = dryRun ? { assumed, stored: before?.profile } : undefined;
    const { copied, checks } = profile.serviceProfiles
      ? await copyProfiles(lab, profile, trial)
      : { copied: profile, checks: [] };
    const planned = withProfile(before, copied, firstState);
    const credentials = await credentialsChange(lab, entry, before, !before && item !== undefined);
    planned.passwordChange = credentials.passwordChange;
    planned.credentialsTag = before && credentials.writes.length > 0 ? newId() : before?.credentialsTag;
    if (before && isMoving(planned)) {
      await checkedDocuments(lab, afterMoves(planned), repositoryData);
      if (!(await regroup(lab, before, { after: planned, checks, seeds: credentials.writes }, dryRun))) return STALE;
      written = planned;
      // The seeds go into the new repositories, in another round.
      const hasSeeds = repositoryData.length > 0 || before.reset;
      return hasSeeds && !dryRun ? STALE : { outcome: 'updated', warnings: [], subscriber: planned };
    }

    const { subscriber: after, documents, warnings } = await seededDocuments(lab, planned, repositoryData, !before);
    warnings.push(...priorityClashes(copied));
    const pointers = await pointerWrites(lab, before, after);
    const isNew = !before || before.reset;
    const seeds = documents.length > 0 || (isNew && (state || subscriptions.length > 0));
    const isSame = before?.assignments === after.assignments;
    if (isSame && !seeds && pointers.required.length === 0 && credentials.writes.length === 0)
      return { outcome: written ? 'updated' : 'unchanged', warnings, subscriber: after };
    const outcome = before ? 'updated' : 'created';
    if (dryRun) {
      await checkClaims(lab, profile.id, pointers);
      return { outcome, warnings, subscriber: after };
    }

    const asStored = { ...after, version: before ? before.version + 1 : 0, tag: '' };
    const subscribed = await seededSubscriptions(lab, asStored, documents, isNew ? subscriptions : []);
    const creations = documents.map((document) => createDocument(lab.keyspace, document, document.generation));
    const plan = {
      after,
      pointers,
      checks,
      seeds: credentials.writes.concat(creations, await subscriptionWrites(lab, subscribed.subscriptions, !before)),
      onCommit: () => {
        written = after;
      },
    };
    const isStored = await (before ? replace(lab, plan, before) : create(lab, plan));
    return isStored ? { outcome, warnings: warnings.concat(subscribed.warnings), subscriber: after } : STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}

/** Dispatch then tells the subscribed ASs, and removes the documents. */
export function deleteSubscriber(lab: Lab, id: string, precondition?: Precondition): Promise<void> {
  return untilFresh(async () => {
    const before = await settledSubscriber(lab, id);
    if (!before) throw noSuchSubscriber(id);
    precondition?.(subscriberTag(before));
    const writes = [
      writeSubscriber(lab.keyspace, id, before, undefined),
      writeCredentials(lab.keyspace, id, []),
      await countWrite(lab, id, -1),
    ];
    return (await commitSubscriber(lab, id, writes, droppedPointers(lab.keyspace, before, undefined)))
      ? undefined
      : STALE;
  }, RESULTS.UNABLE_TO_COMPLY);
}

export function noSuchSubscriber(id: string): Rejection {
  return new Rejection('notFound', `there is no subscriber ${quote(id)}`);
}

export async function readSubscriber({ store, keyspace }: Lab, id: string): Promise<StoredSubscriber | undefined> {
  return subscriberIn(await store.get(subscriberKey(keyspace, id)));
}
