import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import * as sh from '../../lib/bridge/avps/dictionary.ts';
import * as cx from '../../lib/bridge/cx/dictionary.ts';
import { find, findAll } from '../../lib/diameter/codec/avp.ts';
import { decodeMessage, resultIn } from '../../lib/diameter/codec/decode.ts';
import { encodeMessage } from '../../lib/diameter/codec/encode.ts';
import { Framer } from '../../lib/diameter/codec/framing.ts';

// An application server for tests and benchmarks. It needs no test runner.

export const SH = 16777217;
export const CX = 16777216;
export const COMMANDS = {
  ...{ CER: 257, DWR: 280, DPR: 282 },
  ...{ UAR: 300, SAR: 301, LIR: 302, MAR: 303, RTR: 304, PPR: 305 },
  ...{ UDR: 306, PUR: 307, SNR: 308, PNR: 309 },
};
const BINARY = [
  'MSISDN',
  'Failed-AVP',
  'SIP-Authenticate',
  'SIP-Authorization',
  'Confidentiality-Key',
  'Integrity-Key',
];

export const application = (id) => ({ 'Vendor-Id': 10415, 'Auth-Application-Id': id });
const dictionaryOf = (applicationId) => (applicationId === CX ? cx : sh);

let serial = randomInt(2 ** 30);

/**
 * AVPs from `{ name: value }`. An array repeats the AVP, an object is a group, and `undefined` leaves it out. Under a
 * name that the dictionary lacks, a Buffer goes in as it is.
 */
export function avps(named, applicationId = SH) {
  const { AVP } = dictionaryOf(applicationId);
  return Object.entries(named).flatMap(([name, given]) =>
    [given].flat().map((value) => {
      if (!AVP[name] && !Buffer.isBuffer(value)) throw new Error(`no AVP is called ${name}`);
      return AVP[name] ? [AVP[name], value?.constructor === Object ? avps(value, applicationId) : value] : value;
    }),
  );
}

export const user = (uri) => ({ 'User-Identity': { 'Public-Identity': uri } });

export const features = (list) => ({
  'Supported-Features': { 'Vendor-Id': 10415, 'Feature-List-ID': 1, 'Feature-List': list },
});

/** Sh-Data with a RepositoryData for each `[serviceIndication, sequenceNumber, serviceData]`. */
export function repositoryXml(...documents) {
  const elements = documents.map(
    ([service, sequence, data]) =>
      `<RepositoryData><ServiceIndication>${service}</ServiceIndication><SequenceNumber>${sequence}</SequenceNumber>${
        data === undefined ? '' : `<ServiceData>${data}</ServiceData>`
      }</RepositoryData>`,
  );
  return `<?xml version="1.0" encoding="UTF-8"?><Sh-Data>${elements.join('')}</Sh-Data>`;
}

function valueIn(avp) {
  const { type, name } = avp.definition;
  if (type === 'Grouped') return Object.fromEntries(avp.members.map((it) => [it.definition.name, valueIn(it)]));
  if (type === 'Unsigned32') return avp.number();
  if (type === 'Time') return avp.time();
  return type === 'Address' || BINARY.includes(name) ? avp.bytes().toString('hex') : avp.bytes().toString();
}

/** A received message. Values are numbers, dates, text, objects for groups, and hex for what is binary. */
export class Received {
  #avp;

  constructor(frame) {
    const { AVP, DICTIONARY } = dictionaryOf(frame.readUInt32BE(8));
    this.#avp = AVP;
    Object.assign(this, decodeMessage(frame, DICTIONARY), { frame });
  }

  /** 2001, or 'E5001' for an Experimental-Result-Code. */
  get result() {
    const result = resultIn(this);
    return result?.experimental ? `E${result.code}` : result?.code;
  }

  get names() {
    return this.avps.map((avp) => avp.definition.name);
  }

  get xml() {
    return this.get('User-Data');
  }

  /** The names of the AVPs inside Failed-AVP. */
  get failed() {
    const content = find(this.avps, this.#avp['Failed-AVP'])?.bytes();
    return content && new Received(Buffer.concat([this.frame.subarray(0, 20), content])).names;
  }

  get(name) {
    const avp = find(this.avps, this.#avp[name]);
    return avp && valueIn(avp);
  }

  all(name) {
    return findAll(this.avps, this.#avp[name]).map(valueIn);
  }

  /** Every value of a member of a group, where `get` shows only the last. */
  allIn(group, name) {
    return findAll(find(this.avps, this.#avp[group])?.members ?? [], this.#avp[name]).map(valueIn);
  }
}

export class TestAs {
  applicationId = SH;
  /** The requests that have come and that `next` has not taken. */
  inbox = [];
  /** Every frame that has come, if `record` was asked for. */
  frames = [];
  #awaited = new Map();
  #onChange = [];
  #corked = false;

  /**
   * `respond(request)` gives the AVPs that answer a request from the bridge, or nothing to stay silent. By default
   * everything but a CER is answered with 2001.
   */
  constructor(socket, options = {}) {
    const { originHost = 'as1.example.net', originRealm = 'example.net', realm = 'ims.example.net' } = options;
    Object.assign(this, { socket, originHost, originRealm, realm, record: options.record });
    this.respond = options.respond ?? (({ command }) => command !== COMMANDS.CER && { 'Result-Code': 2001 });
    const framer = new Framer(
      2 ** 24,
      (frame) => this.#onFrame(frame),
      (_, fault) => socket.destroy(new Error(fault.message)),
    );
    socket.setNoDelay(true);
    socket.on('data', (chunk) => framer.push(chunk)).on('error', () => {});
    this.closed = new Promise((resolve) => socket.once('close', resolve)).then(() => {
      for (const { reject } of this.#awaited.values()) reject(new Error('the connection closed without an answer'));
      this.#changed();
    });
  }

  /** Connects, and sends nothing. */
  static async open(port, options = {}) {
    const socket = (options.tls ? tls : net).connect({ host: '127.0.0.1', port, ...options.tls });
    await once(socket, options.tls ? 'secureConnect' : 'connect');
    return new this(socket, options);
  }

  /** Connects and exchanges capabilities. With `relay`, as a relay agent. */
  static async connect(port, options = {}) {
    // biome-ignore lint/complexity/noThisInStatic: a subclass gets an instance of its own
    const as = await this.open(port, options);
    const relay = { 'Vendor-Specific-Application-Id': undefined, 'Auth-Application-Id': 0xffffffff };
    as.cea = await as.request('CER', options.relay ? relay : {});
    if (as.cea.result !== 2001) throw new Error(`CEA ${as.cea.result}: ${as.cea.get('Error-Message')}`);
    as.realm = options.realm ?? as.cea.get('Origin-Realm');
    return as;
  }

  get origin() {
    return { 'Origin-Host': this.originHost, 'Origin-Realm': this.originRealm };
  }

  get capabilities() {
    return {
      'Host-IP-Address': Buffer.of(0, 1, 127, 0, 0, 1),
      'Vendor-Id': 0,
      'Product-Name': 'test AS',
      'Vendor-Specific-Application-Id': application(this.applicationId),
    };
  }

  /** A request with its usual AVPs, which `named` adds to or replaces. `name` is such as 'UDR', or a command code. */
  encode(name, named = {}, header = {}) {
    const command = COMMANDS[name] ?? name;
    const id = ++serial;
    const applicationId = command >= COMMANDS.UAR && command <= COMMANDS.PPR ? CX : SH;
    const base = { CER: this.capabilities, DWR: {}, DPR: { 'Disconnect-Cause': 0 } }[name];
    const usual = base
      ? { ...this.origin, ...base }
      : {
          'Session-Id': `${this.originHost};1;${id}`,
          'Vendor-Specific-Application-Id': application(applicationId),
          'Auth-Session-State': 1,
          ...this.origin,
          'Destination-Realm': this.realm,
        };
    return encodeMessage(
      {
        flags: base ? 0x80 : 0xc0,
        command,
        applicationId: base ? 0 : applicationId,
        hopByHop: id,
        endToEnd: id,
        ...header,
      },
      avps({ ...usual, ...named }, applicationId),
    );
  }

  /** The answer to a request that the caller writes to `socket` itself. */
  answerTo(frame) {
    return new Promise((resolve, reject) => {
      if (this.socket.destroyed) reject(new Error('the connection is closed'));
      else this.#awaited.set(frame.readUInt32BE(12), { resolve, reject });
    });
  }

  /** Requests that are sent in one tick share a write. */
  send(frame) {
    if (!this.#corked) {
      this.#corked = true;
      this.socket.cork();
      process.nextTick(() => {
        this.#corked = false;
        this.socket.uncork();
      });
    }
    this.socket.write(frame);
    return this.answerTo(frame);
  }

  request(name, named, header) {
    return this.send(this.encode(name, named, header));
  }

  udr(uri, reference, named) {
    return this.request('UDR', { ...user(uri), 'Data-Reference': reference, ...named });
  }

  pur(uri, xml, named) {
    return this.request('PUR', { ...user(uri), 'Data-Reference': 0, 'User-Data': xml, ...named });
  }

  snr(uri, reference, named) {
    return this.request('SNR', { ...user(uri), 'Subs-Req-Type': 0, 'Data-Reference': reference, ...named });
  }

  answer(request, named) {
    const { applicationId } = request;
    const usual = applicationId !== 0 && {
      'Session-Id': request.get('Session-Id'),
      'Vendor-Specific-Application-Id': application(applicationId),
      'Auth-Session-State': 1,
    };
    const flags = (request.flags & 0x40) | (Math.floor(named['Result-Code'] / 1000) === 3 ? 0x20 : 0);
    this.socket.write(
      encodeMessage({ ...request, flags }, avps({ ...usual, ...this.origin, ...named }, applicationId)),
    );
  }

  /** Takes the next request of a command out of the inbox, waiting for it if need be. */
  async next(name = 'PNR') {
    for (;;) {
      const index = this.inbox.findIndex(({ command }) => command === COMMANDS[name]);
      if (index >= 0) return this.inbox.splice(index, 1)[0];
      if (this.socket.closed) throw new Error(`the connection closed before a ${name} came`);
      await new Promise((resolve) => this.#onChange.push(resolve));
    }
  }

  /** Leaves with a DPR. */
  async disconnect(cause = 0) {
    const dpa = await this.request('DPR', { 'Disconnect-Cause': cause });
    this.socket.end();
    await this.closed;
    return dpa;
  }

  /** Leaves without a word. */
  async close() {
    this.socket.destroy();
    await this.closed;
  }

  #changed() {
    for (const resolve of this.#onChange.splice(0)) resolve();
  }

  #onFrame(frame) {
    if (this.record) this.frames.push(frame);
    const message = new Received(frame);
    if (message.flags & 0x80) {
      const named = this.respond(message);
      if (named) this.answer(message, named);
      this.inbox.push(message);
      this.#changed();
    } else {
      this.#awaited.get(message.hopByHop)?.resolve(message);
      this.#awaited.delete(message.hopByHop);
    }
  }
}
