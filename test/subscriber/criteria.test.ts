import { describe, expect, test } from 'vitest';
import { ok, useGateway } from '../lab/support.ts';
import { ALICE, AS1 } from '../support/lab.ts';

const gateway = useGateway({});
const post = (body) => gateway.admin('POST', '/v1/admin/filter-criteria/evaluate', body);
const applicationServer = { serverName: 'sip:as' };
const criterion = (spt, conditionTypeCnf = false) => ({
  priority: 1,
  triggerPoint: { conditionTypeCnf, spt: spt.map((it) => ({ group: [0], ...it })) },
  applicationServer,
});
const outcome = async (criteria, request, more?) =>
  (await ok(post({ initialFilterCriteria: [criteria], request, ...more }))).criteria[0];

const INVITE = `INVITE sip:+15550100@ims.example.net:5060;user=phone SIP/2.0\r
f: "Smith, Ann" <sip:ann@ims.example.net>;tag=1\r
Refer-To: <sip:ben@ims.example.net;tag=x>\r
k: 100rel ,\r
  timer\r
ACCEPT-CONTACT: * ; +g.3gpp.icsi-ref = "urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"\r
Subject: lunch, then tea\r
c: application/sdp\r
\r
v=0\r
m=audio 49170 RTP/AVP 0\r
a=sendonly\r
`;
const MULTIPART = `  INVITE tel:+15550100;npdi
  Content-Type: multipart/mixed; boundary="b"

  --b
  Content-Type: text/plain

  m=text
  --b
  Content-Type: application/sdp

  m=video 9 RTP/AVP 31
  --b--`;
const header = (header, content?) => ({ sipHeader: { header, content } });
const sdp = (line, content?) => ({ sessionDescription: { line, content } });
const register = (...registrationType) => ({ method: 'REGISTER', registrationType });

describe('a service point trigger', () => {
  test.each([
    [{ method: 'INVITE' }, true],
    [{ method: 'invite' }, false],
    [{ method: 'INVITE', conditionNegated: true }, false],
    [{ method: 'INVITE', registrationType: [2] }, true],
    [{ requestUri: '^ims\\.example\\.net:5060$' }, true],
    [{ requestUri: '15550100' }, false],
    [{ requestUri: '^\\+1555[[:digit:]]+;npdi$' }, true, MULTIPART],
    [header('From', '^"Smith, Ann" <sip:ann@'), true],
    [header('from', 'ANN'), false],
    [header('To'), false],
    [header('.*-To'), true],
    [{ ...header('Privacy'), conditionNegated: true }, true],
    [header('Supported', '^timer$'), true],
    [header('Supported', '100rel.*timer'), false],
    [header('a', '^\\*;\\+g.3gpp.icsi-ref="urn.*mmtel"$'), true],
    [header('Subject', '^lunch, then tea$'), true],
    [sdp('m', '^audio'), true],
    [sdp('m', 'sendonly'), false],
    [sdp('b'), false],
    [sdp('m', 'video'), true, MULTIPART],
    [sdp('m', 'text'), false, MULTIPART],
    [sdp('m'), false, 'MESSAGE sip:a@b\nContent-Type: text/plain\n\nm=audio'],
    [{ sessionCase: 0 }, true],
    [{ sessionCase: 2 }, true, 'INVITE sip:a@b\nP-Served-User: <sip:a@b>; sescase=term; regstate=unreg'],
    [{ sessionCase: 4 }, true, 'INVITE sip:a@b\nP-Served-User: <sip:a@b>;orig-cdiv'],
    [{ sessionCase: 1 }, false, INVITE, { sessionCase: 'TERMINATING_UNREGISTERED' }],
    [register(), true, 'REGISTER sip:b\nExpires: 0'],
    [register(0, 1), false, 'REGISTER sip:b\nExpires: 0'],
    [register(2), true, 'REGISTER sip:b\nExpires: 600\nm: <sip:a@b>;expires=0'],
    [register(0), true, 'REGISTER sip:b\nExpires: 0\nContact: <sip:a@b;expires=0>;expires=60'],
    [register(1), true, 'REGISTER sip:b', { registrationType: 1 }],
  ])('%j holds: %s', async (spt, holds, request = INVITE, more = {}) => {
    expect(await outcome(criterion([spt]), request, more)).toMatchObject({ reached: holds, triggers: [{ holds }] });
  });

  test('says where S-CSCFs differ, and what it cannot evaluate', async () => {
    expect((await outcome(criterion([{ requestUri: '1555' }]), INVITE)).triggers[0].note).toMatch(/whole URI/);
    const broken = await outcome(criterion([{ requestUri: '(', conditionNegated: true }]), INVITE);
    expect(broken).toMatchObject({ reached: false, reason: expect.stringMatching(/"\(" is no usable regular/) });
  });

  test('is matched in linear time, within a bound', async () => {
    const request = `INVITE sip:a@b\nSubject: ${'a'.repeat(20_000)}!`;
    expect((await outcome(criterion([header('Subject', '^(a+)+$')]), request)).reached).toBe(false);
    const { body } = await post({ initialFilterCriteria: [criterion([header('Subject', '(a?){100}b')])], request });
    expect(body.detail).toMatch(/would take too long/);
  });
});

test('both normal forms of the example in TS 29.228 annex C agree with its formula', async () => {
  const [invite, message] = [{ method: 'INVITE' }, { method: 'MESSAGE' }];
  const [subscribe, notJoe] = [{ method: 'SUBSCRIBE' }, { ...header('From', 'joe'), conditionNegated: true }];
  const inGroups = (spt, ...group) => ({ ...spt, group });
  const cnf = criterion([inGroups(invite, 0, 1), inGroups(message, 0, 1), subscribe, inGroups(notJoe, 1)], true);
  const dnf = criterion([invite, inGroups(message, 1), inGroups(subscribe, 2), inGroups(notJoe, 2)]);
  for (const method of ['INVITE', 'MESSAGE', 'SUBSCRIBE', 'OPTIONS']) {
    for (const from of ['joe', 'ann']) {
      const expected = method === 'INVITE' || method === 'MESSAGE' || (method === 'SUBSCRIBE' && from !== 'joe');
      const request = `${method} sip:a@b\nFrom: <sip:${from}@b>`;
      expect([(await outcome(cnf, request)).reached, (await outcome(dnf, request)).reached]).toEqual([
        expected,
        expected,
      ]);
    }
  }
  expect((await outcome(dnf, INVITE)).sentence).toBe(
    'If the method is INVITE or the method is MESSAGE or (the method is SUBSCRIBE and it has no header From that matches /joe/), send the request to sip:as.',
  );
});

test('a sentence has all that a criterion says', async () => {
  const criteria = {
    ...criterion(
      [register(0, 2), { sessionCase: 3, conditionNegated: true }, { ...sdp('m', 'video'), group: [1] }],
      true,
    ),
    applicationServer: { serverName: 'sip:as', defaultHandling: 1, includeRegisterRequest: {} },
    profilePartIndicator: 0,
    dsaiTags: ['a', 'b'],
  };
  expect((await outcome(criteria, INVITE)).sentence).toBe(
    'If (it is a REGISTER for an initial registration or a de-registration or the session is not originating for an unregistered user) ' +
      'and it has an SDP line m= that matches /video/, send the request to sip:as, with the REGISTER in a third-party registration, ' +
      'but only while the user is registered and the DSAI a or b is active; if that AS fails, end the session.',
  );
});

test('only initial requests count, and only the part of the profile that the user is in', async () => {
  const always = { priority: 1, applicationServer };
  const unregistered = { ...always, profilePartIndicator: 'UNREGISTERED' };
  const outcomes = [
    await outcome(always, INVITE),
    await outcome(always, 'ACK sip:a@b'),
    await outcome(always, 'INVITE sip:a@b\nt: <sip:a@b>;tag=9'),
    await outcome(unregistered, INVITE),
    await outcome(unregistered, INVITE, { sessionCase: 'TERMINATING_UNREGISTERED' }),
    await outcome(unregistered, INVITE, { sessionCase: 'ORIGINATING_CDIV', registered: false }),
  ];
  expect(outcomes.map(({ reached }) => reached)).toEqual([true, false, false, false, true, true]);
});

test("an identity's criteria are its own and the shared ones, by priority, less those that are masked", async () => {
  const to = (priority, serverName) => ({ priority, applicationServer: { serverName } });
  await ok(
    gateway.admin('PUT', '/v1/admin/service-profiles/voice', {
      initialFilterCriteria: [to(20, 'sip:z'), to(5, 'sip:y')],
    }),
  );
  await ok(gateway.admin('POST', '/v1/admin/service-profiles/voice/assign'));
  const reached = async (source) => (await ok(post({ request: INVITE, ...source }))).applicationServers;
  expect(await reached({ serviceProfile: 'voice' })).toEqual(['sip:y', 'sip:z']);
  expect(await reached({ identity: ALICE })).toEqual(['sip:y', `sip:${AS1}`, 'sip:z']);
  expect(await reached({ identity: ALICE, initialFilterCriteria: [to(30, 'sip:x')] })).toEqual([
    'sip:y',
    'sip:z',
    'sip:x',
  ]);
  const dsai = [{ dsaiTag: 'voicemail', dsaiValue: 'INACTIVE' }];
  await ok(gateway.as(AS1).pur({ identity: ALICE, dataReference: 'DSAI' }, { dsai }));
  const { criteria } = await ok(post({ request: INVITE, identity: ALICE }));
  expect(criteria.slice(0, 2)).toMatchObject([
    { serviceProfile: 'voice' },
    { reason: expect.stringMatching(/masked/) },
  ]);
});

test.each([
  [{ request: 'SIP/2.0 200 OK', identity: ALICE }, 400, /must begin with a line such as INVITE/],
  [{ request: 'INVITE sip:a@b\nv=0', identity: ALICE }, 400, /"v=0" is no header/],
  [{ request: INVITE }, 400, /serviceProfile or initialFilterCriteria/],
  [{ request: INVITE, identity: ALICE, serviceProfile: 'voice' }, 400, /cannot be given together/],
  [{ request: INVITE, identity: 'sip:nobody@b' }, 404, /nobody/],
])('a request that cannot be tried says why (%#)', async (body, status, cause) => {
  expect(await post(body)).toMatchObject({ status, body: { detail: expect.stringMatching(cause) } });
});
