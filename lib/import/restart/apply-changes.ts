import type { Lab } from '../../lab/lab.ts';
import { readParsed } from '../formats/lab-file.ts';
import { importAtOnce, readContents } from '../import.ts';
import { problem } from '../problems.ts';
import type { Contents } from '../reader.ts';
import { emptyReport } from '../report.ts';
import type { ImportReport } from '../schemas.ts';
import { HeadChanges } from './head-changes.ts';
import { RowChanges } from './row-changes.ts';

/** Gets a report before its work is recorded as done, because it may hold keys that are shown only once. */
export type Keep = (report: Pick<ImportReport, 'credentials' | 'warnings'>) => Promise<void> | void;

export interface Start {
  keep: Keep;
  /** The start before did not finish. */
  isResumed: boolean;
  /** Leaves the lab's subscribers, and the record of the file's, as they are. */
  withoutSubscribers?: boolean | undefined;
  /** Given while it is unknown which file the lab's data came from, and called once that is settled. */
  onAdopted?: (() => Promise<void>) | undefined;
}

const ADOPTED =
  'the lab has no record of this file, so the entries that it holds already stay as they are, and only new ones are ' +
  'added; import the file to apply all of it';

const LEFT_OUT = "the lab's subscribers are not loaded, since its data is the upstream HSS's";

/** Reads a file's bytes, or a lab file that is parsed already. Identities that it leaves out are made in `realm`. */
export function readSource(lab: Lab, source: unknown, realm: string | undefined): Promise<Contents> {
  if (!(source instanceof Uint8Array)) return readParsed(source);
  return readContents(Object.create(lab, { settings: { value: { ...lab.settings, realm } } }), source);
}

/** Applies what has changed in a file since a start last applied it. Gives the report on its subscribers. */
export async function applyChanges(
  lab: Lab,
  contents: Contents,
  { keep, isResumed, onAdopted, withoutSubscribers }: Start,
): Promise<ImportReport> {
  const headChanges = new HeadChanges(lab, contents.head ?? {});
  const rowChanges = await RowChanges.of(lab, contents.rows);
  const warnings = [...(contents.warnings ?? [])];
  if (withoutSubscribers && contents.rows.length > 0) warnings.push(LEFT_OUT);
  if (onAdopted) {
    const known = await rowChanges.knownToLab();
    if (known.length > 0 || headChanges.isKnownToLab) {
      await headChanges.adopt();
      await rowChanges.adopt(known);
      warnings.push(ADOPTED);
    }
    await onAdopted();
  }
  await keep({ credentials: [], warnings: warnings.map((text) => problem(text)) });

  const head = await headChanges.plan();
  if (isResumed) await keep({ credentials: await headChanges.reissue(), warnings: [] });
  if (Object.keys(head).length > 0) await keep(await importAtOnce(lab, { contents: { head, rows: [] } }));
  await headChanges.done();

  if (withoutSubscribers) return emptyReport('json', false);
  const rows = await rowChanges.plan();
  const report = await importAtOnce(await lab.reload(), { contents: { rows } });
  if (rows.length > 0) await keep(report);
  await (report.failed === 0 ? rowChanges.done() : rowChanges.partlyDone());
  return report;
}
