import { createHash } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBridge } from '../../../lib/bridge/bridge.ts';
import { ok, useGateway } from '../../lab/support.ts';
import { SCHEMES, TestCscf } from '../../support/diameter-cscf.ts';
import { clientOf } from '../../support/diameter-lab.ts';
import { STORES } from '../../support/lab.ts';
import { CREDENTIALS, cxLab, ICSCF, newUser, SCSCF, SERVER_NAME } from './support.ts';

const CHARGING = {
  primaryEventChargingFunctionName: 'aaa://ecf1.example.net',
  secondaryEventChargingFunctionName: 'aaa://ecf2.example.net',
  primaryChargingCollectionFunctionName: 'aaa://ccf1.example.net',
  secondaryChargingCollectionFunctionName: 'aaa://ccf2.example.net',
};
const CHARGING_AVPS = {
  'Primary-Event-Charging-Function-Name': 'aaa://ecf1.example.net',
  'Secondary-Event-Charging-Function-Name': 'aaa://ecf2.example.net',
  'Primary-Charging-Collection-Function-Name': 'aaa://ccf1.example.net',
  'Secondary-Charging-Collection-Function-Name': 'aaa://ccf2.example.net',
};

const ha1Of = (impi, password) => createHash('md5').update(`${impi}:ims.example.net:${password}`).digest('hex');
const WAYS = STORES.flatMap((store) => ['serve', 'a bridge that runs alone'].map((way) => [way, store]));

describe.each(WAYS)('Cx through %s, on %s', (way, store) => {
  const gateway = useGateway({ store, diameter: way === 'serve', lab: cxLab() });
  let bridge;
  let port;
  let icscf;
  let scscf;
  beforeAll(async () => {
    if (way !== 'serve') bridge = await startBridge(clientOf(gateway), { host: '127.0.0.1', port: 0 });
    port = bridge?.port ?? gateway.diameterPort;
    icscf = await TestCscf.connect(port, { originHost: ICSCF });
    scscf = await TestCscf.connect(port, { originHost: SCSCF });
  });
  afterAll(() => Promise.all([icscf.close(), scscf.close(), bridge?.close()]));

  test('registers a user, locates it, and sends its S-CSCF a PPR and an RTR', async () => {
    const { impi, impu, names, put } = await newUser(gateway, { chargingInformation: CHARGING });
    const first = await icscf.uar(...names);
    expect(first.result).toBe('E2001');
    expect(first.get('Server-Name')).toBeUndefined();
    expect(first.allIn('Server-Capabilities', 'Server-Name')).toEqual([SERVER_NAME]);
    expect(first).toMatchObject({ flags: 0x40, applicationId: 16777216, command: 300 });
    expect(first.get('Vendor-Specific-Application-Id')).toEqual({
      'Vendor-Id': 10415,
      'Auth-Application-Id': 16777216,
    });
    expect(first.get('Auth-Session-State')).toBe(1);

    const maa = await scscf.mar(...names, SCHEMES.aka, { 'SIP-Number-Auth-Items': 2 });
    expect([maa.result, maa.get('User-Name'), maa.get('Public-Identity')]).toEqual([2001, impi, impu]);
    const bytes = (count) => expect.stringMatching(`^[\\da-f]{${2 * count}}$`);
    const vector = (number) => ({
      'SIP-Item-Number': number,
      'SIP-Authentication-Scheme': 'Digest-AKAv1-MD5',
      'SIP-Authenticate': bytes(32),
      'SIP-Authorization': bytes(8),
      'Confidentiality-Key': bytes(16),
      'Integrity-Key': bytes(16),
    });
    expect([maa.get('SIP-Number-Auth-Items'), maa.all('SIP-Auth-Data-Item')]).toEqual([2, [vector(1), vector(2)]]);

    const second = await icscf.uar(...names);
    expect([second.result, second.get('Server-Name')]).toEqual(['E2002', SERVER_NAME]);
    const saa = await scscf.sar(...names);
    expect([saa.result, saa.get('User-Name'), saa.get('Charging-Information')]).toEqual([2001, impi, CHARGING_AVPS]);
    expect(saa.xml).toContain(`<IMSSubscription><PrivateID>${impi}</PrivateID>`);
    const lia = await icscf.lir(impu);
    expect([lia.result, lia.get('Server-Name')]).toEqual([2001, SERVER_NAME]);

    await put({
      privateIdentities: [{ id: impi, credentials: { password: 'another' } }],
      initialFilterCriteria: [{ priority: 7, applicationServer: { serverName: 'sip:as1.example.net' } }],
      chargingInformation: { primaryEventChargingFunctionName: 'aaa://ecf3.example.net' },
    });
    const pprs = [await scscf.next('PPR')];
    const inAny = (name) => pprs.map((it) => it.get(name)).find(Boolean);
    while (!inAny('User-Data') || !inAny('SIP-Auth-Data-Item')) pprs.push(await scscf.next('PPR'));
    expect([pprs[0].get('Destination-Host'), pprs[0].get('User-Name')]).toEqual([SCSCF, impi]);
    expect(inAny('User-Data')).toContain('<Priority>7</Priority>');
    expect(inAny('Charging-Information')).toEqual({ 'Primary-Event-Charging-Function-Name': 'aaa://ecf3.example.net' });
    expect(inAny('SIP-Auth-Data-Item')['SIP-Digest-Authenticate']['Digest-HA1']).toBe(ha1Of(impi, 'another'));

    await ok(gateway.event('deregister', impu));
    const rtr = await scscf.next('RTR');
    expect(rtr).toMatchObject({ flags: 0xc0, applicationId: 16777216, fault: undefined });
    expect(rtr.names[0]).toBe('Session-Id');
    expect([rtr.get('Destination-Host'), rtr.get('Destination-Realm')]).toEqual([SCSCF, 'ims.example.net']);
    expect([rtr.get('User-Name'), rtr.all('Public-Identity')]).toEqual([impi, [impu]]);
    expect(rtr.get('Deregistration-Reason')).toMatchObject({ 'Reason-Code': 0 });
    const pending = async () => (await ok(gateway.admin('GET', '/v1/admin/deliveries'))).deliveries;
    await expect.poll(pending).toEqual([]);
  });

  test("gives the digests' secrets as each scheme wants them", async () => {
    const { impi, names } = await newUser(gateway);
    expect((await scscf.mar(...names, SCHEMES.digest)).get('SIP-Auth-Data-Item')).toMatchObject({
      'SIP-Authentication-Scheme': 'SIP Digest',
      'SIP-Digest-Authenticate': {
        'Digest-Realm': 'ims.example.net',
        'Digest-Algorithm': 'MD5',
        'Digest-QoP': 'auth',
        'Digest-HA1': ha1Of(impi, CREDENTIALS.password),
      },
    });
    const item = (await scscf.mar(...names, SCHEMES.md5)).get('SIP-Auth-Data-Item');
    expect(Buffer.from(item['SIP-Authorization'], 'hex').toString()).toBe(CREDENTIALS.password);
  });

  test('gives errors their kind and their AVPs', async () => {
    const { impi, impu, names } = await newUser(gateway);
    expect((await icscf.lir(impu)).result).toBe('E5003');
    await scscf.sar(...names);
    const taken = await icscf.sar(...names);
    expect([taken.result, taken.get('Server-Name')]).toEqual(['E5005', SERVER_NAME]);

    const twice = await scscf.sar(impi, [impu, 'sip:surplus@ims.example.net']);
    expect([twice.result, twice.failed]).toEqual([5009, ['Public-Identity']]);
    expect(Buffer.from(twice.get('Failed-AVP'), 'hex').toString()).toContain('sip:surplus@');

    const unknown = await scscf.mar('nobody@ims.example.net', impu);
    expect(unknown.result).toBe('E5001');
    expect([unknown.get('User-Name'), unknown.get('Public-Identity')]).toEqual(['nobody@ims.example.net', impu]);
    const stranger = await scscf.lir(impu, { 'Origin-Host': 'as1.example.net' });
    expect([stranger.result, stranger.get('Error-Message')]).toEqual([5003, expect.stringContaining('cscfs')]);
  });

  test('names the wildcard, and the other private identities', async () => {
    const saa = await scscf.sar(undefined, 'sip:room-7@ims.example.net', 3);
    expect([saa.result, saa.get('User-Name')]).toEqual([2001, 'conference@ims.example.net']);
    const lia = await icscf.lir('sip:room-7@ims.example.net');
    expect(lia.get('Wildcarded-Public-Identity')).toBe('sip:room-!.*!@ims.example.net');
    const shared = await scscf.sar('bob@ims.example.net', 'sip:family@ims.example.net', 1, {
      'User-Data-Already-Available': 1,
    });
    expect(shared.allIn('Associated-Identities', 'User-Name')).toEqual([
      'bob@ims.example.net',
      'carol@ims.example.net',
    ]);
    expect(shared.xml).toBeUndefined();
  });
});
