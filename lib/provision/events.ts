import { RESULTS } from '../base/results.ts';
import { STALE, untilFresh } from '../base/retry.ts';
import { serverNamesOf } from '../lab/cscfs.ts';
import { type Lab, realmOf } from '../lab/lab.ts';
import { checkPrivateIdentity, userUnknown } from '../sh/checks.ts';
import { afterEvent, type NetworkEvent } from '../subscriber/events.ts';
import { parseIdentity } from '../subscriber/identity.ts';
import type { State } from '../subscriber/state.ts';
import { pointerOf, targetOf } from '../subscriber/subscriber.ts';

/** In a lab with a real core, an invented name would send its I-CSCF nowhere. */
function defaultScscf(lab: Lab): string {
  return serverNamesOf(lab)[0] ?? `sip:scscf.${realmOf(lab)}`;
}

/** Applies a network event, and gives the subscriber's state afterwards. */
export function applyEvent(lab: Lab, event: NetworkEvent): Promise<{ subscriberId: string; state: State }> {
  const identity = parseIdentity(event.identity);
  return untilFresh(async () => {
    const pointer = await lab.hss.locate(identity);
    if (!pointer) throw userUnknown(identity);
    const { subscriberId, key } = pointer;
    const { subscriber: before } = await lab.hss.read(subscriberId, []);
    if (!before?.assignments[key]) return STALE;
    const privateId = checkPrivateIdentity(pointerOf(before, key), event.privateIdentity);
    const state = afterEvent(targetOf(before, key, identity, privateId), event, defaultScscf(lab));
    const changed = JSON.stringify(state) !== JSON.stringify(before.state);
    const after = { ...before, state, author: undefined };
    return changed && (await lab.hss.commit({ subscriber: { before, after } })) ? STALE : { subscriberId, state };
  }, RESULTS.UNABLE_TO_COMPLY);
}
