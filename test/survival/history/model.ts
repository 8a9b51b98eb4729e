// What the gateway promises, one operation at a time, for a pair of identities with one service's documents and one
// listening AS. A rule changes the state that it is given, or names why the operation cannot happen in it.

export const SIDES = [0, 1];

/**
 * `live`: the AS is subscribed. `place`: where the latest change stands among those that it heard. `asked`: the earliest
 * time at which that change can have been sent. `missed`: a change that it never heard, which only an end excuses.
 */
const NO_SUBSCRIPTION = { live: false, place: -1, asked: 0, missed: null };

export function initialState() {
  return {
    owners: [null, null],
    aliased: false,
    documents: [null, null],
    subscriptions: [NO_SUBSCRIPTION, NO_SUBSCRIPTION],
  };
}

export function copyOf({ owners, aliased, documents, subscriptions }) {
  return { owners: [...owners], aliased, documents: [...documents], subscriptions: [...subscriptions] };
}

const sharing = (state, side) => (state.aliased ? SIDES : [side]);

/** What was waiting for the AS may still be delivered. */
function removeDocument(state, side) {
  state.documents[side] = null;
  state.subscriptions[side] = NO_SUBSCRIPTION;
}

/** `delivery` is the AS's first delivery of the change, if it had one. */
function notify(state, side, id, delivery) {
  const subscription = state.subscriptions[side];
  const { live, place, missed } = subscription;
  if (!delivery) {
    if (live) state.subscriptions[side] = { ...subscription, missed: missed ?? id };
    return undefined;
  }
  if (!live) return `unasked: ${id} was heard without a subscription`;
  if (missed) return `incomplete: ${id} was heard, and ${missed} before it never`;
  if (delivery.place < place) return `out of order: ${id} was heard before an earlier change`;
  state.subscriptions[side] = { ...subscription, place: delivery.place, asked: delivery.asked };
  return undefined;
}

export const RULES = {
  read(state, { side, found }) {
    const held = state.owners[side] ? (state.documents[side] ?? 'absent') : 'unknown user';
    const [wanted, given] = [JSON.stringify(held), JSON.stringify(found)];
    return wanted === given ? undefined : `lost or dirty: ${given} was read in place of ${wanted}`;
  },

  /** Without an id, it deletes. `heard` has the AS's first deliveries for each identity, by id. */
  write(state, { side, sequence, id, outcome, mayGoUnseen }, heard) {
    const stored = state.documents[side];
    if (!state.owners[side] || sequence !== (stored ? stored.sequence + 1 : 0)) {
      return `not linear: number ${sequence} was accepted on top of ${JSON.stringify(stored)}`;
    }
    const reached = sharing(state, side);
    if (!id) return reached.forEach((each) => void removeDocument(state, each));
    if (SIDES.some((each) => !reached.includes(each) && heard?.[each].has(id))) {
      return `unasked: ${id} was heard for an identity that is no alias`;
    }
    for (const each of reached) state.documents[each] = { sequence, id };
    const isExcused = (each) => each === side && mayGoUnseen && outcome === 'unknown' && !heard?.[each].has(id);
    const told = reached.filter((each) => !isExcused(each));
    return told.map((each) => notify(state, each, id, heard?.[each].get(id))).find(Boolean);
  },

  /** A PUT of the subscriber `owner` with these identities, or with none its DELETE. */
  provision(state, { owner, sides, aliased = false }) {
    for (const side of SIDES) {
      if (sides.includes(side)) {
        if (state.owners[side] && state.owners[side] !== owner) return 'not linear: an identity has two subscribers';
        state.owners[side] = owner;
      } else if (state.owners[side] === owner) {
        state.owners[side] = null;
        state.aliased = false;
        removeDocument(state, side);
      }
    }
    if (sides.length < 2) return undefined;
    state.aliased = aliased;
    if (!aliased) return undefined;
    const [first, second] = state.documents;
    if (first && second && first.id !== second.id) return `lost or dirty: ${first.id} and ${second.id} were pooled`;
    state.documents.fill(first ?? second);
    return undefined;
  },

  /** A reset's removal of one document. */
  wipe(state, { side }) {
    for (const each of sharing(state, side)) removeDocument(state, each);
  },

  subscribe(state, { side, end }) {
    const { live, asked } = state.subscriptions[side];
    if (!state.documents[side]) return 'not linear: a subscription to no document was accepted';
    if (live) return undefined;
    if (asked > end) return 'stale: a change from before this subscription was sent after it';
    state.subscriptions[side] = { ...NO_SUBSCRIPTION, live: true };
    return undefined;
  },

  /** By the AS, or by its deletion, the loss of its permission, or a reset. */
  unsubscribe(state, { side }) {
    state.subscriptions[side] = { ...NO_SUBSCRIPTION, asked: state.subscriptions[side].asked };
  },

  /** The AS has been given time to hear everything so far. */
  drained(state, _, heard) {
    const { missed } = state.subscriptions.find((it) => it.missed) ?? {};
    return heard && missed && `incomplete: ${missed} was never heard`;
  },
};
