import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';
import { invalid } from '../base/results.ts';
import { digits, enumeration, parsedBy, strict, text } from '../base/schema.ts';
import { dsai, dsaiTag, e164, extendedPriority, referenceLocationInformation, sipUri, uri } from './fields.ts';
import { initialFilterCriteria } from './filter-criteria.ts';
import { parseIdentity } from './identity.ts';
import * as names from './vocabulary.ts';

// What an operator provisions for one IMS subscription.

export const subscriberId = text(128).regex(
  /^(?!\.\.?$)[^/\\?#%\p{Cc}]+$/u,
  'must not be empty, nor hold / \\ ? # % or a control character, because it goes in a path',
);

export const serviceProfileName = subscriberId.describe('The name of a shared service profile.');

const externalIdentifier = z
  .string()
  .transform(
    parsedBy((value, field) => {
      const identity = parseIdentity(value, field);
      if (identity.type !== 'external') throw invalid(field, 'must have the form local@domain');
      return identity.value;
    }),
  )
  .pipe(z.string());

const label = text(128).min(1);
export const privateId = text(LIMITS.identityBytes).regex(/^[^\s]+$/, 'must not be empty or hold white space');
export const diameterUri = z
  .string()
  .regex(
    /^(aaas?:\/\/)?[\w.-]{1,255}(:\d{1,5})?(;[\w=]{1,32}){0,2}$/,
    'must be a Diameter URI, such as aaa://host.example.net',
  );

/** What a UE or its serving nodes report, and so may be provisioned or set by an event. */
export const capabilities = {
  imeisv: z
    .string()
    .regex(/^\d{14}(\d{2})?$/, 'must be 14 digits (IMEI) or 16 (IMEISV)')
    .optional(),
  ueSrvccCapability: enumeration(names.SRVCC_CAPABILITY).optional(),
  ue5gSrvccCapability: enumeration(names.SRVCC_5G_CAPABILITY).optional(),
  csrn: e164.optional(),
  mtrrIndication: z.boolean().optional(),
};

export const privateIdentity = strict({
  id: privateId,
  imsi: digits(5, 15).optional(),
  msisdn: e164.optional(),
  additionalMsisdn: e164.optional(),
  externalIdentifiers: z.array(externalIdentifier).max(LIMITS.identities).optional(),
  stnSr: e164.optional(),
  smsRegistrationInfo: strict({ ipSmGwNumber: e164.optional(), scAddress: digits(1, 20).optional() }).optional(),
  referenceLocationInformation: referenceLocationInformation.optional(),
  ...capabilities,
});

export const filterCriteria = strict({ ...initialFilterCriteria.shape, dsaiTags: z.array(dsaiTag).optional() });

/** Set on the subscriber for all its public identities, or on one of them for it alone. */
const serviceProfile = {
  initialFilterCriteria: z.array(filterCriteria).optional(),
  dsai: z.array(dsai).optional(),
  servicePriorityLevel: enumeration(names.SERVICE_PRIORITY_LEVEL).optional(),
  extendedPriority: z.array(extendedPriority).optional(),
  serviceLevelTraceInfo: text().optional(),
};

export const publicIdentity = strict({
  uri,
  type: z.enum(['user', 'service']).optional(),
  barred: z.boolean().optional(),
  aliasGroup: label.optional(),
  implicitSet: label.optional(),
  privateIdentities: z.array(privateId).min(1).optional(),
  psiActivation: enumeration(names.PSI_ACTIVATION).optional(),
  scscfName: sipUri.optional().describe('The preconfigured S-CSCF of a service identity.'),
  applicationServerName: sipUri.optional().describe('The AS that hosts a service identity. An I-CSCF routes to it.'),
  ...serviceProfile,
});

const chargingInformation = strict({
  primaryEventChargingFunctionName: diameterUri.optional(),
  secondaryEventChargingFunctionName: diameterUri.optional(),
  primaryChargingCollectionFunctionName: diameterUri.optional(),
  secondaryChargingCollectionFunctionName: diameterUri.optional(),
}).refine(
  (functions) => functions.primaryEventChargingFunctionName ?? functions.primaryChargingCollectionFunctionName,
  'needs a primary event or collection function (TS 29.328 table D.2, note 2)',
);

export function identities<Identity extends z.ZodType>(identity: Identity): z.ZodArray<Identity> {
  return z.array(identity).min(1).max(LIMITS.identities, `has more than the limit of ${LIMITS.identities} identities`);
}

export const profile = strict({
  id: subscriberId,
  privateIdentities: identities(privateIdentity),
  publicIdentities: identities(publicIdentity),
  chargingInformation: chargingInformation.optional(),
  serviceProfiles: z.array(serviceProfileName).optional(),
  visitedNetworks: z
    .array(text(255).min(1))
    .max(64)
    .optional()
    .describe("Over Cx: where it may register besides the lab's realm. By default anywhere."),
  mayRegister: z.boolean().optional().describe('false: a UAR is refused, unless it is for an emergency.'),
  ...serviceProfile,
});

/** Filter criteria that many subscribers have in common. */
export interface ServiceProfile {
  name: string;
  initialFilterCriteria: FilterCriteria[];
}

export type Profile = z.output<typeof profile> & {
  /** Copies of the service profiles that it names, so that a change of one is a change of the subscriber. Never shown. */
  shared?: ServiceProfile[] | undefined;
};
export type PrivateIdentity = z.output<typeof privateIdentity>;
export type PublicIdentity = z.output<typeof publicIdentity>;
export type FilterCriteria = z.output<typeof filterCriteria>;
