import { subscriberEntry } from '../../provision/lab-file.ts';
import { imsiIn, type PartialSubscriber } from '../partial.ts';
import type { Context, Reader } from '../reader.ts';
import { recordFormatOf } from '../syntax/records.ts';
import { isObject } from '../syntax/section.ts';
import { validateLong } from '../validate.ts';
import { credentialsIn } from './credentials.ts';
import { placeCriteria } from './criteria.ts';
import { type Members, recordRow, recordsIn } from './records.ts';

// A dump of FHoSS's database. dump/fhoss.ts joins its tables into records, which have the form of a lab file's entries
// and the secrets of each private identity under `security`.

async function partialOf(record: Members, context: Context): Promise<PartialSubscriber> {
  const listed = [record.privateIdentities].flat().filter(isObject);
  const withoutSecrets = { ...record, privateIdentities: listed.map(({ security: _, ...identity }) => identity) };
  const entry = await validateLong(subscriberEntry, withoutSecrets, 'subscriber');
  const { id, privateIdentities, publicIdentities, repositoryData, chargingInformation } = entry;
  const criteria = new Map(publicIdentities.map((it) => [it.uri, it.initialFilterCriteria ?? []]));
  return {
    name: id,
    privateIdentities: privateIdentities.map((identity, index) => ({
      ...identity,
      ...imsiIn(identity.id),
      ...credentialsIn(listed[index]?.security ?? {}, context),
    })),
    publicIdentities: publicIdentities.map(({ initialFilterCriteria: _, ...identity }) => identity),
    domain: context.domain ?? context.realm,
    amend(merged) {
      placeCriteria(merged, criteria);
      merged.repositoryData = repositoryData;
      if (chargingInformation) merged.chargingInformation = chargingInformation;
    },
  };
}

export const fhossReader: Reader = {
  detect: (start) => (recordFormatOf(start) === 'fhoss' ? 'certain' : undefined),
  async read(bytes, context) {
    const records = await recordsIn(bytes, context);
    return { rows: records.map((record) => recordRow(record, context, partialOf)) };
  },
};
