import type { Result } from '../base/results.ts';
import type { OverloadReport } from '../base/scheduling/overload.ts';
import type { Caller, Notification, NotificationAnswer, ReceiveOptions } from '../sh/gateway.ts';
import type {
  LocationInfoRequest,
  MultimediaAuthRequest,
  ServerAssignmentRequest,
  UserAuthorizationRequest,
} from './requests.ts';
import type { ChargingInformation, ImsSubscription } from './user-data.ts';
import type { ReasonCode } from './vocabulary.ts';

export type PushCommand = 'RTR' | 'PPR';

/** SIP-Auth-Data-Item. Bytes are in hex. All but `scheme`, `itemNumber` and `authenticate` is secret. */
export interface AuthDataItem {
  scheme: string;
  itemNumber?: number;
  /** SIP-Authenticate: RAND and AUTN, or a nonce. */
  authenticate?: string;
  /** SIP-Authorization: XRES, or for Digest-MD5 the password. */
  authorization?: string;
  confidentialityKey?: string;
  integrityKey?: string;
  /** SIP-Digest-Authenticate. Its values are text, and go on the wire as they are. */
  digest?: { realm: string; algorithm: 'MD5'; qop: 'auth'; ha1: string };
}

/** A UAA, SAA, LIA or MAA. Each has the members that TS 29.229 6.1 gives it. */
export interface CxAnswer {
  result: Result;
  /** User-Name, in an SAA and an MAA. */
  privateIdentity?: string;
  /** Public-Identity, in an MAA. */
  identity?: string;
  serverName?: string;
  /** The S-CSCFs that an I-CSCF may choose from. */
  serverCapabilities?: { serverNames: string[] };
  wildcardedIdentity?: string;
  userData?: ImsSubscription;
  chargingInformation?: ChargingInformation;
  /** Associated-Identities: all private identities of a subscriber that has several. */
  associatedPrivateIdentities?: string[];
  authDataItems?: AuthDataItem[];
  /** From an injected fault, for a caller with `overloadControl`. */
  overload?: OverloadReport;
}

/** RTR (TS 29.228 6.1.3). */
export interface RegistrationTermination {
  command: 'RTR';
  /** Never empty, since Kamailio ignores an RTR that names none. */
  identities: string[];
  reasonCode: ReasonCode;
  reasonInfo?: string;
  /** The name that the S-CSCF had stored. It is no part of the RTR. */
  serverName: string;
}

/** PPR (TS 29.228 6.2.2). */
export interface PushProfile {
  command: 'PPR';
  /** Which of the members below it has when it is sent. One that waits has none of them. */
  changed: ('userData' | 'chargingInformation' | 'digest')[];
  userData?: ImsSubscription | undefined;
  chargingInformation?: ChargingInformation | undefined;
  /**
   * The password has changed. No notification holds a secret, so the bridge gets the SIP-Auth-Data-Item from
   * `multimediaAuth`, with `forPush`, this `serverName` and the scheme SIP Digest.
   */
  digest?: { serverName: string };
}

export interface Push<Content = RegistrationTermination | PushProfile> {
  /** The first of the public identities that it is about. */
  identity: string;
  privateIdentity: string;
  cx: Content;
}

/** An RTR or a PPR, as the notification that it travels as. Its `dataReferences` and `userData` are empty. */
export type CxNotification = Notification & Push;

export interface PushAnswer extends NotificationAnswer {
  /** Identity-with-Emergency-Registration, in an RTA: the public identities that the S-CSCF keeps. */
  emergencyIdentities?: string[] | undefined;
}

/**
 * The procedures of TS 29.228 6, for one lab. Each failure is thrown as a `ShError`. A caller that is not among the
 * lab's CSCFs gets 5003.
 */
export interface CxGateway {
  userAuthorization(request: UserAuthorizationRequest, caller: Caller): Promise<CxAnswer>;
  serverAssignment(request: ServerAssignmentRequest, caller: Caller): Promise<CxAnswer>;
  locationInfo(request: LocationInfoRequest, caller: Caller): Promise<CxAnswer>;
  multimediaAuth(request: MultimediaAuthRequest, caller: Caller): Promise<CxAnswer>;
  /** Leases the due RTRs, or the due PPRs, of the calling S-CSCF. They wait apart, so that neither holds up the other. */
  receivePushes(command: PushCommand, options: ReceiveOptions, caller: Caller): Promise<CxNotification[]>;
  /** One that got no answer is reported as 3002. */
  answerPush(command: PushCommand, id: string, answer: PushAnswer, caller: Caller): Promise<void>;
}
