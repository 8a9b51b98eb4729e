import { strToU8, zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { STORES } from '../support/lab.ts';
import { REALM, useLab } from './support.ts';
import { workbook } from './workbook.ts';

const containing = (...texts) => texts.map((text) => ({ message: expect.stringContaining(text) }));

describe.each(STORES)('a workbook, on %s', (store) => {
  const lab = useLab(store);

  test('each sheet that names identities is read, and a later one adds to an earlier one', async () => {
    const file = workbook(
      {
        Notes: [['Read me first']],
        Users: [
          ['Lab users'],
          [],
          ['IMPI', 'Public\nidentities', 'IMSI', 'Barred', 'Note'],
          ['ann@x', 'ann@x\nann2@x', 1010000000001, false, 'two\nlines, "quoted"'],
          ['#bob@x, who left', 'bob@x'],
          ['cy@x', 'cy@x', { error: '#N/A' }],
        ],
        'Numbers & more': [
          ['imsi', 'msisdn', 'imeisv'],
          ['001010000000001', 15550100001],
          ['001010000000004', 15550100004, 3500000000040101],
        ],
        Old: [['impi'], ['gone@x']],
      },
      { hidden: ['Old'] },
    );
    expect(await lab.import(file)).toMatchObject({
      format: 'xlsx',
      created: 1,
      updated: 1,
      errors: [
        { sheet: 'Numbers & more', line: 3, column: 3, message: expect.stringContaining('shortened') },
        { message: expect.stringMatching(/^sheet "Users", line 6, column 3, .*spreadsheet's error/) },
      ],
      warnings: containing('not read: "Notes", "Old"', 'leading zeros back', '"Note"'),
    });
    expect(Object.values(await lab.subscribers())).toEqual([
      {
        id: 'ann@x',
        privateIdentities: [{ id: 'ann@x', imsi: '001010000000001', msisdn: '15550100001' }],
        publicIdentities: [{ uri: 'sip:ann@x' }, { uri: 'sip:ann2@x' }],
      },
    ]);
    expect(await lab.import(file, 'sheet=Old')).toMatchObject({ created: 1, imported: 1 });
  });
});

describe('a workbook', () => {
  const lab = useLab('embedded');
  const zip = (name, text) => Buffer.from(zipSync({ [name]: strToU8(text) }));
  const header = '<row r="1"><c r="A1" t="inlineStr"><is><t>imsi</t></is></c></row>';
  const shared = Array.from({ length: 200 }, (_, at) => `<row><c r="A${at + 2}" t="s"><v>0</v></c></row>`).join('');

  test('a number that has lost its 0 is warned of, or completed by its country', async () => {
    const file = workbook({ A: [['msisdn'], [7700900702]] });
    expect((await lab.import(file, 'dryRun=true')).warnings).toEqual(containing('lost a leading 0'));
    expect((await lab.import(file, 'country=GB')).warnings).toEqual([]);
    expect(Object.keys(await lab.subscribers())).toEqual([`447700900702@${REALM}`]);
  });

  test.each([
    ['.xls', () => Buffer.from('d0cf11e0a1b11ae1', 'hex'), '', /old Excel workbook \(.xls\).*save it as .xlsx/],
    ['.ods', () => zip('mimetype', 'application/vnd.oasis.opendocument.spreadsheet'), '', /\(.ods\); save it as .xlsx/],
    ['another archive', () => zip('a.csv', 'imsi'), '', /no workbook; unpack it/],
    ['half a workbook', () => workbook({ A: header }).subarray(0, 300), '', /cut short/],
    ['broken XML', () => workbook({ A: '<row><c><v>' }), '', /damaged/],
    ['other text', () => '[]', 'format=xlsx', /no .xlsx workbook/],
    ['no header', () => workbook({ A: [['name']] }), '', /no sheet has a header row/],
    ['another sheet', () => workbook({ A: header }), 'sheet=B', /no sheet "B", only "A"/],
    ['much that packs well', () => workbook({ A: header + ' '.repeat(17e6) }), '', /limit of 16777216 bytes/],
    ['a far cell', () => workbook({ A: `${header}<row r="9000"><c r="ZZ9000"><v>1</v></c></row>` }), '', /limit of/],
    ['a row past the last', () => workbook({ A: `${header}<row r="1e5"/>` }), '', /damaged/],
    ['one text in many cells', () => workbook({ A: header + shared, B: [['x'.repeat(1e5)]] }), '', /limit of/],
  ])('%s is refused with its cause', async (_, file, query, cause) => {
    expect((await lab.post(file(), query)).body.detail).toMatch(cause);
  });
});
