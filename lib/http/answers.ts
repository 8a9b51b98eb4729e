import * as z from 'zod';
import type { Problem } from '../base/results.ts';
import { enumeration } from '../base/schema.ts';
import type { Answer, Notification } from '../sh/gateway.ts';
import { diameterOrigin } from '../sh/requests.ts';
import type { ShData } from '../sh/sh-data.ts';
import { DATA_REFERENCE, IDENTITY_SET } from '../subscriber/vocabulary.ts';

// The shapes of answers that several routes share, for the OpenAPI document. They are functions so that none is built
// on the way to a first answer, and typed so that they cannot drift from what the code sends.

/** Stands for the schema of Sh-Data, which is large, and which a read does not need. */
export const userData = z.custom<ShData>();

export const result = () => z.object({ code: z.int(), name: z.string(), experimental: z.literal(true).optional() });

const common = () => ({
  wildcardedIdentity: z.string().optional(),
  wildcardType: z.enum(['WILDCARDED_PSI', 'WILDCARDED_IMPU']).optional(),
  associatedIdentities: z.array(z.string()).optional(),
});

export const shAnswer = (): z.ZodType<Answer> =>
  z.object({ result: result(), userData: userData.optional(), expiryTime: z.string().optional(), ...common() });

export const notification = () =>
  z.object({
    id: z.string().describe('The same on every attempt.'),
    identity: z.string().describe('The identity that the AS subscribed with.'),
    privateIdentity: z.string().optional(),
    destinationHost: z.string(),
    lane: z.string().describe('Notifications of one lane come in order.'),
    version: z.int().describe('Grows within a lane.'),
    dataReferences: z
      .array(enumeration(DATA_REFERENCE))
      .describe('What is listed here and absent from userData was removed.'),
    identitySet: z.array(enumeration(IDENTITY_SET)).optional(),
    serverName: z.array(z.string()).optional(),
    dsaiTag: z.array(z.string()).optional(),
    userData,
    diameter: diameterOrigin.optional(),
    ...common(),
  }) satisfies z.ZodType<Notification>;

export const subscription = (): z.ZodType =>
  z.looseObject({
    id: z.string(),
    subscriberId: z.string(),
    originHost: z.string(),
    identity: z.string(),
    dataReference: enumeration(DATA_REFERENCE),
    serviceIndication: z.string().optional(),
    expiryTime: z.string().optional(),
    diameter: diameterOrigin.optional().describe('Present if it was made over Diameter.'),
  });

export const problem = (): z.ZodType<Problem> =>
  z.object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string().describe('The cause, and the fix.'),
    result: result(),
    field: z.string().optional(),
    dataReference: z.string().optional(),
    repositoryDataId: z.object({ serviceIndication: z.string(), sequenceNumber: z.int() }).optional(),
    currentSequenceNumber: z.int().optional(),
    redirectHosts: z.array(z.string()).optional(),
    outcomeUnknown: z.literal(true).optional().describe('An upstream HSS may or may not have applied the update.'),
  });

export const paging = {
  limit: z.int().min(1).max(1000).default(100),
  cursor: z.string().max(2000).optional().describe('The nextCursor of the page before.'),
};

/** A page may be short, or empty, and yet have a successor. */
export function page(name: string, entry: () => z.ZodType): () => z.ZodObject {
  return () =>
    z.object({ [name]: z.array(entry()), nextCursor: z.string().optional().describe('Absent on the last page.') });
}
