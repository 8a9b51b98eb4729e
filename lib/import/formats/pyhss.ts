import { LIMITS } from '../../base/limits.ts';
import { invalid } from '../../base/results.ts';
import { validate } from '../../base/schema.ts';
import type { DocumentSeed } from '../../provision/lab-file.ts';
import { shData } from '../../sh/sh-data.ts';
import { sipUri } from '../../subscriber/fields.ts';
import { canonicalUri } from '../../subscriber/identity.ts';
import { SH_DATA } from '../../xml/layout.ts';
import { readElement } from '../../xml/read.ts';
import { type PartialSubscriber, registered, type StatedIdentity, withPlus } from '../partial.ts';
import { FileError, type Warn } from '../problems.ts';
import type { Contents, Context, Reader } from '../reader.ts';
import { recordFormatOf } from '../syntax/records.ts';
import { isAucRecord, type Section } from '../syntax/section.ts';
import { validateLong } from '../validate.ts';
import { credentialsIn } from './credentials.ts';
import { imsiOf, listedNumbers, msisdnOf } from './numbers.ts';
import { type Members, recordRow, recordsIn, textOf, textsOf } from './records.ts';
import { documentsIn } from './sh-data.ts';
import { parseFile, rootNameOf } from './xml.ts';

// PyHSS's ims_subscriber and auc records. They hold numbers only; PyHSS makes the identities of them with a template.

/** Where the XCAP document goes. It is the root element of TS 24.623. */
const XCAP_SERVICE_INDICATION = 'simservs';

function numbersOf(record: Members, context: Context): string[] {
  const first = textsOf(record.msisdn, 'msisdn');
  const others = textsOf(record.msisdn_list, 'msisdn_list').flatMap(listedNumbers);
  if (first.length + others.length > LIMITS.identities) {
    throw invalid('msisdn_list', `is over the limit of ${LIMITS.identities} identities`);
  }
  return [
    ...new Set([
      ...first.map((number) => msisdnOf(number, 'msisdn', context)),
      ...others.map((number) => msisdnOf(number, 'msisdn_list', context)),
    ]),
  ];
}

function domainOf(record: Members, imsi: string | undefined, { domain, realm, note }: Context): string {
  const own = textOf(record.scscf_realm, 'scscf_realm')?.trim().toLowerCase();
  // TS 23.003 13.2. An IMSI does not show how long its MNC is; in the Americas most have three digits.
  const mnc = imsi?.slice(3, /^(302|31[0-6]|334|732)/.test(imsi) ? 6 : 5).padStart(3, '0');
  const chosen = domain ?? own ?? (imsi ? `ims.mnc${mnc}.mcc${imsi.slice(0, 3)}.3gppnetwork.org` : realm);
  if (chosen !== (own ?? domain)) {
    note(`PyHSS records hold no identities, so they were made in ${chosen}; choose another domain with --domain`);
  }
  return chosen;
}

function identitiesOf(numbers: string[], imsi: string | undefined, domain: string): StatedIdentity[] {
  const sip = (user: string): string => canonicalUri(`sip:${user}@${domain}`, 'scscf_realm');
  const identities: StatedIdentity[] = numbers.flatMap((number) =>
    [sip(number), `tel:${withPlus(number)}`, `tel:${number}`].map((uri) => ({ uri, madeFor: number })),
  );
  if (imsi && numbers.length > 0) identities.push({ uri: sip(imsi), barred: true });
  return identities;
}

async function shDataIn(xml: string): Promise<Parameters<typeof documentsIn>[0]> {
  try {
    const source = parseFile(xml, 1);
    return await validateLong(shData, readElement(source, source.root, SH_DATA, 'xcap_profile'), 'xcap_profile');
  } catch (error) {
    // Its place is within the member, and not in the file.
    throw error instanceof FileError ? invalid('xcap_profile', error.reason.replace(/^the file /, '')) : error;
  }
}

/** `xcap_profile` holds a simservs document, or the whole User-Data of the last PUR that PyHSS got. */
async function documentsOf(
  record: Members,
  identity: string | undefined,
  context: Context,
  warn: Warn,
): Promise<DocumentSeed[] | undefined> {
  const legacy = textOf(record.sh_profile, 'sh_profile');
  const isLegacyXcap = legacy !== undefined && rootNameOf(legacy) === XCAP_SERVICE_INDICATION;
  const xml = textOf(record.xcap_profile, 'xcap_profile') ?? (isLegacyXcap ? legacy : undefined);
  if (legacy && legacy !== xml) context.note('sh_profile, which PyHSS has deprecated, was not read');
  if (!xml) return undefined;
  if (rootNameOf(xml) === 'Sh-Data') return documentsIn(await shDataIn(xml), identity, warn);
  return [{ identity, serviceIndication: XCAP_SERVICE_INDICATION, sequenceNumber: 0, serviceData: xml }];
}

async function partialOf(record: Members, context: Context, warn: Warn): Promise<PartialSubscriber> {
  const { note } = context;
  const credentials = credentialsIn(record, context);
  if (textOf(record.ifc_path, 'ifc_path')) {
    note('ifc_path names a template on the PyHSS host; import its filter criteria as IMSSubscription XML');
  }
  const written = textOf(record.imsi, 'imsi');
  const imsi = written && imsiOf(written.trim(), 'imsi');
  const numbers = numbersOf(record, context);
  const [msisdn, additionalMsisdn] = numbers;
  if (!imsi && !msisdn) throw invalid('ims_subscriber', 'has neither imsi nor msisdn');
  if (numbers.length > 2) {
    note('Sh has two MSISDNs for a user; further numbers of msisdn_list became public identities only');
  }
  const domain = domainOf(record, imsi, context);
  const publicIdentities = identitiesOf(numbers, imsi, domain);
  const scscf = textOf(record.scscf, 'scscf');
  const scscfName = scscf && validate(sipUri, scscf.trim().replace(/^(?!sips?:)/i, 'sip:'), 'scscf');
  const documents = await documentsOf(record, publicIdentities[0]?.uri, context, warn);
  return {
    privateIdentities: [
      {
        ...(imsi && { imsi }),
        ...(msisdn && { msisdn }),
        ...(additionalMsisdn && { additionalMsisdn }),
        ...credentials,
      },
    ],
    publicIdentities,
    domain,
    amend(entry) {
      entry.repositoryData = documents;
      if (scscfName) entry.state = registered(entry, 'REGISTERED', scscfName);
    },
  };
}

export function readPyhss(records: Section[], context: Context): Contents {
  const rowOf = (section: Section) => recordRow(section, context, partialOf);
  const subscribers = records.filter(({ value }) => !isAucRecord(value)).map(rowOf);
  const sims = records.filter(({ value }) => isAucRecord(value)).map((it) => ({ ...rowOf(it), group: 'auc' }));
  return { format: 'pyhss', rows: [...subscribers, ...sims] };
}

/** The readers of JSON and YAML also hand over a file whose first subscriber is such a record. */
export const pyhssReader: Reader = {
  detect: (start) => (recordFormatOf(start) === 'pyhss' ? 'certain' : undefined),
  read: async (bytes, context) => readPyhss(await recordsIn(bytes, context), context),
};
