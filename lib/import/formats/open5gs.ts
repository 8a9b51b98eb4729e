import { invalid } from '../../base/results.ts';
import type { PartialSubscriber } from '../partial.ts';
import type { Context, Reader } from '../reader.ts';
import { recordFormatOf } from '../syntax/records.ts';
import { isObject } from '../syntax/section.ts';
import { credentialsIn } from './credentials.ts';
import { imeisvOf, imsiOf, numbersOfUser } from './numbers.ts';
import { type Members, recordRow, recordsIn, textOf, textsOf } from './records.ts';

// Open5GS's collection `subscribers`. A record says what a CSV row with the same numbers does.

async function partialOf(record: Members, context: Context): Promise<PartialSubscriber> {
  const imsi = textOf(record.imsi, 'imsi');
  if (!imsi) throw invalid('imsi', 'is required; export the collection subscribers');
  const [imeisv] = textsOf(record.imeisv, 'imeisv');
  const facts = {
    imsi: imsiOf(imsi.trim(), 'imsi'),
    ...numbersOfUser(textsOf(record.msisdn, 'msisdn'), 'msisdn', context),
    ...(imeisv && { imeisv: imeisvOf(imeisv, 'imeisv') }),
    ...(isObject(record.security) && credentialsIn(record.security, context)),
  };
  return { privateIdentities: [facts], publicIdentities: [], domain: context.domain ?? context.realm };
}

export const open5gsReader: Reader = {
  detect: (start) => (recordFormatOf(start) === 'open5gs' ? 'certain' : undefined),
  async read(bytes, context) {
    const records = await recordsIn(bytes, context);
    return { rows: records.map((record) => recordRow(record, context, partialOf)) };
  },
};
