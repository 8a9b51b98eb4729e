import { invalid } from '../../base/results.ts';
import { type Avp, checkValues, findAll, required } from '../../diameter/codec/avp.ts';
import type { Message } from '../../diameter/codec/decode.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import { FEATURES } from '../../sh/gateway.ts';
import { isNeedless } from '../../sh/references.ts';
import type { PullRequest, SubscribeRequest, UpdateRequest } from '../../sh/requests.ts';
import type { DataReferenceName } from '../../subscriber/vocabulary.ts';
import { AVP } from './dictionary.ts';
import { callReference, ELEMENTS, type Element, type ElementName, elementOf, readCallReference } from './elements.ts';
import { checkSingle } from './features.ts';

// The Gateway's requests from their AVPs, for the bridge, and as their AVPs, for a client of another HSS.

type Avps = readonly Avp[];

const SUBSCRIBE = 0;
const UNSUBSCRIBE = 1;

function dataReferences(avps: Avps): DataReferenceName[] {
  checkValues(findAll(avps, AVP['Data-Reference']));
  return ELEMENTS.dataReference.read(avps) ?? [];
}

/** The AVPs whose values count: all but those that only other references than `references` use (TS 29.328 6). */
function usedAvps({ avps, tolerated }: Message, references: DataReferenceName[]): Avps {
  const used = avps.filter(({ definition }) => {
    const needless = isNeedless(elementOf(definition) ?? '', references);
    if (needless) tolerated.push(`${definition.name} does not apply to the request, and was ignored (TS 29.328 6)`);
    return !needless;
  });
  checkValues(used);
  return used;
}

/** What a UDR and an SNR have in common. */
function readKeys(avps: Avps, dataReference: DataReferenceName[], features: number): PullRequest & SubscribeRequest {
  if (!(features & FEATURES.notifEff)) {
    checkSingle(avps, AVP['Data-Reference'], 'Notif-Eff');
    checkSingle(avps, AVP['Service-Indication'], 'Notif-Eff');
    checkSingle(avps, AVP['Identity-Set'], 'Notif-Eff');
  }
  return {
    identity: ELEMENTS.identity.read(avps),
    dataReference,
    wildcardedIdentity: ELEMENTS.wildcardedIdentity.read(avps),
    privateIdentity: ELEMENTS.privateIdentity.read(avps),
    serviceIndication: ELEMENTS.serviceIndication.read(avps),
    identitySet: ELEMENTS.identitySet.read(avps),
    serverName: ELEMENTS.serverName.read(avps),
    dsaiTag: ELEMENTS.dsaiTag.read(avps),
  };
}

export function readUdr(message: Message, features: number): PullRequest {
  const references = dataReferences(message.avps);
  const avps = usedAvps(message, references);
  const request = readKeys(avps, references, features);
  request.requestedDomain = ELEMENTS.requestedDomain.read(avps);
  request.currentLocation = ELEMENTS.currentLocation.read(avps);
  const nodes = ELEMENTS.requestedNodes.read(avps);
  request.requestedNodes = nodes?.length ? nodes : undefined;
  request.servingNodeIndication = ELEMENTS.servingNodeIndication.read(avps);
  request.localTimeZoneIndication = ELEMENTS.localTimeZoneIndication.read(avps);
  request.udrFlags = ELEMENTS.udrFlags.read(avps);
  if (!references.includes('CSRN')) return request;
  return { ...request, prePagingSupported: ELEMENTS.prePagingSupported.read(avps), ...readCallReference(avps) };
}

export function readSnr(message: Message, features: number): { subscribe: boolean; request: SubscribeRequest } {
  const references = dataReferences(message.avps);
  const avps = usedAvps(message, references);
  const request = readKeys(avps, references, features);
  request.expiryTime = ELEMENTS.expiryTime.read(avps);
  if (ELEMENTS.sendData.read(avps)) request.sendData = true;
  if (ELEMENTS.oneTime.read(avps)) request.oneTime = true;
  return { subscribe: required(avps, AVP['Subs-Req-Type']).number() === SUBSCRIBE, request };
}

export function readPur(message: Message, features: number): UpdateRequest {
  // The keys of an update are in its User-Data.
  const avps = usedAvps(message, []);
  if (!(features & FEATURES.updateEffEnhance)) {
    checkSingle(avps, AVP['Data-Reference'], 'Update-Eff and Update-Eff-Enhance');
  }
  const request = {
    identity: ELEMENTS.identity.read(avps),
    dataReference: dataReferences(avps),
    wildcardedIdentity: ELEMENTS.wildcardedIdentity.read(avps),
    privateIdentity: ELEMENTS.privateIdentity.read(avps),
    userData: ELEMENTS.userData.read(avps),
  };
  if (!(features & FEATURES.updateEff) && (request.userData.repositoryData?.length ?? 0) > 1) {
    throw invalid('userData', 'may have several RepositoryData only if Supported-Features lists Update-Eff');
  }
  return request;
}

const USER: ElementName[] = ['identity', 'wildcardedIdentity', 'privateIdentity', 'dataReference'];
const KEYS: ElementName[] = [...USER, 'serviceIndication', 'identitySet', 'serverName', 'dsaiTag'];
const UDR: ElementName[] = [
  ...KEYS,
  'requestedDomain',
  'currentLocation',
  'requestedNodes',
  'servingNodeIndication',
  'localTimeZoneIndication',
  'udrFlags',
  'prePagingSupported',
];
const SNR: ElementName[] = [...KEYS, 'sendData', 'expiryTime', 'oneTime'];
const PUR: ElementName[] = [...USER, 'userData'];

/** Leaves out the elements that none of the request's references uses. */
function write(elements: ElementName[], request: PullRequest): Field[] {
  const fields: Field[] = [];
  for (const name of elements) {
    const value = (request as Partial<Record<ElementName, unknown>>)[name];
    if (value === undefined || isNeedless(name, request.dataReference)) continue;
    fields.push(...(ELEMENTS[name] as Element<unknown>).write(value as object));
  }
  return fields;
}

export function writeUdr(request: PullRequest): Field[] {
  const fields = write(UDR, request);
  fields.push(callReference(request), [AVP['Session-Priority'], request.sessionPriority]);
  return fields;
}

export function writeSnr(request: SubscribeRequest, subscribe: boolean): Field[] {
  return [...write(subscribe ? SNR : KEYS, request), [AVP['Subs-Req-Type'], subscribe ? SUBSCRIBE : UNSUBSCRIBE]];
}

export function writePur(request: UpdateRequest): Field[] {
  return write(PUR, request);
}
