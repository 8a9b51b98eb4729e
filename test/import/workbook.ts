import { strToU8, zipSync } from 'fflate';
import { escapeAttribute, escapeText } from '../../lib/xml/document.ts';

const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';

/** Text, a number, a boolean, nothing, or `{ error: '#N/A' }`. Texts are shared, as Excel stores them. */
function cellXml(cell, place, texts) {
  if (cell === null || cell === undefined) return '';
  if (cell.error) return `<c r="${place}" t="e"><v>${cell.error}</v></c>`;
  if (typeof cell === 'string') return `<c r="${place}" t="s"><v>${texts.push(cell) - 1}</v></c>`;
  return `<c r="${place}"${typeof cell === 'boolean' ? ' t="b"' : ''}><v>${Number(cell)}</v></c>`;
}

function sheetXml(rows, texts) {
  const rowXml = (cells, at) =>
    `<row r="${at + 1}">${cells.map((cell, column) => cellXml(cell, String.fromCharCode(65 + column) + (at + 1), texts)).join('')}</row>`;
  return `<worksheet ${MAIN}><sheetData>${typeof rows === 'string' ? rows : rows.map(rowXml).join('')}</sheetData></worksheet>`;
}

/**
 * An .xlsx file, from each sheet's name and its rows of up to 26 cells: `workbook({ SIMs: [['imsi'], ['00101…']] })`.
 * A sheet may also be given as the XML of its rows.
 */
export function workbook(sheets, { hidden = [] as string[] } = {}) {
  const names = Object.keys(sheets);
  const texts: string[] = [];
  const each = (xmlOf) => names.map((name, at) => xmlOf(at + 1, name)).join('');
  const state = (name) => (hidden.includes(name) ? 'hidden' : 'visible');
  const files = {
    ...Object.fromEntries(names.map((name, at) => [`xl/worksheets/sheet${at + 1}.xml`, sheetXml(sheets[name], texts)])),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONSHIPS}"><sheets>${each(
      (n, name) => `<sheet name="${escapeAttribute(name)}" sheetId="${n}" state="${state(name)}" r:id="rId${n}"/>`,
    )}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${each(
      (n) => `<Relationship Id="rId${n}" Type="${RELATIONSHIPS}/worksheet" Target="worksheets/sheet${n}.xml"/>`,
    )}</Relationships>`,
    'xl/sharedStrings.xml': `<sst ${MAIN}>${texts.map((text) => `<si><t>${escapeText(text)}</t></si>`).join('')}</sst>`,
  };
  return Buffer.from(zipSync(Object.fromEntries(Object.entries(files).map(([name, xml]) => [name, strToU8(xml)]))));
}
