import { imsUserState, settledImsUserState } from '../subscriber/registration.ts';
import type { State } from '../subscriber/state.ts';
import type { IdentityKind, Target } from '../subscriber/subscriber.ts';
import { psiActivationOf } from '../subscriber/subscriber.ts';
import type { DataReferenceName, IdentitySet } from '../subscriber/vocabulary.ts';
import type { ApplicationServer, Operation } from './application-server.ts';
import { becameReachable, changedIpBinding, ifAny, ipBinding, smsRegistrationInfo, ueOf } from './data/device.ts';
import { identitySet, msisdns, placed } from './data/identities.ts';
import { emptyLocation, type LocationKeys, locationInformation, userState } from './data/location.ts';
import { inNormalForm } from './data/normal-forms.ts';
import { criteriaOfServer, dsaiOfServer } from './data/service-profile.ts';
import { tadsInformation } from './data/tads.ts';
import { updateDsai, updatePsiActivation, updateSmsRegistration, updateStnSr } from './data/updates.ts';
import type { ShRequest } from './requests.ts';
import type { ShData } from './sh-data.ts';

/** One piece of data: a reference with one value for each of its access keys. */
export interface DataKey {
  dataReference: DataReferenceName;
  serviceIndication?: string;
  identitySet?: IdentitySet;
  serverName?: string;
  dsaiTag?: string;
}

/** What shapes the data besides its key. */
export interface Reading extends LocationKeys {
  now: number;
  severalIdentitySets: boolean;
  additionalMsisdn: boolean;
}

export type AccessKey = Exclude<keyof DataKey, 'dataReference'> | 'requestedDomain' | 'currentLocation';

export interface Reference {
  identities: IdentityKind[];
  operations: Operation[];
  keys?: AccessKey[];
  /** The optional elements of a request that apply to this reference, and not to all. */
  options?: (keyof ShRequest)[];
  /** The data is one private identity's, which the request must name if there are several. */
  perPrivateIdentity?: true;
  /** Gives nothing if the data does not exist. Repository data is stored apart, and has no `read`. */
  read?(target: Target, key: DataKey, reading: Reading): ShData | undefined;
  /** How missing or removed data is shown, where the schema has a way (6.1.1.1 step 5, 6.1.4.1). */
  empty?(key: DataKey, reading: Reading): ShData;
  update?(target: Target, data: ShData, server: ApplicationServer): State;
  /** What to notify, where that is not simply the new value whenever `read` differs. */
  changed?(before: Target, after: Target): ShData | undefined;
}

const R: Operation[] = ['pull'];
const RN: Operation[] = ['pull', 'subscribe'];
const RW: Operation[] = ['pull', 'update'];
const RWN: Operation[] = ['pull', 'update', 'subscribe'];

const uriOf = (target: Target): string => target.publicIdentity?.uri ?? '';
const setOf = (key: DataKey): IdentitySet => key.identitySet ?? 'ALL_IDENTITIES';

/** Data of one private identity that is a single element. */
function ofUe(
  member: 'stnSr' | 'ueSrvccCapability' | 'ue5gSrvccCapability' | 'imsi' | 'imeisv',
): Pick<Reference, 'read' | 'perPrivateIdentity'> {
  return { perPrivateIdentity: true, read: (target) => ifAny({ [member]: ueOf(target)[member] }) };
}

function ofServiceProfile(
  member: 'serviceLevelTraceInfo' | 'servicePriorityLevel' | 'extendedPriority',
): Pick<Reference, 'read'> {
  return {
    read: ({ profile, publicIdentity }) => {
      const value = publicIdentity?.[member] ?? profile[member];
      return value?.length ? { [member]: value } : undefined;
    },
  };
}

/** TS 29.328 table 7.6.1, as of Release 16. */
export const REFERENCES: Record<DataReferenceName, Reference> = {
  RepositoryData: { identities: ['U', 'S'], operations: RWN, keys: ['serviceIndication'] },
  IMSPublicIdentity: {
    identities: ['U', 'S', 'M', 'E'],
    operations: RN,
    keys: ['identitySet'],
    read: (target, key, reading) => {
      const identities = identitySet(target, setOf(key));
      return identities && placed(identities, setOf(key), reading.severalIdentitySets);
    },
    empty: (key, reading) => placed({}, setOf(key), reading.severalIdentitySets),
  },
  IMSUserState: {
    identities: ['U'],
    operations: RN,
    read: (target) => ({ imsUserState: imsUserState(target.state, uriOf(target)) }),
    changed: (before, after) => {
      const settled = settledImsUserState(after.state, uriOf(after));
      return settled === settledImsUserState(before.state, uriOf(before)) ? undefined : { imsUserState: settled };
    },
  },
  'S-CSCFName': {
    identities: ['U', 'S'],
    operations: RN,
    read: ({ state, publicIdentity }) => {
      const unassigned =
        publicIdentity?.type === 'service' && imsUserState(state, publicIdentity.uri) === 'NOT_REGISTERED';
      const scscfName = unassigned ? publicIdentity.scscfName : state.scscfName;
      return scscfName === undefined ? undefined : { scscfName };
    },
    empty: () => ({ scscfName: '' }),
  },
  InitialFilterCriteria: {
    identities: ['U', 'S'],
    operations: RN,
    keys: ['serverName'],
    read: (target, key) => criteriaOfServer(target, key.serverName),
    empty: () => ({ ifcs: {} }),
  },
  LocationInformation: {
    identities: ['U', 'M', 'E'],
    operations: R,
    keys: ['requestedDomain', 'currentLocation'],
    options: ['requestedNodes', 'servingNodeIndication', 'localTimeZoneIndication', 'udrFlags'],
    perPrivateIdentity: true,
    read: (target, _, reading) => locationInformation(ueOf(target), reading, reading.now),
    empty: (_, reading) => emptyLocation(reading),
  },
  UserState: {
    identities: ['U', 'M', 'E'],
    operations: R,
    keys: ['requestedDomain'],
    options: ['requestedNodes'],
    perPrivateIdentity: true,
    read: (target, _, reading) => userState(ueOf(target), reading),
  },
  ChargingInformation: {
    identities: ['U', 'S', 'M', 'E'],
    operations: RN,
    read: ({ profile }) => ifAny(inNormalForm({ chargingInformation: profile.chargingInformation })),
  },
  MSISDN: {
    identities: ['U', 'M', 'E'],
    operations: R,
    read: (target, _, reading) => msisdns(target, reading.additionalMsisdn),
    empty: () => ({ publicIdentifiers: {} }),
  },
  PSIActivation: {
    identities: ['S'],
    operations: RWN,
    read: (target) => ({ psiActivation: psiActivationOf(target) }),
    update: updatePsiActivation,
  },
  DSAI: {
    identities: ['U', 'S'],
    operations: RWN,
    keys: ['dsaiTag', 'serverName'],
    read: (target, key) => {
      const dsai = dsaiOfServer(target, key.dsaiTag ?? '', key.serverName);
      return dsai && { dsai: [dsai] };
    },
    update: updateDsai,
  },
  ServiceLevelTraceInfo: {
    identities: ['U', 'M', 'E'],
    operations: RN,
    ...ofServiceProfile('serviceLevelTraceInfo'),
  },
  IPAddressSecureBindingInformation: {
    identities: ['U'],
    operations: RN,
    read: ipBinding,
    empty: () => ({ ipv4Address: '' }),
    changed: changedIpBinding,
  },
  ServicePriorityLevel: { identities: ['U'], operations: RN, ...ofServiceProfile('servicePriorityLevel') },
  SMSRegistrationInfo: {
    identities: ['U', 'M', 'E'],
    operations: RW,
    perPrivateIdentity: true,
    read: smsRegistrationInfo,
    update: updateSmsRegistration,
  },
  UEReachabilityForIP: {
    identities: ['U', 'M', 'E'],
    operations: ['subscribe'],
    options: ['oneTime'],
    perPrivateIdentity: true,
    changed: becameReachable,
  },
  TADSinformation: {
    identities: ['U', 'M'],
    operations: R,
    perPrivateIdentity: true,
    read: (target) => ({ tadsInformation: tadsInformation(ueOf(target)) }),
  },
  'STN-SR': {
    identities: ['U', 'M'],
    operations: RW,
    ...ofUe('stnSr'),
    empty: () => ({ stnSr: '' }),
    update: updateStnSr,
  },
  'UE-SRVCC-Capability': { identities: ['U', 'M'], operations: RN, ...ofUe('ueSrvccCapability') },
  ExtendedPriority: { identities: ['U'], operations: RN, ...ofServiceProfile('extendedPriority') },
  CSRN: {
    identities: ['U', 'M'],
    operations: R,
    perPrivateIdentity: true,
    read: (target) => {
      const { csrn, mtrrIndication } = ueOf(target);
      return csrn ? { csrn } : mtrrIndication ? { csrn: '', mtrrIndication } : { csrn: '' };
    },
  },
  ReferenceLocationInformation: {
    identities: ['U'],
    operations: R,
    perPrivateIdentity: true,
    read: (target) => {
      const location = ueOf(target).referenceLocationInformation;
      return location && { referenceLocationInformation: [location] };
    },
  },
  IMSI: { identities: ['U', 'M', 'E'], operations: R, ...ofUe('imsi'), empty: () => ({ imsi: '' }) },
  IMSPrivateUserIdentity: {
    identities: ['U'],
    operations: RN,
    read: ({ privateIdentities }) => ({ imsPrivateUserIdentity: privateIdentities.map(({ id }) => id) }),
  },
  IMEISV: { identities: ['U', 'M', 'E'], operations: R, ...ofUe('imeisv') },
  'UE-5G-SRVCC-Capability': { identities: ['U', 'M'], operations: RN, ...ofUe('ue5gSrvccCapability') },
};

/** For each element that only some references use, those references. */
const USERS = new Map<string, string[]>();
for (const [reference, { keys = [], options = [] }] of Object.entries<Reference>(REFERENCES)) {
  for (const element of [...keys, ...options]) USERS.set(element, [reference, ...(USERS.get(element) ?? [])]);
}

/** TS 29.328 6: an element that only other references use must cause no error, and so is not even checked. */
export function isNeedless(element: string, references: DataReferenceName[]): boolean {
  const users = USERS.get(element);
  return users !== undefined && !references.some((name) => users.includes(name));
}
