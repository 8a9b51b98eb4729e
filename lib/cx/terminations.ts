import { groupBy } from '../base/lists.ts';
import { privateIdsOf } from '../subscriber/groups.ts';
import { wildcardParts } from '../subscriber/identity.ts';
import type { PublicIdentity } from '../subscriber/profile.ts';
import { imsUserState, isServed, registrationOf } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import type { Subscriber } from '../subscriber/subscriber.ts';
import { hasOtherScscf } from './checks.ts';
import type { Push, RegistrationTermination } from './gateway.ts';
import type { ReasonCode } from './vocabulary.ts';

// Network-initiated deregistration (TS 29.228 6.1.3.1): the RTRs that one change of a subscriber calls for.

/** 8.1.1 has NEW_SERVER_ASSIGNED sent first. */
const REASONS: Record<ReasonCode, string> = {
  NEW_SERVER_ASSIGNED: 'Another S-CSCF serves the user',
  SERVER_CHANGE: 'The user must register again',
  PERMANENT_TERMINATION: 'The registration was withdrawn',
  'REMOVE_S-CSCF': 'The unregistered user needs no S-CSCF',
};

/** What the S-CSCF must drop of one identity. */
interface Loss {
  identity: string;
  privateIdentity: string;
  reasonCode: ReasonCode;
}

interface Images {
  before: Subscriber;
  /** Absent if the subscriber was deleted. */
  after: Subscriber | undefined;
}

function hasMoved({ before, after }: Images): boolean {
  const { scscfName, scscfHost } = after?.state ?? {};
  return scscfName !== undefined && scscfHost !== before.state.scscfHost && hasOtherScscf(before.state, scscfName);
}

/** Why a private identity's registration of an identity has ended. */
function reasonFor(images: Images, uri: string, privateIdentity: string): ReasonCode {
  const { before, after } = images;
  const identity = after?.profile.publicIdentities.find((it) => it.uri === uri);
  if (!after || !identity || !privateIdsOf(after.profile, identity).includes(privateIdentity)) {
    return 'PERMANENT_TERMINATION';
  }
  const isReprovisioned = JSON.stringify(before.profile) !== JSON.stringify(after.profile);
  return isReprovisioned || hasMoved(images) || after.author?.cx === 'refusal'
    ? 'SERVER_CHANGE'
    : 'PERMANENT_TERMINATION';
}

function lossesOf(images: Images, publicIdentity: PublicIdentity): Loss[] {
  const { before, after } = images;
  const { uri: identity } = publicIdentity;
  const { registered = [], authenticating = [], unregisteredServices } = registrationOf(before.state, identity) ?? {};
  const state = after?.state ?? {};
  const lossOf = (privateIdentity: string, reasonCode: ReasonCode): Loss => ({ identity, privateIdentity, reasonCode });
  // An SAA for an unregistered user names the first private identity.
  const ofUnregistered = unregisteredServices ? privateIdsOf(before.profile, publicIdentity).slice(0, 1) : [];

  if (hasMoved(images) && imsUserState(state, identity) !== 'NOT_REGISTERED') {
    const known = [registered, ofUnregistered, authenticating].find((ids) => ids.length > 0) ?? [];
    return known.map((id) => lossOf(id, 'NEW_SERVER_ASSIGNED'));
  }
  if (registered.length > 0) {
    const ended = registered.filter((id) => !registrationOf(state, identity)?.registered?.includes(id));
    return ended.map((id) => lossOf(id, reasonFor(images, identity, id)));
  }
  if (isServed(state, identity)) return [];
  return ofUnregistered.map((id) =>
    lossOf(id, after?.assignments[identity] ? 'REMOVE_S-CSCF' : 'PERMANENT_TERMINATION'),
  );
}

/** Kamailio stops at the first identity that it does not hold, which may be a barred one or a wildcard. */
function distinctFirst(identities: PublicIdentity[]): PublicIdentity[] {
  const isDoubtful = ({ uri, barred }: PublicIdentity): number => Number(Boolean(barred || wildcardParts(uri)));
  return identities.toSorted((left, right) => isDoubtful(left) - isDoubtful(right));
}

/** One for each private identity and reason. An S-CSCF is not told of what it has asked for itself. */
export function terminations(before: Subscriber, after: Subscriber | undefined): Push[] {
  const images = { before, after };
  const serverName = before.state.scscfName;
  const isOwnChange = after?.author?.cx !== undefined && after.author.cx !== 'refusal' && !hasMoved(images);
  if (isOwnChange || !serverName) return [];
  const order = Object.keys(REASONS);
  const losses = distinctFirst(before.profile.publicIdentities)
    .flatMap((identity) => lossesOf(images, identity))
    .sort((left, right) => order.indexOf(left.reasonCode) - order.indexOf(right.reasonCode));
  return groupBy(losses, (loss) => `${loss.reasonCode} ${loss.privateIdentity}`).map((group) => {
    const { identity, privateIdentity, reasonCode } = group[0] as Loss;
    const identities = group.map((loss) => loss.identity);
    const cx = { command: 'RTR' as const, identities, reasonCode, reasonInfo: REASONS[reasonCode], serverName };
    return { identity, privateIdentity, cx };
  });
}

/** An RTR that has waited, less the identities that the S-CSCF has been given again since. Nothing if that is all. */
export function currentTermination(push: Push<RegistrationTermination>, state: State, host: string): Push | undefined {
  const { privateIdentity, cx } = push;
  if (state.scscfHost !== host) return push;
  const isBack = (identity: string): boolean | undefined =>
    cx.reasonCode === 'REMOVE_S-CSCF' || cx.reasonCode === 'NEW_SERVER_ASSIGNED'
      ? imsUserState(state, identity) !== 'NOT_REGISTERED'
      : registrationOf(state, identity)?.registered?.includes(privateIdentity);
  const identities = cx.identities.filter((identity) => !isBack(identity));
  return identities[0] ? { identity: identities[0], privateIdentity, cx: { ...cx, identities } } : undefined;
}
