import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { STORES } from '../support/lab.ts';
import { REALM, subscriber, useLab } from './support.ts';

const KI = '465B5CE8B199B49FAA5F0A2EE238A6BC';
const uris = (entry) => entry.publicIdentities.map(({ uri }) => uri);

describe.each(STORES)('a CSV, on %s', (store) => {
  const lab = useLab(store);

  test('the example gives subscribers that an AS can read, and gives them only once', async () => {
    const example = readFileSync(new URL('../../examples/subscribers.csv', import.meta.url));
    expect(await lab.import(example)).toMatchObject({ format: 'csv', created: 3, errors: [], warnings: [] });
    const pull = await lab.puller();
    const identities = async (identity) =>
      (await pull(identity, 'IMSPublicIdentity')).publicIdentifiers.imsPublicIdentity;
    expect(await identities('15550100101')).toEqual([`sip:dana@${REALM}`, 'tel:+15550100101']);
    expect(await identities('15550100102')).toEqual([`sip:erik@${REALM}`, 'tel:+15550100102']);
    expect(await identities('15550100103')).toEqual([`sip:+15550100103@${REALM}`, 'tel:+15550100103']);
    expect(await pull('tel:+15550100103', 'IMSI')).toEqual({ imsi: '001010000000103' });
    expect(await lab.import(example)).toMatchObject({ unchanged: 3, imported: 3 });
  });

  test('it updates a subscriber, and keeps what it cannot express', async () => {
    const initialFilterCriteria = [{ priority: 1, applicationServer: { serverName: 'sip:as1.example.net' } }];
    const publicIdentities = [`sip:a@${REALM}`, 'tel:+15550100001'].map((uri) => ({ uri, aliasGroup: 'home' }));
    const repositoryData = [{ serviceIndication: 's', serviceData: '<x/>' }];
    await lab.import([
      subscriber(
        'a',
        { initialFilterCriteria, publicIdentities, repositoryData },
        { msisdn: '15550100001', stnSr: '1' },
      ),
    ]);
    const before = (await lab.subscribers()).a;
    const report = await lab.import(`impi,impu,msisdn\na@${REALM},sip:work@${REALM},15550100002`);
    expect(report).toMatchObject({
      updated: 1,
      warnings: [{ message: expect.stringContaining('tel:+15550100002 takes the place of') }],
    });
    expect(await lab.subscribers()).toEqual({
      a: {
        ...before,
        privateIdentities: [{ id: `a@${REALM}`, msisdn: '15550100002', stnSr: '1' }],
        publicIdentities: [
          publicIdentities[0],
          { uri: 'tel:+15550100002', aliasGroup: 'home' },
          { uri: `sip:work@${REALM}` },
        ],
      },
    });
  });

  test('two rows about one subscriber both count', async () => {
    await lab.import([subscriber('family', { privateIdentities: [{ id: 'bob' }, { id: 'carol' }] })]);
    expect(await lab.import('impi,msisdn\nbob,1\ncarol,2')).toMatchObject({ updated: 2, errors: [] });
    expect((await lab.subscribers()).family.privateIdentities).toEqual([
      { id: 'bob', msisdn: '1' },
      { id: 'carol', msisdn: '2' },
    ]);
  });
});

describe('reading CSV', () => {
  const lab = useLab('embedded');
  const rows = [
    ['impi', 'impu', 'msisdn', 'imsi'],
    ['a@x.net', 'sip:a@x.net', '15550100001', '001010000000001'],
    ['b@x.net', 'tel:+15550100002', '0398765432100', '001010000000002'],
  ];
  const csv = (table = rows, separator = ',') => `${table.map((row) => row.join(separator)).join('\n')}\n`;
  const cells = (change) =>
    rows.map((row, line) => row.map((cell, column) => (line > 0 ? change(cell, column) : cell)));
  const headed = (...names) => csv([names, ...rows.slice(1)]);

  test.each(
    Object.entries({
      plain: csv(),
      'a byte-order mark and CRLF': `\ufeff${csv().replaceAll('\n', '\r\n')}`,
      'UTF-16 with tabs': Buffer.from(`\ufeff${csv(rows, '\t')}`, 'utf16le'),
      'UTF-16BE with CR': Buffer.from(`\ufeff${csv().replaceAll('\n', '\r')}`, 'utf16le').swap16(),
      'semicolons and a sep line': `sep=;\n${csv(rows, ';')}`,
      'titles and blank rows': `"Subscribers, by IMSI",,,\nExported: today\nIMSI,00101\n\n${csv().replaceAll('\n', '\n,,,\n  \n')}`,
      'comments and a repeated header': `${csv(rows.slice(0, 2))}# second batch\n#c@x.net,,,\n${csv([rows[0], rows[2]])}`,
      'other names': headed('Private Identity (IMPI)', ' PUBLIC_ID ', 'Phone Number', 'IMSI'),
      'quotes and spaces': csv(
        rows.map((row) => row.map((cell) => `"${cell}"`)),
        ' , ',
      ),
      'reversed, with empty columns': csv(rows.map((row) => ['', ...row.toReversed(), ''])),
      'numbers guarded as text': csv(cells((cell, column) => [cell, cell, `'${cell}`, `="${cell}"`][column])),
      'numbers as people write them': csv()
        .replace(',15550100001', ',\u202a+1 (555) 010–0001\u202c')
        .replace(',0398765432100', ',0398765432100.0'),
      'no schemes': csv().replace(/sip:|tel:/g, ''),
      'a code page in a column that is not read': Buffer.from(
        csv(rows.map((row) => [...row, '"Zo\xeb\nM\xfcller"'])).replace(/"Zo.*\n.*"/, 'name'),
        'latin1',
      ),
    }),
  )('%s', async (_, file) => {
    expect(await lab.import(file)).toMatchObject({ format: 'csv', created: 2, errors: [] });
    const expected = rows
      .slice(1)
      .map(([id, uri, msisdn, imsi]) => [
        id,
        { id, privateIdentities: [{ id, msisdn, imsi }], publicIdentities: [{ uri }] },
      ]);
    expect(await lab.subscribers()).toEqual(Object.fromEntries(expected));
  });

  test.each([
    ['c;;1.55501E+10;', 3, /msisdn: "1.55501E\+10" is a number that a spreadsheet has shortened/],
    ['c;;;1,01E+12', 4, /imsi: "1,01E\+12" is a number that a spreadsheet has shortened/],
    ['c;1.55501E+10;;', 2, /shortened/],
    ['c;;;1010000000003', 4, /lost the leading zeros of 001010000000003/],
    ['c;;-654;', 3, /must be up to 15 digits/],
    ['#N/A;sip:c@x;;', 1, /spreadsheet's error/],
    ['c;alice;;', 2, /impu: "alice" is no SIP or tel URI/],
    ['zo\xeb;;;', 1, /encoding/],
    ['c;;1;;2', undefined, /the header has 4 cells, and this row 5/],
    ['Total', undefined, /the header has 4 cells, and this row 1/],
    ['c;"sip:c@x;;\nd;sip:d@x";;', undefined, /quote that is opened here/],
    ['c;;15550100001;', undefined, /MSISDN "15550100001" is already on line 3/],
    ['a@x.net;sip:a@x.net;;', undefined, /private identity "a@x.net" is already on line 3/],
  ])('refuses the row %j by line and column, and imports the others', async (row, column, cause) => {
    const report = await lab.import(Buffer.from(`Title\r\n${csv(rows, ';')}\r\n${row}\r\n`, 'latin1'));
    expect(report).toMatchObject({ imported: 2, failed: 1 });
    const [{ message, line, column: found }] = report.errors;
    expect([line, found, message]).toEqual([6, column, expect.stringMatching(cause)]);
    expect(Object.keys(await lab.subscribers())).toHaveLength(2);
  });

  test.each([
    [`${csv()}\nc,"sip:c@x,,\nd,,,`, /^line 5: a quote is opened and never closed/],
    ['imsi,msisdn,MSISDN\n00101,1,2', /^line 1, column 3: two columns are named "MSISDN"/],
  ])('refuses the file %j', async (file, cause) => {
    expect((await lab.post(file)).body.detail).toMatch(cause);
    expect(await lab.subscribers()).toEqual({});
  });

  test('invisible marks are dropped, but not a joiner that spells a name', async () => {
    await lab.import('id,impi\nعلی\u200cرضا,\u200ea\u200db@x\u200b');
    expect(await lab.subscribers()).toMatchObject({ 'علی\u200cرضا': { privateIdentities: [{ id: 'ab@x' }] } });
  });

  test('a named encoding is used', async () => {
    await lab.import(Buffer.from('impi\n\xe0\xed\xed\xe0@x.net', 'latin1'), 'encoding=windows-1251');
    expect(Object.values(await lab.subscribers())[0].privateIdentities).toEqual([{ id: 'анна@x.net' }]);
  });

  test('rows with one id or IMPI are one subscriber, imported whole or not at all', async () => {
    const report = await lab.import(`id,impi,impu,msisdn
family,bob,sip:bob@x;transport=tcp; sip:family@x,1
,dan,sip:dan@x,3
family,carol,sip:family@x,2
,dan,sip:dan2@x,1E+10
,eve,sip:eve@x,4
,eve,sip:eve2@x,5`);
    expect(report.errors).toMatchObject([
      { line: 5, subscriber: 'dan' },
      { line: 7, column: 4, subscriber: 'eve' },
    ]);
    expect(await lab.subscribers()).toEqual({
      family: {
        id: 'family',
        privateIdentities: [
          { id: 'bob', msisdn: '1' },
          { id: 'carol', msisdn: '2' },
        ],
        publicIdentities: [
          { uri: 'sip:bob@x', privateIdentities: ['bob'] },
          { uri: 'sip:family@x', privateIdentities: ['bob', 'carol'] },
        ],
      },
    });
  });

  test('a row never takes over a subscriber that it does not name', async () => {
    await lab.import([subscriber('1', {}, { msisdn: '7' }), subscriber('bob')]);
    const before = await lab.subscribers();
    const report = await lab.import('id,impi,msisdn\n1,other@x,\n,new@x,7\n,bob,');
    expect(report).toMatchObject({ imported: 0, errors: [{ line: 2 }, { line: 3 }, { line: 4 }] });
    expect(await lab.subscribers()).toEqual(before);
  });

  test('identities are made in the domain that is asked for', async () => {
    await lab.import('MSISDN\n15550100001', 'domain=other.example');
    expect(Object.values(await lab.subscribers()).map(uris)).toEqual([
      ['sip:15550100001@other.example', 'tel:+15550100001'],
    ]);
  });

  test('secrets are neither stored nor quoted, even out of their columns', async () => {
    const report = await lab.import(`name,imsi,impi,Ki,OPc,password,msisdn
A,001010000000001,a,${KI},${KI},hunter2,1
B,001010000000002,b,x,${KI},${KI},hunter2,2
001010000000003,c,${KI},${KI},hunter2,3
D,${KI},d,,,,4
E,001010000000005,${KI},,,,5`);
    expect(report).toMatchObject({ imported: 1, failed: 4 });
    expect(report.warnings.map(({ message }) => message)).toEqual([
      'authentication secrets are never stored without --credentials (credentials=true), so these columns were not read: "Ki", "OPc", "password"',
      'these columns were not read: "name"',
    ]);
    expect(JSON.stringify([report, await lab.export()])).not.toMatch(new RegExp(`${KI}|hunter2`, 'i'));
  });
});
