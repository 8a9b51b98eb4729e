import { SUBSCRIBERS_PER_CALL, WORKBOOK_BYTES } from '../limits.ts';
import { tooManyRows } from '../problems.ts';
import type { Reader, Row } from '../reader.ts';
import { isZip } from '../syntax/text.ts';
import { type Sheet, sheetsOf } from '../workbook/sheets.ts';
import { csvReader } from './csv.ts';

/** Each sheet is read as a CSV. A job stores the sheets as JSON, without their secrets, in place of the workbook. */
export const xlsxReader: Reader = {
  async read(bytes, context) {
    const sheets: Sheet[] = isZip(bytes)
      ? await sheetsOf(bytes, context, WORKBOOK_BYTES.call)
      : JSON.parse(new TextDecoder().decode(bytes));
    let rows: Row[] = [];
    for (const { name: sheet, text, lineOffset } of sheets) {
      const ofSheet = { ...context, sheet, encoding: 'utf-8', firstLine: 1 + lineOffset };
      rows = rows.concat((await csvReader.read(Buffer.from(text), ofSheet)).rows);
      if (rows.length > SUBSCRIBERS_PER_CALL) throw tooManyRows();
    }
    return { rows };
  },
};
