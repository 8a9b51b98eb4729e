import { createCipheriv } from 'node:crypto';
import { afterAll, beforeAll, expect } from 'vitest';
import { ok } from '../lab/support.ts';
import { TestCscf } from '../support/diameter-cscf.ts';
import { AS1, startLab } from '../support/lab.ts';

export const REALM = 'ims.example.net';
export const [SCSCF1, SCSCF2, ICSCF] = ['scscf1', 'scscf2', 'icscf'].map((name) => `${name}.${REALM}`);
export const CSCFS = [
  { originHost: ICSCF },
  { originHost: SCSCF1, serverName: `sip:${SCSCF1}` },
  { originHost: SCSCF2, serverName: `sip:${SCSCF2}` },
];
/** Test set 1 of TS 35.208. */
export const SIM = { k: '465b5ce8b199b49faa5f0a2ee238a6bc', opc: 'cd63cb71954a9f4e48a5994e37a02baf' };
export const OP = 'cdc202d5123e20f62b6d676ac72cb318';
export const PASSWORD = 'correct horse battery';
/** Server-Assignment-Type. */
export const SAR = {
  ...{ none: 0, register: 1, again: 2, unregistered: 3, timeout: 4, deregister: 5, timeoutKeep: 6, deregisterKeep: 7 },
  ...{ administrative: 8, failure: 9, unanswered: 10, tooMuchData: 11 },
};

/** The SIM's side of AKA, written apart from the gateway's, on 128-bit numbers. */
export function usim({ k, opc } = SIM) {
  const number = (hex) => BigInt(`0x${hex}`);
  const hex = (value, bytes) => value.toString(16).padStart(2 * bytes, '0');
  const key = Buffer.from(k, 'hex');
  const encrypt = (value) => number(createCipheriv('aes-128-ecb', key, null).update(hex(value, 16), 'hex', 'hex'));
  const rotate = (value, bits) => BigInt.asUintN(128, (value << bits) | (value >> (128n - bits)));
  const c = number(opc);
  const temp = (rand) => encrypt(number(rand) ^ c);
  const out = (rand, r, constant) => encrypt(rotate(temp(rand) ^ c, r) ^ constant) ^ c;
  const out1 = (rand, sqn, amf) =>
    hex(encrypt(temp(rand) ^ rotate(number((hex(sqn, 6) + amf).repeat(2)) ^ c, 64n)) ^ c, 16);
  return {
    /** Checks a SIP-Auth-Data-Item, and gives its SQN. */
    accept(item) {
      const [, rand, concealed, amf, mac] = /^(.{32})(.{12})(.{4})(.{16})$/.exec(item['SIP-Authenticate']);
      const sqn = number(concealed) ^ (out(rand, 0n, 1n) >> 80n);
      expect([mac, item['SIP-Authorization'], item['Confidentiality-Key'], item['Integrity-Key']]).toEqual([
        out1(rand, sqn, amf).slice(0, 16),
        hex(out(rand, 0n, 1n), 16).slice(16),
        hex(out(rand, 32n, 2n), 16),
        hex(out(rand, 64n, 4n), 16),
      ]);
      return Number(sqn);
    },
    /** The options of a MAR that reports this SQN with RAND and AUTS. */
    resynchronise(sqn, rand = '23553cbe9637a89d218ae64dae47bf35') {
      const auts = hex(BigInt(sqn) ^ (out(rand, 96n, 8n) >> 80n), 6) + out1(rand, BigInt(sqn), '0000').slice(16);
      return { item: { 'SIP-Authorization': Buffer.from(rand + auts, 'hex') } };
    },
  };
}

let users = 0;

/** The names of a new subscriber, and its entry: `sip` and `tel` register together, and `work` by itself. */
export function newUser(credentials = { password: PASSWORD, ...SIM }) {
  const id = `user${++users}`;
  const [impi, sip, tel, work] = [
    `${id}@${REALM}`,
    `sip:${id}@${REALM}`,
    `tel:+1555${users}`,
    `sip:${id}.work@${REALM}`,
  ];
  const publicIdentities = [{ uri: sip }, { uri: tel }, { uri: work, implicitSet: 'work' }];
  return { id, impi, sip, tel, work, entry: { id, privateIdentities: [{ id: impi, credentials }], publicIdentities } };
}

export const cxLab = () => ({
  realm: REALM,
  cscfs: CSCFS,
  applicationServers: [AS1, '*'].map((originHost) => ({ originHost, permissions: 'all' })),
});

/** One gateway with two connected S-CSCFs, for the tests of a block. */
export function useCore(options) {
  const core = {
    /** Provisions a subscriber. `members` may be a function of its names. `change` puts it again, with further members. */
    async user(members = {}) {
      const names = newUser();
      const entry = { ...names.entry, ...(typeof members === 'function' ? members(names) : members) };
      await ok(core.lab.put(entry));
      return { ...names, entry, change: (more) => ok(core.lab.put({ ...entry, ...more })) };
    },
    /** IMSUserState and S-CSCFName, as an AS reads them. */
    async overSh(identity) {
      const { userData } = await ok(core.lab.as(AS1).udr({ identity, dataReference: [11, 12] }));
      return [userData.imsUserState, userData.scscfName].filter(Boolean).join(' at ');
    },
  };
  beforeAll(async () => {
    core.lab = await startLab({ lab: cxLab(), diameter: true, ...options });
    const connect = (originHost) => TestCscf.connect(core.lab.diameterPort, { originHost });
    core.one = await connect(SCSCF1);
    core.two = await connect(SCSCF2);
  });
  afterAll(() => core.lab?.close());
  return core;
}

/** The texts of an element in User-Data. */
export const textsOf = (xml, name) =>
  [...xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, 'g'))].map(([, text]) => text);
