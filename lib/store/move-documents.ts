import { derivedId } from '../base/ids.ts';
import { chunks, distinct } from '../base/lists.ts';
import { RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import type { StoredDocument, StoredSubscriber, Subscription } from '../sh/hss.ts';
import { hasExpired } from '../sh/subscribe.ts';
import { afterMoves, isMoving } from '../subscriber/assignments.ts';
import { isAssociated } from '../subscriber/subscriber.ts';
import { pages } from './bulk.ts';
import { copyDocument, documentIn, holdDocument, subscriberIn, writeSubscriber } from './items.ts';
import { documentItemKey, documentsOf, subscriberKey } from './keys.ts';
import { changedPointers } from './pointers.ts';
import { rememberVersion } from './snapshots/versions.ts';
import { type Item, ttlAt, unchanged, type Write } from './store.ts';
import { type LabStore, scopeOf, subscriptionPages, writeSubscription } from './subscriptions.ts';

// When alias groups change, each new group gets a new repository. The commit of the profile only notes that in the
// identities' assignments, and whoever next meets the note moves the documents and subscriptions before going on. So a
// move may have any size, survives a crash, and is never seen in part. Each step is safe to run twice, or late.

/** A read that located its identity before the move still finds the document in its old place for this long. */
const MOVED_KEPT_MILLISECONDS = 10 * 60_000;
const SUBSCRIPTIONS_PER_COMMIT = 50;

/** Someone else has written what a step had read. The move starts again, and passes over what is done. */
class Interrupted extends Error {}

/** A subscription that has not been told of all changes in the old place goes on hearing of them. */
function following(subscription: Subscription, from: StoredDocument, to: StoredDocument): Subscription {
  const { document, since, earlier = [], privateIdentity, laneKey } = subscription;
  const untold = document && since < from.version ? [{ ...document, since, until: from.version }] : [];
  return {
    ...subscription,
    document: { repository: to.repository, generation: to.generation as string },
    since: to.version,
    earlier: [...earlier, ...untold],
    laneKey: laneKey ?? { privateIdentity, repository: from.repository },
  };
}

class Move {
  /** The identities that move, each with its repository before and after. */
  private readonly moves: { key: string; from: string; to: string }[];

  constructor(
    private readonly lab: LabStore,
    private readonly subscriber: StoredSubscriber,
  ) {
    this.moves = Object.entries(subscriber.assignments).flatMap(([key, { repository, movingTo }]) =>
      repository && movingTo && repository !== movingTo ? { key, from: repository, to: movingTo } : [],
    );
  }

  async run(): Promise<void> {
    const { lab, subscriber } = this;
    const { id } = subscriber.profile;
    const { pk, sk } = documentsOf(lab.keyspace, id);
    for (const repository of distinct(this.moves.map(({ from }) => from))) {
      for await (const items of pages(lab.store, pk, `${sk}${repository}#`)) {
        for (const item of items) if (item.ttl === undefined) await this.moveDocument(item);
      }
    }
    const after = afterMoves(subscriber);
    const writes = [
      writeSubscriber(lab.keyspace, id, subscriber, after, subscriber.reset),
      ...changedPointers(lab.keyspace, subscriber, after),
    ];
    if ((await lab.store.commit(writes)).length > 0) throw new Interrupted();
  }

  /** Commits only while the subscriber is as it was read. Tells whether the writes' own conditions held. */
  private async commit(writes: Write[]): Promise<boolean> {
    const { lab, subscriber } = this;
    const stillMoving = { check: subscriberKey(lab.keyspace, subscriber.profile.id), if: unchanged(subscriber) };
    const [conflict] = await lab.store.commit([stillMoving, ...writes]);
    if (conflict?.index === 0) throw new Interrupted();
    return conflict === undefined;
  }

  private async moveDocument(found: Item): Promise<void> {
    const { repository, serviceIndication } = documentIn(found);
    // A document that identities share by association stays where it is.
    if (isAssociated(this.subscriber, repository, serviceIndication)) return;
    const item = await this.hold(found);
    const document = documentIn(item);
    const copies = new Map<string, StoredDocument>();
    for (const to of distinct(this.moves.filter(({ from }) => from === repository).map(({ to }) => to))) {
      const copy = await this.copyFor(to, document);
      // A conflict means that the copy has been made.
      await this.commit([copyDocument(this.lab.keyspace, copy)]);
      copies.set(to, copy);
    }
    if (document.serviceData !== undefined) await this.moveSubscriptions(document, copies);
    await rememberVersion(this.lab, document.version);
    await this.commit([{ put: { ...item, ttl: ttlAt(Date.now() + MOVED_KEPT_MILLISECONDS) } }]);
  }

  /** Gives the document's last state. An update that is on its way is either in it, or is refused and goes round. */
  private async hold(item: Item): Promise<Item> {
    const document = documentIn(item);
    if (document.isHeld || document.serviceData === undefined) return item;
    await this.commit([holdDocument(this.lab.keyspace, document)]);
    const stored = await this.lab.store.get(item);
    if (!stored) throw new Interrupted();
    return this.hold(stored);
  }

  /** Aliases that join have equal documents. The first stands for all, with a version that none of them is past. */
  private async copyFor(repository: string, document: StoredDocument): Promise<StoredDocument> {
    const { store, keyspace } = this.lab;
    const sources = distinct(this.moves.filter(({ to }) => to === repository).map(({ from }) => from));
    const keys = sources.map((source) => documentItemKey(keyspace, { ...document, repository: source }));
    const items = sources.length > 1 ? await store.getMany(keys) : [];
    const equal = items.flatMap((item) => (item?.tag === undefined ? [] : documentIn(item)));
    // A document that only another source has is copied in its turn, once it is held.
    const [first = document] = document.serviceData === undefined ? [] : equal;
    const version = Math.max(document.version, ...equal.map((it) => it.version));
    return { ...first, repository, version, generation: derivedId(repository, document.serviceIndication) };
  }

  private async moveSubscriptions(from: StoredDocument, copies: Map<string, StoredDocument>): Promise<void> {
    const { lab, subscriber } = this;
    for await (const page of subscriptionPages(lab, from.subscriberId, () => [scopeOf(from.serviceIndication)])) {
      const moved = page.flatMap((subscription) => {
        const { key, assignment, document, until } = subscription;
        const { id, movingTo = '' } = subscriber.assignments[key] ?? {};
        const to = copies.get(movingTo);
        const watches = id === assignment && document?.generation === from.generation && until === undefined;
        return to && watches && !hasExpired(subscription, Date.now()) ? following(subscription, from, to) : [];
      });
      for (const some of chunks(moved, SUBSCRIPTIONS_PER_COMMIT)) {
        if (!(await this.commit(some.map((it) => writeSubscription(lab, it))))) throw new Interrupted();
      }
    }
  }
}

/** Reads a subscriber. If its documents are moving, it first sees that through. */
export function settledSubscriber(lab: LabStore, id: string): Promise<StoredSubscriber | undefined> {
  const attempt = async (): Promise<StoredSubscriber | undefined | typeof STALE> => {
    const subscriber = subscriberIn(await lab.store.get(subscriberKey(lab.keyspace, id)));
    if (!subscriber || !isMoving(subscriber)) return subscriber;
    try {
      await new Move(lab, subscriber).run();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
    return STALE;
  };
  return untilFresh(attempt, RESULTS.UNABLE_TO_COMPLY);
}

/** For a subscriber that was read as it is stored, and whose documents are wanted. Nothing if it has gone since. */
export async function withDocumentsInPlace(
  lab: LabStore,
  subscriber: StoredSubscriber,
): Promise<StoredSubscriber | undefined> {
  return isMoving(subscriber) ? settledSubscriber(lab, subscriber.profile.id) : subscriber;
}
