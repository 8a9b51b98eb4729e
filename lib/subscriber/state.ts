import * as z from 'zod';
import { digits, enumeration, hostName, strict, text, time } from '../base/schema.ts';
import { dsai, e164, sipUri, uri } from './fields.ts';
import { capabilities, privateId } from './profile.ts';
import * as names from './vocabulary.ts';

// What the network and the application servers have made of a subscriber since it was provisioned.

const bits = (count: number): z.ZodNumber =>
  z
    .int()
    .min(0)
    .max(2 ** count - 1);

/** A place as people write it. `location.ts` encodes it for each kind of node. */
export const location = strict({
  mcc: digits(3, 3),
  mnc: digits(2, 3),
  cellId: bits(36).describe('16 bits at an MSC or SGSN, 28 in E-UTRAN, 36 in NR.'),
  lac: bits(16),
  rac: bits(8),
  sac: bits(16),
  tac: bits(24),
  latitude: z.number().min(-90).max(90),
  longitude: z.number().min(-180).max(180),
  uncertainty: z.number().min(0).describe('Metres.'),
  confidence: z.int().min(0).max(100).describe('Per cent. With it, the position is also given as GeodeticInformation.'),
  locationNumber: e164,
  csgId: bits(27),
  csgHybridAccess: z.boolean(),
  csgMember: z.boolean(),
  timeZone: z.string().regex(/^[-+]\d{1,2}$/, 'must be a sign and a count of quarter hours from UTC, such as +4'),
  daylightSavingTime: enumeration(names.DAYLIGHT_SAVING_TIME),
  ssid: text(32),
  bssid: text(64),
  civicAddress: z.array(z.base64()).max(8),
  operatorName: text(256),
  logicalAccessId: text(256),
}).partial();

export const NODES = ['MSC', 'SGSN', 'MME', 'TWAN', 'AMF'] as const;
export const nodeName = enumeration({ MSC: 0, SGSN: 1, MME: 2, TWAN: 3, AMF: 4 });

/** What a serving node reports when the UE attaches, or would report if asked. */
export const nodeReport = {
  address: hostName.optional().describe('The number of an MSC or SGSN; the name of an MME or AMF.'),
  vlrNumber: e164.optional(),
  smsfAddress: hostName.optional(),
  userState: z.union([z.string(), z.number()]).optional().describe('A CSUserState at an MSC, a PSUserState elsewhere.'),
  responding: z.boolean().optional().describe('false: the node does not answer the HSS.'),
  ratType: z.int32().min(0).optional(),
  imsVoiceOverPs: z.boolean().optional().describe("Support in the UE's current area."),
  homogeneousImsVoiceOverPs: z.boolean().optional().describe('Support in all areas of the node, if it is uniform.'),
  tadsRetrieval: z.boolean().optional().describe('false: the node lacks T-ADS data retrieval.'),
};

const servingNode = strict({
  node: nodeName,
  ...nodeReport,
  detached: z.boolean().optional(),
  /** The node has forgotten the detached UE. The HSS keeps the node's address and the last location. */
  purged: z.boolean().optional(),
  location: location.optional(),
  locatedAt: time.optional(),
  /** Where the UE has moved without telling the node. Only paging finds it. */
  unreportedLocation: location.optional(),
  lastActivity: time.optional(),
});

export const ipBinding = {
  ipv4Address: z.ipv4().optional(),
  ipv6Prefix: z.union([z.ipv6(), z.cidrv6()], 'must be an IPv6 prefix, such as 2001:db8::/64').optional(),
  ipv6InterfaceIdentifier: z.ipv6().optional(),
};

const count = z.int().min(0).optional();

const device = strict({
  privateIdentity: privateId,
  ...capabilities,
  ...ipBinding,
  stnSr: e164.optional(),
  ipSmGwNumber: e164.optional(),
  nodes: z.array(servingNode).max(NODES.length).optional(),
  /** How often the UE has become reachable, so that each time is a change. */
  reachable: strict({
    ueIpReachabilityMme: count,
    ueIpReachabilitySgsn: count,
    ueIpReachabilityAmf3gpp: count,
    ueIpReachabilityAmfNon3gpp: count,
  }).optional(),
});

const registration = strict({
  identity: uri,
  registered: z.array(privateId).optional(),
  authenticating: z.array(privateId).optional(),
  unregisteredServices: z.boolean().optional(),
  /** The state before AUTHENTICATION_PENDING was entered, while it lasts. */
  beforePending: enumeration(names.IMS_USER_STATE).optional(),
});

export const state = strict({
  scscfName: sipUri,
  scscfHost: hostName.describe('The Origin-Host that stored scscfName over Cx. RTR and PPR go to it.'),
  registrations: z.array(registration),
  devices: z.array(device),
  psiActivation: z.array(strict({ identity: uri, psiActivation: enumeration(names.PSI_ACTIVATION) })),
  dsai: z.array(strict({ identity: uri, ...dsai.shape })),
}).partial();

export type State = z.output<typeof state>;
export type Location = z.output<typeof location>;
export type ServingNode = z.output<typeof servingNode>;
export type NodeName = (typeof NODES)[number];
export type Device = z.output<typeof device>;
export type Registration = z.output<typeof registration>;
