import * as z from 'zod';
import { enumeration } from '../../base/schema.ts';
import type { AuthDataItem, CxAnswer, CxNotification } from '../../cx/gateway.ts';
import type { ImsSubscription } from '../../cx/user-data.ts';
import { REASON_CODE } from '../../cx/vocabulary.ts';
import { initialFilterCriteria } from '../../subscriber/filter-criteria.ts';
import { privateIdentity, profile, publicIdentity } from '../../subscriber/profile.ts';
import { IDENTITY_TYPE } from '../../subscriber/vocabulary.ts';
import { notification, result } from '../answers.ts';

// The shapes of Cx's answers and notifications, for the OpenAPI document.

const described = (description: string) => z.string().describe(description);

const imsSubscription = (): z.ZodType<ImsSubscription> => {
  const identity = z.object({
    identity: described('As provisioned: for a wildcard, the wildcard.'),
    identityType: enumeration(IDENTITY_TYPE),
    ...publicIdentity.pick({
      barred: true,
      aliasGroup: true,
      servicePriorityLevel: true,
      extendedPriority: true,
      serviceLevelTraceInfo: true,
    }).shape,
  });
  const serviceProfile = z.object({
    publicIdentities: z.array(identity),
    initialFilterCriteria: z.array(initialFilterCriteria).describe('By priority, less those that a DSAI masks.'),
  });
  return z
    .object({
      privateId: described('The private identity.'),
      serviceProfiles: z.array(serviceProfile).describe('Identities share one only if they are aliases.'),
      ...privateIdentity.pick({ imsi: true, referenceLocationInformation: true }).shape,
    })
    .describe('The profile of one implicit registration set (TS 29.228 annex E).');
};

const authDataItem = (): z.ZodType<AuthDataItem> =>
  z.object({
    scheme: described('SIP-Authentication-Scheme.'),
    itemNumber: z.int().optional().describe('The order in which to use several.'),
    authenticate: described('In hex: RAND and AUTN, or a nonce.').optional(),
    authorization: described('In hex: XRES, or for Digest-MD5 the password.').optional(),
    confidentialityKey: described('CK in hex.').optional(),
    integrityKey: described('IK in hex.').optional(),
    digest: z
      .object({
        realm: described('Digest-Realm.'),
        algorithm: z.literal('MD5').describe('Digest-Algorithm.'),
        qop: z.literal('auth').describe('Digest-QoP.'),
        ha1: described('Digest-HA1.'),
      })
      .optional()
      .describe('For SIP Digest.'),
  });

export const cxAnswer = (): z.ZodType<CxAnswer> =>
  z.object({
    result: result().describe('The Cx result. A success may be an experimental one, from 2001 to 2004.'),
    privateIdentity: described('User-Name, in an SAA and an MAA.').optional(),
    identity: described('Public-Identity, in an MAA.').optional(),
    serverName: described('The SIP URI of the S-CSCF, or of the AS of a service identity.').optional(),
    serverCapabilities: z
      .object({ serverNames: z.array(z.string()).describe('Their SIP URIs.') })
      .optional()
      .describe('The S-CSCFs that an I-CSCF may choose from.'),
    wildcardedIdentity: z.string().optional(),
    userData: imsSubscription().optional(),
    chargingInformation: profile.shape.chargingInformation,
    associatedPrivateIdentities: z.array(z.string()).optional().describe('All those of a subscriber that has several.'),
    authDataItems: z.array(authDataItem()).optional().describe('SIP-Auth-Data-Item, in an MAA.'),
  });

const push = (): z.ZodType<CxNotification['cx']> =>
  z
    .union([
      z.object({
        command: z.literal('RTR').describe('Registration-Termination-Request.'),
        identities: z.array(z.string()).describe('The public identities to deregister.'),
        reasonCode: enumeration(REASON_CODE).describe('Why, as a Reason-Code.'),
        reasonInfo: described('Why, in words.').optional(),
        serverName: described('The name that the S-CSCF had stored. It is no part of the RTR.'),
      }),
      z.object({
        command: z.literal('PPR').describe('Push-Profile-Request.'),
        changed: z
          .array(z.enum(['userData', 'chargingInformation', 'digest']))
          .describe('The members that it has once it is fetched.'),
        userData: imsSubscription().optional(),
        chargingInformation: profile.shape.chargingInformation,
        digest: z
          .object({ serverName: described('The SIP URI of the S-CSCF.') })
          .optional()
          .describe('The password has changed. The bridge gets its HA1 from multimedia-auth, with forPush.'),
      }),
    ])
    .describe('What an RTR or a PPR says.');

/** A PNR, an RTR or a PPR. */
export const anyNotification = () => notification().extend({ cx: push().optional() });

export const cxNotification = (): z.ZodType<CxNotification> =>
  notification().extend({ privateIdentity: z.string(), cx: push() });
