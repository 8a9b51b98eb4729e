import type { Enumeration } from '../base/enumeration.ts';
import * as names from '../subscriber/vocabulary.ts';

// Where each member of the JSON model stands in Sh-Data, in the order and spelling of 3GPP's schema.

/** `text` is kept exactly; a `token` loses the white space round it; a `uri` is a token of the type anyURI. */
export type Content = 'text' | 'token' | 'uri' | 'integer' | 'boolean' | 'serviceData' | Enumeration | Layout;

export interface Element {
  tag: string;
  /** The JSON member. Without one, the element is only a level, and its children belong to its parent. */
  member?: string;
  content: Content;
  repeats?: true;
}
export type Layout = Element[];

export function one(tag: string, member: string, content: Content = 'token'): Element {
  return { tag, member, content };
}

export function many(tag: string, member: string, content: Content = 'token'): Element {
  return { tag, member, content, repeats: true };
}

/** Each further level is an Extension inside the one before. */
export function extended(level: Layout, next?: Layout, ...rest: Layout[]): Layout {
  return next ? [...level, { tag: 'Extension', content: extended(next, ...rest) }] : level;
}

const identityType = one('IdentityType', 'identityType', names.IDENTITY_TYPE);
const identities = extended(
  [many('IMSPublicIdentity', 'imsPublicIdentity', 'uri'), many('MSISDN', 'msisdn')],
  [identityType, one('WildcardedPSI', 'wildcardedPsi', 'uri')],
  [one('WildcardedIMPU', 'wildcardedImpu', 'uri')],
  [
    many('ExtendedMSISDN', 'extendedMsisdn', [
      one('MSISDN', 'msisdn'),
      one('MSISDNType', 'msisdnType', names.MSISDN_TYPE),
    ]),
  ],
  [
    many('EnhancedIMSPublicIdentifiers', 'enhancedImsPublicIdentifiers', [
      one('IMSPublicIdentity', 'imsPublicIdentity', 'uri'),
      identityType,
    ]),
  ],
);

const content = one('Content', 'content', 'text');
const servicePointTrigger = extended(
  [
    one('ConditionNegated', 'conditionNegated', 'boolean'),
    many('Group', 'group', 'integer'),
    one('RequestURI', 'requestUri', 'text'),
    one('Method', 'method', 'text'),
    one('SIPHeader', 'sipHeader', [one('Header', 'header', 'text'), content]),
    one('SessionCase', 'sessionCase', names.SESSION_CASE),
    one('SessionDescription', 'sessionDescription', [one('Line', 'line', 'text'), content]),
  ],
  [many('RegistrationType', 'registrationType', names.REGISTRATION_TYPE)],
);

/** The same in Sh-Data and in a Cx service profile. */
export const INITIAL_FILTER_CRITERIA: Layout = [
  one('Priority', 'priority', 'integer'),
  one('TriggerPoint', 'triggerPoint', [
    one('ConditionTypeCNF', 'conditionTypeCnf', 'boolean'),
    many('SPT', 'spt', servicePointTrigger),
  ]),
  one(
    'ApplicationServer',
    'applicationServer',
    extended(
      [
        one('ServerName', 'serverName', 'uri'),
        one('DefaultHandling', 'defaultHandling', names.DEFAULT_HANDLING),
        one('ServiceInfo', 'serviceInfo', 'text'),
      ],
      [
        one('IncludeRegisterRequest', 'includeRegisterRequest', []),
        one('IncludeRegisterResponse', 'includeRegisterResponse', []),
      ],
    ),
  ),
  one('ProfilePartIndicator', 'profilePartIndicator', names.PROFILE_PART_INDICATOR),
];

export const EXTENDED_PRIORITY = many('ExtendedPriority', 'extendedPriority', [
  one('PriorityNamespace', 'priorityNamespace', 'text'),
  one('PriorityLevel', 'priorityLevel', 'text'),
]);

export const REFERENCE_LOCATION_INFORMATION: Layout = [
  one('AccessType', 'accessType', 'text'),
  one('AccessInfo', 'accessInfo', 'text'),
  one('AccessValue', 'accessValue', 'text'),
];

const CHARGING_INFORMATION: Layout = [
  one('PrimaryEventChargingFunctionName', 'primaryEventChargingFunctionName', 'uri'),
  one('SecondaryEventChargingFunctionName', 'secondaryEventChargingFunctionName', 'uri'),
  one('PrimaryChargingCollectionFunctionName', 'primaryChargingCollectionFunctionName', 'uri'),
  one('SecondaryChargingCollectionFunctionName', 'secondaryChargingCollectionFunctionName', 'uri'),
];

const reachability = extended(
  [one('UEIPReachabilityMME', 'ueIpReachabilityMme', names.REACHABILITY)],
  [one('UEIPReachabilitySGSN', 'ueIpReachabilitySgsn', names.REACHABILITY)],
  [
    one('UEIPReachabilityAMF3GPP', 'ueIpReachabilityAmf3gpp', names.REACHABILITY),
    one('UEIPReachabilityAMFnon3GPP', 'ueIpReachabilityAmfNon3gpp', names.REACHABILITY),
  ],
);

const imsData = extended(
  [
    one('SCSCFName', 'scscfName', 'uri'),
    one('IFCs', 'ifcs', [many('InitialFilterCriteria', 'initialFilterCriteria', INITIAL_FILTER_CRITERIA)]),
    one('IMSUserState', 'imsUserState', names.IMS_USER_STATE),
    one('ChargingInformation', 'chargingInformation', CHARGING_INFORMATION),
  ],
  [one('PSIActivation', 'psiActivation', names.PSI_ACTIVATION)],
  [many('DSAI', 'dsai', [one('DSAI-Tag', 'dsaiTag', 'text'), one('DSAI-Value', 'dsaiValue', names.DSAI_VALUE)])],
  [
    one('ServiceLevelTraceInfo', 'serviceLevelTraceInfo', 'text'),
    one('IPv4Address', 'ipv4Address'),
    one('IPv6Prefix', 'ipv6Prefix'),
    one('IPv6InterfaceIdentifier', 'ipv6InterfaceIdentifier'),
    one('ServicePriorityLevel', 'servicePriorityLevel', names.SERVICE_PRIORITY_LEVEL),
    one('UEReachabilityForIP', 'ueReachabilityForIp', reachability),
    one(
      'SMSRegistrationInfo',
      'smsRegistrationInfo',
      extended([one('IP-SM-GW-Number', 'ipSmGwNumber')], [one('SCAddress', 'scAddress')]),
    ),
  ],
  [
    one('STN-SR', 'stnSr'),
    one('UE-SRVCC-Capability', 'ueSrvccCapability', names.SRVCC_CAPABILITY),
    EXTENDED_PRIORITY,
    one('CSRN', 'csrn'),
  ],
  [many('ReferenceLocationInformation', 'referenceLocationInformation', REFERENCE_LOCATION_INFORMATION)],
  [one('MTRRIndication', 'mtrrIndication', 'boolean')],
  [one('UE-5G-SRVCC-Capability', 'ue5gSrvccCapability', names.SRVCC_5G_CAPABILITY)],
);

const address = [one('Address', 'address')];
const cell = [
  one('CellGlobalId', 'cellGlobalId'),
  one('ServiceAreaId', 'serviceAreaId'),
  one('LocationAreaId', 'locationAreaId'),
];
const eUtranCell = [one('E-UTRANCellGlobalId', 'eUtranCellGlobalId'), one('TrackingAreaId', 'trackingAreaId')];
const geographical = one('GeographicalInformation', 'geographicalInformation');
const position = [geographical, one('GeodeticInformation', 'geodeticInformation')];
const freshness = [
  one('CurrentLocationRetrieved', 'currentLocationRetrieved', 'boolean'),
  one('AgeOfLocationInformation', 'ageOfLocationInformation', 'integer'),
];
const csg = one(
  'UserCSGInformation',
  'userCsgInformation',
  extended([many('CSGId', 'csgId')], [one('AccessMode', 'accessMode'), one('CMI', 'cmi', 'boolean')]),
);
const timeZone = one('LocalTimeZone', 'localTimeZone', [
  one('TimeZone', 'timeZone'),
  one('DaylightSavingTime', 'daylightSavingTime', names.DAYLIGHT_SAVING_TIME),
]);
const visited = [one('VisitedPLMNID', 'visitedPlmnId'), timeZone];
const ratType = one('RATtype', 'ratType', 'integer');

const csLocation = extended(
  [
    one('LocationNumber', 'locationNumber'),
    ...cell,
    ...position,
    one('VLRNumber', 'vlrNumber', address),
    one('MSCNumber', 'mscNumber', address),
    ...freshness,
  ],
  [csg],
  eUtranCell,
  [timeZone],
);
const psLocation = extended(
  [...cell, one('RoutingAreaId', 'routingAreaId'), ...position, one('SGSNNumber', 'sgsnNumber', address), ...freshness],
  [csg],
  [...visited, ratType],
);
const epsLocation = extended([...eUtranCell, ...position, one('MMEName', 'mmeName'), ...freshness, csg], visited, [
  ratType,
]);
const twanLocation = [
  one('TWAN-SSID', 'twanSsid', 'text'),
  one('TWAN-BSSID', 'twanBssid'),
  one('TWAN-PLMNID', 'twanPlmnId'),
  many('CivicAddress', 'civicAddress'),
  one('TWANOperatorName', 'twanOperatorName', 'text'),
  timeZone,
  one('LogicalAccessID', 'logicalAccessId', 'text'),
];
const location5gs = [
  one('NRCellGlobalId', 'nrCellGlobalId'),
  ...eUtranCell,
  geographical,
  one('AMFAddress', 'amfAddress'),
  one('SMSFAddress', 'smsfAddress'),
  ...freshness,
  ...visited,
  ratType,
];
const tads = extended(
  [one('IMSVoiceOverPSSessionSupport', 'imsVoiceOverPsSessionSupport', names.IMS_VOICE_OVER_PS), ratType],
  [one('LastUEActivityTime', 'lastUeActivityTime')],
  [one('AccessType', 'accessType', names.ACCESS_TYPE)],
);

export const SH_DATA: Layout = extended(
  [
    one('PublicIdentifiers', 'publicIdentifiers', identities),
    many('RepositoryData', 'repositoryData', [
      one('ServiceIndication', 'serviceIndication', 'text'),
      one('SequenceNumber', 'sequenceNumber', 'integer'),
      one('ServiceData', 'serviceData', 'serviceData'),
    ]),
    { tag: 'Sh-IMS-Data', content: imsData },
    one('CSLocationInformation', 'csLocationInformation', csLocation),
    one('PSLocationInformation', 'psLocationInformation', psLocation),
    one('CSUserState', 'csUserState', names.CS_USER_STATE),
    one('PSUserState', 'psUserState', names.PS_USER_STATE),
  ],
  [
    one('RegisteredIdentities', 'registeredIdentities', identities),
    one('ImplicitIdentities', 'implicitIdentities', identities),
    one('AllIdentities', 'allIdentities', identities),
    one('AliasIdentities', 'aliasIdentities', identities),
  ],
  [one('DeletedIdentities', 'deletedIdentities', identities)],
  [one('TADSinformation', 'tadsInformation', tads)],
  [
    one('EPSUserState', 'epsUserState', names.PS_USER_STATE),
    one('EPSLocationInformation', 'epsLocationInformation', epsLocation),
  ],
  [
    one('IMSI', 'imsi'),
    one('TWANLocationInformation', 'twanLocationInformation', twanLocation),
    many('IMSPrivateUserIdentity', 'imsPrivateUserIdentity'),
  ],
  [one('IMEISV', 'imeisv')],
  [
    one('Sh-5GSLocationInformation', 'sh5gsLocationInformation', location5gs),
    one('Sh-5GSUserState', 'sh5gsUserState', names.PS_USER_STATE),
  ],
);
