import { newId } from '../../base/ids.ts';
import { chunks, distinct } from '../../base/lists.ts';
import { invalid, quote, RESULTS, ShError } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { serviceDataBytesOf } from '../../lab/context.ts';
import type { Lab } from '../../lab/lab.ts';
import type { Document, DocumentKey, StoredDocument } from '../../sh/hss.ts';
import { documentKey } from '../../sh/repository.ts';
import { documentItemKey } from '../../store/keys.ts';
import { isPresent } from '../../store/snapshots/copies.ts';
import { carryState } from '../../subscriber/carry-state.ts';
import { checkedNode } from '../../subscriber/events.ts';
import type { Profile } from '../../subscriber/profile.ts';
import type { State } from '../../subscriber/state.ts';
import { isAssociated, pointerOf, type Subscriber } from '../../subscriber/subscriber.ts';
import { checkServiceData } from '../../xml/service-data.ts';
import type { DocumentSeed } from '../lab-file.ts';

// What a subscriber's entry has besides its profile. Seeds never overwrite what has happened since.

/** So few that documents of the largest size take little memory. */
const SEEDS_AT_ONCE = 32;

export function seededState(profile: Profile, state: State): State {
  const named = [state.registrations, state.psiActivation, state.dsai].flatMap(
    (list) => list?.map((it) => it.identity) ?? [],
  );
  const stranger = named.find((uri) => !profile.publicIdentities.some((it) => it.uri === uri));
  if (stranger) throw invalid('state', `${quote(stranger)} is none of the subscriber's public identities`);
  const devices = state.devices?.map((device, index) => {
    const field = `state.devices[${index}]`;
    if (!profile.privateIdentities.some(({ id }) => id === device.privateIdentity)) {
      throw invalid(`${field}.privateIdentity`, "is none of the subscriber's private identities");
    }
    return { ...device, nodes: device.nodes?.map((node, at) => checkedNode(node, `${field}.nodes[${at}].`)) };
  });
  return carryState(profile, profile, { ...state, devices });
}

function checkedDocument(lab: Lab, subscriber: Subscriber, seed: DocumentSeed, field: string): Document {
  const { identity = subscriber.profile.publicIdentities[0]?.uri as string, associatedIdentities = [], ...data } = seed;
  const stranger = [identity, ...associatedIdentities].find((uri) => !subscriber.assignments[uri]);
  if (stranger) throw invalid(field, `${quote(stranger)} is none of the subscriber's public identities`);
  const checked = checkServiceData(data, field);
  if (checked.serviceData === undefined) throw invalid(field, 'needs serviceData or serviceJson');
  const [bytes, limit] = [Buffer.byteLength(checked.serviceData), serviceDataBytesOf(lab)];
  if (bytes > limit) {
    throw new ShError(RESULTS.ERROR_TOO_MUCH_DATA, `${field}: ServiceData has ${bytes} bytes; the limit is ${limit}`);
  }
  return Object.assign(documentKey(pointerOf(subscriber, identity), data.serviceIndication), checked);
}

export interface SeededDocuments {
  /** With the associations of the documents to create. */
  subscriber: Subscriber;
  /** As they will be stored. */
  documents: StoredDocument[];
  warnings: string[];
}

/** Checks the seeds, and gives their documents by sort key. */
export async function checkedDocuments(
  lab: Lab,
  subscriber: Subscriber,
  seeds: DocumentSeed[],
): Promise<Map<string, Document>> {
  const documents = new Map<string, Document>();
  for (const [index, seed] of seeds.entries()) {
    const field = `repositoryData[${index}]`;
    const document = checkedDocument(lab, subscriber, seed, field);
    const { sk } = documentItemKey(lab.keyspace, document);
    if (documents.has(sk))
      throw invalid(field, 'names the same document as an earlier entry; aliases share their data');
    documents.set(sk, document);
    await yieldIfBusy();
  }
  return documents;
}

/** The text of each document that exists; for the mark of a deletion, null. */
async function storedTexts({ store, keyspace }: Lab, documents: DocumentKey[]): Promise<(string | null | undefined)[]> {
  const items = await store.getMany(documents.map((it) => documentItemKey(keyspace, it)));
  return items.map((item) => (isPresent(item) ? (item.text ?? null) : undefined));
}

/** The seeds whose documents have never existed. */
export async function seededDocuments(
  lab: Lab,
  subscriber: Subscriber,
  seeds: DocumentSeed[],
  isNew: boolean,
): Promise<SeededDocuments> {
  const wanted = await checkedDocuments(lab, subscriber, seeds);
  const associations = [...(subscriber.associations ?? [])];
  const found: SeededDocuments = { subscriber, documents: [], warnings: [] };
  const shared = new Set(
    associations.flatMap(({ members, serviceIndication }) => members.map((it) => `${it}#${serviceIndication}`)),
  );

  const share = async (document: Document, seed: DocumentSeed, index: number): Promise<void> => {
    const { serviceIndication, repository } = document;
    const others = (seed.associatedIdentities ?? []).map((uri) => subscriber.assignments[uri]?.repository as string);
    const members = distinct([repository, ...others]);
    // An earlier run may have stored the association, and been cut off before the document.
    if (members.length < 2 || isAssociated(subscriber, repository, serviceIndication)) return;
    const own = members.slice(1).map((member) => ({ ...document, repository: member }));
    const isTaken =
      members.some((member) => shared.has(`${member}#${serviceIndication}`)) ||
      own.some((it) => wanted.has(documentItemKey(lab.keyspace, it).sk)) ||
      (!isNew && (await storedTexts(lab, own)).some((text) => typeof text === 'string'));
    if (isTaken) {
      throw invalid(
        `repositoryData[${index}].associatedIdentities`,
        'names an identity that has other data for this service',
      );
    }
    for (const member of members) shared.add(`${member}#${serviceIndication}`);
    associations.push({ serviceIndication, repository, members });
    found.subscriber = { ...subscriber, associations };
  };

  for (const some of chunks([...[...wanted.values()].entries()], SEEDS_AT_ONCE)) {
    const stored = isNew
      ? []
      : await storedTexts(
          lab,
          some.map(([, document]) => document),
        );
    for (const [at, [index, document]] of some.entries()) {
      if (stored[at] === undefined) {
        found.documents.push({ ...document, generation: newId(), version: 1 });
        await share(document, seeds[index] as DocumentSeed, index);
      } else if (stored[at] !== document.serviceData) {
        const name = quote(document.serviceIndication);
        found.warnings.push(`the repository data ${name} has been changed or deleted, and is left as it is`);
      }
    }
    await yieldIfBusy();
  }
  return found;
}
