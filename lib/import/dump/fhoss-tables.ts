import { encodingOf } from '../../xml/decode.ts';
import { FileError } from '../problems.ts';
import { decoded } from '../syntax/text.ts';
import { insertedRows, type SqlRow } from './sql.ts';

// The tables of FHoSS's database hss_db that are read, and their columns in the order of a dump.

const PERMISSION_COLUMNS = 29;

const COLUMNS = {
  imsu: 'id name',
  impi: 'id id_imsu identity k auth_scheme default_auth_scheme amf op sqn',
  impu: `id identity type barring user_state id_sp id_implicit_set id_charging_info wildcard_psi display_name
    psi_activation`,
  impi_impu: 'id id_impi id_impu',
  repository_data: 'id sqn id_impu service_indication rep_data',
  aliases_repository_data: 'id',
  charging_info: 'id name pri_ecf sec_ecf pri_ccf sec_ccf',
  sp_ifc: 'id id_sp id_ifc priority',
  sp_shared_ifc_set: 'id',
  ifc: 'id name id_application_server id_tp profile_part_ind',
  application_server: `id name server_name default_handling service_info ${'- '.repeat(PERMISSION_COLUMNS)}
    include_register_request include_register_response`,
  tp: 'id name condition_type_cnf',
  spt: `id id_tp condition_negated grp type requesturi method header header_content session_case sdp_line
    sdp_line_content registration_type`,
  dsai: 'id dsai_tag',
  dsai_ifc: 'id id_dsai id_ifc',
  dsai_impu: 'id id_dsai id_impu dsai_value',
};
type TableName = keyof typeof COLUMNS;

const NAMES = new Map(Object.entries(COLUMNS).map(([table, names]) => [table, names.split(/\s+/)]));
/** Later versions have OPc after OP, which shows in the length of a row. */
const IMPI_WITH_OPC = { length: 15, names: COLUMNS.impi.replace(' op ', ' op opc ').split(' ') };
/** They hold bytes, and all others text. */
const BINARY = ['k', 'amf', 'op', 'opc'];

/** Of the rows that make up one subscriber. Shared rows count each time, so a short dump can stand for gigabytes. */
const JOINED_CHARACTERS = 8 * 1024 * 1024;
const CHARACTERS_PER_ROW = 100;

export type TableRow = Record<string, string | undefined>;

/** One character for each byte. A shell may have saved the dump as UTF-16. */
function bytesAsText(chunks: Iterable<Uint8Array>, first: Uint8Array): string {
  const isWide = encodingOf(first).startsWith('utf-16');
  const narrow = isWide ? Array.from(decoded(chunks, {}), (text) => new TextEncoder().encode(text)) : chunks;
  const pieces: string[] = [];
  for (const bytes of narrow) {
    for (let at = 0; at < bytes.length; at += 8192) pieces.push(String.fromCharCode(...bytes.subarray(at, at + 8192)));
  }
  const text = pieces.join('').replace(/^\xef\xbb\xbf/, '');
  return text.includes('\n') ? text : text.replaceAll('\r', '\n');
}

export function bytesOf(value = ''): Uint8Array {
  return Uint8Array.from(value, (character) => character.charCodeAt(0));
}

export class Tables {
  readonly lines = new Map<TableRow, number>();
  private readonly lengths = new Map<TableRow, number>();
  private room = Infinity;
  private readonly rows = new Map<string, TableRow[]>();
  private readonly indexes = new Map<string, Map<string | undefined, TableRow[]>>();

  constructor(private readonly encoding: string | undefined) {}

  /** Yields now and then, so that the caller can let others run. */
  *read(chunks: Iterable<Uint8Array>, first: Uint8Array, firstLine: number): Generator<undefined> {
    for (const row of insertedRows(bytesAsText(chunks, first), firstLine)) {
      if (row) this.add(row);
      else yield;
    }
  }

  all(table: TableName): TableRow[] {
    return this.rows.get(table) ?? [];
  }

  where(table: TableName, column: string, value: string | undefined): TableRow[] {
    const name = `${table}.${column}`;
    let index = this.indexes.get(name);
    if (!index) {
      index = new Map();
      for (const row of this.all(table)) index.get(row[column])?.push(row) ?? index.set(row[column], [row]);
      this.indexes.set(name, index);
    }
    const found = (value !== undefined && index.get(value)) || [];
    for (const row of found) this.room -= this.lengths.get(row) ?? 0;
    if (this.room < 0) throw new FileError(`a subscriber's rows are over the limit of ${JOINED_CHARACTERS} characters`);
    return found;
  }

  /** What is looked up from here on counts towards one subscriber. */
  beginSubscriber(): void {
    this.room = JOINED_CHARACTERS;
  }

  byId(table: TableName, id: string | undefined): TableRow | undefined {
    return this.where(table, 'id', id)[0];
  }

  private add({ table, line, columns, values }: SqlRow): void {
    const hasOpc = table === 'impi' && values.length === IMPI_WITH_OPC.length;
    const known = hasOpc ? IMPI_WITH_OPC.names : NAMES.get(table);
    if (!known) return;
    // Older versions lack the last columns of an AS.
    if (!columns && values.length < known.length && table !== 'application_server') {
      throw new FileError(`a row of ${table} has ${values.length} values, fewer than FHoSS's table`, { line });
    }
    const row: TableRow = {};
    for (const [index, name] of (columns ?? known).entries()) {
      row[name] = BINARY.includes(name) ? values[index] : this.textOf(values[index], line);
    }
    this.lines.set(row, line);
    this.lengths.set(row, CHARACTERS_PER_ROW + values.join('').length);
    this.rows.get(table)?.push(row) ?? this.rows.set(table, [row]);
  }

  private textOf(value: string | undefined, line: number): string | undefined {
    if (value === undefined || !/[\x80-\xff]/.test(value)) return value;
    try {
      return [...decoded([bytesOf(value)], { encoding: this.encoding, exact: true })].join('');
    } catch (error) {
      throw error instanceof FileError ? new FileError(error.reason, { line }) : error;
    }
  }
}
