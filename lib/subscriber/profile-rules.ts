import { LIMITS } from '../base/limits.ts';
import { invalid, quote } from '../base/results.ts';
import { checkRoomForCopies } from './criteria/service-profile.ts';
import type { Profile, PublicIdentity } from './profile.ts';
import { addressableKeys, privateKeys } from './subscriber.ts';
import { checkWildcard } from './wildcard.ts';

// What a profile must meet beyond its shape.

const OF_USERS = ['aliasGroup', 'implicitSet'] as const;
const OF_SERVICES = ['psiActivation', 'scscfName', 'applicationServerName'] as const;

function checkDistinct(values: string[], field: string): void {
  const twice = values.find((value, index) => values.indexOf(value) < index);
  if (twice !== undefined) throw invalid(field, `has ${quote(twice)} twice`);
}

function checkPublicIdentity(profile: Profile, identity: PublicIdentity, field: string): void {
  checkWildcard(identity.uri, `${field}.uri`);
  const service = identity.type === 'service';
  const unfit = (service ? OF_USERS : OF_SERVICES).find((name) => identity[name] !== undefined);
  if (unfit)
    throw invalid(`${field}.${unfit}`, `applies only to an identity of the type ${service ? 'user' : 'service'}`);
  const stranger = identity.privateIdentities?.find((id) => !profile.privateIdentities.some((it) => it.id === id));
  if (stranger !== undefined) {
    throw invalid(`${field}.privateIdentities`, `${quote(stranger)} is none of the subscriber's private identities`);
  }
  const tags = (identity.dsai ?? profile.dsai ?? []).map(({ dsaiTag }) => dsaiTag);
  checkDistinct(tags, identity.dsai ? `${field}.dsai` : 'dsai');
  const criteria = identity.initialFilterCriteria ?? profile.initialFilterCriteria ?? [];
  const unknown = criteria.flatMap(({ dsaiTags = [] }) => dsaiTags).find((tag) => !tags.includes(tag));
  if (unknown !== undefined) {
    const where = identity.initialFilterCriteria ? `${field}.initialFilterCriteria` : 'initialFilterCriteria';
    throw invalid(where, `names the DSAI tag ${quote(unknown)}, which is not under dsai for ${identity.uri}`);
  }
}

export function checkProfile(profile: Profile): void {
  const { publicIdentities, privateIdentities } = profile;
  checkDistinct(
    publicIdentities.map(({ uri }) => uri),
    'publicIdentities',
  );
  checkDistinct(
    privateIdentities.map(({ id }) => id),
    'privateIdentities',
  );
  checkDistinct(profile.serviceProfiles ?? [], 'serviceProfiles');
  const addressable = addressableKeys(profile).length;
  if (addressable > LIMITS.identities) {
    const counted = `${addressable} public identities, MSISDNs and external identifiers`;
    throw invalid('publicIdentities', `the subscriber has ${counted}; the limit is ${LIMITS.identities}`);
  }
  const all = addressable + privateKeys(profile).length;
  if (all > LIMITS.allIdentities) {
    const counted = `${all} identities, private ones and IMSIs included`;
    throw invalid('privateIdentities', `the subscriber has ${counted}; the limit is ${LIMITS.allIdentities}`);
  }
  for (const [index, identity] of publicIdentities.entries()) {
    checkPublicIdentity(profile, identity, `publicIdentities[${index}]`);
  }
  const index = privateIdentities.findIndex(({ msisdn, additionalMsisdn }) => additionalMsisdn && !msisdn);
  if (index >= 0) throw invalid(`privateIdentities[${index}].additionalMsisdn`, 'needs a basic msisdn beside it');
  checkRoomForCopies(profile);
}
