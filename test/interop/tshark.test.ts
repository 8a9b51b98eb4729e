import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connectCscf, cxLab, newUser, SERVER_NAME } from '../bridge/cx/support.ts';
import { hasCommand } from '../support/available.ts';
import { features, repositoryXml } from '../support/diameter-as.ts';
import { SCHEMES } from '../support/diameter-cscf.ts';
import { administer, deregister, diameterLab, register } from '../support/diameter-lab.ts';
import { ALICE, connect, listeningPeer, open } from '../support/diameter-peers.ts';
import { ANNOUNCE, loadIn, reportIn } from '../support/overload-reports.ts';

const FIELDS = ['cmd.code', 'flags.request', 'Result-Code', 'Experimental-Result-Code'];

/** What tshark makes of each frame. */
async function dissect(frames, more = []) {
  const cwd = mkdtempSync(join(tmpdir(), 'sh-tshark-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const run = promisify(execFile);
  writeFileSync(join(cwd, 'hex'), frames.map((it) => `0000 ${it.toString('hex').replace(/../g, '$& ')}\n`).join(''));
  await run('text2pcap', ['-q', '-T', '3868,40000', 'hex', 'sent.pcap'], { cwd });
  const fields = [...FIELDS.map((name) => `diameter.${name}`), '_ws.malformed', '_ws.expert.message', 'e164.msisdn'];
  fields.push(...more.map((name) => `diameter.${name}`));
  const flags = ['-n', '-r', 'sent.pcap', '-T', 'fields', ...fields.flatMap((name) => ['-e', name])];
  const { stdout } = await run('tshark', flags, { cwd });
  return stdout.split('\n', frames.length).map((line) => {
    const [command, request, result, experimental, malformed, remarks, msisdn, ...values] = line.split('\t');
    const kind = /1|True/.test(request) ? 'request' : result || `E${experimental}`;
    return { summary: `${command} ${kind}`, malformed, remarks, msisdn, values };
  });
}

describe.runIf(hasCommand('tshark'))('tshark', () => {
  test('decodes each kind of message that the bridge sends', async () => {
    const listener = await listeningPeer({ originHost: 'dra.example.net', record: true });
    const lab = await diameterLab({
      diameter: { dial: [{ host: '127.0.0.1', port: listener.port }], watchdogSeconds: 1 },
    });
    const redirects = [{ identity: 'sip:!.*!@far.example.net', hosts: ['aaa://hss2.example.net;transport=tcp'] }];
    await administer(lab, 'POST', 'import', { redirects });
    const dialled = await listener.connection(0);
    dialled.answer(await dialled.next('CER'), { 'Result-Code': 2001, ...dialled.capabilities });

    const stranger = await open(lab.diameterPort, { record: true });
    await stranger.request('CER', { 'Vendor-Specific-Application-Id': undefined });
    const as = await connect(lab.diameterPort, { record: true });
    const proxied = { 'Proxy-Info': { 'Proxy-Host': 'dra.example.net', 'Proxy-State': 'x' } };
    const msisdn = { 'User-Identity': { MSISDN: Buffer.from('5155100000f1', 'hex') } };
    await as.request('DWR');
    await as.pur(ALICE, repositoryXml(['mmtel', 0, '<cdiv/>']));
    await as.pur(ALICE, repositoryXml(['mmtel', 7, '<a/>']), { ...features(15), 'Data-Reference': [0, 0] });
    await as.udr(ALICE, [0, 10, 11, 12, 16, 17], { ...features(1), 'Service-Indication': 'mmtel', ...proxied });
    await as.udr('sip:room-1@ims.example.net', 18);
    await as.udr('sip:nobody@ims.example.net', 11);
    await as.udr('sip:zoe@far.example.net', 11);
    await as.udr(ALICE, 20);
    await as.udr(ALICE, undefined);
    await as.udr(ALICE, Buffer.alloc(2));
    await as.request(399, proxied);
    await as.snr(ALICE, 10, {
      ...msisdn,
      'Identity-Set': 1,
      'Send-Data-Indication': 1,
      'Expiry-Time': new Date('2040'),
    });
    await register(lab);
    await as.next('PNR');
    await as.disconnect();
    await dialled.next('DWR');
    await lab.restart();
    await dialled.next('DPR');

    const decoded = await dissect([...stranger.frames, ...as.frames, ...dialled.frames]);
    expect(new Set(decoded.map(({ summary }) => summary))).toEqual(
      new Set([
        ...['257 request', '257 2001', '257 5010', '280 request', '280 2001', '282 request', '282 2001'],
        ...['306 2001', '306 E5001', '306 3006', '306 5004', '306 5005', '306 5014', '399 3001'],
        ...['307 2001', '307 E5105', '308 2001', '309 request'],
      ]),
    );
    // Command 399 is unknown to tshark too.
    expect(decoded.filter((it) => it.malformed || (it.remarks && it.summary !== '399 3001'))).toEqual([]);
    expect(decoded.find(({ summary }) => summary === '309 request').msisdn).toContain('15550100001');
  });

  test("decodes each of Cx's messages, and finds every AVP under its name", async () => {
    const lab = await diameterLab({ lab: cxLab() });
    const chargingInformation = {
      primaryEventChargingFunctionName: 'aaa://ecf.example.net',
      primaryChargingCollectionFunctionName: 'aaa://ccf.example.net',
    };
    const { impi, impu, names, put } = await newUser(lab, { chargingInformation });
    const cscf = await connectCscf(lab.diameterPort, { record: true });
    await cscf.uar(...names);
    const aka = (await cscf.mar(...names)).get('SIP-Auth-Data-Item');
    const digest = (await cscf.mar(...names, SCHEMES.digest)).get('SIP-Auth-Data-Item');
    await cscf.mar(...names, 'no such scheme');
    await cscf.sar(...names);
    await cscf.sar(impi, [impu, impu]);
    await cscf.lir(impu);
    await put({ initialFilterCriteria: [{ priority: 1, applicationServer: 'sip:as1.example.net' }] });
    await cscf.next('PPR');
    await deregister(lab, impu);
    await cscf.next('RTR');

    const expected = {
      'Server-Name': SERVER_NAME,
      'Public-Identity': impu,
      '3GPP-SIP-Authentication-Scheme': SCHEMES.aka,
      '3GPP-SIP-Authenticate': aka['SIP-Authenticate'],
      '3GPP-SIP-Authorization': aka['SIP-Authorization'],
      'Confidentiality-Key': aka['Confidentiality-Key'],
      'Integrity-Key': aka['Integrity-Key'],
      '3GPP-SIP-Number-Auth-Items': '1',
      'Digest-Realm': 'ims.example.net',
      'Digest-Qop': 'auth',
      'Digest-Algorithm': 'MD5',
      'Digest-HA1': digest['SIP-Digest-Authenticate']['Digest-HA1'],
      'Primary-Event-Charging-Function-Name': 'aaa://ecf.example.net',
      'Primary-Charging-Collection-Function-Name': 'aaa://ccf.example.net',
      'Cx-User-Data': expect.stringContaining(Buffer.from('<IMSSubscription>').toString('hex')),
      'Reason-Code': '0',
    };
    const decoded = await dissect(cscf.frames, Object.keys(expected));
    expect(decoded.map(({ summary }) => summary)).toEqual([
      ...['257 2001', '300 E2001', '303 2001', '303 2001', '303 E5006', '301 2001', '301 5009', '302 2001'],
      ...['305 request', '304 request'],
    ]);
    expect(decoded.filter(({ malformed, remarks }) => malformed || remarks)).toEqual([]);
    const firstOf = (at) => decoded.map(({ values }) => values[at]).find(Boolean);
    expect(Object.fromEntries(Object.keys(expected).map((name, at) => [name, firstOf(at)]))).toEqual(expected);
  });

  test('reads the reports of overload and load', async () => {
    const lab = await diameterLab();
    await administer(lab, 'PUT', 'faults', [{ overload: { reductionPercentage: 40, validitySeconds: 20 } }]);
    const answer = await (await connect(lab.diameterPort)).udr(ALICE, 11, ANNOUNCE);
    const expected = {
      'OC-Feature-Vector': '1',
      'OC-Sequence-Number': `${reportIn(answer).number}`,
      'OC-Report-Type': '0',
      'OC-Reduction-Percentage': '40',
      'OC-Validity-Duration': '20',
      'Load-Type': '0',
      'Load-Value': `${loadIn(answer).value}`,
      SourceID: 'hss.ims.example.net',
    };
    const [decoded] = await dissect([answer.frame], Object.keys(expected));
    expect(decoded).toMatchObject({ malformed: '', remarks: '', values: Object.values(expected) });
  });

  test('would have noticed a broken one', async () => {
    // A DWA with an Origin-Host, and a Result-Code that is right, too long and too short.
    const start = '010000300000011800000000000000010000000100000108400000106873732e74657374';
    const results = ['0000010c4000000c000007d1', '0000010c40000010000007d1', '0000010c4000000a07d10000'];
    const decoded = await dissect(results.map((avp) => Buffer.from(start + avp, 'hex')));
    expect(decoded.map(({ malformed }) => malformed !== '')).toEqual([false, true, true]);
  });
});
