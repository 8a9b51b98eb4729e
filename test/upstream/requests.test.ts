import { describe, expect, test } from 'vitest';
import { ok, refused } from '../sh/support.ts';
import { features, repositoryXml } from '../support/diameter-as.ts';
import { connect } from '../support/diameter-peers.ts';
import { FRONT } from '../support/front.ts';
import { experimental, frontOf, scriptedHss, shData, success } from '../support/hss.ts';
import { ALICE, AS1, subscriber } from '../support/lab.ts';

const STATE = '<Sh-IMS-Data><IMSUserState>1</IMSUserState></Sh-IMS-Data>';
const NAME = '<Sh-IMS-Data><SCSCFName>sip:scscf</SCSCFName></Sh-IMS-Data>';
const state = { identity: ALICE, dataReference: 11 };
const twoDocuments = {
  repositoryData: ['a', 'b'].map((serviceIndication) => ({
    serviceIndication,
    sequenceNumber: 0,
    serviceData: '<x/>',
  })),
};

async function start(reply, options) {
  const hss = await scriptedHss(reply);
  return [await frontOf(hss, options), hss];
}

test('every AS goes upstream under one Origin-Host, each time, once the lab has permitted it', async () => {
  const [front, hss] = await start(() => success(shData(STATE)));
  for (const as of [front.as1, front.as2, front.as1]) {
    expect((await ok(as.udr(state))).userData).toEqual({ imsUserState: 'REGISTERED' });
  }
  await refused(front.as2.udr({ identity: ALICE, dataReference: 32 }), 403, 5102);
  await refused(front.as2.write(ALICE, 's', 0, '<a/>'), 403, 5103);
  await refused(front.as2.snr({ identity: ALICE, dataReference: 16 }), 403, 5104);
  await refused(front.as2.unsubscribe({ identity: ALICE, dataReference: 16 }), 403, 5104);
  const origins = hss.requests.map((it) =>
    ['Origin-Host', 'Origin-Realm', 'Destination-Realm'].map((name) => it.get(name)),
  );
  expect(origins).toEqual(Array(3).fill([FRONT, 'ims.example.net', 'ims.example.net']));
});

test('each element of a read goes as its AVP, with the identity in canonical form', async () => {
  const [front, hss] = await start(() => success(undefined, features(15)));
  const location = { requestedDomain: 1, currentLocation: 0, requestedNodes: 9, servingNodeIndication: 0, udrFlags: 2 };
  const common = { privateIdentity: 'alice@ims.example.net', drmp: 3, sessionPriority: 1, localTimeZoneIndication: 1 };
  await ok(front.as1.udr({ identity: '+15551234567', dataReference: 14, ...location, ...common }));
  const csrn = { prePagingSupported: 1, callReferenceNumber: '4142', asNumber: '43' };
  await ok(front.as1.udr({ identity: 'tel:+1-555-010;x=y', dataReference: 30, ...csrn }));
  const [first, second] = hss.requests.map((it) => Object.fromEntries(it.names.map((name) => [name, it.get(name)])));
  expect(first).toMatchObject({
    ...{ 'User-Identity': { MSISDN: '5155214365f7' }, 'User-Name': 'alice@ims.example.net', 'Data-Reference': 14 },
    ...{ 'Requested-Domain': 1, 'Current-Location': 0, 'Requested-Nodes': 9, 'Serving-Node-Indication': 0 },
    ...{ 'UDR-Flags': 2, 'Local-Time-Zone-Indication': 1, DRMP: 3, 'Session-Priority': 1 },
  });
  expect(second).toMatchObject({
    'User-Identity': { 'Public-Identity': 'tel:+1555010' },
    'Pre-paging-Supported': 1,
    'Call-Reference-Info': { 'Call-Reference-Number': 'AB', 'AS-Number': 'C' },
  });
});

test("the HSS's result comes back unchanged, over HTTP and over Diameter", async () => {
  const [front, hss] = await start(undefined, { diameter: true });
  const as = await connect(front.diameterPort, { originHost: AS1 });
  for (const [reply, status, result, overDiameter] of [
    [experimental(5001), 404, { code: 5001, experimental: true }, 'E5001'],
    [{ 'Result-Code': 5002 }, 400, { code: 5002, name: 'DIAMETER_UNKNOWN_SESSION_ID' }, 5002],
    [experimental(4100), 503, { code: 4100, experimental: true }, 'E4100'],
    [experimental(5999), 400, { code: 5999, experimental: true }, 'E5999'],
    [{ 'Result-Code': 3004 }, 429, { code: 3004 }, 3004],
    [{ 'Result-Code': 2002 }, 200, { code: 2002 }, 2002],
  ]) {
    hss.reply = () => reply;
    const answer = await front.as1.udr(state);
    expect([answer.status, answer.code, answer.body.result]).toMatchObject([status, result.code, result]);
    expect((await as.udr(ALICE, 11)).result).toBe(overDiameter);
  }
});

test('an AS is given nothing that it may not read, and sends nothing that it may not update', async () => {
  const everything = shData(`<PublicIdentifiers><MSISDN>1555</MSISDN></PublicIdentifiers>${STATE}`);
  const [front, hss] = await start(() => success(everything));
  expect((await ok(front.as1.udr(state))).userData).toHaveProperty('publicIdentifiers');
  expect((await ok(front.as2.udr(state))).userData).toEqual({ imsUserState: 'REGISTERED' });
  expect((await front.as2.udr(state, { Accept: 'application/xml' })).text).not.toContain('1555');
  expect((await ok(front.as2.snr({ ...state, sendData: true }))).userData).toEqual({ imsUserState: 'REGISTERED' });
  hss.reply = () => success();
  await ok(front.as1.pur({ identity: ALICE, dataReference: 27 }, { stnSr: '1', psiActivation: 1 }));
  expect(hss.sent('PUR')[0].xml).not.toContain('PSIActivation');
});

test('nor is it given such data beside what cannot be read, or where it has asked for no data', async () => {
  const [front, hss] = await start();
  const secret = '<PublicIdentifiers><MSISDN>1555</MSISDN></PublicIdentifiers>';
  for (const odd of ['<IMSUserState>9</IMSUserState>', '<RepositoryData>text</RepositoryData>']) {
    hss.reply = () => success(shData(secret + odd));
    await refused(front.as2.udr(state, { Accept: 'application/xml' }), 502, 5012);
  }
  hss.reply = () => success(shData(secret + STATE));
  expect(await ok(front.as2.snr(state))).not.toHaveProperty('userData');
  expect(await ok(front.as1.write(ALICE, 's', 0, '<a/>'))).not.toHaveProperty('userData');
});

test('a refusal that names no AVP does not end the use of features that the HSS has listed', async () => {
  const [front, hss] = await start(() => success(undefined, features(15)));
  await ok(front.as1.udr(state));
  hss.reply = () => ({ 'Result-Code': 5001 });
  await refused(front.as1.udr(state), 400, 5001);
  expect(hss.requests.map((it) => it.names.includes('Supported-Features'))).toEqual([true, true]);
});

describe('an HSS without features', () => {
  function answerOne(request) {
    const [reference, ...more] = request.all('Data-Reference');
    const service = request.get('Service-Indication');
    if (more.length > 0) return { 'Result-Code': 5009 };
    if (reference === 10) {
      const uri = `sip:set${request.get('Identity-Set')}@ims.example.net`;
      return success(shData(`<PublicIdentifiers><IMSPublicIdentity>${uri}</IMSPublicIdentity></PublicIdentifiers>`));
    }
    if (reference === 16) return experimental(5102);
    return success({ 0: service === 'a' ? repositoryXml(['a', 4, '<x/>']) : undefined, 11: shData(STATE) }[reference]);
  }

  test('is read one piece at a time, and the answers are merged', async () => {
    const [front, hss] = await start(answerOne);
    const keys = { serviceIndication: ['a', 'b'], identitySet: [0, 1] };
    expect((await ok(front.as1.udr({ identity: ALICE, dataReference: [0, 10, 11, 12], ...keys }))).userData).toEqual({
      repositoryData: [
        { serviceIndication: 'a', sequenceNumber: 4, serviceData: '<x/>' },
        { serviceIndication: 'b', sequenceNumber: 0 },
      ],
      allIdentities: { imsPublicIdentity: ['sip:set0@ims.example.net'] },
      registeredIdentities: { imsPublicIdentity: ['sip:set1@ims.example.net'] },
      imsUserState: 'REGISTERED',
      scscfName: '',
    });
    expect(hss.requests).toHaveLength(6);
    expect(await ok(front.as1.udr({ identity: ALICE, dataReference: [12, 32] }))).not.toHaveProperty('userData');
    await refused(front.as1.udr({ identity: ALICE, dataReference: [11, 16] }), 403, 5102, {
      dataReference: 'ChargingInformation',
    });
  });

  test('is subscribed to one piece at a time, for all of them or none', async () => {
    const [front, hss] = await start(answerOne);
    await refused(front.as1.snr({ identity: ALICE, dataReference: [11, 16] }), 403, 5102);
    const ended = () => hss.sent('SNR').filter((it) => it.get('Subs-Req-Type') === 1);
    await expect.poll(() => ended().map((it) => it.get('Data-Reference'))).toContain(11);
    expect(await front.as1.subscriptions()).toEqual([]);
    const answer = await ok(front.as1.snr({ identity: ALICE, dataReference: [11, 12], sendData: true }));
    expect(answer.userData).toEqual({ imsUserState: 'REGISTERED', scscfName: '' });
  });

  test('is sent no update that could not be atomic', async () => {
    const [front, hss] = await start();
    const problem = await refused(front.as1.pur({ identity: ALICE, dataReference: 0 }, twoDocuments), 400, 5011);
    expect(problem.detail).toMatch(/Update-Eff.*one item at a time/);
    hss.reply = () => success(undefined, features(3));
    await ok(front.as1.udr(state));
    const twoReferences = front.as1.pur({ identity: ALICE, dataReference: [0, 27] }, { ...twoDocuments, stnSr: '1' });
    expect((await refused(twoReferences, 400, 5011)).detail).toContain('Update-Eff-Enhance');
    expect(hss.sent('PUR')).toEqual([]);
  });
});

test('a feature is used once an answer has listed it, and then with the M bit', async () => {
  const [front, hss] = await start(() => success(undefined, features(7)));
  await ok(front.as1.pur({ identity: ALICE, dataReference: 0 }, twoDocuments));
  hss.reply = () => success(shData(NAME), features(7));
  await ok(front.as1.udr({ identity: ALICE, dataReference: [11, 12] }));
  const isMandatory = ({ avps }) => (avps.find((it) => it.definition.name === 'Supported-Features').flags & 0x40) !== 0;
  expect(hss.requests.map((it) => [it.command, it.all('Data-Reference').length, isMandatory(it)])).toEqual([
    [306, 1, false],
    [307, 1, true],
    [306, 2, true],
  ]);
  // Behind an agent, the next HSS may have none, and answer for the first reference only.
  hss.reply = (request) => success(shData(request.get('Data-Reference') === 11 ? STATE : NAME));
  const { userData } = await ok(front.as1.udr({ identity: ALICE, dataReference: [11, 12] }));
  expect(userData).toEqual({ imsUserState: 'REGISTERED', scscfName: 'sip:scscf' });
});

test.each([
  ['does not know the AVP', { 'Result-Code': 5001 }, undefined],
  ['has no features', experimental(5011), undefined],
  ['has fewer features', { ...experimental(5011), ...features(1) }, 1],
])('an HSS that refuses Supported-Features because it %s is asked again, once', async (_, refusal, accepted) => {
  const listed = (request) => request.get('Supported-Features')?.['Feature-List'];
  const [front, hss] = await start((request) => (listed(request) === accepted ? success(shData(STATE)) : refusal));
  await Promise.all([ok(front.as1.udr(state)), ok(front.as1.udr(state))]);
  hss.requests.length = 0;
  await ok(front.as1.udr(state));
  expect(hss.requests.map(listed)).toEqual([accepted]);
  hss.reply = () => refusal;
  expect((await front.as1.udr(state)).code).toBe(refusal['Result-Code'] ?? 5011);
});

test('the lab default cannot be provisioned, and other labs are as ever', async () => {
  const [front, hss] = await start();
  const bob = subscriber('bob');
  for (const request of [
    ['PUT', '/v1/admin/subscribers/bob', bob],
    ['DELETE', '/v1/admin/subscribers/bob'],
    ['POST', '/v1/admin/events', { type: 'register', identity: ALICE }],
    ['POST', '/v1/admin/import', { subscribers: [bob] }],
    ['POST', '/v1/admin/generate', { count: 1 }],
    ['PUT', '/v1/admin/service-profiles/p', { initialFilterCriteria: [] }],
    ['PUT', '/v1/admin/snapshots/s'],
  ]) {
    const { status, body } = await front.admin(...request);
    expect([status, body.detail], request[1]).toEqual([409, expect.stringContaining('upstream HSS')]);
  }
  expect((await ok(front.admin('GET', '/v1/admin/subscribers'))).subscribers).toEqual([]);

  await ok(front.admin('POST', '/v1/labs', { id: 'own' }));
  const inOwn = (method, path, body) => ok(front.admin(method, path, body, { 'Sh-Lab': 'own' }));
  await inOwn('PUT', '/v1/admin/subscribers/bob', bob);
  const { key } = await inOwn('PUT', `/v1/admin/application-servers/${AS1}`, { permissions: 'all' });
  await ok(front.call(key, 'GET', '/v1/user-data?identity=sip:bob@ims.example.net&dataReference=11'));
  expect(hss.requests).toEqual([]);
});

test('a read makes no call of the store', async () => {
  const [front] = await start(() => success(shData(STATE)), {
    lab: { applicationServers: [{ originHost: AS1, permissions: 'all' }] },
  });
  await ok(front.as1.udr(state));
  const keys = [];
  const { store } = front.core;
  for (const name of ['get', 'getMany', 'query', 'commit']) {
    const real = store[name].bind(store);
    store[name] = (...given) => keys.push(JSON.stringify(given[0])) && real(...given);
  }
  await ok(front.as1.udr(state));
  // The lab's configuration is polled, and the sweep goes on.
  expect(keys.filter((key) => !/#config|"_#|#outbox/.test(key))).toEqual([]);
});

test("the lab's faults and trace are round the HSS as they are round the rules", async () => {
  const [front, hss] = await start(() => success(shData(STATE)));
  await ok(front.admin('PUT', '/v1/admin/faults', [{ command: 'UDR', result: 4100, times: 1 }]));
  await refused(front.as1.udr(state), 503, 4100);
  expect(hss.requests).toEqual([]);
  await front.as1.udr(state, { Accept: 'application/xml' });
  const answers = (await front.trace()).map(({ result, answer }) => [result.code, answer]);
  expect(answers.sort()).toEqual([
    [2001, { userData: { imsUserState: 'REGISTERED' } }],
    [4100, {}],
  ]);
});
