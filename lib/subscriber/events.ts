import * as z from 'zod';
import { replacing } from '../base/lists.ts';
import { invalid, missing } from '../base/results.ts';
import { enumeration, strict, time, validate } from '../base/schema.ts';
import { deviceOf, isNr, withDevice } from './device.ts';
import { e164, sipUri } from './fields.ts';
import { beginAuthentication, deregister, register, serveUnregistered, withScscf } from './ims-changes.ts';
import { capabilities, privateId } from './profile.ts';
import {
  type Device,
  ipBinding,
  type Location,
  location,
  type NodeName,
  nodeName,
  nodeReport,
  type ServingNode,
  type State,
} from './state.ts';
import type { Target } from './subscriber.ts';
import { psiActivationOf } from './subscriber.ts';
import { ACCESS_TYPE, CS_USER_STATE, PS_USER_STATE } from './vocabulary.ts';

// What the network does to a subscriber. A real HSS learns it over Cx, S6a and MAP; here it is said in one request.

function event<const Type extends string, Shape extends z.ZodRawShape>(type: Type, description: string, shape: Shape) {
  return strict({
    type: z.literal(type),
    identity: z.string(),
    privateIdentity: privateId.optional(),
    ...shape,
  }).describe(description);
}

const scscfName = sipUri.optional();
const node = nodeName.default('MME');
const at = time.optional().describe('When it happened. By default, now.');

const EVENTS = [
  event('register', "The identity's implicit set registers.", { scscfName }),
  event('deregister', 'It deregisters: from one private identity if that is named, otherwise from all.', {
    keepScscf: z.boolean().optional().describe('The S-CSCF keeps the profile: REGISTERED_UNREG_SERVICES.'),
  }),
  event('authenticate', 'Authentication begins.', { scscfName }),
  event('unregistered-services', 'An S-CSCF is assigned for a session while nobody is registered.', { scscfName }),
  event('reachable', 'The UE becomes reachable for IP.', { node, access: enumeration(ACCESS_TYPE).optional() }),
  event('attach', 'The UE attaches at a serving node.', { node, ...nodeReport, location: location.optional(), at }),
  event('detach', 'It detaches.', {
    node,
    purge: z.boolean().optional().describe('The node forgets the UE. The HSS does not.'),
  }),
  event('move', 'It moves.', {
    node,
    location,
    reported: z.boolean().optional().describe('false: only active location retrieval finds the new place.'),
    at,
  }),
  event('node-state', 'What the serving node knows changes.', { node, ...nodeReport, lastActivity: time.optional() }),
  event('bind-ip', 'The UE gets an IP address.', ipBinding),
  event('release-ip', 'It loses its IP addresses.', {}),
  event('device', 'The UE or the network reports capabilities and numbers.', {
    ...capabilities,
    stnSr: e164.optional(),
  }),
] as const;

const TYPES = EVENTS.map(({ shape }) => shape.type.value);
export const networkEvent = z.discriminatedUnion('type', EVENTS, { error: `must be one of ${TYPES.join(', ')}` });
export type NetworkEvent = z.output<typeof networkEvent>;

type Of<Type extends NetworkEvent['type']> = Extract<NetworkEvent, { type: Type }>;
type ImsEvent = Of<'register' | 'deregister' | 'authenticate' | 'unregistered-services'>;

function checkLocation(node: ServingNode, place: Location | undefined, field: string): void {
  if (!place) return;
  const name = node.node;
  const areas = [place.cellId, place.lac, place.rac, place.sac, place.tac].some((part) => part !== undefined);
  const absent = (areas || place.mcc || place.mnc) && (['mcc', 'mnc'] as const).find((part) => !place[part]);
  if (absent) throw missing(`${field}.${absent}`, 'a cell or an area is named within its network, by mcc and mnc');
  const legacy = name === 'SGSN' || (name === 'MSC' && place.tac === undefined);
  const bits = {
    cellId: legacy ? 16 : isNr(node) ? 36 : 28,
    tac: name === 'AMF' ? 24 : 16,
  };
  for (const part of ['cellId', 'tac'] as const) {
    if ((place[part] ?? 0) >= 2 ** bits[part])
      throw invalid(`${field}.${part}`, `has ${bits[part]} bits at an ${name}`);
  }
  if (legacy && areas && place.lac === undefined)
    throw missing(`${field}.lac`, `an ${name} names a place by its location area`);
  if ((place.latitude === undefined) !== (place.longitude === undefined))
    throw invalid(field, 'needs latitude and longitude together');
}

/** Checks what depends on the kind of node, and gives its user state by name. */
export function checkedNode(given: ServingNode, path = ''): ServingNode {
  const { node, address, userState } = given;
  checkLocation(given, given.location, `${path}location`);
  checkLocation(given, given.unreportedLocation, `${path}location`);
  if (address !== undefined && (node === 'MSC' || node === 'SGSN')) validate(e164, address, `${path}address`);
  if (userState === undefined) return given;
  const states = enumeration<string>((node === 'MSC' ? CS_USER_STATE : PS_USER_STATE) as Record<string, number>);
  return { ...given, userState: validate(states, userState, `${path}userState`) };
}

function afterImsEvent(target: Target, event: ImsEvent, defaultScscf: string): State {
  const { profile, state, publicIdentity, privateIdentities } = target;
  if (!publicIdentity) throw invalid('identity', `${event.type} needs a public identity: a SIP or tel URI`);
  if (publicIdentity.type === 'service' && (event.type === 'register' || event.type === 'authenticate')) {
    throw invalid('identity', 'is a service identity, which does not register; use unregistered-services');
  }
  if (event.type === 'unregistered-services' && psiActivationOf(target) === 'INACTIVE') {
    throw invalid('identity', 'is a service identity that is inactive');
  }
  const id = privateIdentities[0]?.id as string;
  if (event.type === 'deregister') {
    return deregister({ profile, state, publicIdentity }, event.privateIdentity ? id : undefined, event.keepScscf);
  }
  const fallback = event.type === 'authenticate' ? undefined : (publicIdentity.scscfName ?? defaultScscf);
  const user = { profile, publicIdentity, state: withScscf(state, event.scscfName ?? state.scscfName ?? fallback) };
  if (event.type === 'unregistered-services') return serveUnregistered(user);
  return event.type === 'register' ? register(user, id) : beginAuthentication(user, id);
}

function reached(device: Device, node: NodeName, nonThreeGpp: boolean): Device {
  const amf = nonThreeGpp ? 'ueIpReachabilityAmfNon3gpp' : 'ueIpReachabilityAmf3gpp';
  const name = (
    { MME: 'ueIpReachabilityMme', SGSN: 'ueIpReachabilitySgsn', AMF: amf, MSC: undefined, TWAN: undefined } as const
  )[node];
  return name ? { ...device, reachable: { ...device.reachable, [name]: (device.reachable?.[name] ?? 0) + 1 } } : device;
}

function afterNodeEvent(device: Device, event: Of<'attach' | 'detach' | 'move' | 'node-state'>): Device {
  const { type: _type, identity: _identity, privateIdentity: _private, ...report } = event;
  const current = device.nodes?.find(({ node }) => node === event.node);
  const withNode = (node: ServingNode): Device => ({
    ...device,
    nodes: replacing(device.nodes, checkedNode(node), (other) => other === current),
  });
  const when = new Date(('at' in event && event.at) || Date.now()).toISOString();
  if (event.type === 'attach') {
    const { at: _, ...node } = report as Omit<Of<'attach'>, 'type' | 'identity'>;
    return reached(
      withNode({ ...node, locatedAt: node.location && when, lastActivity: when }),
      event.node,
      event.ratType === 0,
    );
  }
  if (event.type === 'detach') {
    if (!current) return device;
    return withNode({ ...current, detached: true, ...(event.purge && { purged: true }) });
  }
  if (!current || current.detached)
    throw invalid('node', `the UE is not attached at an ${event.node}; send attach first`);
  if (event.type === 'node-state') return withNode({ ...current, ...report });
  if (event.reported === false) return withNode({ ...current, unreportedLocation: event.location });
  return withNode({
    ...current,
    location: event.location,
    unreportedLocation: undefined,
    locatedAt: when,
    lastActivity: when,
  });
}

function afterDeviceEvent(device: Device, event: Exclude<NetworkEvent, ImsEvent>): Device {
  const { ipv4Address: _v4, ipv6Prefix: _prefix, ipv6InterfaceIdentifier: _interface, ...unbound } = device;
  const { type: _type, identity: _identity, privateIdentity: _private, ...given } = event;
  switch (event.type) {
    case 'reachable':
      if (event.node === 'MSC' || event.node === 'TWAN')
        throw invalid('node', 'an MME, an SGSN or an AMF reports reachability');
      return reached(device, event.node, event.access === 'NON-3GPP-ACCESS');
    case 'bind-ip':
      if (!event.ipv4Address && !event.ipv6Prefix) throw missing('ipv4Address', 'give it, or ipv6Prefix, or both');
      return { ...unbound, ...given };
    case 'release-ip':
      return unbound;
    case 'device':
      return { ...device, ...given };
    default:
      return afterNodeEvent(device, event);
  }
}

/** The subscriber's state after an event. `defaultScscf` serves a user for whom nobody names an S-CSCF. */
export function afterEvent(target: Target, event: NetworkEvent, defaultScscf: string): State {
  switch (event.type) {
    case 'register':
    case 'deregister':
    case 'authenticate':
    case 'unregistered-services':
      return afterImsEvent(target, event, defaultScscf);
  }
  const [ue, another] = target.privateIdentities;
  if (!ue || another) throw missing('privateIdentity', `${event.type} concerns one UE, and the identity has several`);
  return withDevice(target.state, afterDeviceEvent(deviceOf(target.state, ue.id), event));
}
