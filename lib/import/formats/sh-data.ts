import { quote } from '../../base/results.ts';
import type { DocumentSeed, SubscriberEntry } from '../../provision/lab-file.ts';
import { type Identities, type ShData, shData } from '../../sh/sh-data.ts';
import { canonicalUri, parseIdentity } from '../../subscriber/identity.ts';
import type { FilterCriteria, PrivateIdentity, PublicIdentity } from '../../subscriber/profile.ts';
import { SH_DATA } from '../../xml/layout.ts';
import { nameFrom, type PartialSubscriber, registered } from '../partial.ts';
import { FileError, type Warn } from '../problems.ts';
import type { Context } from '../reader.ts';
import { validateLong } from '../validate.ts';
import { withDsaiTags } from './criteria.ts';
import { msisdnOf } from './numbers.ts';
import { xmlReader } from './xml.ts';

// An Sh-Data document, as an HSS answered it: some of the data of one identity.

const SETS = [
  'publicIdentifiers',
  'allIdentities',
  'implicitIdentities',
  'registeredIdentities',
  'aliasIdentities',
] as const;
const OF_DEVICE = [
  'imsi',
  'imeisv',
  'stnSr',
  'csrn',
  'mtrrIndication',
  'ueSrvccCapability',
  'ue5gSrvccCapability',
] as const;
const OF_SERVICE = ['servicePriorityLevel', 'extendedPriority', 'serviceLevelTraceInfo'] as const;
const OF_BINDING = ['ipv4Address', 'ipv6Prefix', 'ipv6InterfaceIdentifier'] as const;
const READ = new Set<string>([
  ...SETS,
  ...OF_DEVICE,
  ...OF_SERVICE,
  ...OF_BINDING,
  ...['imsPrivateUserIdentity', 'smsRegistrationInfo', 'referenceLocationInformation', 'repositoryData'],
  ...['ifcs', 'dsai', 'chargingInformation', 'psiActivation', 'scscfName', 'imsUserState'],
]);

/** The members that have a value. An HSS sends an empty element for data that it lacks. */
function present<Data extends object, Name extends keyof Data>(data: Data, names: readonly Name[]): Pick<Data, Name> {
  const members = names.filter((name) => (data[name] ?? '') !== '').map((name) => [name, data[name]]);
  return Object.fromEntries(members);
}

function publicIdentitiesOf(set: Identities, field: string): PublicIdentity[] {
  const { imsPublicIdentity = [], enhancedImsPublicIdentifiers, identityType, wildcardedPsi, wildcardedImpu } = set;
  const wildcard = wildcardedPsi || wildcardedImpu;
  const plain = wildcard && imsPublicIdentity.length < 2 ? [wildcard] : imsPublicIdentity;
  const listed = enhancedImsPublicIdentifiers ?? plain.map((uri) => ({ imsPublicIdentity: uri, identityType }));
  return listed.flatMap(({ imsPublicIdentity: uri, identityType: type }, index) =>
    uri
      ? {
          uri: canonicalUri(uri, `${field}.imsPublicIdentity[${index}]`),
          ...(type?.endsWith('PSI') && { type: 'service' }),
        }
      : [],
  );
}

function factsOf(data: ShData, given: string | undefined, context: Context, warn: Warn): Partial<PrivateIdentity> {
  const { msisdn = [], extendedMsisdn = [] } = data.publicIdentifiers ?? {};
  const written = [given, ...msisdn, ...extendedMsisdn.map((it) => it.msisdn)];
  const numbers = [
    ...new Set(
      written.flatMap((number) => (number ? msisdnOf(number, 'Sh-Data.publicIdentifiers.msisdn', context) : [])),
    ),
  ];
  if (numbers.length > 2) warn('a private identity has two MSISDNs at most, so the others were not read');
  const sms = present(data.smsRegistrationInfo ?? { ipSmGwNumber: '' }, ['ipSmGwNumber', 'scAddress']);
  const facts = {
    ...present(data, OF_DEVICE),
    msisdn: numbers[0],
    additionalMsisdn: numbers[1],
    smsRegistrationInfo: Object.keys(sms).length > 0 ? sms : undefined,
    referenceLocationInformation: data.referenceLocationInformation?.[0],
  };
  return present(facts, Object.keys(facts) as (keyof typeof facts)[]);
}

function amendProfile(entry: SubscriberEntry, identity: PublicIdentity, data: ShData): void {
  /** An identity's own setting hides the subscriber's. */
  const holder = (member: keyof PublicIdentity & keyof SubscriberEntry) =>
    identity[member] === undefined ? entry : identity;
  for (const member of OF_SERVICE) Object.assign(holder(member), present(data, [member]));
  // An answer holds the criteria of one AS and the DSAIs that were asked for, so the others stay.
  const stated = data.ifcs?.initialFilterCriteria ?? [];
  if (stated.length > 0) {
    const held = holder('initialFilterCriteria').initialFilterCriteria ?? [];
    const serverOf = (criteria: FilterCriteria): string =>
      canonicalUri(criteria.applicationServer.serverName, 'serverName');
    const others = held.filter((criteria) => !stated.some((it) => serverOf(it) === serverOf(criteria)));
    holder('initialFilterCriteria').initialFilterCriteria = [...others, ...withDsaiTags(stated, held)].sort(
      (a, b) => a.priority - b.priority,
    );
  }
  if (data.dsai) {
    const all = [...(holder('dsai').dsai ?? []), ...data.dsai];
    holder('dsai').dsai = [...new Map(all.map((dsai) => [dsai.dsaiTag, dsai])).values()];
  }
  const { chargingInformation = {}, psiActivation } = data;
  const charging = present(
    chargingInformation,
    Object.keys(chargingInformation) as (keyof typeof chargingInformation)[],
  );
  if (Object.keys(charging).length > 0) entry.chargingInformation = charging;
  if (psiActivation) Object.assign(identity, { type: 'service', psiActivation });
}

export function documentsIn(
  { repositoryData }: ShData,
  identity: string | undefined,
  warn: Warn,
): DocumentSeed[] | undefined {
  return repositoryData?.flatMap((document) => {
    if (document.serviceData !== undefined) return { identity, ...document };
    warn(`the RepositoryData ${quote(document.serviceIndication)} has no ServiceData, so it was not read`);
    return [];
  });
}

function amendSeeds(entry: SubscriberEntry, identity: string, data: ShData, isNew: boolean, warn: Warn): void {
  entry.repositoryData = documentsIn(data, identity, warn);
  const { imsUserState = data.scscfName ? 'REGISTERED' : 'NOT_REGISTERED', scscfName } = data;
  const binding = present(data, OF_BINDING);
  const state = registered(entry, imsUserState, scscfName || undefined);
  if (Object.keys(binding).length > 0)
    state.devices = [{ privateIdentity: entry.privateIdentities[0]?.id ?? '', ...binding }];
  if (Object.keys(state).length === 0) return;
  if (isNew) entry.state = state;
  else warn('network state is applied to a new subscriber only; change it with an event');
}

async function partialOf(members: unknown, context: Context, warn: Warn): Promise<PartialSubscriber> {
  const { identity: about, domain, realm } = context;
  const data = await validateLong(shData, members, 'Sh-Data', 'Sh-Data');
  const given = about === undefined ? undefined : parseIdentity(about);
  if (given?.type === 'external') throw new FileError('identity must be a SIP or tel URI, or an MSISDN');
  const listed = SETS.flatMap((set) => publicIdentitiesOf(data[set] ?? {}, `Sh-Data.${set}`));
  const publicIdentities = [...(given?.type === 'public' ? [{ uri: given.value }] : []), ...listed];
  const facts = factsOf(data, given?.type === 'msisdn' ? given.value : undefined, context, warn);
  const [id, ...otherIds] = (data.imsPrivateUserIdentity ?? []).filter(Boolean);
  if (!(id || facts.imsi || facts.msisdn || publicIdentities.length > 0)) {
    throw new FileError('the document does not say whom it is about; name the identity (--identity)');
  }
  const unread = Object.keys(data).filter((member) => !READ.has(member));
  if (unread.length > 0) warn(`not read, because events set them: ${unread.join(', ')}`);
  const aliases = publicIdentitiesOf(data.aliasIdentities ?? {}, 'Sh-Data.aliasIdentities').map(({ uri }) => uri);
  return {
    privateIdentities: [id ? { id, ...facts } : facts, ...otherIds.map((other) => ({ id: other }))],
    publicIdentities,
    domain: domain ?? realm,
    amend(entry, isNew) {
      const all = entry.publicIdentities;
      const identity = all.find(({ uri }) => uri === publicIdentities[0]?.uri) ?? (all[0] as PublicIdentity);
      const group = all.filter(({ uri }) => aliases.length > 1 && aliases.includes(uri));
      const aliasGroup = group.find((it) => it.aliasGroup)?.aliasGroup ?? nameFrom(aliases[0] ?? '');
      for (const alias of group) alias.aliasGroup = aliasGroup;
      amendProfile(entry, identity, data);
      amendSeeds(entry, identity.uri, data, isNew, warn);
    },
  };
}

export const shDataReader = xmlReader('Sh-Data', SH_DATA, partialOf);
