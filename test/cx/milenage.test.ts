import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { Milenage, opcOf } from '../../lib/cx/auth/milenage.ts';
import { hasCommand } from '../support/available.ts';
import { seeded } from '../support/gateway-process.ts';

const bytes = (hex) => Buffer.from(hex, 'hex');
const inHex = (vector) => Object.fromEntries(Object.entries(vector).map(([name, it]) => [name, it.toString('hex')]));

// Sets 1 and 2 of TS 35.207 and 35.208. AUTN is (SQN ⊕ f5), AMF and f1; AUTS has f5* and, for the AMF 0000, f1*.
const SETS = [
  {
    k: '465b5ce8b199b49faa5f0a2ee238a6bc',
    rand: '23553cbe9637a89d218ae64dae47bf35',
    op: 'cdc202d5123e20f62b6d676ac72cb318',
    opc: 'cd63cb71954a9f4e48a5994e37a02baf',
    sqn: 0xff9bb4d0b607,
    amf: 'b9b9',
    auts: 'ba853f3c123ccf44e93596e355c6',
    vector: {
      autn: '55f328b43577b9b94a9ffac354dfafb3',
      xres: 'a54211d5e3ba50bf',
      ck: 'b40ba9a3c58b2a05bbf0d987b21bf8cb',
      ik: 'f769bcd751044604127672711c6d3441',
    },
  },
  {
    k: '0396eb317b6d1c36f19c1c84cd6ffd16',
    rand: 'c00d603103dcee52c4478119494202e8',
    op: 'ff53bade17df5d4e793073ce9d7579fa',
    opc: '53c15671c60a4b731c55b4a441c0bde2',
    sqn: 0xfd8eef40df7d,
    amf: 'af17',
    auts: 'cd7ff630bebc1fb5eba74924b0e0',
    vector: {
      autn: '39f96cd9800faf175df5b31807e258b0',
      xres: 'd3a628ed988620f0',
      ck: '58c433ff7a7082acd424220f2b67c556',
      ik: '21a8c1f929702adb3e738488b9f5c5da',
    },
  },
];

test.each(SETS)('Milenage gives the test set of the key $k', ({ k, rand, op, opc, sqn, amf, auts, vector }) => {
  expect(opcOf(bytes(k), bytes(op)).toString('hex')).toBe(opc);
  const milenage = new Milenage(bytes(k), bytes(opc), bytes(rand));
  expect(inHex(milenage.vector(sqn, bytes(amf)))).toEqual(vector);
  expect(milenage.sqnIn(bytes(auts))).toBe(sqn);
  expect(milenage.sqnIn(bytes(`${auts.slice(0, -1)}f`))).toBeUndefined();
});

describe.runIf(hasCommand('osmo-auc-gen'))('against another implementation', () => {
  test('osmo-auc-gen makes the same vectors of random keys', () => {
    const random = seeded(35206);
    const hex = (count) => Buffer.from(Array.from({ length: count }, () => random() * 256)).toString('hex');
    for (let round = 0; round < 20; round++) {
      const [k, op, rand, amf, sqn] = [hex(16), hex(16), hex(16), hex(2), Number.parseInt(hex(6), 16)];
      const flags = ['-3', '-a', 'milenage', '-k', k, '-O', op, '-f', amf, '-r', rand, '-s', `${sqn}`];
      const output = execFileSync('osmo-auc-gen', flags, { encoding: 'utf8' });
      const [autn, xres, ck, ik] = ['AUTN', 'RES', 'CK', 'IK'].map((name) => output.match(`\n${name}:\\s+(\\w+)`)[1]);
      const milenage = new Milenage(bytes(k), opcOf(bytes(k), bytes(op)), bytes(rand));
      expect(inHex(milenage.vector(sqn, bytes(amf)))).toEqual({ autn, xres, ck, ik });
    }
  });
});
