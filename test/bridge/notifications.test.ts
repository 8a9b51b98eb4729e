import { describe, expect, test } from 'vitest';
import { COMMANDS, features, repositoryXml, SH } from '../support/diameter-as.ts';
import { administer, clientOf, diameterLab, register } from '../support/diameter-lab.ts';
import { ALICE, bridgeTo, connect, eventually } from '../support/diameter-peers.ts';
import { GATEWAYS } from '../support/lab.ts';

const [AS2, STANDBY, DRA] = ['as2.example.net', 'as2-standby.example.net', 'dra.example.net'];
const MMTEL = { 'Service-Indication': 'mmtel' };
const sequenceOf = ({ xml }) => Number(/<SequenceNumber>(\d+)/.exec(xml)[1]);

/** Answers PNRs as told, and everything else with 2001. */
const answering = (respond) => (request) =>
  request.command === COMMANDS.PNR ? respond(request) : { 'Result-Code': 2001 };

/** A lab with a document of Alice's. `write` has as1 store its next version, over HTTP. */
async function labWithDocument(options) {
  const lab = await diameterLab(options);
  let sequenceNumber = 0;
  const write = async (serviceData = `<v${sequenceNumber}/>`) => {
    const repositoryData = [{ serviceIndication: 'mmtel', sequenceNumber: sequenceNumber++, serviceData }];
    const request = { identity: ALICE, dataReference: ['RepositoryData'], userData: { repositoryData } };
    await clientOf(lab).update(request, { originHost: 'as1.example.net' });
  };
  await write();
  const subscriber = async (options, port = lab.diameterPort) => {
    const as = await connect(port, { originHost: AS2, ...options });
    expect((await as.snr(ALICE, 0, { ...MMTEL, 'Origin-Host': AS2, 'Origin-Realm': 'as.example.org' })).result).toBe(
      2001,
    );
    return as;
  };
  const remoteBridge = (options) => bridgeTo(clientOf(lab), options);
  return { lab, write, subscriber, remoteBridge };
}

async function sequences(as, count) {
  const seen = [];
  while (seen.length < count) seen.push(sequenceOf(await as.next()));
  return seen;
}

describe.each(GATEWAYS)('PNRs on the store %s', (store) => {
  test('what is written over one door is read, and notified, identically over the other', async () => {
    const { lab, write, subscriber } = await labWithDocument({ store });
    const text = '<x:a xmlns:x="urn:x"  b=\'&#43;1\'>\r\n<!-- é --><![CDATA[<😀>]]></x:a>';
    const as2 = await subscriber();
    await write(text);
    const pnr = await as2.next();
    expect(pnr).toMatchObject({ flags: 0xc0, applicationId: SH, xml: repositoryXml(['mmtel', 1, text]) });
    expect(pnr.get('Session-Id')).toMatch(/^hss\.ims\.example\.net;\d+;\d+/);
    expect((await as2.udr(ALICE, 0, MMTEL)).xml).toBe(pnr.xml);

    const [http, caller] = [clientOf(lab), { originHost: 'as1.example.net' }];
    const keys = { identity: ALICE, dataReference: ['RepositoryData'], serviceIndication: ['mmtel'] };
    await http.subscribe(keys, caller);
    const as3 = await connect(lab.diameterPort, { originHost: 'as3.example.net' });
    await as3.pur(ALICE, repositoryXml(['mmtel', 2, text]));
    const userData = { repositoryData: [{ serviceIndication: 'mmtel', sequenceNumber: 2, serviceData: text }] };
    expect((await http.pull(keys, caller)).userData).toEqual(userData);
    expect((await http.receive({ wait: 20 }, caller)).map((it) => it.userData)).toEqual([userData]);
    expect((await as2.next()).xml).toBe(repositoryXml(['mmtel', 2, text]));
  });

  test('they wait while the AS is away, across a restart, and then come in order', async () => {
    const { lab, write, subscriber } = await labWithDocument({ store });
    await (await subscriber()).disconnect();
    for (let count = 0; count < 3; count++) await write();
    await lab.restart();
    for (let count = 0; count < 2; count++) await write();
    expect(await sequences(await connect(lab.diameterPort, { originHost: AS2 }), 5)).toEqual([1, 2, 3, 4, 5]);
  });

  test('with two bridges each comes once and in order, and then from the bridge that is left', async () => {
    const { write, subscriber, remoteBridge } = await labWithDocument({ store, diameter: undefined });
    const seen = [];
    const respond = answering((pnr) => seen.push(sequenceOf(pnr)) && { 'Result-Code': 2001 });
    const bridges = [await remoteBridge({ originHost: 'a.ims.example.net' }), await remoteBridge()];
    await subscriber({ respond }, bridges[0].port);
    await connect(bridges[1].port, { originHost: AS2, respond });
    for (let count = 0; count < 8; count++) await write();
    await eventually(() => expect(seen).toHaveLength(8));
    await bridges[0].close();
    for (let count = 0; count < 2; count++) await write();
    await eventually(() => expect(seen).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]));
  });
});

describe('the way back', () => {
  const destination = (pnr) => [pnr.flags, pnr.get('Destination-Host'), pnr.get('Destination-Realm')];

  test('is the relay that the SNR came through, and another relay once that has gone', async () => {
    const { lab, write, subscriber } = await labWithDocument();
    const relay = await subscriber({ originHost: DRA, relay: true });
    const [other, bystander] = await Promise.all([
      connect(lab.diameterPort, { originHost: 'dra2.example.net', relay: true }),
      connect(lab.diameterPort),
    ]);
    await write();
    expect(destination(await relay.next())).toEqual([0xc0, AS2, 'as.example.org']);
    await relay.disconnect();
    await write();
    const pnr = await other.next();
    expect([sequenceOf(pnr), ...destination(pnr), bystander.inbox]).toEqual([2, 0xc0, AS2, 'as.example.org', []]);
  });

  test('follows an AS that has moved behind a relay since it subscribed', async () => {
    const { lab, write, subscriber } = await labWithDocument();
    await (await subscriber()).disconnect();
    const proxy = await connect(lab.diameterPort, { originHost: DRA });
    await proxy.snr(ALICE, 11, { 'Origin-Host': AS2 });
    await write();
    expect(destination(await proxy.next())).toEqual([0xc0, AS2, 'as.example.org']);
  });

  test('leads to the alternate host when the relay cannot deliver to the first', async () => {
    const { write, subscriber } = await labWithDocument();
    const respond = answering((pnr) => ({ 'Result-Code': pnr.get('Destination-Host') === AS2 ? 3002 : 2001 }));
    const relay = await subscriber({ originHost: DRA, relay: true, respond });
    await write();
    const tries = [await relay.next(), await relay.next()];
    expect(tries.map(destination)).toEqual([AS2, STANDBY].map((host) => [0xc0, host, 'as.example.org']));
  });

  test.each([
    ['drops the connection', {}, (as) => as.close()],
    ['stays silent', { timeoutSeconds: 0.5 }, () => {}],
  ])('leads to the other node, as a retransmission, when the first %s', async (_, diameter, fail) => {
    const { lab, write, subscriber } = await labWithDocument({ diameter });
    const first = await subscriber({ respond: answering(() => undefined) });
    const standby = await connect(lab.diameterPort, { originHost: STANDBY });
    await write();
    const lost = await first.next();
    await fail(first);
    const again = await standby.next();
    expect([again.flags, again.get('Destination-Host')]).toEqual([0xd0, STANDBY]);
    expect([again.endToEnd, again.xml]).toEqual([lost.endToEnd, lost.xml]);
  });

  test('is the new connection of an AS whose old one has not been noticed to be dead', async () => {
    const { lab, write, subscriber } = await labWithDocument();
    const dead = await subscriber({ respond() {} });
    const restarted = await connect(lab.diameterPort, { originHost: 'AS2.example.net' });
    await write();
    expect([(await restarted.next()).get('Destination-Host'), dead.inbox]).toEqual(['AS2.example.net', []]);
  });
});

describe('the PNA', () => {
  test.each([
    ['3004', { 'Result-Code': 3004 }],
    ['4002', { 'Result-Code': 4002 }],
    ['no result', {}],
  ])('with %s has the PNR sent again, before the next', async (_, first) => {
    const { write, subscriber } = await labWithDocument();
    const answers = [first];
    const as = await subscriber({ respond: answering(() => answers.shift() ?? { 'Result-Code': 2001 }) });
    await write();
    await write();
    expect(await sequences(as, 3)).toEqual([1, 1, 2]);
  });

  test.each([5012, 5004, 5001])('with %i fails that one notification, and the lane goes on', async (code) => {
    const { lab, write, subscriber } = await labWithDocument();
    const answers = [{ 'Result-Code': code }];
    const as = await subscriber({ respond: answering(() => answers.shift() ?? { 'Result-Code': 2001 }) });
    await write();
    await write();
    expect(await sequences(as, 2)).toEqual([1, 2]);
    expect((await administer(lab, 'GET', 'deliveries?status=failed')).deliveries).toMatchObject([{ attempts: 1 }]);
  });

  test('with E5107 ends the subscription, as unsubscribing does', async () => {
    const { lab, write, subscriber } = await labWithDocument();
    const refusal = { 'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': 5107 } };
    const as = await subscriber({ respond: answering(() => refusal) });
    const subscribed = async () => (await administer(lab, 'GET', 'subscriptions')).subscriptions.length;
    await as.snr(ALICE, 11);
    expect(await subscribed()).toBe(2);
    expect((await as.snr(ALICE, 11, { 'Subs-Req-Type': 1 })).result).toBe(2001);
    expect(await subscribed()).toBe(1);
    await write();
    await eventually(async () => expect(await subscribed()).toBe(0));
  });

  test('that is still owed holds up no other lane', async () => {
    const { lab, write, subscriber } = await labWithDocument({ diameter: { timeoutSeconds: 60 } });
    const as = await subscriber({ respond: answering(() => undefined) });
    await as.snr(ALICE, 11);
    await write();
    await as.next();
    await register(lab);
    expect((await as.next()).xml).toContain('<IMSUserState>1<');
  });
});

describe('a PNR', () => {
  test('that Notif-Eff has merged lists the feature with M', async () => {
    const lab = await diameterLab();
    const as = await connect(lab.diameterPort);
    await as.snr(ALICE, [11, 12], { ...features(0x11), 'User-Name': 'alice@ims.example.net' });
    await register(lab);
    const pnr = await as.next();
    expect(pnr.xml).toMatch(/<SCSCFName>.+<IMSUserState>1</);
    expect([pnr.get('Supported-Features')['Feature-List'], pnr.get('User-Name')]).toEqual([1, 'alice@ims.example.net']);
    expect(pnr.avps.find((avp) => avp.definition.code === 628).flags).toBe(0xc0);
  });

  test('names the MSISDN that was subscribed with, and without Notif-Eff the identity set', async () => {
    const lab = await diameterLab();
    const as = await connect(lab.diameterPort);
    await as.snr('', 10, { 'User-Identity': { MSISDN: Buffer.from('5155100000f1', 'hex') }, 'Identity-Set': 1 });
    await register(lab);
    const pnr = await as.next();
    expect([pnr.get('User-Identity'), pnr.get('Identity-Set')]).toEqual([{ MSISDN: '5155100000f1' }, 1]);
  });

  test('follows a change made through the admin API, and names the wildcard', async () => {
    const lab = await diameterLab();
    const as = await connect(lab.diameterPort);
    await as.snr('sip:room-7@ims.example.net', 16);
    const subscriber = {
      privateIdentities: [{ id: 'conference@ims.example.net' }],
      publicIdentities: [{ uri: 'sip:room-!.*!@ims.example.net', type: 'service' }],
      chargingInformation: { primaryEventChargingFunctionName: 'aaa://ocs.example.net' },
    };
    await administer(lab, 'PUT', 'subscribers/conference', subscriber);
    const pnr = await as.next();
    expect(pnr.get('Wildcarded-Public-Identity')).toBe('sip:room-!.*!@ims.example.net');
    expect(pnr.xml).toContain('aaa://ocs.example.net');
  });

  test('reaches an AS that only the Origin-Host * admits', async () => {
    const lab = await diameterLab();
    await administer(lab, 'PUT', 'application-servers/*', { permissions: 'all' });
    const strangers = await Promise.all(
      ['x.org', 'y.org'].map((originHost) => connect(lab.diameterPort, { originHost })),
    );
    for (const as of strangers) await as.snr(ALICE, 11);
    await register(lab);
    for (const as of strangers) expect((await as.next()).get('Destination-Host')).toBe(as.originHost);
  });
});
