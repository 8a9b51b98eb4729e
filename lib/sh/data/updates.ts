import { replacing } from '../../base/lists.ts';
import { missing, quote, RESULTS, ShError } from '../../base/results.ts';
import { validate } from '../../base/schema.ts';
import { dsaiOf } from '../../subscriber/criteria/effective.ts';
import { deviceOf, withDevice } from '../../subscriber/device.ts';
import { e164 } from '../../subscriber/fields.ts';
import { aliasesOf } from '../../subscriber/groups.ts';
import { deregistered } from '../../subscriber/registration.ts';
import type { State } from '../../subscriber/state.ts';
import { identityTypeOf, type Target } from '../../subscriber/subscriber.ts';
import { type ApplicationServer, servesName } from '../application-server.ts';
import type { ShData } from '../sh-data.ts';
import { ueOf } from './device.ts';
import { dsaiBelongsTo } from './service-profile.ts';

// Sh-Update of the data that is not transparent. Each returns the subscriber's state afterwards.

function required<Member extends keyof ShData>(data: ShData, member: Member): NonNullable<ShData[Member]> {
  const value = data[member];
  if (value === undefined || (Array.isArray(value) && value.length === 0)) {
    throw missing(`userData.${member}`, 'the data reference names it as the data to update');
  }
  return value;
}

export function dsaiNotAvailable(tag: string): ShError {
  return new ShError(
    RESULTS.ERROR_DSAI_NOT_AVAILABLE,
    `the identity has no DSAI with the tag ${quote(tag)} for this server`,
    { dataReference: 'DSAI' },
  );
}

/** TS 29.328 6.1.2.1 step 4. */
export function updatePsiActivation({ state, publicIdentity }: Target, data: ShData): State {
  if (!publicIdentity || identityTypeOf(publicIdentity) !== 'DISTINCT_PSI') {
    throw new ShError(
      RESULTS.ERROR_OPERATION_NOT_ALLOWED,
      'PSIActivation can be updated for a distinct PSI only, not a wildcarded one',
    );
  }
  const entry = { identity: publicIdentity.uri, psiActivation: required(data, 'psiActivation') };
  const updated = {
    ...state,
    psiActivation: replacing(state.psiActivation, entry, (it) => it.identity === entry.identity),
  };
  return entry.psiActivation === 'INACTIVE' ? deregistered(updated, [entry.identity]) : updated;
}

/** TS 29.328 6.1.2.1 step 4a and 7.6.11. Aliases share a service profile, so they change together. */
export function updateDsai(target: Target, data: ShData, server: ApplicationServer): State {
  let { dsai } = target.state;
  for (const { dsaiTag, dsaiValue } of required(data, 'dsai')) {
    if (!target.publicIdentity || !dsaiOf(target, dsaiTag)) throw dsaiNotAvailable(dsaiTag);
    if (!dsaiBelongsTo(target, dsaiTag, (serverName) => servesName(server, serverName))) {
      throw new ShError(
        RESULTS.ERROR_USER_DATA_CANNOT_BE_MODIFIED,
        `the DSAI ${quote(dsaiTag)} is bound to filter criteria of another AS; if their ServerName is yours, add it to the serverNames of ${server.originHost}`,
      );
    }
    for (const { uri: identity } of aliasesOf(target.profile, target.publicIdentity)) {
      dsai = replacing(
        dsai,
        { identity, dsaiTag, dsaiValue },
        (it) => it.identity === identity && it.dsaiTag === dsaiTag,
      );
    }
  }
  return { ...target.state, dsai };
}

/** TS 29.328 6.1.2.1 step 4b: only the registered number is set or cleared. */
export function updateSmsRegistration(target: Target, data: ShData): State {
  const number = required(data, 'smsRegistrationInfo').ipSmGwNumber;
  const { ipSmGwNumber: _, ...device } = deviceOf(target.state, ueOf(target).privateIdentity);
  if (number === '') return withDevice(target.state, device);
  return withDevice(target.state, {
    ...device,
    ipSmGwNumber: validate(e164, number, 'userData.smsRegistrationInfo.ipSmGwNumber'),
  });
}

export function updateStnSr(target: Target, data: ShData): State {
  const ue = ueOf(target);
  if (!ue.stnSr)
    throw new ShError(RESULTS.ERROR_OPERATION_NOT_ALLOWED, 'the user has no STN-SR to overwrite; provision one first');
  const stnSr = validate(e164, required(data, 'stnSr'), 'userData.stnSr');
  return withDevice(target.state, { ...deviceOf(target.state, ue.privateIdentity), stnSr });
}
