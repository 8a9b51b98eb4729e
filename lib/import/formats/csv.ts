import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import type { PrivateIdentity } from '../../subscriber/profile.ts';
import { SUBSCRIBERS_PER_CALL } from '../limits.ts';
import { impliedIdentities, impliedPrivateId, type PartialSubscriber, type StatedIdentity } from '../partial.ts';
import { FileError } from '../problems.ts';
import type { Contents, Context, Reader, Row } from '../reader.ts';
import { type Column, findHeader, isRead, type Table, tableOf } from '../syntax/csv-header.ts';
import { type CsvRecord, csvRecords, identitiesOf, misalignment, ownerOf } from '../syntax/csv-records.ts';
import { CREDENTIALS_ADVICE, isSecretName } from '../syntax/secrets.ts';
import { decoded, startOf } from '../syntax/text.ts';
import { readRow } from './csv-row.ts';

/** Enough for many private identities to share many public ones. */
const MOST_ROWS = 1000;

function addFacts(
  earlier: Partial<PrivateIdentity>,
  facts: Partial<PrivateIdentity>,
  table: Table,
  line: number,
): void {
  for (const [name, value] of Object.entries(facts)) {
    if (isDeepStrictEqual(earlier[name as keyof PrivateIdentity] ?? value, value)) continue;
    const column = table.columns.indexOf(name as Column) + 1;
    throw new FileError(`${name} differs from an earlier row of the same private identity`, { line, column });
  }
  Object.assign(earlier, facts);
}

function partialOf(table: Table, records: CsvRecord[], context: Context): PartialSubscriber {
  const domain = context.domain ?? context.realm;
  const partial: PartialSubscriber = { privateIdentities: [], publicIdentities: [], domain };
  for (const record of records) {
    const { line } = record;
    const { id, privateIdentity, uris, common } = readRow(table, record, context);
    const { id: impi, imsi, msisdn } = privateIdentity;
    if (!(impi || imsi || msisdn || uris.length > 0)) throw new FileError('the row has no identity', { line });
    partial.id ??= id;
    const earlier = partial.privateIdentities.find((it) => (impi ? it.id === impi : !imsi || it.imsi === imsi));
    if (earlier) addFacts(earlier, privateIdentity, table, line);
    else partial.privateIdentities.push(privateIdentity);
    let identities: StatedIdentity[] = uris.map((uri) => ({ uri }));
    if (uris.length === 0 && Object.keys(common).length > 0) {
      identities = impliedIdentities({ ...privateIdentity, id: impliedPrivateId(privateIdentity, partial) }, domain);
    }
    const owner = impi ?? (records.length > 1 && imsi ? `${imsi}@${domain}` : undefined);
    partial.publicIdentities.push(
      ...identities.map((it) => Object.assign({}, common, it, { privateIdentities: owner ? [owner] : undefined })),
    );
  }
  return partial;
}

/** The rows of one subscriber. They wait as JSON, which takes a third of the memory. */
class CsvRow implements Row {
  readonly line: number;
  subscriber: string | undefined;
  private records: string;

  constructor(
    private readonly table: Table,
    private readonly context: Context,
    first: CsvRecord,
  ) {
    this.line = first.line;
    this.records = JSON.stringify(first);
    if (!misalignment(table, first)) this.subscriber = ownerOf(table, first);
  }

  get sheet(): string | undefined {
    return this.context.sheet;
  }

  get group(): string | undefined {
    return this.context.sheet;
  }

  add(record: CsvRecord): void {
    this.records += `,${JSON.stringify(record)}`;
    if (misalignment(this.table, record)) this.subscriber = undefined;
  }

  async read(): Promise<{ partial: PartialSubscriber }> {
    const records: CsvRecord[] = JSON.parse(`[${this.records}]`);
    for (const record of records) {
      const fault = misalignment(this.table, record);
      if (fault) throw new FileError(fault, { line: record.line });
    }
    if (records.length > MOST_ROWS) throw new FileError(`it has more rows than the limit of ${MOST_ROWS}`);
    return { partial: partialOf(this.table, records, this.context) };
  }
}

function noteIgnoredColumns(table: Table, { credentials, note }: Context): void {
  const ignored = table.names.filter((name, index) => name && !isRead(table, index));
  const secret = credentials ? [] : ignored.filter(isSecretName);
  const others = ignored.filter((name) => !secret.includes(name));
  const listed = (names: string[]): string => names.slice(0, 50).map(quote).join(', ');
  if (secret.length > 0) note(`${CREDENTIALS_ADVICE}, so these columns were not read: ${listed(secret)}`);
  if (others.length > 0) note(`these columns were not read: ${listed(others)}`);
}

/** Rows with one id, IMPI or IMSI are one subscriber. A row that adds no identity stands alone, and is a duplicate. */
async function read(bytes: Uint8Array, context: Context): Promise<Contents> {
  const { encoding, firstLine } = context;
  const table = tableOf(startOf(bytes, encoding), context.credentials);
  noteIgnoredColumns(table, context);
  // Excel saves CSV in a code page, which matters only if a column that is read has more than ASCII.
  const text = decoded([bytes], { encoding, lenient: true });
  const rows: CsvRow[] = [];
  const byOwner = new Map<string, CsvRow>();
  const seen = new Set<string>();
  for (const record of csvRecords(text, table, firstLine, SUBSCRIBERS_PER_CALL)) {
    await yieldIfBusy();
    if (!record) continue;
    const [owner, identities] = [ownerOf(table, record), identitiesOf(table, record)];
    const group = byOwner.get(owner);
    if (group && !seen.has(identities)) group.add(record);
    else rows.push(new CsvRow(table, context, record));
    if (owner && !group) byOwner.set(owner, rows.at(-1) as CsvRow);
    seen.add(identities);
  }
  return { rows };
}

export const csvReader: Reader = {
  detect: (start) => (!/^\s*</.test(start) && findHeader(start) ? 'likely' : undefined),
  read,
};
