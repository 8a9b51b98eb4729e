import type { SubscriberEntry } from '../provision/lab-file.ts';
import { privateIdsOf } from '../subscriber/groups.ts';
import { canonicalUri, hostOf, identityKey } from '../subscriber/identity.ts';
import type { PrivateIdentity, Profile, PublicIdentity } from '../subscriber/profile.ts';
import type { State } from '../subscriber/state.ts';
import type { ImsUserState } from '../subscriber/vocabulary.ts';
import type { Warn } from './problems.ts';

export interface StatedIdentity extends PublicIdentity {
  /** The number for which the import has made it up. Those of one number are aliases. */
  madeFor?: string | undefined;
}

/** What a format that cannot describe a whole subscriber says of one. Its identities are canonical. */
export interface PartialSubscriber {
  id?: string | undefined;
  /** The id that it gets if it is new. Unlike `id`, it does not find a subscriber. */
  name?: string | undefined;
  /** At least one. Without `id`, it holds facts about a private identity that the file does not name. */
  privateIdentities: Partial<PrivateIdentity>[];
  /** Here `privateIdentities` lists owners to add, and a member that is `undefined` is removed. */
  publicIdentities: StatedIdentity[];
  /** For the identities that have to be made up. */
  domain: string;
  /** The public identities are a whole implicit registration set. */
  wholeSet?: boolean;
  /** Adds what else the format knows, once the identities are in place. */
  amend?(entry: SubscriberEntry, isNew: boolean, warn: Warn): void;
}

const IMSI_FORM = /^(\d{14,15})@ims\.mnc\d{3}\.mcc\d{3}\.3gppnetwork\.org$/;

/** TS 23.003 13.3: a private identity of this form was made from the IMSI. */
export function imsiIn(privateId: string): { imsi?: string } {
  const imsi = IMSI_FORM.exec(privateId)?.[1];
  return imsi ? { imsi } : {};
}

/** Whether a private identity is only another form of an IMSI. */
export function isMadeOf(privateId: string, imsi: string): boolean {
  return privateId === imsi || privateId.startsWith(`${imsi}@`);
}

export function impliedPrivateId({ id, imsi, msisdn }: Partial<PrivateIdentity>, partial: PartialSubscriber): string {
  if (id) return id;
  if (imsi) return `${imsi}@${partial.domain}`;
  const uris = partial.publicIdentities.map(({ uri }) => uri);
  const sip = uris.find((uri) => uri.includes('@'));
  if (sip) return sip.slice(sip.indexOf(':') + 1);
  return `${msisdn ?? uris[0]?.replace(/^\w+:\+?|;.*/g, '')}@${partial.domain}`;
}

/** No country code begins with 0 (ITU-T E.164). */
export function isNational(number: string): boolean {
  return number.startsWith('0');
}

/** A number as a URI has it. */
export function withPlus(number: string): string {
  return isNational(number) ? number : `+${number}`;
}

/** The public identities of a private identity for which the file lists none. */
export function impliedIdentities(
  { id, imsi, msisdn }: Partial<PrivateIdentity> & { id: string },
  domain: string,
): StatedIdentity[] {
  const own = canonicalUri(`sip:${id.replace(/^sip:/, '')}${id.includes('@') ? '' : `@${domain}`}`, 'impi');
  if (!msisdn) return [{ uri: own }];
  const tel = { uri: `tel:${withPlus(msisdn)}`, madeFor: msisdn };
  if (!own.startsWith(`sip:${imsi}@`)) return [{ uri: own, madeFor: msisdn }, tel];
  // TS 23.003 13.4B: the temporary identity, made from the IMSI, serves only to register.
  return [{ uri: `sip:${withPlus(msisdn)}@${hostOf(own)}`, madeFor: msisdn }, tel, { uri: own, barred: true }];
}

/** The keys of the identities that a partial subscriber states, in kinds, the most telling kind first. */
export function statedKeys({ privateIdentities, publicIdentities }: PartialSubscriber): string[][] {
  const ids: string[] = [];
  const imsis: string[] = [];
  const addresses = publicIdentities.map(({ uri }) => uri);
  for (const { id, imsi, msisdn } of privateIdentities) {
    if (id) ids.push(identityKey({ type: 'private', value: id }));
    if (imsi) imsis.push(identityKey({ type: 'imsi', value: imsi }));
    if (msisdn) addresses.push(identityKey({ type: 'msisdn', value: msisdn }));
  }
  return [ids, imsis, addresses].filter((kind) => kind.length > 0);
}

/** The network state in which all of a subscriber's identities have one IMS user state. */
export function registered(profile: Profile, userState: ImsUserState, scscfName: string | undefined): State {
  if (userState === 'NOT_REGISTERED') return {};
  const registrations = profile.publicIdentities.map((identity) => {
    const privateIds = privateIdsOf(profile, identity);
    if (userState === 'REGISTERED_UNREG_SERVICES' || identity.type === 'service') {
      return { identity: identity.uri, unregisteredServices: true };
    }
    return { identity: identity.uri, [userState === 'REGISTERED' ? 'registered' : 'authenticating']: privateIds };
  });
  return { scscfName, registrations };
}

/** A subscriber id or a label made from an identity. */
export function nameFrom(identity: string): string {
  return identity.replace(/[/\\?#%]|[^!-~]/gu, '_').slice(0, 128);
}
