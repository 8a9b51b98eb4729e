import { describe, expect, test } from 'vitest';
import { STORES } from '../support/lab.ts';
import { cx, identity, input } from './documents.ts';
import { REALM, subscriber, useLab } from './support.ts';

const IMSI = '001010000000111';
const only = async (lab) => Object.values(await lab.subscribers())[0];
const uris = (entry) => entry.publicIdentities.map(({ uri }) => uri);

describe.each(STORES)('the identities of a number, on %s', (store) => {
  const lab = useLab(store);

  test('are aliases, whichever columns they were made from', async () => {
    await lab.import(`imsi,impi,msisdn,irs\n${IMSI},,1551,\n,b@x,1552,\n,,1553,\n,d@x,1554,home`);
    await lab.import(input('pyhss-subscriber.json'));
    const pull = await lab.puller();
    const aliases = async (uri) =>
      (await pull(uri, 'IMSPublicIdentity', { identitySet: 'ALIAS_IDENTITIES' })).publicIdentifiers.imsPublicIdentity;
    expect(await aliases('tel:+1551')).toEqual([`sip:+1551@${REALM}`, 'tel:+1551']);
    expect(await aliases('tel:+1552')).toEqual(['sip:b@x', 'tel:+1552']);
    expect(await aliases('tel:+1553')).toEqual([`sip:1553@${REALM}`, 'tel:+1553']);
    expect(await aliases('tel:+1554')).toEqual(['sip:d@x', 'tel:+1554']);
    expect(await pull('tel:+15550400101', 'RepositoryData', { serviceIndication: 'simservs' })).toMatchObject({
      repositoryData: [{ serviceData: expect.stringContaining('communication-waiting') }],
    });
  });

  test('stay apart where the lab has them apart, with documents that differ', async () => {
    const made = [`sip:1551@${REALM}`, 'tel:+1551', 'tel:1551'];
    const publicIdentities = [...made.map((uri) => ({ uri })), { uri: `sip:${IMSI}@${REALM}`, barred: true }];
    const repositoryData = made.map((uri, at) => ({ identity: uri, serviceIndication: 's', serviceData: `<v${at}/>` }));
    await lab.import([subscriber(IMSI, { publicIdentities, repositoryData }, { imsi: IMSI, msisdn: '1551' })]);
    const before = await lab.subscribers();
    for (const file of [{ imsi: IMSI, msisdn: '1551' }, `imsi,msisdn\n${IMSI},1551`]) {
      expect(await lab.import(file)).toMatchObject({ unchanged: 1, errors: [] });
    }
    expect(await lab.subscribers()).toEqual(before);
  });
});

describe('numbers', () => {
  const lab = useLab('embedded');

  test.each([
    ['00447700900701', '', '447700900701'],
    ['+00 44 7700 900701', '', '447700900701'],
    ['00123456789012345', '', '123456789012345'],
    ['07700 900702', 'country=gb', '447700900702'],
    ['7700900702', 'country=GB', '447700900702'],
    ['447700900702', 'country=GB', '447700900702'],
    ['15550400111', 'country=GB', '15550400111'],
    ['3546111234', 'country=GB', '3546111234'],
    ['+6591234567', 'country=US', '6591234567'],
    ['(202) 555-0111', 'country=US', '12025550111'],
    ['06 6982 0000', 'country=IT', '390669820000'],
  ])('%s with "%s" is +%s', async (written, query, msisdn) => {
    expect(await lab.import(`imsi,msisdn\n${IMSI},${written}`, query)).toMatchObject({ errors: [], warnings: [] });
    const entry = await only(lab);
    expect(entry.privateIdentities[0].msisdn).toBe(msisdn);
    expect(uris(entry).slice(0, 2)).toEqual([`sip:+${msisdn}@${REALM}`, `tel:+${msisdn}`]);
  });

  test.each([
    `imsi,msisdn\n${IMSI},07700900702`,
    'msisdn\n+07700900702',
    'impu\n07700 900702',
    { imsi: IMSI, msisdn: '07700900702' },
    { imsi: IMSI, msisdn: ['07700900702'] },
    '<Sh-Data><PublicIdentifiers><MSISDN>07700900702</MSISDN></PublicIdentifiers></Sh-Data>',
  ])('a national number without a country is kept without +, with a warning (%#)', async (file) => {
    expect((await lab.import(file)).warnings).toMatchObject([{ message: expect.stringContaining('--country') }]);
    expect(uris(await only(lab))).toContain('tel:07700900702');
    expect(JSON.stringify(await lab.export())).not.toContain('+0');
  });

  test('a number that changes its form takes its identities along', async () => {
    const file = `imsi,msisdn\n${IMSI},07700900702`;
    await lab.import(file);
    const national = await only(lab);
    await lab.import(file, 'country=GB');
    expect((await only(lab)).publicIdentities.slice(0, 2)).toEqual(
      [`sip:+447700900702@${REALM}`, 'tel:+447700900702'].map((uri) => ({ uri, aliasGroup: '447700900702' })),
    );
    await lab.import(file);
    expect(await only(lab)).toEqual(national);
  });

  test.each([
    ['national', '07700900702', ['sip:07700900702@x', 'tel:07700900702'], 'g', ['<v0/>', '<v0/>']],
    [
      'of version 0.1.0',
      '00447700900702',
      ['sip:+00447700900702@x', 'tel:+00447700900702'],
      undefined,
      ['<v0/>', '<v1/>'],
    ],
    ['another', '07700900999', ['sip:07700900999@x', 'tel:07700900999'], 'g', [undefined, undefined]],
  ])(
    'a completed number keeps the documents of its own earlier form: %s',
    async (_, msisdn, made, aliasGroup, kept) => {
      const publicIdentities = made.map((uri) => ({ uri, aliasGroup }));
      const documents = made.map((identity, at) => ({ identity, serviceIndication: 's', serviceData: `<v${at}/>` }));
      const repositoryData = aliasGroup ? documents.slice(0, 1) : documents;
      await lab.import([subscriber(IMSI, { publicIdentities, repositoryData }, { imsi: IMSI, msisdn })]);
      expect(await lab.import(`imsi,msisdn\n${IMSI},07700900702`, 'country=GB')).toMatchObject({ updated: 1 });
      await lab.dispatched();
      const pull = await lab.puller();
      const read = async (uri) =>
        (await pull(uri, 'RepositoryData', { serviceIndication: 's' })).repositoryData?.[0].serviceData;
      expect([await read('sip:+447700900702@x'), await read('tel:+447700900702')]).toEqual(kept);
    },
  );

  test('a completed number that is no alias of its earlier form shares no documents with it', async () => {
    const entry = (...made) => subscriber('a', { publicIdentities: made });
    const repositoryData = [{ serviceIndication: 's', serviceData: '<v/>' }];
    await lab.import([{ ...entry('tel:07700900702'), repositoryData }]);
    await lab.import([entry('tel:+447700900702', 'tel:07700900702')]);
    const pull = await lab.puller();
    expect(await pull('tel:+447700900702', 'RepositoryData', { serviceIndication: 's' })).not.toMatchObject({
      repositoryData,
    });
  });

  test('a SIM that gets its number from a later file gets the identities of that number', async () => {
    await lab.import(`imsi\n${IMSI}`);
    await lab.import(`impi,impu\nown@x,sip:chosen@x`);
    const file = `impi,imsi,msisdn\n,${IMSI},1551\nown@x,,1552`;
    expect(await lab.import(file)).toMatchObject({ updated: 2 });
    const subscribers = await lab.subscribers();
    expect(subscribers[`${IMSI}@${REALM}`].publicIdentities).toEqual([
      { uri: `sip:${IMSI}@${REALM}` },
      { uri: `sip:+1551@${REALM}`, aliasGroup: '1551' },
      { uri: 'tel:+1551', aliasGroup: '1551' },
    ]);
    expect(uris(subscribers['own@x'])).toEqual(['sip:chosen@x']);
    expect(await lab.import(file)).toMatchObject({ unchanged: 2 });
  });

  test('a generated number gets no +0 either', async () => {
    for (const [start, msisdn] of ['077{n}', '0044{n}'].entries()) {
      await lab.call('POST', '/v1/admin/generate', { count: 1, start, pattern: { msisdn } });
    }
    const { user0, user1 } = await lab.subscribers();
    expect([uris(user0)[1], uris(user1)[1]]).toEqual(['tel:0770', 'tel:+441']);
  });

  test('a country that does not exist, or does not have the number, is named', async () => {
    expect((await lab.post('msisdn\n1', 'country=UK')).body.detail).toMatch(/country: "UK".*GB/);
    expect((await lab.import('msisdn\n0770', 'country=GB')).errors[0].message).toContain('no complete number');
  });

  test('an IMSI finds its subscriber, unless two IMPIs of their own claim it', async () => {
    await lab.import(`imsi,msisdn\n${IMSI},1551`);
    expect(await lab.import(`impi,imsi\nann@x,${IMSI}`)).toMatchObject({ updated: 1 });
    expect(await lab.import(`impi,imsi\nbob@x,${IMSI}`)).toMatchObject({ failed: 1 });
    const derived = `${IMSI}@ims.mnc001.mcc001.3gppnetwork.org`;
    expect(await lab.import(cx(derived, identity('sip:a@x')))).toMatchObject({ updated: 1 });
    expect((await only(lab)).privateIdentities.map(({ id }) => id)).toEqual(['ann@x', derived]);
  });

  test("identities that are made up later join the aliases of a Cx file's number", async () => {
    await lab.import(input('pyhss-ifc.xml'));
    expect(await lab.import(input('pyhss-subscriber.json'))).toMatchObject({ updated: 1 });
    const unbarred = (await only(lab)).publicIdentities.filter(({ barred }) => !barred);
    expect(unbarred.map(({ aliasGroup }) => aliasGroup)).toEqual(['1', '1', '1', '1']);
  });
});
