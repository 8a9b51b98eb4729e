import { once } from 'node:events';
import { chunks } from '../../lib/base/lists.ts';
import { Framer } from '../../lib/diameter/codec/framing.ts';
import { SCHEMES, TestCscf } from '../support/diameter-cscf.ts';
import { check, diameterPur, MARK, placesOf, writeDigits } from './load.ts';
import { alternate, SECONDS } from './measure.ts';
import { digits, identityOf, populated } from './population.ts';

// First registrations by AKA, so that every MAR and every SAR makes a durable write.

const IN_FLIGHT = 32;
/** Shares no factor with the number of subscribers, so that each comes up once before any does twice. */
const STRIDE = 7919;
const SCSCF = { originHost: 'scscf1.ims.example.net', serverName: 'sip:scscf1.ims.example.net' };
/** K and OPc. */
const SIM = '465b5ce8b199b49faa5f0a2ee238a6bc,cd63cb71954a9f4e48a5994e37a02baf';

const latin1 = (hex) => Buffer.from(hex, 'hex').toString('latin1');
const SUCCESS = latin1('0000010c4000000c000007d1');
const FIRST_REGISTRATION = latin1('0000012a4000000c000007d1');
const SUBSEQUENT_REGISTRATION = latin1('0000012a4000000c000007d2');
const INTEGRITY_KEY = latin1('00000272c000001c000028af');

const USER = { 'User-Name': `user${MARK}@ims.example.net`, 'Public-Identity': identityOf(MARK) };
const UAR = { ...USER, 'Visited-Network-Identifier': 'ims.example.net' };
const ASSIGNED = { ...USER, 'Server-Name': SCSCF.serverName };
const MAR = {
  ...ASSIGNED,
  'SIP-Auth-Data-Item': { 'SIP-Authentication-Scheme': SCHEMES.aka },
  'SIP-Number-Auth-Items': 1,
};
const sar = (type) => ({ ...ASSIGNED, 'Server-Assignment-Type': type, 'User-Data-Already-Available': 0 });

/** Each step is a command, its AVPs, and what its answer must hold. */
const REGISTRATION = [
  ['UAR', UAR, (answer) => answer.includes(FIRST_REGISTRATION)],
  ['MAR', MAR, (answer) => answer.includes(SUCCESS) && answer.includes(INTEGRITY_KEY)],
  ['UAR', UAR, (answer) => answer.includes(SUBSEQUENT_REGISTRATION)],
  ['SAR', sar(1), (answer, number) => answer.includes(SUCCESS) && answer.includes(`<PrivateID>user${digits(number)}@`)],
];
const DEREGISTRATION = [['SAR', sar(5), (answer) => answer.includes(SUCCESS)]];

/** Takes each subscriber that `next` gives through the steps, until it gives none. */
async function walk(port, steps, next) {
  const cscf = await TestCscf.connect(port, SCSCF);
  const { socket } = cscf;
  const templates = steps.map(([command, named]) => cscf.encode(command, named));
  const places = templates.map((template) => placesOf(template, MARK).slice(-2));
  const asked = new Map();
  let id = Math.floor(Math.random() * 2 ** 30);
  let batch = [];
  const ask = (number, step) => {
    if (number === undefined) return;
    const frame = Buffer.from(templates[step]);
    frame.writeUInt32BE(++id, 12);
    frame.writeUInt32BE(id, 16);
    for (const place of places[step]) writeDigits(frame, place, number);
    asked.set(id, { number, step });
    batch.push(frame);
  };
  const flush = () => {
    if (batch.length > 0) socket.write(Buffer.concat(batch));
    batch = [];
    if (asked.size === 0) socket.end();
  };
  const onAnswer = (frame) => {
    const hopByHop = frame.readUInt32BE(12);
    const { number, step } = asked.get(hopByHop);
    const answer = frame.toString('latin1');
    check(steps[step][2](answer, number), answer);
    asked.delete(hopByHop);
    if (step + 1 < steps.length) ask(number, step + 1);
    else ask(next(), 0);
  };
  const framer = new Framer(2 ** 24, onAnswer, (_, fault) => check(false, fault));
  socket.removeAllListeners('data').on('data', (chunk) => {
    framer.push(chunk);
    flush();
  });
  for (let count = 0; count < IN_FLIGHT; count++) ask(next(), 0);
  flush();
  await once(socket, 'close');
  if (asked.size > 0) throw new Error('the connection closed');
}

/** Afterwards, and outside the measurement, all deregister again. */
async function registrationRate({ server: { diameterPort }, subscribers }) {
  const registered = [];
  const first = Math.floor(Math.random() * subscribers);
  const started = performance.now();
  await walk(diameterPort, REGISTRATION, () => {
    if (performance.now() - started >= SECONDS * 1000 || registered.length === subscribers) return undefined;
    registered.push((first + registered.length * STRIDE) % subscribers);
    return registered.at(-1);
  });
  const rate = registered.length / ((performance.now() - started) / 1000);
  await walk(diameterPort, DEREGISTRATION, () => registered.pop());
  return rate;
}

async function giveSims(gateway) {
  const rows = Array.from({ length: gateway.subscribers }, (_, n) => `user${digits(n)}@ims.example.net,${SIM}`);
  for (const some of chunks(rows, 5000)) {
    const { body } = await gateway.admin('POST', '/v1/admin/import?credentials=true', `impi,k,opc\n${some.join('\n')}`);
    check(body.failed === 0, body);
  }
}

export async function* registrations() {
  const gateway = await populated(100_000);
  try {
    await gateway.import({ cscfs: [SCSCF] });
    await giveSims(gateway);
    const figures = await alternate(
      () => registrationRate(gateway),
      () => diameterPur(gateway),
    );
    yield { work: 'Registration over Cx (UAR, MAR, UAR, SAR), 32 in flight', unit: '/s', ...figures, must: 0.3 };
  } finally {
    await gateway.close();
  }
}
