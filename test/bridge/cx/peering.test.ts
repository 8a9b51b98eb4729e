import { describe, expect, test } from 'vitest';
import { ok } from '../../lab/support.ts';
import { application, CX, SH } from '../../support/diameter-as.ts';
import { TestCscf } from '../../support/diameter-cscf.ts';
import { administer, clientOf, diameterLab } from '../../support/diameter-lab.ts';
import { bridgeTo, connect, listeningPeer, open } from '../../support/diameter-peers.ts';
import { ALICE, AS1, testLab } from '../../support/lab.ts';
import { CSCFS, connectCscf, cxLab, ICSCF, newUser, SCSCF, SERVER_NAME } from './support.ts';

const RELAY = 'dra.example.net';
const advertised = (message) => message.all('Auth-Application-Id');
const lir = (peer, named) => peer.request('LIR', { 'Public-Identity': ALICE, ...named });

async function cer(port, originHost, ...ids) {
  const peer = await open(port, { originHost });
  const cea = await peer.request('CER', { 'Vendor-Specific-Application-Id': ids.map(application) });
  return Object.assign(peer, { cea });
}

describe('the capabilities exchange', () => {
  test('of a lab without CSCFs knows nothing of Cx', async () => {
    const { diameterPort } = await diameterLab();
    expect((await cer(diameterPort, SCSCF, CX)).cea.result).toBe(5010);
    const both = await cer(diameterPort, AS1, CX, SH);
    expect([both.cea.result, advertised(both.cea)]).toEqual([2001, [SH]]);
    expect((await lir(both)).result).toBe(3007);
  });

  test('gives each peer the applications that it asks for, and Cx to CSCFs alone', async () => {
    const applicationServers = [{ originHost: AS1, permissions: 'all' }];
    const lab = await diameterLab({ lab: cxLab({ applicationServers }) });
    const cscf = await connectCscf(lab.diameterPort, { originHost: ICSCF.toUpperCase() });
    expect(advertised(cscf.cea)).toEqual([CX]);
    expect(cscf.cea.all('Vendor-Specific-Application-Id')).toEqual([{ 'Vendor-Id': 10415, 'Auth-Application-Id': CX }]);
    expect(cscf.cea.all('Supported-Vendor-Id')).toEqual([10415, 13019]);
    expect([(await lir(cscf)).result, (await cscf.udr(ALICE, 11)).result]).toEqual(['E2003', 'E5102']);

    await ok(lab.putServer({ originHost: '*', permissions: 'all' }));
    const as = await connect(lab.diameterPort);
    expect(advertised(as.cea)).toEqual([SH]);
    const stranger = await cer(lab.diameterPort, 'stranger.example.net', CX, SH);
    expect([(await lir(as)).result, (await lir(stranger)).result]).toEqual([5003, 5003]);
    // An AVP of Cx is as unknown in a UDR as it was.
    const sat = Buffer.from('00000266c0000010000028af00000001', 'hex');
    expect((await as.udr(ALICE, 11, { sat })).result).toBe(5001);
  });

  test('where relays are named, offers Cx only to them and to CSCFs', async () => {
    const lab = await diameterLab({ lab: cxLab(), diameter: { relays: [RELAY] } });
    expect((await cer(lab.diameterPort, 'stranger.example.net', CX)).cea.result).toBe(5010);
    const as = await cer(lab.diameterPort, AS1, CX, SH);
    expect([advertised(as.cea), (await lir(as, { 'Origin-Host': ICSCF })).result]).toEqual([[SH], 3007]);
    const icscf = await connectCscf(lab.diameterPort, { originHost: ICSCF });
    expect((await lir(icscf, { 'Origin-Host': SCSCF })).result).toBe(5003);
  });

  test('offers Cx to a peer that the bridge dials', async () => {
    const [lab, listener] = await Promise.all([diameterLab({ lab: cxLab(), diameter: undefined }), listeningPeer()]);
    await bridgeTo(clientOf(lab), { dial: [{ host: '127.0.0.1', port: listener.port }] });
    expect(advertised(await (await listener.connection(0)).next('CER'))).toEqual([SH, CX]);
  });
});

describe('a CSCF that is added while a bridge runs', () => {
  async function bridgeThatIsNotTold() {
    const lab = await diameterLab({ lab: testLab(), diameter: undefined });
    const bridge = await bridgeTo(clientOf(lab), { polling: 'never' });
    return { bridge, add: () => administer(lab, 'POST', 'import', { cscfs: CSCFS }) };
  }

  test('is served at once, even a request that comes with its CER', async () => {
    const { bridge, add } = await bridgeThatIsNotTold();
    await add();
    const cscf = await TestCscf.open(bridge.port, { originHost: ICSCF });
    const [cea, lia] = await Promise.all([cscf.request('CER'), cscf.lir(ALICE)]);
    expect([cea.result, lia.result]).toEqual([2001, 'E2003']);
    await cscf.close();
  });

  test('has a relay connect again, to learn of Cx, and leaves an AS alone', async () => {
    const { bridge, add } = await bridgeThatIsNotTold();
    const as = await connect(bridge.port);
    const relay = await connect(bridge.port, { originHost: RELAY, relay: true });
    expect(advertised(relay.cea)).toEqual([SH]);
    await add();
    await bridge.refresh();
    expect((await relay.next('DPR')).get('Disconnect-Cause')).toBe(0);
    const again = await connect(bridge.port, { originHost: RELAY, relay: true });
    expect(advertised(again.cea)).toEqual([SH, CX]);
    await bridge.refresh();
    expect([(await as.udr(ALICE, 11)).result, (await again.udr(ALICE, 11, as.origin)).result]).toEqual([2001, 2001]);
  });
});

test('an S-CSCF behind a relay is served, and gets its RTR that way', async () => {
  const lab = await diameterLab({ lab: cxLab(), diameter: { relays: [RELAY] } });
  const { impu, names } = await newUser(lab);
  const relay = await connectCscf(lab.diameterPort, { originHost: RELAY, relay: true, serverName: SERVER_NAME });
  expect((await relay.sar(...names)).result).toBe(5003);
  const origin = { 'Origin-Host': SCSCF, 'Origin-Realm': 'core.example.net', 'Route-Record': SCSCF };
  expect((await relay.sar(...names, 1, origin)).result).toBe(2001);
  await ok(lab.event('deregister', impu));
  const rtr = await relay.next('RTR');
  expect([rtr.get('Destination-Host'), rtr.get('Destination-Realm')]).toEqual([SCSCF, 'core.example.net']);
});
