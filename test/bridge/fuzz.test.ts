import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AVP, DICTIONARY } from '../../lib/bridge/avps/dictionary.ts';
import { decodeMessage } from '../../lib/diameter/codec/decode.ts';
import { features, Received, repositoryXml, TestAs, user } from '../support/diameter-as.ts';
import { diameterLab } from '../support/diameter-lab.ts';
import { ALICE, connect } from '../support/diameter-peers.ts';

const SETTINGS = { seed: Number(process.env.FUZZ_SEED ?? 29329), numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

function samples(as) {
  const proxied = { 'Proxy-Info': { 'Proxy-Host': 'a.b', 'Proxy-State': 's' }, 'Route-Record': 'a.b' };
  const sh = {
    'Session-Id': 'as1;1;1',
    ...user(ALICE),
    ...features(15),
    'Data-Reference': 0,
    'Service-Indication': 's',
    ...proxied,
  };
  return [
    ['UDR', { ...sh, 'User-Identity': { MSISDN: Buffer.from('5155100000f1', 'hex') }, 'Data-Reference': [10, 17] }],
    ['UDR', sh],
    ['PUR', { ...sh, 'User-Data': repositoryXml(['s', 0, '<a/>']) }],
    ['SNR', { ...sh, 'Subs-Req-Type': 0, 'Expiry-Time': new Date('2040') }],
    ['CER', {}],
    ['DWR', {}],
  ].map(([name, named]) => as.encode(name, named, { hopByHop: 1, endToEnd: 1 }));
}

/** Lengths and flags are where decoders go wrong, so small and extreme values are favoured. */
const edits = fc.array(
  fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.nat(16), fc.constantFrom(0, 0x40, 0x80, 0xc0, 0xff))),
  {
    minLength: 1,
    maxLength: 4,
  },
);

function edited(frame, changes) {
  const copy = Buffer.from(frame);
  for (const [at, byte] of changes) copy[at % copy.length] = byte;
  return copy;
}

async function fuzzedLab() {
  const lab = await diameterLab();
  const bystander = await connect(lab.diameterPort, { originHost: 'as2.example.net' });
  return { port: lab.diameterPort, bystander };
}

function expectSound(answer) {
  expect(answer.fault).toBeUndefined();
  expect(answer.names.filter((name) => name === 'Result-Code' || name === 'Experimental-Result')).toHaveLength(1);
  // That is how an unforeseen exception would show.
  expect(answer.result).not.toBe(5012);
}

test('the decoder takes any bytes', () => {
  const word = fc.oneof(fc.nat(40), fc.constantFrom(260, 284, 700, 703, 10415, 0x40000010, 0xc0000010), fc.nat());
  const property = fc.property(fc.array(word, { minLength: 5, maxLength: 60 }), (words) => {
    const frame = Buffer.from(Uint32Array.from(words).buffer).swap32();
    const { avps, fault } = decodeMessage(frame, DICTIONARY);
    const covered = avps.reduce((sum, { encoded }) => sum + Math.ceil(encoded.length / 4) * 4, 20);
    expect(fault !== undefined || covered === frame.length).toBe(true);
  });
  fc.assert(property, { ...SETTINGS, numRuns: SETTINGS.numRuns * 10 });
});

test('damaged messages end in an answer or a closed connection, and harm no other peer', async () => {
  const { port, bystander } = await fuzzedLab();
  const frames = samples(await connect(port));
  const results = new Set();
  const property = fc.asyncProperty(fc.constantFrom(...frames), edits, fc.nat(5), async (frame, changes, greets) => {
    const as = await TestAs[greets ? 'connect' : 'open'](port, { record: true });
    const damaged = edited(frame, changes);
    as.frames.length = 0;
    as.socket.end(damaged);
    await as.closed;
    const answers = as.frames.map((it) => new Received(it)).filter(({ flags }) => !(flags & 0x80));
    const isWholeRequest = damaged[4] & 0x80 && damaged.readUIntBE(1, 3) <= damaged.length;
    if (isWholeRequest) expect(answers).not.toEqual([]);
    for (const answer of answers) {
      expectSound(answer);
      results.add(answer.result);
    }
  });
  await fc.assert(property, SETTINGS);
  expect([...results]).toEqual(expect.arrayContaining([2001, 3001, 3007, 3010, 5001, 5004, 5005, 5011, 5014, 5015]));
  expect((await bystander.udr(ALICE, 11)).result).toBe(2001);
}, 600_000);

test('well-framed requests with any AVPs and values are all answered on one connection', async () => {
  const { port } = await fuzzedLab();
  const as = await connect(port);
  const value = fc.oneof(
    fc.nat(36),
    fc.string({ unit: 'binary' }),
    fc.constantFrom(ALICE, 'sip:as1.example.net', 'voicemail', 'sip:!(!@b', '<Sh-Data/>', undefined),
    fc.uint8Array({ maxLength: 24 }).map((bytes) => Buffer.from(bytes)),
  );
  const name = fc.constantFrom(...Object.keys(AVP));
  const named = fc.dictionary(
    name,
    fc.oneof(value, fc.array(value, { maxLength: 3 }), fc.dictionary(name, value, { noNullPrototype: true })),
    { maxKeys: 3 },
  );
  const property = fc.asyncProperty(
    fc.constantFrom('UDR', 'PUR', 'SNR'),
    fc.nat(35),
    named,
    async (command, reference, more) => {
      const usual = {
        ...user(ALICE),
        'Data-Reference': reference,
        'Subs-Req-Type': 0,
        'User-Data': repositoryXml(['s', 0, '']),
      };
      expectSound(await as.request(command, { ...usual, ...more }));
    },
  );
  await fc.assert(property, SETTINGS);
}, 600_000);
