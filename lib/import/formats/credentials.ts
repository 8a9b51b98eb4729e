import { defined } from '../../base/lists.ts';
import { invalid } from '../../base/results.ts';
import { type GivenCredentials, LARGEST_SQN } from '../../cx/auth/credentials.ts';
import type { Context } from '../reader.ts';
import { CREDENTIALS_ADVICE, type CredentialPart, credentialPartOf, isSecretName } from '../syntax/secrets.ts';

// Credentials as other systems write them, and as a data frame does, with .0 after a number. No message here quotes a value.

export type WrittenCredentials = { [Part in CredentialPart]?: string | undefined };

function hexOf(written: string | undefined, part: string, length: number): string | undefined {
  const digits = written?.replace(/^0x|[\s:-]|\.0$/gi, '').toLowerCase();
  if (digits === undefined || (digits.length === length && /^[\da-f]+$/.test(digits))) return digits;
  throw invalid(part, `must be ${length} hexadecimal digits`);
}

function sqnOf(written: string | undefined): number | undefined {
  if (written === undefined) return undefined;
  if (/^(\d+(\.0)?|0x[\da-f]+)$/i.test(written) && Number(written) <= LARGEST_SQN) return Number(written);
  throw invalid('sqn', 'must be a decimal number below 2^48, or 12 hexadecimal digits');
}

/** OPc follows from K and OP, so it alone is kept where a file has both. */
function operatorKeyOf({ op, opc, opOrOpc, opType = '' }: WrittenCredentials): GivenCredentials {
  if (opc) return { opc: hexOf(opc, 'opc', 32) };
  if (op) return { op: hexOf(op, 'op', 32) };
  if (!opOrOpc) throw invalid('k', 'needs OP or OPc beside it');
  const type = opType.toLowerCase();
  if (type !== 'op' && type !== 'opc') throw invalid('OP_Type', 'must be op or opc');
  return { [type]: hexOf(opOrOpc, type, 32) };
}

/** The member of a private identity. Without K, a file's OP, AMF and SQN are only its defaults. */
export function credentialsOf(written: WrittenCredentials, { note }: Context): { credentials?: GivenCredentials } {
  const { password, k, amf, sqn, algorithm } = written;
  if (!k) return password ? { credentials: { password } } : {};
  if (algorithm?.toLowerCase() === 'xor') note('some SIMs use XOR, and the gateway authenticates with Milenage only');
  const sim = { k: hexOf(k, 'k', 32), ...operatorKeyOf(written), amf: hexOf(amf, 'amf', 4), sqn: sqnOf(sqn) };
  return { credentials: defined({ password, ...sim }) };
}

/** The credentials among the members of a JSON object, if they are wanted. */
export function credentialsIn(members: object, context: Context): { credentials?: GivenCredentials } {
  if (!context.credentials) {
    if (Object.keys(members).some(isSecretName)) context.note(`${CREDENTIALS_ADVICE}, so they were not read`);
    return {};
  }
  const written: WrittenCredentials = {};
  for (const [name, value] of Object.entries(members)) {
    const part = credentialPartOf(name);
    // MongoDB wraps a long number in an object.
    const plain = typeof value === 'object' && value !== null ? Object.values(value)[0] : value;
    if (part && (plain ?? '') !== '') written[part] = String(plain);
  }
  return credentialsOf(written, context);
}
