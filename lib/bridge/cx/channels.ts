import { CX_COMMAND } from '../../base/commands.ts';
import type { CxGateway, CxNotification, PushCommand, PushProfile, RegistrationTermination } from '../../cx/gateway.ts';
import { REASON_CODE, SCHEME } from '../../cx/vocabulary.ts';
import { find, findAll } from '../../diameter/codec/avp.ts';
import type { Message } from '../../diameter/codec/decode.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import type { BridgeSettings, Caller } from '../../sh/gateway.ts';
import { supportedFeatures } from '../avps/features.ts';
import type { Channel } from '../notifier.ts';
import type { Directory } from '../routes.ts';
import { isPassing } from '../settings.ts';
import { chargingInformation, sipAuthDataItem, userData } from './answers.ts';
import { CX_APPLICATION, CX_AVPS, CX_FEATURES } from './commands.ts';
import { AVP } from './dictionary.ts';

// RTR and PPR (TS 29.229 6.1.9, 6.1.13). Each has a channel of its own, since Kamailio never answers a PPR.

function directoryIn({ scscfs = [] }: BridgeSettings): Directory {
  return { destinations: scscfs.map((scscf) => ({ ...scscf, nodes: [scscf.originHost] })), redundantNodes: [] };
}

function termination({ identities, reasonCode, reasonInfo }: RegistrationTermination): Field[] {
  const reason: Field[] = [
    [AVP['Reason-Code'], REASON_CODE[reasonCode]],
    [AVP['Reason-Info'], reasonInfo],
  ];
  return [
    ...identities.map((identity): Field => [AVP['Public-Identity'], identity]),
    [AVP['Deregistration-Reason'], reason],
  ];
}

/** Nothing, if the user has lost the password since the PPR was made. */
async function digestItem(
  gateway: CxGateway,
  { identity, privateIdentity }: CxNotification,
  serverName: string,
  caller: Caller,
): Promise<Field> {
  const request = { identity, privateIdentity, serverName, scheme: SCHEME.sipDigest, forPush: true };
  try {
    const [item] = (await gateway.multimediaAuth(request, caller)).authDataItems ?? [];
    return item && sipAuthDataItem(item);
  } catch (error) {
    if (isPassing(error)) throw error;
    return undefined;
  }
}

async function profile(gateway: CxGateway, notification: CxNotification, caller: Caller): Promise<Field[]> {
  const push = notification.cx as PushProfile;
  return [
    userData(push.userData),
    chargingInformation(push.chargingInformation),
    push.digest && (await digestItem(gateway, notification, push.digest.serverName, caller)),
  ];
}

async function content(gateway: CxGateway, notification: CxNotification, caller: Caller): Promise<Field[] | undefined> {
  const { cx, privateIdentity } = notification;
  const own = cx.command === 'RTR' ? termination(cx) : await profile(gateway, notification, caller);
  if (!own.some(Boolean)) return undefined;
  return [[AVP['User-Name'], privateIdentity], supportedFeatures(CX_FEATURES), ...own];
}

function emergencyIdentitiesIn(answer: Message | undefined): string[] | undefined {
  const pairs = findAll(answer?.avps ?? [], AVP['Identity-with-Emergency-Registration']);
  const identities = pairs.flatMap(({ members }) => find(members, AVP['Public-Identity'])?.bytes().toString() ?? []);
  return identities.length > 0 ? identities : undefined;
}

export function cxChannel(command: PushCommand, gateway: CxGateway): Channel<CxNotification> {
  return {
    kind: { command: CX_COMMAND[command], applicationId: CX_APPLICATION, shape: CX_AVPS },
    directoryIn,
    receive: (options, caller) => gateway.receivePushes(command, options, caller),
    content: (notification, caller) => content(gateway, notification, caller),
    answer: (id, { result, answer }, caller) =>
      gateway.answerPush(command, id, { ...result, emergencyIdentities: emergencyIdentitiesIn(answer) }, caller),
  };
}
