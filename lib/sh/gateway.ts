import type { RequestCommand } from '../base/commands.ts';
import type { Result } from '../base/results.ts';
import type { OverloadReport } from '../base/scheduling/overload.ts';
import type { DataReferenceName, IdentitySet } from '../subscriber/vocabulary.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from './requests.ts';
import type { ShData } from './sh-data.ts';

/** The bits of Feature-List 1 (TS 29.329 7.1). */
export const FEATURES = { notifEff: 0x1, updateEff: 0x2, updateEffEnhance: 0x4, additionalMsisdn: 0x8 } as const;

/** How a request came over Diameter, and so how its notifications go back. */
export interface DiameterOrigin {
  originRealm: string;
  /** The adjacent peer: the AS itself, or a relay. */
  via: string;
  /** The features that both sides have. */
  features: number;
}

/** How much of what a peer bent is passed on with one request. */
export const TOLERATED = { count: 8, characters: 200 } as const;

export interface Caller {
  /** In lower case. */
  originHost: string;
  /** Absent over HTTP, where every feature counts as negotiated. */
  diameter?: DiameterOrigin;
  /** For the trace: how the Diameter peer departed from the standard without harm. */
  tolerated?: string[] | undefined;
  /** From a bridge: the request's priority, from 0 to 15, and whether it announces overload control. */
  priority?: number;
  overloadControl?: boolean;
  /** It takes Sh-Data as XML, and so gets an upstream HSS's document as it came. */
  wantsXml?: boolean;
}

export function negotiated(caller: Pick<Caller, 'diameter'>, feature: number): boolean {
  return !caller.diameter || (caller.diameter.features & feature) !== 0;
}

/** Present when the identity matched a wildcard. */
export interface WildcardMatch {
  wildcardedIdentity?: string;
  wildcardType?: 'WILDCARDED_PSI' | 'WILDCARDED_IMPU';
}

export interface Answer extends WildcardMatch {
  result: Result;
  userData?: ShData;
  /** For a caller that `wantsXml`: `userData` as an upstream HSS wrote it. */
  xml?: Uint8Array;
  expiryTime?: string;
  associatedIdentities?: string[];
  /** From an injected fault, for a caller with `overloadControl`. */
  overload?: OverloadReport;
}

/** Sh-Notif (TS 29.328 6.1.4). */
export interface Notification extends WildcardMatch {
  /** The same on every attempt. */
  id: string;
  /** The identity that the AS subscribed with. */
  identity: string;
  privateIdentity?: string;
  /** The node that subscribed. */
  destinationHost: string;
  /** Notifications of one lane come in order, with a growing `version`. */
  lane: string;
  version: number;
  /** What changed. Data that is listed here and absent from `userData` was removed. */
  dataReferences: DataReferenceName[];
  /** The keys of what changed, which an empty or absent element cannot show. */
  identitySet?: IdentitySet[];
  serverName?: string[];
  dsaiTag?: string[];
  associatedIdentities?: string[];
  userData: ShData;
  /** The way back, for a subscription made over Diameter. */
  diameter?: DiameterOrigin;
}

export interface ReceiveOptions {
  /** Seconds to wait for a notification if none is due. */
  wait?: number;
  limit?: number;
  signal?: AbortSignal;
  /** Ends the wait with nothing when a notification comes, so that none is leased to a caller who has gone. */
  leaseOnlyAtOnce?: boolean;
}

/** Sh-Notif Resp. Anything but 2001, 5001, 5008, 5100 and 5107 has the notification sent again later. */
export interface NotificationAnswer {
  code: number;
  experimental?: boolean;
}

/** The procedures of TS 29.328 6.1 that an AS begins. Each failure is thrown as a `ShError`. */
export interface Procedures {
  pull(request: PullRequest, caller: Caller): Promise<Answer>;
  update(request: UpdateRequest, caller: Caller): Promise<Answer>;
  subscribe(request: SubscribeRequest, caller: Caller): Promise<Answer>;
  unsubscribe(request: SubscribeRequest, caller: Caller): Promise<Answer>;
}

/** Sh for one lab. */
export interface Gateway extends Procedures {
  /**
   * Leases the first notification of each due lane of the caller's AS: those subscribed over Diameter if the caller
   * has `diameter`, the others if not. One that is not answered comes again when its lease ends.
   */
  receive(options: ReceiveOptions, caller: Caller): Promise<Notification[]>;
  answer(id: string, result: NotificationAnswer, caller: Caller): Promise<void>;
}

/** A node that has subscribed over Diameter. */
export interface Destination extends Omit<DiameterOrigin, 'features'> {
  originHost: string;
  /** Every node of its AS, the AS's own Origin-Host first. They share subscriptions and notifications. */
  nodes: string[];
}

export interface BridgeSettings {
  /** The Diameter identity of the HSS. */
  originHost: string;
  originRealm: string;
  /** The hosts on the AS permission list, with their alternates, and `*` if any other is served too. */
  applicationServers: string[];
  /** Each listed AS that has alternate hosts, as its nodes. */
  redundantNodes: string[][];
  destinations: Destination[];
  /** The hosts that are served Cx. Absent in a lab that has none. */
  cscfs?: string[];
  /** The way back to each of those that has stored its name for a user, for RTR and PPR. */
  scscfs?: Omit<Destination, 'nodes'>[];
  /** Whether the lab's trace wants `capture` called. */
  tracing: boolean;
  /** How busy a remote gateway is, from 0 to 1. */
  load?: number;
}

/** One Diameter message as it crossed a connection. */
export interface CapturedMessage {
  /** Milliseconds since 1970. */
  time: number;
  source: { address: string; port: number };
  destination: { address: string; port: number };
  /** Base64. */
  bytes: string;
}

/** A request that a bridge answered by itself, and that the Gateway was therefore never asked. */
export interface RefusedRequest extends Pick<Caller, 'originHost' | 'tolerated'> {
  /** Milliseconds since 1970. */
  time: number;
  command: RequestCommand;
  identity?: string | undefined;
  result: { code: number; experimental: boolean };
  message: string;
}

/** What the Diameter bridge needs, from the core or from the HTTP client. */
export interface BridgeGateway extends Gateway {
  bridgeSettings(): Promise<BridgeSettings>;
  capture(messages: CapturedMessage[]): Promise<void>;
  traceRefusals?(refusals: RefusedRequest[]): Promise<void>;
}
