import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';
import { enumeration, hostName, strict, text, time } from '../base/schema.ts';
import { credentials } from '../cx/auth/credentials.ts';
import { applicationServerEntry, chosenKey, cscfs, faults, settings } from '../lab/schemas.ts';
import { diameterOrigin, subscribeRequest } from '../sh/requests.ts';
import { repositoryData } from '../sh/sh-data.ts';
import { serviceProfile } from '../subscriber/criteria/service-profile.ts';
import { anyIdentity, dsaiTag, serviceIndication, uri } from '../subscriber/fields.ts';
import { identities, privateIdentity, profile } from '../subscriber/profile.ts';
import { state } from '../subscriber/state.ts';
import { DATA_REFERENCE, IDENTITY_SET } from '../subscriber/vocabulary.ts';

// The lab file. Its list entries are also the bodies of the admin routes.

const dataReference = enumeration(DATA_REFERENCE);

const documentSeed = strict({
  identity: uri.optional().describe("By default the subscriber's first public identity."),
  ...repositoryData.shape,
  sequenceNumber: repositoryData.shape.sequenceNumber.default(0),
  associatedIdentities: z.array(uri).max(LIMITS.identities).optional(),
});

const subscriptionSeed = strict({
  originHost: hostName,
  identity: anyIdentity,
  privateIdentity: text(LIMITS.identityBytes).optional(),
  dataReference,
  serviceIndication: serviceIndication.optional(),
  identitySet: enumeration(IDENTITY_SET).optional(),
  serverName: uri.optional(),
  dsaiTag: dsaiTag.optional(),
  expiryTime: time.optional(),
  oneTime: z.boolean().optional(),
  diameter: diameterOrigin.optional(),
  ...subscribeRequest.pick({ serviceObject: true, asArray: true }).shape,
});

const privateIdentityEntry = strict({
  ...privateIdentity.shape,
  credentials: credentials.nullish().meta({
    writeOnly: true,
    description: 'For Cx. Never shown. A kind that is left out stays, and null removes all.',
  }),
});

/** A profile, and seeds: what the subscriber starts with, and which never overwrite what has happened since. */
export const subscriberEntry = strict({
  ...profile.shape,
  privateIdentities: identities(privateIdentityEntry),
  repositoryData: z.array(documentSeed).optional().describe('Each is created unless it exists or has been deleted.'),
  state: state.optional().describe('Network state. Applied to a new subscriber only.'),
  subscriptions: z.array(subscriptionSeed).optional().describe('Applied to a new subscriber only.'),
});

export const labFile = strict({
  ...settings.shape,
  bridgeKey: chosenKey.optional(),
  applicationServers: z.array(applicationServerEntry).optional(),
  cscfs: cscfs.optional().describe('The hosts that are served Cx.'),
  faults: faults.optional(),
  serviceProfiles: z.array(serviceProfile).optional().describe('Filter criteria that subscribers share.'),
  subscribers: z.array(subscriberEntry).optional(),
});

export type SubscriberEntry = z.output<typeof subscriberEntry>;
export type DocumentSeed = z.output<typeof documentSeed>;
export type SubscriptionSeed = z.output<typeof subscriptionSeed>;
/** A lab file as it is written. */
export type LabFile = z.input<typeof labFile>;
