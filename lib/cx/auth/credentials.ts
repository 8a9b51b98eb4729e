import * as z from 'zod';
import { text } from '../../base/schema.ts';
import { opcOf } from './milenage.ts';

// The secrets with which a private identity authenticates. They are no part of a profile, which is shown and copied.

export const LARGEST_SQN = 2 ** 48 - 1;
/** The separation bit, which a SIM for LTE or 5G demands (TS 33.401 6.1.1). */
const DEFAULT_AMF = '8000';

function hex(bytes: number): z.ZodString {
  const wanted = `must be ${2 * bytes} hex digits`;
  return z
    .string({ error: `${wanted} in quotes` })
    .regex(new RegExp(`^[\\da-fA-F]{${2 * bytes}}$`), wanted)
    .toLowerCase();
}

const shape = {
  password: text(256).min(1).nullish().describe('For SIP Digest and Digest-MD5. null removes it.'),
  k: hex(16).nullish().describe("The SIM's key in hex, for AKA. It needs opc or op. null removes them."),
  opc: hex(16).optional().describe('OPc in hex.'),
  op: hex(16).optional().describe("The operator's OP in hex, from which OPc is derived."),
  amf: hex(2).optional().describe(`The authentication management field in hex. By default ${DEFAULT_AMF}.`),
  sqn: z
    .int()
    .min(0)
    .max(LARGEST_SQN)
    .optional()
    .describe("The last SQN that the SIM has seen. It never lowers a key's."),
};
const NAMES = Object.keys(shape);

function faultOf(given: z.output<z.ZodObject<typeof shape>>): string | undefined {
  const { password, k, opc, op, amf, sqn } = given;
  // An unknown name is not quoted: with a slip of syntax, it is the secret itself.
  if (Object.keys(given).some((name) => !NAMES.includes(name))) return `has a member other than ${NAMES.join(', ')}`;
  if (k && !opc && !op) return 'needs opc or op beside k';
  if (opc && op) return 'must have opc or op, and not both';
  if (!k && (opc ?? op ?? amf ?? sqn) !== undefined) return 'needs k beside opc, op, amf or sqn';
  if (password === undefined && k === undefined) return 'needs a password, or k with opc or op, or both';
  return undefined;
}

export const credentials = z.looseObject(shape).superRefine((given, context) => {
  const message = faultOf(given);
  if (message) context.addIssue({ code: 'custom', message });
});

export type GivenCredentials = z.output<z.ZodObject<typeof shape>>;

/** In hex. */
export interface Sim {
  k: string;
  opc: string;
  amf: string;
}

export interface Credentials {
  privateIdentity: string;
  password?: string | undefined;
  sim?: Sim | undefined;
}

function simOf(k: string, { opc, op = '', amf = DEFAULT_AMF }: GivenCredentials): Sim {
  return { k, opc: opc ?? opcOf(Buffer.from(k, 'hex'), Buffer.from(op, 'hex')).toString('hex'), amf };
}

/** Nobody can read a secret in order to send it back, so the kind that is left out stays. Null removes. */
export function withGiven(stored: Credentials, given: GivenCredentials | null | undefined): Credentials {
  const { privateIdentity } = stored;
  if (given === null) return { privateIdentity };
  const after = { privateIdentity, password: stored.password, sim: stored.sim };
  if (given?.password !== undefined) after.password = given.password ?? undefined;
  if (given?.k !== undefined) after.sim = given.k ? simOf(given.k, given) : undefined;
  return after;
}
