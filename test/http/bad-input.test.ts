import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ALICE, AS1, GATEWAYS, startLab } from '../support/lab.ts';

const XML = { 'Content-Type': 'application/xml' };
const TARGET = `/v1/user-data?identity=${ALICE}&dataReference=0`;
const json = (fields) => ({
  repositoryData: [{ serviceIndication: 'x', sequenceNumber: 0, serviceData: '', ...fields }],
});
const xml = (data) =>
  `<Sh-Data><RepositoryData><ServiceIndication>x</ServiceIndication><SequenceNumber>0</SequenceNumber><ServiceData>${data}</ServiceData></RepositoryData></Sh-Data>`;

describe.each(GATEWAYS)('on %s', (store) => {
  let lab;
  let as1;
  beforeAll(async () => {
    lab = await startLab({ store });
    as1 = lab.as(AS1);
  });
  afterAll(() => lab.close());

  async function expectProblem(answer, status, code, detail) {
    expect(answer.headers.get('content-type')).toBe('application/problem+json');
    expect(answer).toMatchObject({ status, code, body: { status, result: { code } } });
    expect(answer.body.detail).toMatch(detail);
    expect(await as1.read(ALICE, 'x')).toBeUndefined();
  }

  test.each([
    ['cut-off JSON', '{"repositoryData":[', {}, 5004, /not valid JSON/],
    ['no body', '', {}, 5005, /userData/],
    ['JSON that is no object', '[]', {}, 5004, /userData/],
    ['a whole answer as the body', { userData: json() }, {}, 5004, /is the body itself/],
    ['a misspelt member', json({ servicedata: '' }), {}, 5004, /servicedata.*serviceData/],
    ['no sequence number', json({ sequenceNumber: undefined }), {}, 5005, /sequenceNumber/],
    ['a sequence number past 65535', json({ sequenceNumber: 65536 }), {}, 5004, /sequenceNumber/],
    ['ServiceData that is not well-formed', json({ serviceData: '<a>' }), {}, 5004, /serviceData/],
    [
      'ServiceData that closes its element',
      json({ serviceData: '</ServiceData><ServiceData>' }),
      {},
      5004,
      /serviceData/,
    ],
    ['a DOCTYPE in ServiceData', json({ serviceData: '<!DOCTYPE a><a/>' }), {}, 5004, /DOCTYPE/],
    ['a lone surrogate', json({ serviceData: '\ud800' }), {}, 5004, /serviceData/],
    ['bytes that are not UTF-8', Buffer.from('{"a":"\xff"}', 'latin1'), {}, 5004, /UTF-8/i],
    ['XML without its media type', xml(''), {}, 5004, /Content-Type: application\/xml/],
    ['XML with a stray end tag', xml('</a>'), XML, 5004, /line 1/],
    ['a DOCTYPE', `<!DOCTYPE Sh-Data [<!ENTITY a "b">]>${xml('&a;')}`, XML, 5004, /DOCTYPE/],
    ['another root element', '<Data/>', XML, 5004, /Sh-Data/],
    ['a compressed body', json(), { 'Content-Encoding': 'gzip' }, 5004, /Content-Encoding/],
  ])('%s is refused by name, and nothing is stored', async (_, body, headers, code, detail) => {
    await expectProblem(await as1.send('PATCH', TARGET, body, headers), 400, code, detail);
  });

  test.each([
    [`${TARGET}&identty=x`, 5004, /identty.*identity/],
    [`${TARGET}&identity=${ALICE}`, 5004, /identity.*more than once/],
    [`${TARGET}&privateIdentity=%E0%A4`, 5004, /privateIdentity.*percent-encoded/],
    [`/v1/user-data?identity=${ALICE}&dataReference=RepositoryDat`, 5004, /dataReference.*RepositoryData/],
    [`/v1/user-data?identity=${ALICE}`, 5005, /dataReference/],
    ['/v1/user-data?dataReference=0', 5005, /identity/],
    ['/v1/user-data?identity=mailto:a&dataReference=0', 5004, /identity/],
  ])('%s is refused by name, and nothing is stored', async (path, code, detail) => {
    await expectProblem(await as1.send('PATCH', path, json()), 400, code, detail);
  });

  test('no key or a wrong one is 401, and the wrong role 403', async () => {
    await expectProblem(await lab.call(undefined, 'PATCH', TARGET, json()), 401, 4001, /Authorization: Bearer/);
    await expectProblem(await lab.call('shg_wrong', 'PATCH', TARGET, json()), 401, 4001, /key is not valid/);
    await expectProblem(await lab.admin('PATCH', TARGET, json()), 403, 5003, /role operator/);
  });

  test('an unknown route is 404, and an unknown method 405', async () => {
    expect((await as1.send('GET', '/v1/userdata')).body).toMatchObject({ status: 404, detail: /openapi/ });
    const answer = await as1.send('POST', TARGET, json());
    expect([answer.status, answer.headers.get('allow')]).toEqual([405, 'GET, PATCH']);
  });

  test('a + that nobody encoded is read as +, and an enumeration in any spelling', async () => {
    await lab.event('register', ALICE, { scscfName: 'sip:scscf1.ims.example.net' });
    for (const identity of ['tel:+15550100001', 'tel:%2B15550100001']) {
      for (const reference of ['12', 'S-CSCFName', 'scscfname', 's_cscf_name']) {
        const { body } = await as1.send('GET', `/v1/user-data?identity=${identity}&dataReference=${reference}`);
        expect(body.userData).toEqual({ scscfName: 'sip:scscf1.ims.example.net' });
      }
    }
  });
});
