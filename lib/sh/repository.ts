import { replacing } from '../base/lists.ts';
import { RESULTS, ShError } from '../base/results.ts';
import { canonicalUri } from '../subscriber/identity.ts';
import { type Pointer, pointerOf, type Subscriber } from '../subscriber/subscriber.ts';
import type { Answer } from './gateway.ts';
import type { Document, DocumentKey, Hss } from './hss.ts';
import type { RepositoryData } from './sh-data.ts';

const LAST_SEQUENCE_NUMBER = 65535;

/** TS 29.328 6.1.2.1: 0 is for creation only, so 65535 is followed by 1. */
export function nextSequenceNumber(stored: number | undefined): number {
  return stored === undefined ? 0 : (stored % LAST_SEQUENCE_NUMBER) + 1;
}

/** The stored numbers after which a sent one is accepted. None for 0, which needs the data to be absent. */
export function predecessorsOf(sent: number): number[] {
  if (sent === 0) return [];
  return sent === 1 ? [0, LAST_SEQUENCE_NUMBER] : [sent - 1];
}

export function outOfSync(
  { serviceIndication, sequenceNumber }: Pick<Document, 'serviceIndication' | 'sequenceNumber'>,
  stored: Pick<Document, 'sequenceNumber'> | undefined,
  mayRead: boolean,
): ShError {
  const expected = nextSequenceNumber(stored?.sequenceNumber);
  const why = stored
    ? `${expected} expected; read the data again and send the next number`
    : '0 expected; the data does not exist, and 0 creates it';
  return new ShError(
    RESULTS.ERROR_TRANSPARENT_DATA_OUT_OF_SYNC,
    `sequence ${sequenceNumber} sent, ${mayRead ? why : 'which does not follow the stored number'}`,
    {
      dataReference: 'RepositoryData',
      repositoryDataId: { serviceIndication, sequenceNumber },
      ...(stored && mayRead && { currentSequenceNumber: stored.sequenceNumber }),
    },
  );
}

/** Where an identity's document for a service is: with those it is associated with, or in its own repository. */
export function documentKey(pointer: Pointer, serviceIndication: string): DocumentKey {
  const shared = pointer.shared?.find((association) => association.serviceIndication === serviceIndication);
  const repository = shared?.repository ?? (pointer.assignment.repository as string);
  return { subscriberId: pointer.subscriberId, repository, serviceIndication };
}

export function asRepositoryData({
  serviceIndication,
  sequenceNumber,
  serviceData,
  namespaces,
}: Document): RepositoryData {
  if (serviceData === undefined) return { serviceIndication, sequenceNumber };
  return { serviceIndication, sequenceNumber, serviceData, ...(namespaces && { namespaces }) };
}

/** The identities that share all of these services' data, if there are several. */
export function associatedWith(
  { shared }: Pointer,
  serviceIndications: string[],
): Pick<Answer, 'associatedIdentities'> | undefined {
  if (!shared || serviceIndications.length === 0) return undefined;
  const associatedIdentities = serviceIndications
    .map((service) => shared.find(({ serviceIndication }) => serviceIndication === service)?.identities ?? [])
    .reduce((common, identities) => common.filter((identity) => identities.includes(identity)));
  return associatedIdentities.length > 1 ? { associatedIdentities } : undefined;
}

/**
 * Lets further public identities share an identity's documents. One that is unknown, another subscriber's, or has data
 * of its own for the service is passed over. `absent` is what must stay empty for that to hold.
 */
export async function associate(
  hss: Hss,
  subscriber: Subscriber,
  key: string,
  serviceIndications: string[],
  associatedIdentities: string[],
): Promise<{ subscriber: Subscriber; absent: DocumentKey[] }> {
  const pointer = pointerOf(subscriber, key);
  const wanted = associatedIdentities.flatMap(
    (uri) => subscriber.assignments[canonicalUri(uri, 'associatedIdentity')]?.repository ?? [],
  );
  let { associations } = subscriber;
  const absent: DocumentKey[] = [];
  for (const serviceIndication of serviceIndications) {
    const home = documentKey(pointer, serviceIndication);
    const ofService = (associations ?? []).filter((it) => it.serviceIndication === serviceIndication);
    const current = ofService.find(({ repository }) => repository === home.repository);
    const candidates = [...new Set(wanted)]
      .filter(
        (repository) =>
          repository !== home.repository && !ofService.some(({ members }) => members.includes(repository)),
      )
      .map((repository) => ({ ...home, repository }));
    const { documents } = await hss.read(undefined, candidates);
    const joining = candidates.filter((_, index) => !documents[index]);
    if (joining.length === 0) continue;
    const members = [...(current?.members ?? [home.repository]), ...joining.map(({ repository }) => repository)];
    associations = replacing(
      associations,
      { serviceIndication, repository: home.repository, members },
      (it) => it === current,
    );
    absent.push(...joining);
  }
  return { subscriber: absent.length > 0 ? { ...subscriber, associations } : subscriber, absent };
}

/** An association ends with its document. */
export function dissociate(subscriber: Subscriber, deleted: DocumentKey[]): Subscriber {
  const associations = subscriber.associations?.filter(
    (it) => !deleted.some((key) => key.repository === it.repository && key.serviceIndication === it.serviceIndication),
  );
  return { ...subscriber, associations };
}
