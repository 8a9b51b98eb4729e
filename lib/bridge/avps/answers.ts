import { type ErrorDetails, overDiameter, RESULTS, type Result, ShError } from '../../base/results.ts';
import { type Avp, find, findAll, sampleOf } from '../../diameter/codec/avp.ts';
import { decodeAvps } from '../../diameter/codec/decode.ts';
import type { Field } from '../../diameter/codec/encode.ts';
import type { Reply } from '../../diameter/codec/reply.ts';
import { type Answer, FEATURES } from '../../sh/gateway.ts';
import type { UpdateRequest } from '../../sh/requests.ts';
import { DATA_REFERENCE, type DataReferenceName } from '../../subscriber/vocabulary.ts';
import { writeShData } from '../../xml/write.ts';
import { AVP, DICTIONARY, VENDOR_3GPP } from './dictionary.ts';
import { avpsOf, ELEMENTS, elementOf } from './elements.ts';
import { readWildcardMatch, wildcard } from './user-identity.ts';

// The Gateway's answers and errors as AVPs, and those of another HSS from its AVPs.

const LONGEST_MESSAGE = 500;

export function successReply(answer: Answer): Reply {
  const { result, userData, xml, expiryTime, overload } = answer;
  const avps: Field[] = [
    wildcard(answer),
    userData && [AVP['User-Data'], xml ?? writeShData(userData)],
    expiryTime === undefined ? undefined : [AVP['Expiry-Time'], new Date(expiryTime)],
  ];
  return { code: result.code, avps, overload };
}

/** The AVP as it was received, or a sample of it if it is missing. `field` may be a path, such as `userData.dsai[0]`. */
function failedAvp(field: string, avps: readonly Avp[]): Field[] | undefined {
  const definitions = avpsOf(field.replace(/[.[].*/s, ''));
  if (!definitions[0]) return undefined;
  const received = definitions.flatMap((definition) => find(avps, definition) ?? [])[0];
  return [received?.quoted ?? sampleOf(definitions[0])];
}

/** A 3004 that no fault injected. Only its message tells, since the gateway may be another process. */
function isOverload(code: number, message: string): boolean {
  return code === RESULTS.TOO_BUSY.code && !message.startsWith('an injected fault');
}

export function errorReply(error: ShError, avps: readonly Avp[]): Reply {
  const { result, message, details } = overDiameter(error);
  const redirects = result.code === RESULTS.REDIRECT_INDICATION.code ? details.redirectHosts : undefined;
  return {
    code: result.code,
    vendor: result.experimental ? VENDOR_3GPP : undefined,
    message,
    failed: details.field && !result.experimental ? failedAvp(details.field, avps) : undefined,
    avps: redirects?.map((host) => [AVP['Redirect-Host'], host]),
    overload: details.overload,
    turnedAway: isOverload(result.code, message),
  };
}

/** Names the item that failed, if the PUR had several (TS 29.328 6.1.2.1). */
export function failedItem(
  { dataReference, repositoryDataId }: ErrorDetails,
  { userData }: UpdateRequest,
  avps: readonly Avp[],
  features: number,
): Field[] {
  const fields: Field[] = [];
  const severalReferences = features & FEATURES.updateEffEnhance && findAll(avps, AVP['Data-Reference']).length > 1;
  if (severalReferences) fields.push([AVP['Data-Reference'], DATA_REFERENCE[dataReference as DataReferenceName]]);
  if (repositoryDataId && (severalReferences || (userData.repositoryData?.length ?? 0) > 1)) {
    const members: Field[] = [
      [AVP['Service-Indication'], repositoryDataId.serviceIndication],
      [AVP['Sequence-Number'], repositoryDataId.sequenceNumber],
    ];
    fields.push([AVP['Repository-Data-ID'], members]);
  }
  return fields;
}

/** A successful answer, but for its User-Data. */
export function readSuccess(result: Result, avps: readonly Avp[]): Answer {
  const expiryTime = ELEMENTS.expiryTime.read(avps);
  return { result, ...readWildcardMatch(avps), ...(expiryTime && { expiryTime }) };
}

function readDetails(avps: readonly Avp[]): ErrorDetails {
  const details: ErrorDetails = {};
  const failed = find(avps, AVP['Failed-AVP']);
  const [culprit] = failed ? decodeAvps(failed.bytes(), DICTIONARY) : [];
  if (culprit) details.field = elementOf(culprit.definition) ?? culprit.definition.name;
  const [dataReference] = ELEMENTS.dataReference.read(avps) ?? [];
  if (dataReference) details.dataReference = dataReference;
  const item = find(avps, AVP['Repository-Data-ID'])?.members ?? [];
  const serviceIndication = find(item, AVP['Service-Indication'])?.bytes().toString();
  const sequenceNumber = find(item, AVP['Sequence-Number'])?.number();
  if (serviceIndication && sequenceNumber !== undefined)
    details.repositoryDataId = { serviceIndication, sequenceNumber };
  const redirectHosts = findAll(avps, AVP['Redirect-Host']).map((avp) => avp.bytes().toString());
  if (redirectHosts.length > 0) details.redirectHosts = redirectHosts;
  return details;
}

export function readFailure(result: Result, avps: readonly Avp[]): ShError {
  const why = find(avps, AVP['Error-Message'])?.bytes().toString('utf8', 0, LONGEST_MESSAGE);
  return new ShError(result, why || `the HSS answered ${result.code} (${result.name})`, readDetails(avps));
}
