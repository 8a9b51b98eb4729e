import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { repositoryXml, TestAs, user } from '../support/diameter-as.ts';
import { keyOf } from '../support/gateway-process.ts';
import { SECONDS } from './measure.ts';
import { digits, identityOf, SERVICE, serviceDataOf, WRITER } from './population.ts';

// Load that costs its sender little, since the sender shares two cores with what it measures. Every answer is checked.

const SUCCESS = Buffer.from('0000010c4000000c000007d1', 'hex').toString('latin1');
export const MARK = digits(9_999_999);

const anyOf = (count) => Math.floor(Math.random() * count);

export function writeDigits(buffer, at, number, width = 7) {
  for (let place = at + width - 1; place >= at; place--, number = Math.floor(number / 10))
    buffer[place] = 48 + (number % 10);
}

export function placesOf(template, text) {
  const places = [];
  for (let at = template.indexOf(text); at >= 0; at = template.indexOf(text, at + 1)) places.push(at);
  return places;
}

export function check(holds, answer) {
  if (!holds) throw new Error(`a wrong answer: ${JSON.stringify(answer)}`);
}

/** Keeps `inFlight` requests on one connection. `fill` completes a copy of the template, and gives its subscriber. */
async function diameterRate(port, inFlight, encode, fill, accept) {
  const as = await TestAs.connect(port, { originHost: WRITER });
  // OTP drops what it gets between its CEA and noting that the peer is up.
  await setTimeout(200);
  const { socket } = as;
  const template = encode(as);
  const asked = new Map();
  let [id, done, rest] = [anyOf(2 ** 30), 0, Buffer.alloc(0)];
  const send = (count) => {
    const batch = Buffer.allocUnsafe(count * template.length);
    for (let at = 0; at < batch.length; at += template.length) {
      batch.set(template, at);
      batch.writeUInt32BE(++id, at + 12);
      batch.writeUInt32BE(id, at + 16);
      asked.set(id, fill(batch, at, template));
    }
    socket.write(batch);
  };
  const started = performance.now();
  await new Promise((resolve, reject) => {
    socket.removeAllListeners('data').on('close', () => reject(new Error('the connection closed')));
    socket.on('data', (chunk) => {
      const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
      const [text, before] = [bytes.toString('latin1'), done];
      let at = 0;
      while (at + 4 <= bytes.length) {
        const end = at + bytes.readUIntBE(at + 1, 3);
        if (end > bytes.length) break;
        const [answer, hopByHop] = [text.slice(at, end), bytes.readUInt32BE(at + 12)];
        at = end;
        check(answer.includes(SUCCESS) && asked.has(hopByHop) && accept(answer, asked.get(hopByHop)), answer);
        asked.delete(hopByHop);
        done++;
      }
      rest = bytes.subarray(at);
      if (performance.now() - started < SECONDS * 1000) send(done - before);
      else if (asked.size === 0) resolve();
    });
    send(inFlight);
  });
  const rate = done / ((performance.now() - started) / 1000);
  await as.close();
  return rate;
}

/** UDRs for the documents of random subscribers. A baseline answers with that of subscriber 0. */
export function diameterUdr(port, subscribers, { fixed = false, identity = identityOf(MARK), first = 0 } = {}) {
  let place;
  return diameterRate(
    port,
    64,
    (as) => as.encode('UDR', { ...user(identity), 'Data-Reference': 0, 'Service-Indication': SERVICE }),
    (batch, at, template) => {
      const number = first + anyOf(subscribers);
      place ??= template.indexOf(MARK, template.indexOf('sip:'));
      writeDigits(batch, at + place, number);
      return number;
    },
    (answer, number) => answer.includes(`user="${digits(fixed ? 0 : number)}"`),
  );
}

/** Picks random subscribers, none of them twice at once, and keeps their sequence numbers. */
export function updates({ subscribers, sequences }) {
  const busy = new Set();
  return {
    begin() {
      let number = anyOf(subscribers);
      while (busy.has(number)) number = anyOf(subscribers);
      busy.add(number);
      sequences[number]++;
      return number;
    },
    end: (number) => busy.delete(number),
  };
}

export function diameterPur(gateway) {
  const { begin, end } = updates(gateway);
  const xml = repositoryXml([SERVICE, '#####', serviceDataOf(MARK)]);
  let [numberAt, sequenceAt] = [];
  return diameterRate(
    gateway.server.diameterPort,
    32,
    (as) => as.encode('PUR', { ...user(identityOf(MARK)), 'Data-Reference': 0, 'User-Data': xml }),
    (batch, at, template) => {
      const number = begin();
      numberAt ??= placesOf(template, MARK).slice(-2);
      sequenceAt ??= template.indexOf('#####');
      for (const place of numberAt) writeDigits(batch, at + place, number);
      writeDigits(batch, at + sequenceAt, gateway.sequences[number], 5);
      return number;
    },
    (_, number) => end(number),
  );
}

/** One request at a time on each of `connections`. `next` gives a request, and what checks its answer. */
async function httpRate(url, connections, next) {
  const sockets = Array.from({ length: connections }, () =>
    connect({ port: new URL(url).port, host: '127.0.0.1', noDelay: true }),
  );
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  const started = performance.now();
  let done = 0;
  const drive = (socket) =>
    new Promise((resolve, reject) => {
      let [answer, accept] = ['', undefined];
      const send = () => {
        const [request, checker] = next();
        [answer, accept] = ['', checker];
        socket.write(request, 'latin1');
      };
      socket.on('error', reject).on('data', (chunk) => {
        answer += chunk.toString('latin1');
        const head = answer.indexOf('\r\n\r\n');
        if (head < 0 || answer.length < head + 4 + Number(/content-length: (\d+)/i.exec(answer)[1])) return;
        check(answer.startsWith('HTTP/1.1 200') && accept(answer), answer);
        done++;
        if (performance.now() - started < SECONDS * 1000) send();
        else resolve(socket.destroy());
      });
      send();
    });
  await Promise.all(sockets.map(drive));
  return done / ((performance.now() - started) / 1000);
}

const HEADERS = `HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${keyOf(WRITER)}\r\n`;
const targetOf = (number) => `/v1/user-data?identity=${identityOf(number)}&dataReference=0`;

export function httpUdr(url, subscribers, { fixed = false } = {}) {
  return httpRate(url, 32, () => {
    const number = anyOf(subscribers);
    const accept = (answer) => answer.includes(`user=\\"${digits(fixed ? 0 : number)}\\"`);
    return [`GET ${targetOf(number)}&serviceIndication=${SERVICE} ${HEADERS}\r\n`, accept];
  });
}
