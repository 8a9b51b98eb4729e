import { isDeepStrictEqual } from 'node:util';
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
import { DATA_REFERENCE, type DataReferenceName } from '../../subscriber/vocabulary.ts';
import { checkedMembers, membersIn, parseLiberally } from '../../xml/read.ts';
import type { Incoming } from './exchange.ts';
import { dataOf, isOnlyOf, MEMBERS } from './parts.ts';

// What the HSS's answer comes to for the caller.

/** The caller that an answer's data is for. */
export interface Reader {
  /** Adds `xml` to an answer that came as one document. */
  wantsXml?: boolean | undefined;
  /** Absent if it may read everything. */
  mayRead?: ((reference: DataReferenceName) => boolean) | undefined;
}

const ALL_REFERENCES = Object.keys(DATA_REFERENCE) as DataReferenceName[];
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

/** Some HSSs answer with more than was asked for. Gives the same object if the caller may read all of it. */
function permittedOf(data: ShData, asked: DataReferenceName[], { mayRead }: Reader): ShData {
  if (!mayRead || isOnlyOf(data, asked)) return data;
  const readable = ALL_REFERENCES.filter((it) => asked.includes(it) || mayRead(it));
  const permitted = dataOf(data, readable);
  return isDeepStrictEqual(permitted, data) ? data : permitted;
}

/** A document whose values are not understood still goes to a caller that wants XML, who may know them. */
function readData(xml: Buffer, asked: DataReferenceName[], reader: Reader): Pick<Answer, 'userData' | 'xml'> {
  const source = parseLiberally(xml);
  let members: ShData;
  try {
    members = membersIn(source);
  } catch (error) {
    // It may hold any data, so only a caller that may read everything gets it.
    if (reader.wantsXml && !reader.mayRead && error instanceof ShError) return { userData: {}, xml };
    throw error;
  }
  const permitted = permittedOf(members, asked, reader);
  if (reader.wantsXml && permitted === members) return { userData: checkedMembers(members, () => false), xml };
  return { userData: checkedMembers(permitted, (name) => asked.some((it) => MEMBERS[it].includes(name))) };
}

/** Throws the HSS's failure as it is, and a 502 for an answer that cannot be read. Only a `reader` is given data. */
export function answerIn(incoming: Incoming, request: PullRequest, reader?: Reader): Answer {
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
  if (!reader || !xml?.length) return answer;
  try {
    return Object.assign(answer, readData(xml, request.dataReference, reader));
  } catch (error) {
    throw error instanceof ShError ? unreadable(incoming, error.message) : error;
  }
}
