import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { newTeam, recordWrites, useGateway } from '../lab/support.ts';
import { STORES } from '../support/lab.ts';
import { cx, FHOSS, identity, input, K, OPC, SH_DATA } from './documents.ts';
import { REALM, useLab } from './support.ts';
import { workbook } from './workbook.ts';

const SECRETS = /a1a1|b2b2|not-a-real|hunter/i;
const sim = (n, more = {}) => ({ id: `001010000000${n}@${REALM}`, imsi: `001010000000${n}`, ...more });
const both = (n) => sim(n, { msisdn: `15550400${n}`, additionalMsisdn: `15550400${n + 50}` });
const uncommented = (file) => `${file}`.replace(/^#.*\n/gm, '');
const messages = (problems) => problems.map(({ message }) => message).join('\n');
const SHELL = `open5gs> db.subscribers.find()
{ "_id" : ObjectId("65"), "imsi" : "001010000000408", "msisdn" : [ ], "security" : { "k" : "${K}", "opc" : "${OPC}", "sqn" : NumberLong(97) } }
[
  { _id: new ObjectId('66'), imsi: '001010000000409', at: ISODate('2030-01-01'), slice: [ [Object], ... 2 more items ] }
]
Type "it" for more
open5gs> `;
const AUC = JSON.stringify({
  auc_id: 1,
  imsi: '001010000000101',
  ki: K,
  opc: OPC,
  amf: '9001',
  sqn: 33,
  pin1: 'hunter',
});
const SIMS = workbook({
  SIMs: [
    ['IMSI', 'Ki (hex)', 'OPc', 'AMF', 'SIP password', 'PUK1'],
    ['001010000000801', K, OPC, 8000, 'hunter2', 'hunter3'],
  ],
});

describe.each(STORES)("other systems' files, on %s", (store) => {
  const lab = useLab(store);
  const privateIdentities = async () =>
    Object.values(await lab.subscribers())
      .flatMap((entry) => entry.privateIdentities)
      .sort((left, right) => left.id.localeCompare(right.id));

  test('each gives its subscribers, and no secret', async () => {
    const names = `srsran-user_db.csv clearwater-users.csv open5gs-array.json open5gs-lines.json open5gs.csv
      open5gs-shell.txt magma.csv fhoss-userdata.sql`.split(/\s+/);
    for (const name of names) {
      const report = await lab.import(input(name));
      expect(report.errors, name).toEqual([]);
      expect(messages(report.warnings), name).toContain('--credentials');
      expect(JSON.stringify(report)).not.toMatch(SECRETS);
    }
    expect(await privateIdentities()).toEqual([
      sim(201),
      sim(202),
      { ...both(401), imeisv: '3500000000040101' },
      sim(402),
      both(403),
      sim(404),
      both(405),
      sim(406),
      sim(407, { msisdn: '15550400407' }),
      sim(501),
      { id: '5550400301@cw.example.net' },
      { id: 'desk302@cw.example.net' },
      { id: 'erin@ims.example.net' },
    ]);
    const { erin, 'desk302@cw.example.net': desk } = await lab.subscribers();
    expect(erin.publicIdentities).toEqual([{ uri: 'sip:erin@ims.example.net' }, { uri: 'tel:+15550400601' }]);
    expect(desk.publicIdentities).toEqual([{ uri: 'sip:5550400302@cw.example.net' }]);
    expect(await lab.credentials()).toEqual({});
  });

  test("PyHSS's records and its filled template are one subscriber, who keeps what each has brought", async () => {
    const record = { ...JSON.parse(`${input('pyhss-subscriber.json')}`), scscf: 'sip:scscf.example.net' };
    await lab.import([JSON.parse(AUC), record], 'credentials=true');
    expect(await lab.import(input('pyhss-ifc.xml'))).toMatchObject({ updated: 1, errors: [] });
    const id = '001010000000101@ims.mnc001.mcc001.3gppnetwork.org';
    expect(await privateIdentities()).toEqual([sim(101, { id, msisdn: '15550400101' })]);
    expect(await lab.credentials()).toEqual({ [id]: { k: K, opc: OPC, amf: '9001', sqn: 33 } });
    const pull = await lab.puller();
    for (const uri of ['sip:15550400101@ims.mnc001.mcc001.3gppnetwork.org', 'tel:15550400101', 'tel:+15550400101']) {
      expect(await pull(uri, 'RepositoryData', { serviceIndication: 'simservs' }), uri).toMatchObject({
        repositoryData: [{ serviceData: record.xcap_profile }],
      });
      const { ifcs } = await pull(uri, 'InitialFilterCriteria', { serverName: 'sip:as1.example.net' });
      expect(ifcs.initialFilterCriteria).toMatchObject([{ priority: 5 }]);
      expect(await pull(uri, 'IMSUserState')).toEqual({ imsUserState: 'REGISTERED' });
    }
    for (const file of [record, input('pyhss-ifc.xml')]) expect(await lab.import(file)).toMatchObject({ unchanged: 1 });
  });
});

describe("other systems' files", () => {
  const lab = useLab('embedded');
  const aka = (more) => ({ k: K, opc: OPC, amf: '8000', sqn: 0, ...more });

  test.each([
    [
      'srsRAN',
      input('srsran-user_db.csv'),
      [aka({ sqn: 0x20 }), aka({ sqn: 0x1e0, opc: expect.not.stringMatching(OPC) })],
    ],
    ['Clearwater', 'sip:a@x,a@x,x,phone\nsip:b@x\n', [{ password: 'phone' }]],
    ["Open5GS's JSON", input('open5gs-array.json'), [aka({ sqn: 96 }), aka({ opc: expect.not.stringMatching(OPC) })]],
    ["Open5GS's CSV", `${input('open5gs.csv')}`.replace(',96', ',100000000096'), [aka({ sqn: 100000000096 }), aka()]],
    ['a data frame', `imsi,k,opc,amf,sqn\n001010000000001,${K},${OPC},9001.0,96.0`, [aka({ amf: '9001', sqn: 96 })]],
    ['the Mongo shell', SHELL, [aka({ sqn: 97 })]],
    ['Magma', input('magma.csv'), [aka()]],
    ['FHoSS', FHOSS, [aka({ sqn: 0x20 }), { password: "hunter'2" }]],
    ['a workbook', SIMS, [aka({ password: 'hunter2' })]],
  ])('credentials are read from %s when they are asked for', async (_, file, expected) => {
    const report = await lab.import(file, 'credentials=true');
    expect(report.errors).toEqual([]);
    expect(messages(report.warnings)).not.toContain('--credentials');
    const stored = await lab.credentials();
    expect(
      Object.keys(stored)
        .sort()
        .map((id) => stored[id]),
    ).toEqual(expected);
    expect(JSON.stringify([report, await lab.export()])).not.toMatch(SECRETS);
    await lab.import(file);
    expect(await lab.credentials()).toEqual(stored);
  });

  test('faulty credentials refuse their row, and are not quoted', async () => {
    const rows = [`${K}0,${OPC},,`, `${K},,,`, `${K},${OPC},hunter,`, `,,,${'hunter'.repeat(50)}`, `,,,hunter,2`];
    const file = `imsi,k,opc,sqn,password\n${rows.map((row, at) => `00101000000090${at},${row}`).join('\n')}`;
    const { errors } = await lab.import(file, 'credentials=true');
    expect(errors.map(({ message }) => message)).toEqual(
      [/k: must be 32/, /k: needs OP or OPc/, /sqn: must be/, /password: is longer/, /this row 6/].map((cause) =>
        expect.stringMatching(cause),
      ),
    );
    expect(messages(errors)).not.toMatch(SECRETS);
  });

  test.each([
    ['srsRAN without comments', uncommented(input('srsran-user_db.csv')), [sim(201).id, sim(202).id]],
    ["Clearwater's first column", 'sip:a@x\nsip:b@x\n', ['a@x', 'b@x']],
    ['a title above rows without a header', 'sep=,\nOur users,\nsip:a@x,\n', ['a@x']],
    ['a # before a name', 'name,imsi\n#old,001010000000121\nnew,001010000000122', [sim(122).id]],
    ['a comment above the header', '# imsi,msisdn,impi\nimsi\n001010000000122\n#,\n', [sim(122).id]],
    ['a header in a comment', '# imsi,note\n001010000000122,x', [sim(122).id]],
    ["mongoexport's _id", '_id,imsi,msisdn.0\nObjectId(65),001010000000122,1555', [sim(122).id]],
    [
      'lines with an IMSI alone',
      '{"imsi":"001010000000121"}\n{\n"imsi":"001010000000122"}',
      [sim(121).id, sim(122).id],
    ],
  ])('%s', async (_, file, ids) => {
    expect((await lab.import(file)).errors).toEqual([]);
    expect(Object.keys(await lab.subscribers()).sort()).toEqual(ids);
  });

  test('a row without a header has its own line', async () => {
    const file = `${input('srsran-user_db.csv')}`.replace('000202', 'x');
    expect(await lab.import(file)).toMatchObject({ created: 1, errors: [{ line: 9, column: 3 }] });
  });

  test('the Mongo shell is told where it has left something out', async () => {
    const { warnings, created } = await lab.import(SHELL);
    expect([created, messages(warnings)]).toEqual([2, expect.stringMatching(/cut a list short.*20 documents/s)]);
  });

  test('a dump of FHoSS gives sets, PSIs, documents and filter criteria', async () => {
    const report = await lab.import(FHOSS);
    expect(report).toMatchObject({ format: 'fhoss', created: 2, errors: [] });
    expect(messages(report.warnings)).toContain('without a private one were not read: 1');
    const { fay, rooms } = await lab.subscribers();
    const applicationServer = {
      serverName: 'sip:as1.example.net',
      defaultHandling: 'SESSION_TERMINATED',
      serviceInfo: 'café',
      includeRegisterRequest: {},
    };
    const spt = [
      {
        conditionNegated: false,
        group: [0],
        method: 'REGISTER',
        registrationType: ['INITIAL_REGISTRATION', 'DE-REGISTRATION'],
      },
      { conditionNegated: false, group: [0], sessionCase: 'TERMINATING_SESSION' },
      { conditionNegated: true, group: [1], sipHeader: { header: 'Event', content: 'reg' } },
    ];
    const triggerPoint = { conditionTypeCnf: true, spt };
    expect(fay.publicIdentities).toEqual([
      {
        uri: 'sip:fay@x',
        dsai: [{ dsaiTag: 'vm', dsaiValue: 'ACTIVE' }],
        initialFilterCriteria: [
          { priority: 3, triggerPoint, applicationServer, profilePartIndicator: 'REGISTERED', dsaiTags: ['vm'] },
          { priority: 9, applicationServer },
        ],
      },
      { uri: 'sip:t@x', barred: true },
      { uri: 'sip:work@x', implicitSet: 'sip:work@x' },
    ]);
    expect(fay).toMatchObject({
      privateIdentities: [{ imsi: '001010000000601' }],
      chargingInformation: { primaryChargingCollectionFunctionName: 'aaa://ccf.example.net' },
      repositoryData: [{ serviceIndication: 'vm', sequenceNumber: 4, serviceData: '<box a="1;)">\n</box>' }],
    });
    expect(rooms.publicIdentities).toEqual([{ uri: 'sip:room-!.*!@x', type: 'service', psiActivation: 'ACTIVE' }]);
    expect(await lab.import(FHOSS)).toMatchObject({ unchanged: 2 });
  });

  test("each RepositoryData of a whole Sh-Data in PyHSS's record is a document", async () => {
    await lab.import(input('pyhss-whole-sh-data.json'));
    expect(Object.values(await lab.subscribers())[0].repositoryData).toMatchObject([
      { serviceIndication: 'voicemail', sequenceNumber: 3, serviceData: '<box rings="4"/>' },
    ]);
  });

  test.each([
    [input('pyhss-ifc-template.xml'), /^line 2: .*Jinja template/],
    [cx('a', identity('sip:{{n}}@x')), /^line 5: .*Jinja template/],
    [SH_DATA.replace('<IFCs>', '{% if x %}<IFCs>'), /Jinja template/],
    [SH_DATA.replace('&amp;', "{{ Sh_template_vars['x'] }}"), /Jinja template/],
    [`{% set n = 1 %}${cx('a', identity('sip:a@x'))}`, /Jinja template/],
    [`{ imsi: '1', security: { k: 'hunter' 'x' } }`, /^line 1: .*Mongo shell prints: , was expected/],
    [`{"imsi": "1"}\n{"imsi": "2", "k": "hunter`, /^line 2: .*Mongo shell/],
    [`{ imsi: ${'['.repeat(100_000)}`, /nests deeper/],
    ["-- MySQL dump\nINSERT INTO `impi` VALUES (1,1,'a','hunter", /^line 2: a quote is opened/],
    ["INSERT INTO `impi` VALUES (1,1,'a','hunter'", /cut short/],
    ["INSERT INTO `impi` VALUES (1,1,'a','hunter');", /a row of impi has 4 values/],
    [
      `${FHOSS.toString('latin1')}INSERT INTO sp_ifc VALUES ${Array(400).fill('(9,1,2,3)')};
       INSERT INTO spt VALUES ${Array(400).fill("(9,1,0,0,1,NULL,'BYE',NULL,NULL,NULL,NULL,NULL,0)")};`,
      /a subscriber's rows are over the limit/,
    ],
    ["INSERT INTO `users` VALUES (1,'hunter');", /without rows of FHoSS's table impi/],
  ])('a file that cannot be read is refused with its cause (%#)', async (file, cause) => {
    const { detail } = (await lab.post(file)).body;
    expect(detail).toMatch(cause);
    expect(detail).not.toMatch(SECRETS);
  });

  test("braces in a comment or in an AS's own data make no template", async () => {
    const file = SH_DATA.replace('&amp;', '{{name}}').replace('<IFCs>', '<!-- {{ x }} --><IFCs>');
    expect(await lab.import(file)).toMatchObject({ created: 1 });
  });
});

describe('what a job stores of a file', () => {
  const gateway = useGateway({ store: 'embedded', lab: {} });
  const storedBy = async (file, query) => {
    const team = await newTeam(gateway, {});
    const written = recordWrites(gateway);
    const headers = { authorization: `Bearer ${team.adminKey}` };
    const answer = await fetch(`${gateway.url}/v1/admin/import?${query}`, { method: 'POST', headers, body: file });
    expect((await answer.json()).imported).toBeGreaterThan(0);
    const ofJob = written.filter(({ pk }) => pk.startsWith('_#job#'));
    const left = await gateway.core.store.getMany(ofJob.map(({ pk, sk }) => ({ pk, sk })));
    expect(left.filter(Boolean)).toEqual([]);
    const textOf = ({ pk, data, text = '' }) =>
      pk.includes('#input#') ? gunzipSync(Buffer.from(data, 'base64')) : JSON.stringify(data) + atob(text);
    return ofJob.map(textOf).join();
  };

  test('it has no secret that was not asked for, and goes when the job ends', async () => {
    const names = ['srsran-user_db.csv', 'clearwater-users.csv', 'open5gs-array.json', 'open5gs.csv', 'magma.csv'];
    const yaml = `- imsi: "001010000000101"\n  ki: ${K}`;
    for (const file of [...names.map(input), SHELL, FHOSS, AUC, SIMS, yaml]) {
      expect(await storedBy(file, '')).not.toMatch(SECRETS);
    }
    expect(await storedBy(SIMS, 'credentials=true')).toMatch(/^(?!.*hunter3).*hunter2/s);
  });
});
