import * as z from 'zod';
import { digits, enumeration, text } from '../../base/schema.ts';
import { extendedPriority, uri } from '../../subscriber/fields.ts';
import { initialFilterCriteria } from '../../subscriber/filter-criteria.ts';
import { type PublicIdentity, privateId } from '../../subscriber/profile.ts';
import { SERVICE_PRIORITY_LEVEL } from '../../subscriber/vocabulary.ts';
import { type Content, type Element, INITIAL_FILTER_CRITERIA, type Layout } from '../../xml/layout.ts';
import { imsiIn, type PartialSubscriber } from '../partial.ts';
import type { Warn } from '../problems.ts';
import type { Context } from '../reader.ts';
import { validateLong } from '../validate.ts';
import { placeCriteria } from './criteria.ts';
import { xmlReader } from './xml.ts';

// The user profile that an HSS sends to an S-CSCF (TS 29.228 Annex E): one implicit registration set.

const ROOT = 'IMSSubscription';

const one = (tag: string, member: string, content: Content = 'token'): Element => ({ tag, member, content });
const many = (tag: string, member: string, content?: Content): Element => ({
  ...one(tag, member, content),
  repeats: true,
});

/** Releases and vendors disagree on how deep an Extension holds an element, so any depth will do. */
function withExtensions(level: Layout, extensions: Layout): Layout {
  const extension: Layout = [...extensions];
  extension.push({ tag: 'Extension', content: extension });
  return [...level, ...extension];
}

const PUBLIC_IDENTITY = withExtensions(
  [one('BarringIndication', 'barringIndication', 'boolean'), one('Identity', 'identity')],
  [
    one('IdentityType', 'identityType', 'integer'),
    one('WildcardedPSI', 'wildcardedPsi'),
    one('WildcardedIMPU', 'wildcardedImpu'),
    one('DisplayName', 'displayName'),
    one('AliasIdentityGroupID', 'aliasIdentityGroupId'),
    one('ServiceLevelTraceInfo', 'serviceLevelTraceInfo', 'text'),
    one('ServicePriorityLevel', 'servicePriorityLevel'),
    many('ExtendedPriority', 'extendedPriority', [
      one('PriorityNamespace', 'priorityNamespace'),
      one('PriorityLevel', 'priorityLevel'),
    ]),
  ],
);

const SERVICE_PROFILE = withExtensions(
  [
    many('PublicIdentity', 'publicIdentity', PUBLIC_IDENTITY),
    many('InitialFilterCriteria', 'initialFilterCriteria', INITIAL_FILTER_CRITERIA),
    one('CoreNetworkServicesAuthorization', 'authorization', [one('SubscribedMediaProfileId', 'mediaProfile')]),
  ],
  [many('SharedIFCSetID', 'sharedIfcSetId')],
);

const IMS_SUBSCRIPTION = withExtensions(
  [one('PrivateID', 'privateId'), many('ServiceProfile', 'serviceProfile', SERVICE_PROFILE)],
  [one('IMSI', 'imsi')],
);

const publicIdentity = z.object({
  identity: uri,
  barringIndication: z.boolean('must be 0 or 1').optional(),
  identityType: z.int().min(0).max(4).optional(),
  wildcardedPsi: uri.optional(),
  wildcardedImpu: uri.optional(),
  aliasIdentityGroupId: text(128).optional(),
  serviceLevelTraceInfo: text().optional(),
  servicePriorityLevel: enumeration(SERVICE_PRIORITY_LEVEL).optional(),
  extendedPriority: z.array(extendedPriority).optional(),
});

const imsSubscription = z.object({
  privateId,
  imsi: digits(5, 15).optional(),
  serviceProfile: z.array(
    z.object({
      publicIdentity: z.array(publicIdentity),
      initialFilterCriteria: z.array(initialFilterCriteria).default([]),
      sharedIfcSetId: z.array(z.string()).optional(),
    }),
  ),
});

function identityOf(read: z.output<typeof publicIdentity>): PublicIdentity {
  const { identity, barringIndication, identityType, wildcardedPsi, wildcardedImpu, aliasIdentityGroupId, ...rest } =
    read;
  return {
    uri: wildcardedPsi ?? wildcardedImpu ?? identity,
    barred: barringIndication || undefined,
    // 1 and 2 are a distinct and a wildcarded PSI.
    ...((identityType === 1 || identityType === 2) && { type: 'service' }),
    ...(aliasIdentityGroupId && { aliasGroup: aliasIdentityGroupId }),
    ...rest,
  };
}

async function partialOf(members: unknown, { domain, realm }: Context, warn: Warn): Promise<PartialSubscriber> {
  const { privateId: id, imsi, serviceProfile } = await validateLong(imsSubscription, members, ROOT, ROOT);
  if (serviceProfile.some(({ sharedIfcSetId }) => sharedIfcSetId)) {
    warn('SharedIFCSetID was not read: the criteria of a shared set are at the S-CSCF, not in this file');
  }
  const listed = serviceProfile.flatMap((it) =>
    it.publicIdentity.map((read) => [identityOf(read), it.initialFilterCriteria] as const),
  );
  return {
    privateIdentities: [{ id, ...(imsi ? { imsi } : imsiIn(id)) }],
    publicIdentities: listed.map(([identity]) => ({ ...identity, privateIdentities: [id] })),
    domain: domain ?? realm,
    wholeSet: true,
    amend: (entry) => placeCriteria(entry, new Map(listed.map(([{ uri }, criteria]) => [uri, criteria]))),
  };
}

export const cxReader = xmlReader(ROOT, IMS_SUBSCRIPTION, partialOf);
