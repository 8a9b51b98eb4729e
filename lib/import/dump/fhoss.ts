import { LIMITS } from '../../base/limits.ts';
import { groupBy } from '../../base/lists.ts';
import { nameFrom } from '../partial.ts';
import { FileError, type Warn } from '../problems.ts';
import type { Sections } from '../syntax/section.ts';
import { isSet, serviceProfileOf } from './fhoss-criteria.ts';
import { bytesOf, type TableRow, Tables } from './fhoss-tables.ts';

// Joins the tables of a dump of FHoSS into one record for each subscriber. formats/fhoss.ts validates them.

/** Bits of `auth_scheme`. */
const SCHEMES = { aka: 1 | 2, digest: 4 | 8 | 16 | 128 };
const KEY_BYTES = 16;
const [USER, WILDCARDED_PSI] = ['0', '2'];

function hexOf(bytes = '', length = KEY_BYTES): string {
  return Array.from(bytesOf(bytes.padEnd(length, '\0')), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** The one column `k` is the password, and filled up with zeros it is K. Every scheme is often allowed for either. */
function securityOf({ k = '', auth_scheme, op, opc = '', amf, sqn }: TableRow): object {
  const schemes = Number(auth_scheme);
  const password = new TextDecoder().decode(bytesOf(k.replace(/\0{1,16}$/, '')));
  const hasPassword = schemes & SCHEMES.digest && /^[^\p{Cc}\ufffd]+$/u.test(password);
  const hasKey = schemes & SCHEMES.aka && k && (k.length <= KEY_BYTES || !hasPassword);
  const operatorKey = /[^\0]/.test(opc) ? { opc: hexOf(opc) } : { op: hexOf(op) };
  return {
    ...(hasPassword ? { password } : {}),
    ...(hasKey ? { k: hexOf(k), ...operatorKey, amf: hexOf(amf, 2), sqn: sqn && `0x${sqn}` } : {}),
  };
}

const uriOf = (impu: TableRow): string | undefined =>
  (impu.type === WILDCARDED_PSI && impu.wildcard_psi) || impu.identity;

function kindOf(impu: TableRow, users: TableRow[]): object {
  if (impu.type !== USER) return { type: 'service', psiActivation: isSet(impu.psi_activation) ? 'ACTIVE' : 'INACTIVE' };
  // The first set needs no name.
  const first = users.find(({ id_implicit_set }) => id_implicit_set === impu.id_implicit_set);
  return first === users[0] ? {} : { implicitSet: nameFrom(first?.identity ?? '') };
}

function documentsOf(tables: Tables, impu: TableRow): object[] {
  const rows = tables.where('repository_data', 'id_impu', impu.id).filter(({ rep_data }) => rep_data);
  return rows.map(({ service_indication, sqn, rep_data = '' }) => ({
    identity: uriOf(impu),
    serviceIndication: service_indication,
    sequenceNumber: Number(sqn),
    serviceData: /^\s*<ServiceData>(.*)<\/ServiceData>\s*$/s.exec(rep_data)?.[1] ?? rep_data,
  }));
}

function chargingOf({ pri_ecf, sec_ecf, pri_ccf, sec_ccf }: TableRow = {}): object | undefined {
  if (!pri_ecf && !pri_ccf) return undefined;
  return {
    primaryEventChargingFunctionName: pri_ecf || undefined,
    secondaryEventChargingFunctionName: sec_ecf || undefined,
    primaryChargingCollectionFunctionName: pri_ccf || undefined,
    secondaryChargingCollectionFunctionName: sec_ccf || undefined,
  };
}

function recordOf(tables: Tables, impis: TableRow[], repeatedNames: Set<string | undefined>): object {
  const owners = new Map<TableRow, (string | undefined)[]>();
  for (const impi of impis) {
    for (const link of tables.where('impi_impu', 'id_impi', impi.id)) {
      const impu = tables.byId('impu', link.id_impu);
      if (impu) owners.set(impu, [...(owners.get(impu) ?? []).slice(0, LIMITS.identities), impi.identity]);
    }
  }
  // One more than the limit is enough to have the subscriber refused.
  const impus = [...owners.keys()].slice(0, LIMITS.identities + 1);
  const users = impus.filter(({ type }) => type === USER);
  const name = tables.byId('imsu', impis[0]?.id_imsu)?.name;
  const isOwnName = name && !repeatedNames.has(name);
  return {
    id: nameFrom((isOwnName ? name : impis[0]?.identity) ?? ''),
    privateIdentities: impis.map((impi) => ({ id: impi.identity, security: securityOf(impi) })),
    publicIdentities: impus.map((impu) => ({
      uri: uriOf(impu),
      barred: isSet(impu.barring) || undefined,
      privateIdentities: owners.get(impu),
      ...kindOf(impu, users),
      ...serviceProfileOf(tables, impu),
    })),
    chargingInformation: chargingOf(tables.byId('charging_info', impus[0]?.id_charging_info)),
    repositoryData: impus.flatMap((impu) => documentsOf(tables, impu)),
  };
}

function noteUnread(tables: Tables, note: Warn): void {
  const loose = tables.all('impu').filter(({ id }) => tables.where('impi_impu', 'id_impu', id).length === 0);
  if (loose.length > 0) note(`public identities without a private one were not read: ${loose.length}`);
  for (const table of ['aliases_repository_data', 'sp_shared_ifc_set'] as const) {
    if (tables.all(table).length > 0) note(`the table ${table} was not read`);
  }
}

/** Each subscriber has the line of its first private identity. */
export function* fhossSections(
  chunks: Iterable<Uint8Array>,
  first: Uint8Array,
  { encoding, firstLine, note }: { encoding?: string | undefined; firstLine: number; note: Warn },
): Sections {
  const tables = new Tables(encoding);
  yield* tables.read(chunks, first, firstLine);
  if (tables.all('impi').length === 0) {
    throw new FileError("the file is an SQL dump without rows of FHoSS's table impi; export the subscribers as CSV");
  }
  noteUnread(tables, note);
  const names = tables.all('imsu').map(({ name }) => name);
  const repeatedNames = new Set(names.sort().filter((name, at) => name === names[at - 1]));
  const subscriberOf = ({ id, id_imsu }: TableRow): string => (isSet(id_imsu) ? `imsu ${id_imsu}` : `impi ${id}`);
  for (const impis of groupBy(tables.all('impi'), subscriberOf)) {
    tables.beginSubscriber();
    const value = JSON.parse(JSON.stringify(recordOf(tables, impis, repeatedNames)));
    yield { value, line: tables.lines.get(impis[0] as TableRow) ?? firstLine };
  }
}
