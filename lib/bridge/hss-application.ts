import type { RequestCommand } from '../base/commands.ts';
import type { Meter } from '../base/log.ts';
import { type Avp, find, required } from '../diameter/codec/avp.ts';
import type { Message } from '../diameter/codec/decode.ts';
import { RESULT } from '../diameter/codec/protocol.ts';
import { Refusal, type Reply } from '../diameter/codec/reply.ts';
import { announcesOverloadControl } from '../diameter/overload/control.ts';
import type { Peer } from '../diameter/peer/peer.ts';
import type { Caller, DiameterOrigin } from '../sh/gateway.ts';
import { demandOf } from './avps/demand.ts';
import { AVP, VENDOR_3GPP, VENDOR_ETSI } from './avps/dictionary.ts';
import type { Capture } from './capture.ts';
import type { SettingsWatch } from './settings.ts';
import { refusedRequest } from './traced.ts';

export type DiameterCaller = Caller & { diameter: DiameterOrigin };

/** What a bridge gives each of its applications. */
export interface Services {
  settings: SettingsWatch;
  capture: Capture;
  meter: Meter | undefined;
}

/** What Sh and Cx do alike: they check where a request is from and to, and report those that the bridge refuses. */
export abstract class HssApplication {
  readonly vendor = VENDOR_3GPP;
  /** TS 29.229 5.6, and by TS 29.329 5 for Sh too. */
  readonly supportedVendors = [VENDOR_3GPP, VENDOR_ETSI];
  readonly demandOf = demandOf;
  protected readonly settings: SettingsWatch;

  constructor(private readonly services: Services) {
    this.settings = services.settings;
  }

  /** Nothing, if the code is none of the application's requests. */
  protected abstract commandOf(code: number): RequestCommand | undefined;

  /** The features that both sides have. */
  protected abstract negotiate(avps: readonly Avp[]): number;

  /** For the trace. It may throw a `Refusal`. */
  protected abstract identityIn(avps: readonly Avp[]): string;

  refused(request: Message, reply: Reply, peer: Peer): void {
    const command = this.commandOf(request.command);
    if (!command) return;
    const { meter, capture } = this.services;
    const { code, vendor } = reply;
    meter?.({ command, protocol: 'diameter', code, experimental: vendor !== undefined, milliseconds: 0 });
    if (!this.settings.current?.tracing) return;
    capture.refused(refusedRequest(command, request, reply, peer, () => this.identityIn(request.avps)));
  }

  protected callerOf(request: Message, peer: Peer, priority: number): DiameterCaller {
    this.#checkDestination(request, peer);
    const { avps, tolerated } = request;
    const originHost = required(avps, AVP['Origin-Host']).identity(tolerated).toLowerCase();
    if (originHost !== peer.host && !peer.mayRelay) {
      const message = `${peer.host} is not listed as a relay, and so may not send requests of ${originHost}`;
      throw new Refusal({ code: RESULT.AUTHORIZATION_REJECTED, message });
    }
    const originRealm = required(avps, AVP['Origin-Realm']).identity(tolerated);
    const diameter = { originRealm, via: peer.host, features: this.negotiate(avps) };
    return { originHost, diameter, priority, overloadControl: announcesOverloadControl(avps) };
  }

  /** RFC 6733 6.1.4. A bridge with a name of its own answers to the lab's name too. */
  #checkDestination({ avps, tolerated }: Message, { local }: Peer): void {
    const lab = this.settings.current;
    // Who this HSS is cannot be known before the gateway has been reached.
    if (!lab) return;
    const host = find(avps, AVP['Destination-Host'])?.identity(tolerated).toLowerCase();
    if (host === local.originHost || host === lab.originHost) return;
    const realm = required(avps, AVP['Destination-Realm']).identity(tolerated).toLowerCase();
    if (realm !== local.originRealm && realm !== lab.originRealm) {
      const message = `Destination-Realm is ${realm}, and this HSS serves ${local.originRealm}`;
      throw new Refusal({ code: RESULT.REALM_NOT_SERVED, message });
    }
    if (host === undefined) return;
    const message = `Destination-Host is ${host}, and this HSS is ${local.originHost}`;
    throw new Refusal({ code: RESULT.UNABLE_TO_DELIVER, message });
  }
}
