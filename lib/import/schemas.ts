import * as z from 'zod';
import { hostName, strict, text } from '../base/schema.ts';
import { FORMATS } from './formats/index.ts';
import { LISTED_PROBLEMS, SUBSCRIBERS_PER_CALL } from './limits.ts';

export const importOptions = strict({
  dryRun: z.boolean().describe('Check everything and store nothing.'),
  format: z.enum(FORMATS).describe('Detected if left out. json and yaml are lab files.'),
  encoding: text(40).min(1).describe('Such as windows-1252, for a file that is neither UTF-8 nor UTF-16.'),
  identity: text(512).min(1).describe('Whom an Sh-Data document is about, if it does not say.'),
  domain: hostName.describe('For identities that are made from an IMSI or MSISDN. By default the realm.'),
  country: z
    .string()
    .regex(/^[a-z]{2}$/i, 'must be two letters (ISO 3166), such as GB')
    .describe('Two letters, such as GB. Numbers in the national form of this country are made international.'),
  credentials: z.boolean().describe('Read passwords and SIM keys too. Those of a lab file are always read.'),
  sheet: text(128).min(1).describe('The one sheet of a workbook to read. For a CSV, the sheet that it was made of.'),
  lineOffset: z.int().min(-1).describe('Added to line numbers, when the body is a part of a longer file.'),
}).partial();

const pattern = text(512).min(1);

export const generateRequest = strict({
  count: z.int().min(1).max(SUBSCRIBERS_PER_CALL, `is over the limit of ${SUBSCRIBERS_PER_CALL} a call`),
  start: z.int().min(0).max(999_999_999_999).optional().describe('The first number. By default 1.'),
  pattern: strict({
    id: pattern.describe('By default user{n}.'),
    impi: pattern.describe('By default {id}@{realm}.'),
    impu: z.array(pattern).min(1).max(16).describe('By default sip:{id}@{realm} and tel:+{msisdn}.'),
    msisdn: text(512).describe('By default 1999{n:7}. Empty for none.'),
    imsi: text(512).describe('By default 00101999{n:7}. Empty for none.'),
  })
    .partial()
    .optional()
    .describe('{n} is the number, and {n:7} the number in 7 digits. Also {realm}, {id}, {msisdn} and {imsi}.'),
  dryRun: z.boolean().optional(),
});

const problem = z.object({
  message: z.string(),
  sheet: z.string().optional().describe('Of a workbook that has several.'),
  line: z.int().optional(),
  column: z.int().optional().describe('Counted from 1: the cell in a CSV row, the character elsewhere.'),
  subscriber: z.string().optional(),
});

export const importReport = z.object({
  imported: z.int().describe('Created, updated and unchanged together.'),
  errors: z.array(problem).describe(`At most ${LISTED_PROBLEMS}.`),
  warnings: z.array(problem).describe(`At most ${LISTED_PROBLEMS}.`),
  format: z.enum([...FORMATS, 'generated']),
  created: z.int(),
  updated: z.int(),
  unchanged: z.int(),
  failed: z.int(),
  dryRun: z.boolean(),
  credentials: z
    .array(z.object({ originHost: z.string(), key: z.string().optional(), secret: z.string().optional() }))
    .describe('Keys and webhook secrets that were generated. They are shown only here.'),
});

export type ImportOptions = z.output<typeof importOptions>;
export type GenerateRequest = z.output<typeof generateRequest>;
export type ImportReport = z.output<typeof importReport>;
export type Problem = z.output<typeof problem>;
