import { Rejection } from '../../base/rejection.ts';
import { RESULTS, type Result, ShError } from '../../base/results.ts';
import { readFailure, readSuccess } from '../../bridge/avps/answers.ts';
import { AVP } from '../../bridge/avps/dictionary.ts';
import { find } from '../../diameter/codec/avp.ts';
import type { Answer } from '../../sh/gateway.ts';
import { REFERENCES } from '../../sh/references.ts';
import type { PullRequest } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import type { DataReferenceName } from '../../subscriber/vocabulary.ts';
import { dataIn, parseLiberally } from '../../xml/read.ts';
import type { Incoming } from './exchange.ts';

// What the HSS's answer comes to for the caller.

const FIRST_SH_ERROR = 5100;
/** Only the HSS knows whether a URI is a user's or a service's. */
const KINDS = { msisdn: 'M', external: 'E', public: undefined } as const;
const ABOUT_DOCUMENTS = [
  RESULTS.ERROR_TOO_MUCH_DATA,
  RESULTS.ERROR_TRANSPARENT_DATA_OUT_OF_SYNC,
  RESULTS.ERROR_SUBS_DATA_ABSENT,
];

function unreadable({ route }: Incoming, why: string): ShError {
  return new Rejection('badGateway', `the answer from ${route.peer.host} cannot be read: ${why}`);
}

/** Only a PUA names the reference that failed, but the result or the request often leaves no choice. */
function failedReference(
  result: Result,
  { identity, dataReference: asked }: PullRequest,
): DataReferenceName | undefined {
  if (result === RESULTS.ERROR_DSAI_NOT_AVAILABLE) return 'DSAI';
  if (ABOUT_DOCUMENTS.includes(result) && asked.includes('RepositoryData')) return 'RepositoryData';
  const kind = KINDS[parseIdentity(identity).type];
  const unfit = kind && asked.find((it) => !REFERENCES[it].identities.includes(kind));
  if (unfit && result === RESULTS.ERROR_OPERATION_NOT_ALLOWED) return unfit;
  const concernsData = result.experimental && result.code >= FIRST_SH_ERROR;
  return concernsData && asked.length === 1 ? asked[0] : undefined;
}

/** With `wantsXml`, a document whose values are not understood still goes to the caller, who may know them. */
function readData(xml: Buffer, wantsXml: boolean | undefined): ShData {
  const source = parseLiberally(xml);
  try {
    return dataIn(source);
  } catch (error) {
    if (wantsXml && error instanceof ShError) return {};
    throw error;
  }
}

/** Throws the HSS's failure as it is, and a 502 for an answer that cannot be read. */
export function answerIn(incoming: Incoming, request: PullRequest, wantsXml?: boolean): Answer {
  const { result, message } = incoming;
  const { avps, fault } = message;
  if (!result || result.code < 2000) throw unreadable(incoming, fault?.message ?? 'it has no final result');
  if (result.code >= 3000) {
    const failure = readFailure(result, avps);
    const failed = failedReference(result, request);
    if (failed) failure.details.dataReference ??= failed;
    throw failure;
  }
  const answer = readSuccess(result, avps);
  const xml = find(avps, AVP['User-Data'])?.bytes();
  // What is malformed may hide the data, which would then seem not to exist.
  if (!xml && fault && fault.code !== RESULTS.AVP_UNSUPPORTED.code) throw unreadable(incoming, `${fault.message}`);
  if (!xml?.length) return answer;
  try {
    answer.userData = readData(xml, wantsXml);
  } catch (error) {
    throw error instanceof ShError ? unreadable(incoming, error.message) : error;
  }
  if (wantsXml) answer.xml = xml;
  return answer;
}
