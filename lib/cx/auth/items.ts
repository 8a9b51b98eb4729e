import { hash, randomBytes } from 'node:crypto';
import { invalid, RESULTS, ShError } from '../../base/results.ts';
import type { AuthDataItem } from '../gateway.ts';
import type { MultimediaAuthRequest } from '../requests.ts';
import { SCHEME } from '../vocabulary.ts';
import { LARGEST_SQN, type Sim } from './credentials.ts';
import { Milenage } from './milenage.ts';

// The SIP-Auth-Data-Items of each scheme (TS 29.228 tables 6.3.2 to 6.3.7).

const RAND_BYTES = 16;
const AUTS_BYTES = 14;
/** An SQN is SEQ and then 5 bits of IND, and each vector takes the next SEQ (TS 33.102 C.3.2). */
const SQN_STEP = 32;
const MOST_VECTORS = 32;

const bytes = (hex: string): Buffer => Buffer.from(hex, 'hex');

export function sipDigestItem(privateIdentity: string, realm: string, password: string): AuthDataItem {
  const ha1 = hash('md5', `${privateIdentity}:${realm}:${password}`, 'hex');
  return { scheme: SCHEME.sipDigest, digest: { realm, algorithm: 'MD5', qop: 'auth', ha1 } };
}

/** Kamailio takes the nonce from the HSS, and the password in the clear. */
export function digestMd5Item(password: string): AuthDataItem {
  const authenticate = randomBytes(RAND_BYTES).toString('hex');
  return { scheme: SCHEME.digestMd5, authenticate, authorization: Buffer.from(password).toString('hex') };
}

/** The SQN that the SIM has reached, if its AUTS is genuine (TS 33.102 6.3.5). */
function reportedSqn({ k, opc }: Sim, authorization: string): number | undefined {
  const token = bytes(authorization);
  if (token.length !== RAND_BYTES + AUTS_BYTES) {
    throw invalid('authorization', `must be RAND and AUTS, ${RAND_BYTES + AUTS_BYTES} bytes; it has ${token.length}`);
  }
  return new Milenage(bytes(k), bytes(opc), token.subarray(0, RAND_BYTES)).sqnIn(token.subarray(RAND_BYTES));
}

function akaItem({ k, opc, amf }: Sim, sqn: number, itemNumber: number): AuthDataItem {
  const rand = randomBytes(RAND_BYTES);
  const { autn, xres, ck, ik } = new Milenage(bytes(k), bytes(opc), rand).vector(sqn, bytes(amf));
  return {
    scheme: SCHEME.aka,
    itemNumber,
    authenticate: rand.toString('hex') + autn.toString('hex'),
    authorization: xres.toString('hex'),
    confidentialityKey: ck.toString('hex'),
    integrityKey: ik.toString('hex'),
  };
}

/** The vectors that follow `lastSqn`, and the SQN of the last of them. Resynchronisation only ever raises the SQN. */
export function akaItems(
  sim: Sim,
  lastSqn: number,
  { authorization, numberOfItems = 1 }: MultimediaAuthRequest,
): { items: AuthDataItem[]; sqn: number } {
  const reported = authorization ? reportedSqn(sim, authorization) : undefined;
  const start = Math.max(lastSqn, reported ?? 0);
  const count = Math.min(numberOfItems, MOST_VECTORS);
  const sqn = start + count * SQN_STEP;
  if (sqn > LARGEST_SQN)
    throw new ShError(RESULTS.UNABLE_TO_COMPLY, 'the key has used up its SQNs; give the SIM a new one');
  const items = Array.from({ length: count }, (_, index) => akaItem(sim, start + (index + 1) * SQN_STEP, index + 1));
  return { items, sqn };
}
