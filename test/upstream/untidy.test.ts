import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { dataIn, parseLiberally } from '../../lib/xml/read.ts';
import { extension, ok, refused } from '../sh/support.ts';
import { hasThirdParty, thirdPartyPath } from '../support/available.ts';
import { connect } from '../support/diameter-peers.ts';
import { frontOf, scriptedHss, shData, success } from '../support/hss.ts';
import { ALICE, AS1 } from '../support/lab.ts';

const read = (xml) => dataIn(parseLiberally(Buffer.from(xml)));
const STATE = '<IMSUserState>1</IMSUserState>';
const REGISTERED = { imsUserState: 'REGISTERED' };
const state = { identity: ALICE, dataReference: 11 };

test.each([
  [
    'an unknown element',
    `<Vendor><IMSUserState>0</IMSUserState></Vendor><Sh-IMS-Data><New/>${STATE}</Sh-IMS-Data>`,
    {},
  ],
  ['an element outside its level', STATE, {}],
  ['an element too deep', extension(2, `<Sh-IMS-Data>${extension(3, STATE)}</Sh-IMS-Data>`), {}],
  ['an extension that is not deep enough', `${STATE}<IMSI>001</IMSI>`, { imsi: '001' }],
  ['another spelling', `<sh-ims-data>${STATE}<S-CSCFName>sip:s</S-CSCFName></sh-ims-data>`, { scscfName: 'sip:s' }],
  ['a repeated element', `<Sh-IMS-Data>${STATE}<IMSUserState>0</IMSUserState></Sh-IMS-Data>`, {}],
  ['stray text', `ok<Sh-IMS-Data>${STATE};</Sh-IMS-Data>`, {}],
  ['empty values', `<CSUserState/><RepositoryData> </RepositoryData><TADSinformation/>${STATE}`, {}],
  [
    'a list in two parts, one with an empty entry',
    `<PublicIdentifiers><MSISDN/><MSISDN>1</MSISDN></PublicIdentifiers>${STATE}<PublicIdentifiers><MSISDN>2</MSISDN></PublicIdentifiers>`,
    { publicIdentifiers: { msisdn: ['1', '2'] } },
  ],
])('%s is read', (_, inner, more) => {
  expect(read(shData(inner))).toEqual({ ...REGISTERED, ...more });
});

test('namespaces, the wrong order and the empty elements that mean something are kept', () => {
  const document =
    '<s:ServiceData><p:x/></s:ServiceData><s:SequenceNumber>2</s:SequenceNumber><s:ServiceIndication>a</s:ServiceIndication>';
  const imsData = '<s:Sh-IMS-Data><s:IFCs/><s:SCSCFName/></s:Sh-IMS-Data>';
  expect(
    read(
      `<s:Sh-Data xmlns:s="urn:s" xmlns:p="urn:p">${imsData}<s:RepositoryData>${document}</s:RepositoryData></s:Sh-Data>\0`,
    ),
  ).toEqual({
    repositoryData: [{ serviceIndication: 'a', sequenceNumber: 2, serviceData: '<p:x/>', namespaces: { p: 'urn:p' } }],
    scscfName: '',
    ifcs: {},
  });
});

test.each([
  ['UTF-16', (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le')],
  ['declared Latin-1', (xml) => Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml}`, 'latin1')],
  ['Latin-1 that claims to be UTF-8', (xml) => Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>${xml}`, 'latin1')],
  ['UTF-8 under an unknown name', (xml) => Buffer.from(`<?xml version="1.0" encoding="X-OURS"?>${xml}`)],
])('%s is decoded', (_, encode) => {
  expect(read(encode(shData('<ServiceLevelTraceInfo>é</ServiceLevelTraceInfo>')))).toEqual({
    serviceLevelTraceInfo: 'é',
  });
});

describe.runIf(hasThirdParty('samples/hsstools-tads.xml'))('the samples of other tools', () => {
  test.each([
    ['hsstools-tads', { tadsInformation: { imsVoiceOverPsSessionSupport: expect.any(String), ratType: 1004 } }],
    ['restcomm-identity-and-state', { ...REGISTERED, publicIdentifiers: { imsPublicIdentity: [expect.any(String)] } }],
    ['hsstools-repository-delete', { repositoryData: [{ serviceIndication: expect.any(String), sequenceNumber: 2 }] }],
  ])('%s is read', (name, data) => {
    expect(read(readFileSync(thirdPartyPath(`samples/${name}.xml`)))).toEqual(data);
  });
});

test('a caller that asked for XML gets the bytes as they came, even with a value that JSON has no name for', async () => {
  const xml = Buffer.from(
    `<?xml version="1.0" encoding="ISO-8859-1"?>\n${shData('<é/><IMSUserState>9</IMSUserState>')}`,
    'latin1',
  );
  const front = await frontOf(await scriptedHss(() => success(xml)), { diameter: true });
  const headers = { Authorization: `Bearer ${front.credentials.get(AS1).key}`, Accept: 'application/xml' };
  const response = await fetch(`${front.url}/v1/user-data?identity=${ALICE}&dataReference=11`, { headers });
  expect([response.headers.get('content-type'), Buffer.from(await response.arrayBuffer())]).toEqual([
    'application/xml',
    xml,
  ]);
  const uda = await (await connect(front.diameterPort, { originHost: AS1 })).udr(ALICE, 11);
  expect(uda.avps.find(({ definition }) => definition.name === 'User-Data').bytes()).toEqual(xml);
  await refused(front.as1.udr(state), 502, 5012);
});

test('an answer that cannot be read is 502, with the cause in the trace', async () => {
  const hss = await scriptedHss();
  const front = await frontOf(hss);
  const forgottenTags =
    '<RepositoryData><ServiceIndication>a</ServiceIndication><SequenceNumber>1</SequenceNumber>data</RepositoryData>';
  for (const [reply, cause] of [
    [success('<Sh-Data><IMSUserState>'), 'not well-formed'],
    [success('<html/>'), 'root element'],
    [success(shData('<IMSUserState>9</IMSUserState>')), 'imsUserState'],
    [success(shData(forgottenTags)), 'must hold elements'],
    [{ 'User-Data': shData(STATE) }, 'no final result'],
    [{ 'Result-Code': 2001, cutShort: Buffer.from('000002bec0000fff000028af', 'hex') }, 'cannot have a length'],
  ]) {
    hss.reply = () => reply;
    expect((await refused(front.as1.udr(state), 502, 5012)).detail).toContain(cause);
    expect((await front.trace()).map(({ rule }) => rule)).toContainEqual(expect.stringContaining(cause));
  }
  hss.reply = () => success(shData(STATE), { unknownAndMandatory: Buffer.from('0000ffff40000008', 'hex') });
  expect((await ok(front.as1.udr(state))).userData).toEqual(REGISTERED);
});

test('data that was not asked for spoils no answer', async () => {
  const hss = await scriptedHss(() => success(shData(`<PSIActivation>9</PSIActivation>${STATE}`)));
  const front = await frontOf(hss);
  expect((await ok(front.as1.udr(state))).userData).toEqual(REGISTERED);
  hss.reply = () => success('<html/>');
  await ok(front.as1.write(ALICE, 's', 0, '<a/>'));
  await ok(front.as1.snr(state));
});

test.each(['', 'none'])('the wildcard "%s" is passed over', async (text) => {
  const wildcard = { 'Wildcarded-Public-Identity': text };
  const hss = await scriptedHss(() => success(undefined, wildcard));
  const front = await frontOf(hss);
  expect(await ok(front.as1.write(ALICE, 's', 0, '<a/>'))).not.toHaveProperty('wildcardedIdentity');
  await ok(front.as1.snr(state));
  expect(await hss.push(ALICE, shData(STATE), wildcard)).toBe(2001);
  expect(await front.as1.take()).toMatchObject([{ userData: REGISTERED }]);
});
