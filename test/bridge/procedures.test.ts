import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasThirdParty, thirdPartyPath } from '../support/available.ts';
import { features, repositoryXml, TestAs } from '../support/diameter-as.ts';
import { administer, deregister, register, SCSCF } from '../support/diameter-lab.ts';
import { ALICE, connect } from '../support/diameter-peers.ts';
import { GATEWAYS, startLab } from '../support/lab.ts';

const TEL = 'tel:+15550100001';
const byMsisdn = (hex) => ({ 'User-Identity': { MSISDN: Buffer.from(hex, 'hex') } });
const service = (name) => ({ 'Service-Indication': name });

describe.each(GATEWAYS)('Sh over Diameter on the store %s', (store) => {
  let lab = {};
  let as = {};
  beforeAll(async () => {
    lab = await startLab({ store, diameter: true });
    as = await TestAs.connect(lab.diameterPort);
  });
  afterAll(() => lab.close());

  test('a document is created, changed, read and deleted', async () => {
    expect((await as.pur(ALICE, repositoryXml(['life', 0, '<a>é</a>']))).result).toBe(2001);
    expect((await as.pur(ALICE, repositoryXml(['life', 1, '<b>😀</b>']))).result).toBe(2001);
    expect((await as.udr(ALICE, 0, service('life'))).xml).toBe(repositoryXml(['life', 1, '<b>😀</b>']));
    expect((await as.pur(ALICE, repositoryXml(['life', 2]))).result).toBe(2001);
    expect(await as.udr(ALICE, 0, service('life'))).toMatchObject({ result: 2001, xml: undefined });
  });

  test('of eight PURs at once with one sequence number, exactly one wins', async () => {
    await as.pur(ALICE, repositoryXml(['race', 0, '<a/>']));
    const rivals = Array.from({ length: 8 }, (_, index) => repositoryXml(['race', 1, `<r${index}/>`]));
    const results = (await Promise.all(rivals.map((xml) => as.pur(ALICE, xml)))).map((it) => it.result);
    expect(results.filter((result) => result !== 'E5105' && result !== 'E4101')).toEqual([2001]);
    expect((await as.udr(ALICE, 0, service('race'))).xml).toBe(rivals[results.indexOf(2001)]);
  });

  test.runIf(hasThirdParty('samples'))("another HSS's sample comes back byte for byte", async () => {
    const sample = readFileSync(thirdPartyPath('samples/pyhss-pr306-MMTelServices.xml'), 'utf8');
    const content = sample.replace(/^<\?xml[^>]*>/, '');
    expect((await as.pur(ALICE, repositoryXml(['sample', 0, content]))).result).toBe(2001);
    expect((await as.udr(ALICE, 0, service('sample'))).xml).toContain(`<ServiceData>${content}</ServiceData>`);
  });

  test('an update of read-only data is E5103, with no Result-Code beside it', async () => {
    const xml = '<Sh-Data><Sh-IMS-Data><IMSUserState>1</IMSUserState></Sh-IMS-Data></Sh-Data>';
    const answer = await as.pur(ALICE, xml, { 'Data-Reference': 11 });
    expect(answer.get('Experimental-Result')).toEqual({ 'Vendor-Id': 10415, 'Experimental-Result-Code': 5103 });
    expect([answer.flags, answer.get('Result-Code')]).toEqual([0x40, undefined]);
  });

  test('an unknown user is E5001, without User-Data, Session-Id first', async () => {
    const answer = await as.udr('sip:nobody@ims.example.net', 11);
    expect([answer.result, answer.xml, answer.names[0]]).toEqual(['E5001', undefined, 'Session-Id']);
  });

  test('a SIP URI, a tel URI and an MSISDN find the same identities, without the barred one', async () => {
    const answers = await Promise.all([as.udr(ALICE, 10), as.udr(TEL, 10), as.udr('', 10, byMsisdn('5155100000f1'))]);
    for (const { xml } of answers) {
      const identities = [...xml.matchAll(/<IMSPublicIdentity>([^<]*)/g)].map((match) => match[1]);
      expect(identities.sort()).toEqual(['sip:alice.work@ims.example.net', ALICE, TEL]);
    }
  });

  test('a user who is unregistered and has no number is 2001 without data', async () => {
    const answers = [12, 17].map((reference) => as.udr('sip:bob@ims.example.net', reference));
    for (const answer of await Promise.all(answers)) expect(answer).toMatchObject({ result: 2001, xml: undefined });
    const { xml } = await as.udr('sip:bob@ims.example.net', [11, 12, 17], features(1));
    expect(xml).toContain(
      '<PublicIdentifiers></PublicIdentifiers><Sh-IMS-Data><SCSCFName></SCSCFName><IMSUserState>0<',
    );
  });

  test('a registration by SIP URI shows by tel URI, and is notified for both', async () => {
    const watcher = await connect(lab.diameterPort, { originHost: 'as2.example.net' });
    for (const uri of [ALICE, TEL]) await watcher.snr(uri, 11);
    await register(lab);
    expect((await as.udr(TEL, 11)).xml).toContain('<IMSUserState>1<');
    expect((await as.udr(TEL, 12)).xml).toContain(`<SCSCFName>${SCSCF}<`);
    const notified = [await watcher.next(), await watcher.next()].map(
      (it) => it.get('User-Identity')['Public-Identity'],
    );
    expect(notified.sort()).toEqual([ALICE, TEL]);
    await deregister(lab);
  });

  test('Expiry-Time 0754fd00 is 1 January 2040, and is answered as a time', async () => {
    const answer = await as.snr(ALICE, 16, { 'Expiry-Time': Buffer.from('0754fd00', 'hex') });
    expect(answer.get('Expiry-Time')).toEqual(new Date('2040-01-01T00:00:00Z'));
    expect((await as.snr(ALICE, 16)).names).not.toContain('Expiry-Time');
  });

  test('a retransmitted PUR gets its first answer: in flight, later, and on another connection', async () => {
    const other = await connect(lab.diameterPort);
    const pur = (...document) =>
      as.encode('PUR', {
        'User-Identity': { 'Public-Identity': ALICE },
        'Data-Reference': 0,
        'User-Data': repositoryXml(document),
      });
    const again = (frame, hopByHop) => {
      const copy = Buffer.from(frame);
      copy[4] |= 0x10;
      copy.writeUInt32BE(hopByHop, 12);
      return copy;
    };
    const [early, create] = [pur('twice', 1, '<b/>'), pur('twice', 0, '<a/>')];
    expect((await as.send(early)).result).toBe('E5105');
    const answers = await Promise.all([as.send(create), as.send(again(create, 1)), other.send(again(create, 2))]);
    answers.push(await other.send(again(create, 3)));
    expect(answers.map(({ result, flags }) => [result, flags])).toEqual(Array(4).fill([2001, 0x40]));
    // By now it would succeed, but it has had its answer.
    expect((await other.send(again(early, 4))).result).toBe('E5105');
    expect((await as.udr(ALICE, 0, service('twice'))).xml).toBe(repositoryXml(['twice', 0, '<a/>']));
    expect((await as.send(pur('twice', 0, '<a/>'))).result).toBe('E5105');
  });

  test('an AS that restarts and uses its identifiers again is not taken for a retransmission', async () => {
    for (const sequence of [0, 1]) {
      const named = { 'Session-Id': 'as1;0;0', 'User-Identity': { 'Public-Identity': ALICE }, 'Data-Reference': 0 };
      const xml = repositoryXml(['restart', sequence, '<a/>']);
      expect((await as.request('PUR', { ...named, 'User-Data': xml }, { endToEnd: 1 })).result).toBe(2001);
    }
    expect((await as.udr(ALICE, 0, service('restart'))).xml).toContain('<SequenceNumber>1<');
  });

  test('as an SLF, the bridge redirects to the listed HSSs in order', async () => {
    const hosts = ['aaa://hss9.example.net', 'aaa://hss2.example.net:3870;transport=tcp'];
    await administer(lab, 'POST', 'import', { redirects: [{ identity: 'sip:!.*!@far.example.net', hosts }] });
    const uri = 'sip:zoe@far.example.net';
    for (const answer of await Promise.all([
      as.udr(uri, 11),
      as.snr(uri, 11),
      as.pur(uri, repositoryXml(['a', 0, ''])),
    ])) {
      expect([answer.result, answer.flags, answer.all('Redirect-Host')]).toEqual([3006, 0x60, hosts]);
    }
  });
});
