import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { cx, FHOSS, identity, input, PYHSS } from '../import/documents.ts';
import { REALM, subscriber, useLab } from '../import/support.ts';
import { workbook } from '../import/workbook.ts';
import { useCommand } from './run.ts';

const lab = useLab('embedded');
const { folder, run, file } = useCommand(() => ({ SH_GATEWAY_GATEWAY: lab.url, SH_GATEWAY_KEY: lab.key }));

test('several files and stdin are imported in order, and a refused row gives exit code 1', async () => {
  const yaml = file(
    'lab.yaml',
    stringify({ realm: 'lab.example', applicationServers: [{ originHost: 'as1', permissions: 'all' }] }),
  );
  const xml = file('a.xml', cx('a', identity('sip:a@x')));
  const { code, stdout, stderr } = await run(['import', yaml, xml, '-'], {
    input: 'msisdn;ki\n15550100001;secret\n1,55501E+10;secret\n',
  });
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/^as1 key: \S{24,}$/),
    'lab.yaml: 0 imported (0 created, 0 updated, 0 unchanged), 0 refused',
    'a.xml: 1 imported (1 created, 0 updated, 0 unchanged), 0 refused',
    'stdin: 1 imported (1 created, 0 updated, 0 unchanged), 1 refused',
    '',
  ]);
  expect(stderr).toMatch(/^stdin: line 3, column 1: msisdn: .*shortened/m);
  expect(code).toBe(1);
  expect(Object.keys(await lab.subscribers()).sort()).toEqual(['15550100001@lab.example', 'a']);
});

const entries = [...'abcde'].map((id) => subscriber(id)).toSpliced(3, 0, { id: 'bad' }, subscriber('a', { dsai: [] }));
const shared = [{ priority: 1, applicationServer: { serverName: 'sip:as' } }];
test.each(
  Object.entries({
    json: JSON.stringify({ subscribers: entries, realm: 'late.example' }, null, 2),
    yaml: stringify({
      subscribers: entries.map((entry) => ({ ...entry, initialFilterCriteria: shared })),
      trace: true,
    }),
    pyhss: JSON.stringify([...PYHSS, { imsi: 'x' }, PYHSS[0], { imsi: '001010000000005' }], null, 2),
    csv: Buffer.from(
      '\ufeffTitle\r\nimpi\timpu\tnote\r\na\t\t"two\r\nlines"\r\nb\tsip:b@x\r\nb\tbad\r\n\r\nc\t\t\tmore\r\nTotal\r\nd\t\t\r\na\t\t\r\n',
      'utf16le',
    ),
    'csv with secrets': 'impi,password,impu\na,1,\nb,2,sip:b@x\nb,sip:b2@x\n3,sip:c@x\n4,sip:d@x\ne,5,\n',
    'csv of srsRAN': `${input('srsran-user_db.csv')}`.repeat(2).replace('000201', 'x'),
    open5gs: `${['shell.txt', 'shell.txt', 'lines.json'].map((it) => input(`open5gs-${it}`)).join('')}{ imsi: 1 }\nType "it" for more`,
    fhoss: Buffer.concat([
      FHOSS,
      Buffer.from(`INSERT INTO impi VALUES (8,8,'a','',0,0,'','',''),(9,9,'b','',0,0,'','','');`),
    ]),
    xlsx: workbook({
      A: [['SIMs'], ['imsi', 'ki'], ...[1, 2, 3, 1].map((n) => [1010000000000 + n, 'x'])],
      B: [['imsi', 'msisdn'], ...[1, 2, 'x'].map((n) => [`00101000000000${n}`, `0${n}`])],
    }),
  }),
)('%s gives the same result and lines in parts as in one call', async (format, content) => {
  const whole = await lab.import(content);
  const expected = await lab.export();
  await lab.renew();
  const report = JSON.parse((await run(['import', '--json', '--batch', '2', '-'], { input: content })).stdout);
  const lines = ({ errors, ...rest }) => ({
    ...rest,
    errors: errors.map(({ sheet, line, column }) => [sheet, line, column]),
  });
  expect(lines(report)).toEqual(lines(whole));
  expect([report.format, report.imported > 1, report.failed > 1]).toEqual([format.split(' ')[0], true, true]);
  expect(await lab.export()).toEqual(expected);
});

test('--country and --credentials reach the gateway, for each file', async () => {
  const files = [file('a.csv', 'impi,msisdn,password\na,07700900701,p'), file('b.csv', input('magma.csv'))];
  expect(await run(['import', '--country', 'GB', '--credentials', ...files])).toMatchObject({ code: 0 });
  expect((await lab.subscribers()).a.privateIdentities[0].msisdn).toBe('447700900701');
  expect(await lab.credentials()).toMatchObject({
    a: { password: 'p' },
    [`001010000000501@${REALM}`]: { amf: '8000' },
  });
});

test('a fault of syntax at the end of a long file is found before any part is sent', async () => {
  const text = JSON.stringify({ subscribers: entries }, null, 2).slice(0, -4);
  const { code, stderr } = await run(['import', '--batch', '1', file('cut.json', text)]);
  expect(stderr).toContain(`cut.json: line ${text.split('\n').length}, column`);
  expect(code).not.toBe(0);
  expect(await lab.subscribers()).toEqual({});
});

test('an export over 5 MiB, even of one subscriber, is read back whole', async () => {
  const serviceData = `<a>${'é'.repeat(125_000)}</a>`;
  const documents = (from) =>
    Array.from({ length: 11 }, (_, at) => ({ serviceIndication: `s${from + at}`, sequenceNumber: at, serviceData }));
  await lab.import({
    serviceDataBytes: 256 * 1024,
    subscribers: [subscriber('big', { repositoryData: documents(10) })],
  });
  await lab.import([subscriber('big', { repositoryData: documents(30) })]);
  expect(await run('import --generate 5 --start 8 --id ue{n:2}', { env: { SH_GATEWAY_BATCH: '2' } })).toMatchObject({
    stdout: expect.stringContaining('5 created'),
    stderr: expect.stringMatching(/^generated: 2 of 5 /),
  });
  const expected = await lab.export();
  expect(expected.subscribers.map(({ id }) => id).sort()).toEqual(['big', 'ue08', 'ue09', 'ue10', 'ue11', 'ue12']);

  expect(await run(['export', '--batch', '2', '--output', 'all.json'])).toMatchObject({
    code: 0,
    stdout: 'all.json: 6 subscribers\n',
  });
  const written = readFileSync(join(folder, 'all.json'));
  expect(written.length).toBeGreaterThan(5 * 1024 * 1024);
  expect(JSON.parse(`${written}`)).toEqual(expected);

  await lab.renew({});
  expect((await run(['import', '--dry-run', 'all.json'])).stdout).toContain('6 would be imported');
  expect(await lab.subscribers()).toEqual({});
  expect(await run(['import', 'all.json'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('6 imported (6 created'),
  });
  expect(await lab.export()).toEqual(expected);
});

test('an export goes to stdout, and one that fails leaves the file as it was', async () => {
  expect(JSON.parse((await run(['export'])).stdout)).toMatchObject({ realm: REALM, subscribers: [] });
  const name = file('kept.json', 'as it was');
  const before = readdirSync(folder);
  expect((await run(['export', '--key', 'a-key-that-no-lab-has-000', '--output', name])).code).not.toBe(0);
  expect(readFileSync(join(folder, name), 'utf8')).toBe('as it was');
  expect(readdirSync(folder)).toEqual(before);
});

test.each([
  [['import'], /name a file/],
  [['import', 'missing.csv'], /missing.csv: there is no such file/],
  [['import', '--msisdn', '1{n}', 'a.csv'], /--msisdn goes with --generate/],
])('%j is refused with its cause', async (args, cause) => {
  const { code, stderr } = await run(args);
  expect(stderr).toMatch(cause);
  expect(code).not.toBe(0);
});
