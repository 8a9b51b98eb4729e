import { type Avp, grammar, required } from '../../diameter/codec/avp.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { inNormalForm } from '../../sh/data/normal-forms.ts';
import { FEATURES, type Notification } from '../../sh/gateway.ts';
import { IDENTITY_SET } from '../../subscriber/vocabulary.ts';
import { dataIn, parseLiberally } from '../../xml/read.ts';
import { writeShData } from '../../xml/write.ts';
import { AVP } from './dictionary.ts';
import { ELEMENTS } from './elements.ts';
import { supportedFeatures } from './features.ts';
import { readWildcardMatch, userIdentity, wildcard } from './user-identity.ts';

// Notifications as the AVPs of a PNR, and those of another HSS from its AVPs.

/** No more is asked of another HSS's PNR than it takes to understand it. */
export const PNR = grammar([AVP['Origin-Host'], AVP['User-Identity'], AVP['User-Data']], []);

/** What a PNR says. It does not name the references that changed. */
export type Pushed = Pick<
  Notification,
  'identity' | 'privateIdentity' | 'wildcardedIdentity' | 'wildcardType' | 'identitySet' | 'userData'
>;

/** What a PNR says, whichever way it goes (TS 29.329 6.1.7). */
export function writePnr(notification: Notification): Field[] {
  const { dataReferences, identitySet = [], userData, privateIdentity, identity } = notification;
  const features = notification.diameter?.features ?? 0;
  const merged = [dataReferences, identitySet, userData.repositoryData ?? [], userData.dsai ?? []].some(
    ({ length }) => length > 1,
  );
  // Without Notif-Eff, nothing in the XML says which set of identities has changed.
  const set = !(features & FEATURES.notifEff) && userData.publicIdentifiers ? identitySet[0] : undefined;
  return [
    features ? supportedFeatures(features, merged) : undefined,
    userIdentity(identity),
    wildcard(notification),
    [AVP['User-Name'], privateIdentity],
    [AVP['User-Data'], writeShData(inNormalForm(userData))],
    set && [AVP['Identity-Set'], IDENTITY_SET[set]],
  ];
}

/** Whom a PNR is about. */
export type PushedUser = Pick<Pushed, 'identity' | 'wildcardedIdentity' | 'wildcardType'>;

export function readPnrUser(avps: readonly Avp[]): PushedUser {
  return { identity: ELEMENTS.identity.read(avps), ...readWildcardMatch(avps) };
}

export function readPnr(avps: readonly Avp[]): Pushed {
  return {
    ...readPnrUser(avps),
    privateIdentity: ELEMENTS.privateIdentity.read(avps),
    identitySet: ELEMENTS.identitySet.read(avps),
    userData: dataIn(parseLiberally(required(avps, AVP['User-Data']).bytes())),
  };
}
