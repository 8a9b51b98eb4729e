import * as z from 'zod';
import { COMMAND_CODES, isCxCommand, isNotificationCommand } from '../base/commands.ts';
import { LIMITS } from '../base/limits.ts';
import { enumeration, hostName, strict, text } from '../base/schema.ts';
import { anyIdentity, sipUri, uri } from '../subscriber/fields.ts';
import { diameterUri } from '../subscriber/profile.ts';
import { DATA_REFERENCE } from '../subscriber/vocabulary.ts';

// A lab's configuration as an admin writes it: in a lab file, and in the bodies of the admin routes.

const dataReference = enumeration(DATA_REFERENCE);

const references = z.array(dataReference).max(64).optional();

export const chosenKey = z
  .string()
  .regex(/^[!-~]{24,256}$/, 'must be 24 to 256 printable ASCII characters, without spaces');

const webhookSecret = z
  .string()
  .regex(/^whsec_(?:[\w+/]{4}){8,21}(?:[\w+/]{2}==|[\w+/]{3}=)?$/, 'must be whsec_ and then 24 to 64 bytes in base64')
  .refine((secret) => !secret.slice(6).includes('_'), 'must be whsec_ and then standard base64');

const httpUrl = z
  .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
  .max(2048, 'is longer than the limit of 2048 characters')
  .refine((url) => !/^\w+:[/\\]*[^/?#]*@/.test(url), 'must hold no user name or password');

export const originHost = z
  .string()
  .regex(/^(\*|\w[\w.-]{0,254})$/, 'must be a host name, such as as1.example.net, or *')
  .toLowerCase();

export const applicationServerEntry = strict({
  originHost,
  alternateHosts: z.array(hostName).max(16).optional().describe('The other nodes of a redundant AS.'),
  serverNames: z.array(uri).max(16).optional().describe('Its names in filter criteria, if not at its Origin-Host.'),
  key: chosenKey.optional().describe('Generated if left out.'),
  clientIds: z
    .array(text(256).min(1))
    .max(16, 'has more than the limit of 16 client ids')
    .optional()
    .describe("The OAuth 2.0 clients whose access tokens stand for this AS. See the lab's setting oauth."),
  permissions: z.union(
    [z.literal('all'), strict({ pull: references, update: references, subscribe: references })],
    'must be "all", or lists of data references under pull, update and subscribe',
  ),
  webhook: strict({
    url: httpUrl,
    secret: webhookSecret.optional().describe('Generated if left out.'),
    disabled: z.boolean().optional().describe('Set when the receiver answers 410. Notifications wait meanwhile.'),
  }).optional(),
});

export const cscfEntry = strict({
  originHost: hostName.describe("The CSCF's Origin-Host."),
  serverName: sipUri.optional().describe('The SIP URI of an S-CSCF that a UAA or LIA may offer.'),
});

/** A lab file's list is stored in one commit. */

export const cscfs = z
  .array(cscfEntry)
  .max(LIMITS.cscfs, `has more than the limit of ${LIMITS.cscfs} CSCFs`)
  .superRefine((entries, context) => {
    const hosts = entries.map((entry) => entry.originHost);
    const twice = hosts.find((host, index) => hosts.indexOf(host) < index);
    if (twice) context.addIssue({ code: 'custom', message: `${twice} is listed twice` });
  });

export const fault = strict({
  command: enumeration(COMMAND_CODES)
    .optional()
    .describe('By default UDR, PUR and SNR; with drop or repeat, PNR. If originHost is a CSCF, the same of Cx.'),
  originHost: hostName.optional(),
  identity: anyIdentity.optional(),
  dataReference: dataReference.optional(),
  result: z.int().min(3000).max(5999).optional().describe('The result code to answer with.'),
  experimental: z
    .boolean()
    .optional()
    .describe('Which kind of code. By default that of Sh or Cx, if it defines the number.'),
  delayMs: z.int().min(0).max(60_000).optional(),
  noAnswer: z.boolean().optional(),
  apply: z.boolean().optional().describe('Carry the request out all the same, as when only the answer is lost.'),
  drop: z.boolean().optional().describe('Lose the notification.'),
  repeat: z.boolean().optional().describe('Send the notification twice.'),
  overload: strict({
    reductionPercentage: z.int().min(0).max(100),
    validitySeconds: z.int().min(0).max(86_400).optional().describe('By default 30.'),
  })
    .optional()
    .describe('An overload report (RFC 7683), for the answers to Diameter requests that announce overload control.'),
  times: z.int().min(1).optional().describe('By default, until cleared.'),
}).superRefine((it, context) => {
  const refuse = (message: string): void => context.addIssue({ code: 'custom', message });
  const [ofRequest, ofNotification] = [it.result || it.noAnswer || it.overload, it.drop || it.repeat];
  if (!ofRequest && !ofNotification && !it.delayMs)
    refuse('does nothing; give result, delayMs, noAnswer, overload, drop or repeat');
  else if (ofNotification && !isNotificationCommand(it.command ?? 'PNR'))
    refuse('drop and repeat apply to the command PNR only, or to RTR and PPR');
  else if (ofRequest && (ofNotification || isNotificationCommand(it.command)))
    refuse('result, noAnswer and overload do not apply to PNR, RTR or PPR');
  else if (it.dataReference && it.command && isCxCommand(it.command))
    refuse(`dataReference does not apply to ${it.command}, which is a command of Cx`);
});

export const faults = z.array(fault, 'must be a list of faults').max(100, 'has more than the limit of 100 faults');

const oauth = strict({
  issuer: httpUrl.describe("Exactly as in the tokens' iss claim, with any slash at its end."),
  audience: text(512).min(1).optional().describe("What the tokens' aud claim must hold."),
  scope: text(256).regex(/^\S+$/, 'must be one scope').optional().describe('A scope that the tokens must have.'),
  jwksUri: httpUrl.optional().describe("The issuer's keys. By default discovered from the issuer."),
}).refine(
  ({ audience, scope }) => audience ?? scope,
  "needs an audience or a scope, or the issuer's tokens for any other service would do here",
);

export const settings = strict({
  realm: hostName.describe('The Diameter realm, and the home domain.'),
  originHost: hostName.describe("The HSS's Diameter identity. By default hss.<realm>."),
  serviceDataBytes: z
    .int()
    .min(1)
    .max(LIMITS.serviceDataBytesCeiling, `is over the limit of ${LIMITS.serviceDataBytesCeiling} bytes`),
  subscriptionSeconds: z.int().min(1).describe('The longest expiry time that is granted to an AS which asks for one.'),
  redirects: z
    .array(strict({ identity: anyIdentity, hosts: z.array(diameterUri).min(1).max(16) }))
    .max(200)
    .describe('Identities or wildcards that live on other HSSs (Dh).'),
  trace: z.boolean(),
  oauth: oauth.describe('Lets an AS that has clientIds send an OAuth 2.0 access token in place of its key.'),
}).partial();

export type ApplicationServerEntry = z.output<typeof applicationServerEntry>;

export type CscfEntry = z.output<typeof cscfEntry>;

export type Fault = z.output<typeof fault>;

export type OAuth = z.output<typeof oauth>;

export type Settings = z.output<typeof settings>;
