import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { ok, useGateway } from '../../lab/support.ts';
import { features } from '../../support/diameter-as.ts';
import { SCHEMES, TestCscf } from '../../support/diameter-cscf.ts';
import { clientOf } from '../../support/diameter-lab.ts';
import { bridgeTo } from '../../support/diameter-peers.ts';
import { ALICE } from '../../support/lab.ts';
import { ANNOUNCE, loadIn, reportIn } from '../../support/overload-reports.ts';
import { connectCscf, cxLab, ICSCF, newUser, SCSCF, SERVER_NAME } from './support.ts';

const IMPI = 'alice@ims.example.net';

const gateway = useGateway({ diameter: true, lab: cxLab({ trace: true }) });
const inject = (...faults) => ok(gateway.admin('PUT', '/v1/admin/faults', faults));
const trace = async () => (await ok(gateway.admin('GET', '/v1/admin/trace'))).entries.reverse();
const stateOf = async (impu) =>
  (await gateway.as('as1.example.net').udr({ identity: impu, dataReference: 11 })).body.userData.imsUserState;
let cscf;
beforeAll(async () => {
  cscf = await TestCscf.connect(gateway.diameterPort, { originHost: SCSCF });
});
afterEach(() => Promise.all([inject(), gateway.admin('DELETE', '/v1/admin/trace')]));
afterAll(() => cscf.close());

const SEND = {
  UAR: (named) => cscf.uar(IMPI, ALICE, named),
  SAR: (named) => cscf.sar(IMPI, ALICE, 1, named),
  LIR: (named) => cscf.lir(ALICE, named),
  MAR: (named) => cscf.mar(IMPI, ALICE, SCHEMES.aka, named),
};

describe('a request of Cx', () => {
  test.each([
    ['UAR', ['Destination-Realm', 'User-Name', 'Public-Identity', 'Visited-Network-Identifier']],
    ['SAR', ['Auth-Session-State', 'Server-Name', 'Server-Assignment-Type', 'User-Data-Already-Available']],
    ['LIR', ['Session-Id', 'Public-Identity']],
    ['MAR', ['User-Name', 'Public-Identity', 'SIP-Auth-Data-Item', 'SIP-Number-Auth-Items', 'Server-Name']],
  ])('%s is 5005 without any of %s', async (command, names) => {
    for (const name of names) {
      const { result, failed } = await SEND[command]({ [name]: undefined });
      expect([result, failed]).toEqual([5005, [name]]);
    }
  });

  const item = (members) => ({ 'SIP-Auth-Data-Item': members });
  const scheme = { 'SIP-Authentication-Scheme': SCHEMES.aka };
  test.each([
    ['UAR', { 'Public-Identity': [ALICE, ALICE] }, 5009, 'Public-Identity'],
    ['UAR', { 'User-Authorization-Type': [0, 0] }, 5009, 'User-Authorization-Type'],
    ['SAR', { 'User-Name': [IMPI, IMPI] }, 5009, 'User-Name'],
    ['LIR', { 'Originating-Request': [0, 0] }, 5009, 'Originating-Request'],
    ['MAR', item([scheme, scheme]), 5009, 'SIP-Auth-Data-Item'],
    ['MAR', item({ 'SIP-Item-Number': 1 }), 5005, 'SIP-Authentication-Scheme'],
    ['SAR', { 'Public-Identity': undefined }, 5005, 'Public-Identity'],
    ['UAR', { 'User-Authorization-Type': 3 }, 5004, 'User-Authorization-Type'],
    ['SAR', { 'Server-Assignment-Type': 12 }, 5004, 'Server-Assignment-Type'],
    ['SAR', { 'User-Data-Already-Available': 2 }, 5004, 'User-Data-Already-Available'],
    ['SAR', { 'Server-Name': 'scscf1' }, 5004, 'Server-Name'],
    ['LIR', { 'Public-Identity': 'alice' }, 5004, 'Public-Identity'],
    ['UAR', { 'User-Name': Buffer.of(0xff) }, 5004, 'User-Name'],
    ['MAR', { 'SIP-Number-Auth-Items': 0 }, 5004, 'SIP-Number-Auth-Items'],
    ['LIR', { unknown: Buffer.from('000002bcc000000c000028af', 'hex') }, 5001, 'AVP 700 of vendor 10415'],
  ])('%s with %j is %i', async (command, named, code, name) => {
    const { result, failed } = await SEND[command](named);
    expect([result, failed]).toEqual([code, [name]]);
  });

  test('has the very identity that is at fault in Failed-AVP', async () => {
    const answer = await cscf.sar(IMPI, [ALICE, 'no-uri', ALICE], 5);
    expect([answer.result, Buffer.from(answer.get('Failed-AVP'), 'hex').toString()]).toEqual([
      5004,
      expect.stringContaining('no-uri'),
    ]);
  });

  test('that only the HSS may send is 3001, and one for another realm 3003', async () => {
    expect((await cscf.request('RTR')).result).toBe(3001);
    expect((await SEND.LIR({ 'Destination-Realm': 'other.example.net' })).result).toBe(3003);
  });

  test("is told of Cx's features, which are not Sh's", async () => {
    expect((await SEND.LIR(features(0xf))).get('Supported-Features')).toEqual({
      'Vendor-Id': 10415,
      'Feature-List-ID': 1,
      'Feature-List': 2,
    });
    // Supported-Features with the M bit, and the list given.
    const needing = (list) => ({
      needed: Buffer.from(
        `00000274c0000038000028af0000010a4000000c000028af0000027580000010000028af000000010000027680000010000028af0000000${list}`,
        'hex',
      ),
    });
    expect([(await SEND.LIR(needing(1))).result, (await SEND.LIR(needing(2))).result]).toEqual(['E5011', 'E2003']);
  });

  test('may be as Kamailio sends it, and finds its identities in any MAA', async () => {
    const { impu, names } = await newUser(gateway);
    const callId = Buffer.from('000001ee800000100000003261626364', 'hex');
    expect((await cscf.sar('', impu, 3, { callId })).result).toBe(2001);
    const refused = await cscf.mar(...names, SCHEMES.aka, { 'Server-Name': undefined });
    expect([refused.result, refused.get('User-Name'), refused.get('Public-Identity')]).toEqual([5005, ...names]);
  });

  test('has the priority of its DRMP, or else of its Session-Priority', async () => {
    const priorities = [];
    const client = clientOf(gateway);
    const locationInfo = client.locationInfo.bind(client);
    client.locationInfo = (request, caller) => {
      priorities.push(caller.priority);
      return locationInfo(request, caller);
    };
    const remote = await connectCscf((await bridgeTo(client)).port);
    for (const named of [{ DRMP: 3, 'Session-Priority': 0 }, { 'Session-Priority': 0 }, {}])
      await remote.lir(ALICE, named);
    expect(priorities[0]).toBe(3);
    expect(priorities[1]).toBeLessThan(priorities[2]);
  });

  test('with any byte of its AVPs damaged is answered, and never as a failure of the gateway', async () => {
    const { impi, impu } = await newUser(gateway);
    const user = { 'User-Name': impi, 'Public-Identity': impu, 'Server-Name': SERVER_NAME };
    const frames = [
      cscf.encode('UAR', { ...user, 'Visited-Network-Identifier': 'x', 'User-Authorization-Type': 0 }),
      cscf.encode('SAR', { ...user, 'Server-Assignment-Type': 1, 'User-Data-Already-Available': 0 }),
      cscf.encode('MAR', { ...user, ...item(scheme), 'SIP-Number-Auth-Items': 1 }),
    ];
    const property = fc.asyncProperty(fc.constantFrom(...frames), fc.nat(), fc.nat(255), async (frame, at, byte) => {
      const damaged = Buffer.from(frame);
      damaged[20 + (at % (frame.length - 20))] = byte;
      const answer = await cscf.send(damaged);
      expect(answer.get('Error-Message') ?? '').not.toMatch(/could not be served|gateway failed/);
    });
    await ok(gateway.admin('PATCH', '/v1/admin/settings', { trace: false }));
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
    await ok(gateway.admin('PATCH', '/v1/admin/settings', { trace: true }));
  });

  test('passes on its flags and types', async () => {
    await SEND.UAR({ 'UAR-Flags': 1, 'User-Authorization-Type': 2 });
    await SEND.LIR({ 'Originating-Request': 0 });
    expect((await trace()).filter(({ result }) => result.code < 3000).map(({ request }) => request)).toMatchObject([
      { emergency: true, userAuthorizationType: 'REGISTRATION_AND_CAPABILITIES', visitedNetwork: 'ims.example.net' },
      { originating: true },
    ]);
  });
});

describe('a retransmission', () => {
  const again = (frame) => cscf.send(Buffer.concat([frame.subarray(0, 4), Buffer.of(0xd0), frame.subarray(5)]));
  const assignment = (impi, impu) => ({ 'User-Name': impi, 'Public-Identity': impu, 'Server-Name': SERVER_NAME });

  test('of a MAR gets the same vector, and without the T flag a new one', async () => {
    const { names } = await newUser(gateway);
    const frame = cscf.encode('MAR', {
      ...assignment(...names),
      'SIP-Auth-Data-Item': { 'SIP-Authentication-Scheme': SCHEMES.aka },
      'SIP-Number-Auth-Items': 1,
    });
    const first = (await cscf.send(frame)).get('SIP-Auth-Data-Item');
    expect((await again(frame)).get('SIP-Auth-Data-Item')).toEqual(first);
    expect((await cscf.send(frame)).get('SIP-Auth-Data-Item')).not.toEqual(first);
  });

  test('of a SAR gets its long profile again, and does not register the user anew', async () => {
    const applicationServer = { serverName: 'sip:as1.example.net', serviceInfo: 'x'.repeat(3000) };
    const { impu, names } = await newUser(gateway, { initialFilterCriteria: [{ priority: 1, applicationServer }] });
    const named = { ...assignment(...names), 'Server-Assignment-Type': 1, 'User-Data-Already-Available': 0 };
    const frame = cscf.encode('SAR', named);
    const { xml } = await cscf.send(frame);
    await cscf.sar(...names, 5);
    expect((await again(frame)).xml).toBe(xml);
    expect(await stateOf(impu)).toBe('NOT_REGISTERED');
  });
});

describe('a fault', () => {
  test.each(Object.keys(SEND))('applies to %s, with the results of Cx', async (command) => {
    await inject({ command, identity: ALICE, result: 5004, times: 1 }, { command, result: 3004, times: 1 });
    expect([(await SEND[command]()).result, (await SEND[command]()).result]).toEqual(['E5004', 3004]);
  });

  test('that names no command applies to Cx only if it names the CSCF', async () => {
    await inject({ result: 3004 }, { originHost: ICSCF, result: 5012 });
    expect([(await SEND.LIR()).result, (await SEND.LIR({ 'Origin-Host': ICSCF })).result]).toEqual(['E2003', 5012]);
  });

  test('withholds the answer to a SAR that was carried out', async () => {
    const { impu, names } = await newUser(gateway);
    await inject({ command: 'SAR', noAnswer: true, apply: true, times: 1 });
    const answers = [];
    cscf.sar(...names).then(
      (answer) => answers.push(answer),
      () => {},
    );
    await expect.poll(async () => (await trace()).some(({ command }) => command === 'SAR')).toBe(true);
    expect([(await cscf.lir(impu)).result, answers]).toEqual([2001, []]);
  });

  test('reports overload to a CSCF that announces it, beside the load', async () => {
    await inject({ command: 'UAR', overload: { reductionPercentage: 40 } });
    const answer = await SEND.UAR(ANNOUNCE);
    expect(reportIn(answer)).toMatchObject({ reductionPercentage: 40 });
    expect(loadIn(answer)).toBeDefined();
  });

  test.each([
    [{ command: 'RTR', result: 5012 }, /do not apply to PNR, RTR or PPR/],
    [{ command: 'MAR', drop: true }, /or to RTR and PPR/],
    [{ command: 'SAR', dataReference: 11, result: 3004 }, /dataReference does not apply to SAR/],
  ])('%j is refused', async (fault, why) => {
    expect((await gateway.admin('PUT', '/v1/admin/faults', [fault])).body.detail).toMatch(why);
  });
});

test('the trace and the metrics have each request, those that the bridge refuses too', async () => {
  const { impu, names } = await newUser(gateway);
  await cscf.uar(...names);
  await cscf.mar(...names);
  await cscf.sar(...names);
  await cscf.lir(impu);
  await cscf.lir(impu, { 'Originating-Request': 7 });
  await ok(gateway.event('deregister', impu));
  const ours = async () => (await trace()).filter(({ request }) => JSON.stringify(request)?.includes(impu));
  await expect.poll(ours).toHaveLength(6);
  const entries = (await ours()).map(({ command, originHost, result, rule }) => [
    command,
    originHost,
    result.name,
    rule,
  ]);
  expect(entries.toSorted()).toEqual([
    ['LIR', SCSCF, 'DIAMETER_INVALID_AVP_VALUE', expect.stringMatching(/^refused by the bridge: Originating-Request/)],
    ['LIR', SCSCF, 'DIAMETER_SUCCESS', `served by ${SERVER_NAME}`],
    ['MAR', SCSCF, 'DIAMETER_SUCCESS', expect.stringMatching(/^1 item .* Digest-AKAv1-MD5/)],
    ['RTR', SCSCF, 'DIAMETER_SUCCESS', expect.stringMatching(/^answered 2001/)],
    ['SAR', SCSCF, 'DIAMETER_SUCCESS', 'REGISTRATION accepted, and the profile sent'],
    ['UAR', SCSCF, 'DIAMETER_FIRST_REGISTRATION', expect.stringMatching(/I-CSCF chooses/)],
  ]);
  const { text } = await gateway.admin('GET', '/metrics');
  for (const [command, result] of [
    ['UAR', 2001],
    ['MAR', 2001],
    ['SAR', 2001],
    ['LIR', 5004],
    ['RTR', 2001],
  ]) {
    expect(text).toContain(`sh_requests_total{command="${command}",door="diameter",result="${result}"`);
  }
});
