import { defined } from '../../base/lists.ts';
import { NAMED_SETS, placed } from '../../sh/data/identities.ts';
import type { Answer } from '../../sh/gateway.ts';
import { withEmptyElements } from '../../sh/pull.ts';
import type { DataKey } from '../../sh/references.ts';
import type { PullRequest } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import type { DataReferenceName } from '../../subscriber/vocabulary.ts';

// Takes requests and Sh-Data apart into single pieces of data, and puts the answers together again.

type Member = keyof ShData;

/** Where each reference is in Sh-Data (TS 29.328 table 7.6.1). */
export const MEMBERS: Record<DataReferenceName, Member[]> = {
  RepositoryData: ['repositoryData'],
  IMSPublicIdentity: ['publicIdentifiers', ...Object.values(NAMED_SETS)],
  IMSUserState: ['imsUserState'],
  'S-CSCFName': ['scscfName'],
  InitialFilterCriteria: ['ifcs'],
  LocationInformation: [
    'csLocationInformation',
    'psLocationInformation',
    'epsLocationInformation',
    'twanLocationInformation',
    'sh5gsLocationInformation',
  ],
  UserState: ['csUserState', 'psUserState', 'epsUserState', 'sh5gsUserState'],
  ChargingInformation: ['chargingInformation'],
  MSISDN: ['publicIdentifiers'],
  PSIActivation: ['psiActivation'],
  DSAI: ['dsai'],
  ServiceLevelTraceInfo: ['serviceLevelTraceInfo'],
  IPAddressSecureBindingInformation: ['ipv4Address', 'ipv6Prefix', 'ipv6InterfaceIdentifier'],
  ServicePriorityLevel: ['servicePriorityLevel'],
  SMSRegistrationInfo: ['smsRegistrationInfo'],
  UEReachabilityForIP: ['ueReachabilityForIp'],
  TADSinformation: ['tadsInformation'],
  'STN-SR': ['stnSr'],
  'UE-SRVCC-Capability': ['ueSrvccCapability'],
  ExtendedPriority: ['extendedPriority'],
  CSRN: ['csrn', 'mtrrIndication'],
  ReferenceLocationInformation: ['referenceLocationInformation'],
  IMSI: ['imsi'],
  IMSPrivateUserIdentity: ['imsPrivateUserIdentity'],
  IMEISV: ['imeisv'],
  'UE-5G-SRVCC-Capability': ['ue5gSrvccCapability'],
};

/** The data of these references, and no other. */
export function dataOf(data: ShData, references: DataReferenceName[]): ShData {
  const members = references.flatMap((reference) => MEMBERS[reference]);
  const kept: ShData = Object.fromEntries(Object.entries(data).filter(([name]) => members.includes(name as Member)));
  if (!kept.publicIdentifiers) return kept;
  // Two references share this element.
  const { msisdn, extendedMsisdn, ...identities } = kept.publicIdentifiers;
  kept.publicIdentifiers = {
    ...(references.includes('IMSPublicIdentity') && identities),
    ...(references.includes('MSISDN') && defined({ msisdn, extendedMsisdn })),
  };
  return kept;
}

/** A quick test that Sh-Data holds nothing but the data of these references. It may miss that it does. */
export function isOnlyOf(data: ShData, references: DataReferenceName[]): boolean {
  const isNamed = (name: string): boolean => references.some((it) => MEMBERS[it].includes(name as Member));
  return !data.publicIdentifiers && Object.keys(data).every(isNamed);
}

/** What Sh-Data says of one piece of data, if anything. A set of identities comes as `publicIdentifiers`. */
export function partOf(data: ShData, key: DataKey): ShData | undefined {
  const { dataReference, serviceIndication, dsaiTag, identitySet = 'ALL_IDENTITIES' } = key;
  const part = dataOf(data, [dataReference]);
  if (dataReference === 'RepositoryData') {
    const document = part.repositoryData?.find((it) => it.serviceIndication === serviceIndication);
    return document && { repositoryData: [document] };
  }
  if (dataReference === 'DSAI') {
    const dsai = part.dsai?.find((it) => it.dsaiTag === dsaiTag);
    return dsai && { dsai: [dsai] };
  }
  if (dataReference === 'IMSPublicIdentity') {
    const publicIdentifiers = part[NAMED_SETS[identitySet]] ?? part.publicIdentifiers;
    return publicIdentifiers && { publicIdentifiers };
  }
  return Object.keys(part).length > 0 ? part : undefined;
}

/** A part as it is shown to an AS that reads, or has subscribed to, one set of identities or several. */
export function inPlace(part: ShData, { identitySet }: DataKey, severalIdentitySets: boolean): ShData {
  return identitySet && part.publicIdentifiers
    ? placed(part.publicIdentifiers, identitySet, severalIdentitySets)
    : part;
}

/** The request for one of its pieces of data. */
export function narrowed<Request extends PullRequest>(request: Request, key: DataKey): Request {
  const { dataReference, serviceIndication, identitySet, dsaiTag } = key;
  return {
    ...request,
    dataReference: [dataReference],
    serviceIndication: serviceIndication === undefined ? undefined : [serviceIndication],
    identitySet: identitySet && [identitySet],
    dsaiTag: dsaiTag === undefined ? undefined : [dsaiTag],
  };
}

/** The answer that an HSS with Notif-Eff would have given (TS 29.328 6.1.1.1 step 5), from that to each key. */
export function merged(request: PullRequest, keys: DataKey[], answers: Answer[]): Answer {
  const severalIdentitySets = keys.filter(({ identitySet }) => identitySet).length > 1;
  const parts = keys.map((key, index) => {
    const part = partOf(answers[index]?.userData ?? {}, key);
    return part && inPlace(part, key, severalIdentitySets);
  });
  const reading = { ...request, now: 0, severalIdentitySets, additionalMsisdn: false };
  const userData = parts.some(Boolean) ? withEmptyElements(parts, keys, reading) : undefined;
  const [expiryTime] = answers.flatMap((answer) => answer.expiryTime ?? []).sort();
  return defined({ ...(answers[0] as Answer), userData, expiryTime });
}
