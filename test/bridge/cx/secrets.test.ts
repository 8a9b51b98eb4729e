import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { withoutSecrets } from '../../../lib/bridge/cx/secrets.ts';
import { encodeMessage } from '../../../lib/diameter/codec/encode.ts';
import { avps, CX, Received, SH } from '../../support/diameter-as.ts';
import { SCHEMES } from '../../support/diameter-cscf.ts';
import { administer, clientOf, diameterLab } from '../../support/diameter-lab.ts';
import { bridgeTo } from '../../support/diameter-peers.ts';
import { AUTS, CREDENTIALS, connectCscf, cxLab, newUser, RAND } from './support.ts';

const SECRETS = {
  'SIP-Authorization': 'AUTHORIZATION-secret',
  'Confidentiality-Key': 'CONFIDENTIAL-key',
  'Integrity-Key': 'INTEGRITY-secret',
};
const HA1 = 'HA1-of-thirty-two-characters-xyz';
const ITEM = {
  'SIP-Authentication-Scheme': SCHEMES.aka,
  'SIP-Authenticate': 'a challenge',
  ...SECRETS,
  'SIP-Digest-Authenticate': { 'Digest-Realm': 'ims.example.net', 'Digest-HA1': HA1 },
};
const ALL = [...Object.values(SECRETS), HA1];

function message(named, header = {}) {
  const usual = { flags: 0x40, command: 303, applicationId: CX, hopByHop: 121, endToEnd: 610 };
  return encodeMessage({ ...usual, ...header }, avps(named, CX));
}

/** Those of which as little as four bytes are left. */
function leaked(frame) {
  const pieces = (secret) => Array.from({ length: secret.length - 3 }, (_, at) => secret.slice(at, at + 4));
  return ALL.filter((secret) => pieces(secret).some((piece) => frame.includes(piece)));
}

describe('a captured message', () => {
  const maa = message({ 'User-Name': 'bob@ims.example.net', 'SIP-Auth-Data-Item': ITEM, 'Result-Code': 2001 });

  test('has zeros for its secrets, and all else as it was', () => {
    const before = Buffer.from(maa);
    const expected = Buffer.from(maa);
    for (const secret of ALL) expected.fill(0, maa.indexOf(secret), maa.indexOf(secret) + secret.length);
    expect(withoutSecrets(maa)).toEqual(expected);
    expect(maa).toEqual(before);
  });

  test('loses them in Failed-AVP, in an unknown group, and under the header of another application', () => {
    const item = message({ 'SIP-Auth-Data-Item': ITEM }).subarray(20);
    const unknown = Buffer.concat([Buffer.from([0, 0, 0x27, 0x0f, 0, 0, 0, 8 + item.length]), item]);
    const frames = [
      message({ 'Failed-AVP': item }),
      message({ unknown }),
      message({ item }, { applicationId: SH }),
      message({ item }, { applicationId: SH, command: 306 }),
    ];
    expect(frames.map(leaked)).toEqual(frames.map(() => ALL));
    expect(frames.map(withoutSecrets).flatMap(leaked)).toEqual([]);
  });

  test("loses them whatever is wrong with any AVP's flags, length or vendor", () => {
    const codes = ['00000001', '00000264', '00000260', '00000262', '00000271', '00000272', '0000027b', '00000079'];
    const headers = codes.map((code) => maa.indexOf(Buffer.from(code, 'hex'), 20));
    const damage = fc.tuple(fc.constantFrom(...headers), fc.integer({ min: 4, max: 11 }), fc.nat(255));
    const property = fc.property(damage, ([header, offset, byte]) => {
      const damaged = Buffer.from(maa);
      damaged[header + offset] = byte;
      expect(leaked(withoutSecrets(damaged))).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  test('keeps an overload report, whose AVPs have the same codes without a vendor', () => {
    const report = { 'OC-OLR': { 'OC-Validity-Duration': 121, 'OC-Report-Type': 0 }, 'Error-Message': 'x'.repeat(113) };
    expect(withoutSecrets(message(report))).toEqual(message(report));
  });
});

test('no secret leaves a bridge for the trace or the capture', async () => {
  const lab = await diameterLab({ lab: cxLab({ trace: true }), diameter: undefined });
  const client = clientOf(lab);
  const posted = [];
  const capture = client.capture.bind(client);
  client.capture = (messages) => {
    posted.push(...messages.map(({ bytes }) => Buffer.from(bytes, 'base64')));
    return capture(messages);
  };
  const bridge = await bridgeTo(client);
  const scscf = await connectCscf(bridge.port);
  const { names } = await newUser(lab);

  const item = { 'SIP-Authorization': Buffer.from(RAND + AUTS, 'hex') };
  const aka = (await scscf.mar(...names, SCHEMES.aka, { item })).get('SIP-Auth-Data-Item');
  const digest = (await scscf.mar(...names, SCHEMES.digest)).get('SIP-Auth-Data-Item');
  await scscf.mar(...names, SCHEMES.md5);
  const twice = await scscf.mar(...names, SCHEMES.aka, { 'SIP-Auth-Data-Item': [item, item] });
  expect(twice.get('Failed-AVP')).toContain(AUTS);
  await bridge.close();

  const binary = [AUTS, ...Object.keys(SECRETS).map((name) => aka[name])].map((hex) => Buffer.from(hex, 'hex'));
  const texts = [CREDENTIALS.password, digest['SIP-Digest-Authenticate']['Digest-HA1']].map((it) => Buffer.from(it));
  const pcap = Buffer.from(
    await (await clientOf(lab, lab.adminKey).fetch('GET', '/v1/admin/trace.pcap')).arrayBuffer(),
  );
  const { entries } = await administer(lab, 'GET', 'trace');
  const shown = Buffer.concat([...posted, pcap, Buffer.from(JSON.stringify([entries, bridge.logs]))]);
  const forms = [...binary, ...texts].flatMap((secret) => [secret, secret.toString('hex')]);
  expect(forms.filter((form) => shown.includes(form))).toEqual([]);

  expect(entries.filter(({ command }) => command === 'MAR')).toHaveLength(4);
  expect(pcap.includes(Buffer.from(aka['SIP-Authenticate'], 'hex'))).toBe(true);
  const captured = posted.map((frame) => new Received(frame)).find((it) => it.command === 303 && it.result === 2001);
  expect(captured.get('SIP-Auth-Data-Item')).toMatchObject({ 'Integrity-Key': '00'.repeat(16) });
});
