import { provisionedDsai } from './criteria/effective.ts';
import { defaultIdentityOf, implicitSetOf, privateIdsOf } from './groups.ts';
import { capabilities, type Profile, type PublicIdentity } from './profile.ts';
import { imsUserState, withRegistrations } from './registration.ts';
import type { Device, Registration, State } from './state.ts';

const OVERRIDABLE = [...Object.keys(capabilities), 'stnSr'] as (keyof typeof capabilities | 'stnSr')[];

const find = (profile: Profile, uri: string): PublicIdentity | undefined =>
  profile.publicIdentities.find((identity) => identity.uri === uri);

/** A private identity of the form IMSI@domain may give way to another one of that IMSI. */
function successorOf({ privateIdentities }: Profile, id: string): string {
  const same = privateIdentities.find((it) => it.id === id);
  return (same ?? privateIdentities.find(({ imsi }) => imsi && id.startsWith(`${imsi}@`)))?.id ?? id;
}

/** An identity that joins an implicit set takes that set's state. A new set is registered if any member was. */
function registrationOf(before: Profile, after: Profile, state: State, identity: PublicIdentity): Registration {
  const stayedInSet = ({ uri, type, implicitSet }: PublicIdentity): boolean => {
    const was = find(before, uri);
    return was !== undefined && was.implicitSet === implicitSet && (was.type === 'service') === (type === 'service');
  };
  const set = stayedInSet(identity) ? [identity] : implicitSetOf(after, identity);
  const sources = set.some(stayedInSet) ? set.filter(stayedInSet) : set;
  const [held] = sources.flatMap(({ uri }) => state.registrations?.find((it) => it.identity === uri) ?? []);
  // An S-CSCF that registered it over Cx knows only the old one.
  const successor = (id: string): string => (state.scscfHost ? id : successorOf(after, id));
  const belongs = (id: string): boolean => identity.type !== 'service' && privateIdsOf(after, identity).includes(id);
  return {
    ...held,
    identity: identity.uri,
    registered: held?.registered?.map(successor).filter(belongs),
    authenticating: held?.authenticating?.filter(belongs),
  };
}

/** TS 29.228 6.5.2.2: no PPR may change the default identity of a set that is registered, so the user registers anew. */
function losesDefault(before: Profile, after: Profile, state: State, identity: PublicIdentity): boolean {
  if (!state.scscfHost) return false;
  const set = implicitSetOf(after, identity);
  const stayed = set
    .flatMap(({ uri }) => find(before, uri) ?? [])
    .find((was) => was.implicitSet === identity.implicitSet);
  if (!stayed || imsUserState(state, stayed.uri) !== 'REGISTERED') return false;
  return defaultIdentityOf(implicitSetOf(before, stayed))?.uri !== defaultIdentityOf(set)?.uri;
}

function devicesOf(before: Profile, after: Profile, { devices = [] }: State): Device[] {
  return devices.flatMap((device) => {
    const [was, is] = [before, after].map((it) => it.privateIdentities.find(({ id }) => id === device.privateIdentity));
    if (!is) return [];
    const kept = { ...device };
    for (const name of OVERRIDABLE) if (was?.[name] !== is[name]) delete kept[name];
    return kept;
  });
}

type Provisioned = (profile: Profile, identity: PublicIdentity) => unknown;

/** Whether an identity is in both profiles, with the same provisioned value. */
function stays(before: Profile, after: Profile, uri: string, provisioned: Provisioned): boolean {
  const [was, is] = [find(before, uri), find(after, uri)];
  return was !== undefined && is !== undefined && provisioned(before, was) === provisioned(after, is);
}

/** What ASs have set of the DSAIs that stay as they were provisioned. */
export function carryDsai(before: Profile, after: Profile, state: State): State['dsai'] {
  const kept = state.dsai?.filter(({ identity, dsaiTag }) => {
    const value: Provisioned = (profile, publicIdentity) =>
      provisionedDsai({ profile, publicIdentity }, dsaiTag)?.dsaiValue;
    return stays(before, after, identity, value);
  });
  return kept?.length ? kept : undefined;
}

/**
 * The network state of the identities that stay. What an AS or the network has set gives way where the provisioned
 * value changes, since the operator's change would otherwise have no effect.
 */
export function carryState(before: Profile, after: Profile, state: State): State {
  const lists = {
    devices: devicesOf(before, after, state),
    psiActivation: state.psiActivation?.filter(({ identity }) =>
      stays(before, after, identity, (_, it) => `${it.type} ${it.psiActivation}`),
    ),
    dsai: carryDsai(before, after, state),
  };
  const kept = Object.fromEntries(Object.entries(lists).filter(([, list]) => list?.length));
  const uris = [
    ...new Set([
      ...after.publicIdentities.map(({ uri }) => uri),
      ...(state.registrations ?? []).map((it) => it.identity),
    ]),
  ];
  return withRegistrations(
    { scscfName: state.scscfName, scscfHost: state.scscfHost, registrations: state.registrations, ...kept },
    uris,
    ({ identity }) => {
      const provisioned = find(after, identity);
      // TS 29.328 7.6.10: a service identity that goes inactive loses its S-CSCF.
      const deactivated =
        provisioned?.psiActivation === 'INACTIVE' && find(before, identity)?.psiActivation !== 'INACTIVE';
      if (!provisioned || deactivated || losesDefault(before, after, state, provisioned)) return { identity };
      return registrationOf(before, after, state, provisioned);
    },
  );
}
