import { setTimeout } from 'node:timers/promises';
import { repositoryXml } from '../../support/diameter-as.ts';
import { trusted } from '../../support/gateway-process.ts';
import { startReceiver } from '../../support/receiver.ts';
import { SERVICE } from './pair.ts';

const hostOf = (name) => `${name}.example.net`;
/** The AS that the HSS behind a front sees. */
export const FRONT = hostOf('front');
export const LISTENERS = ['webhook', 'pull', 'pnr'];

const serviceDataOf = (id) => id && `<w id="${id}"/>`;
const idIn = (text) => /<w id="(.*?)"\/>/.exec(text ?? '')?.[1];
/** Over Diameter, an experimental result has an E before it. */
export const codeOf = (result) => Number(`${result}`.replace('E', ''));

function foundIn(code, sequence, text) {
  if (code === 5001) return 'unknown user';
  if (code !== 2001) throw new Error(`a read got ${code}`);
  return idIn(text) ? { sequence: Number(sequence), id: idIn(text) } : 'absent';
}

/** The lab's ASs: a writer for each protocol, and a listener of each kind. A call goes to any gateway that is up. */
export class Clients {
  /** While this is set, the AS that pulls lets its notifications wait. */
  holding = false;
  #links = new Map();
  #lastDelivery = new Map();

  /**
   * `onHeard(listener, uri, { id, asked })` gets each notified change, with the earliest time it can have been sent. With
   * `hss` the gateways are its fronts, and a further writer, `direct`, goes straight to it.
   */
  constructor({ gateways, hss }, random, onHeard) {
    Object.assign(this, { gateways, hss, random, onHeard });
  }

  async start() {
    this.receiver = await startReceiver(({ data }) => {
      this.receiver.requests.length = this.receiver.accepted.length = 0;
      this.#pushed('webhook', data.identity, data.userData?.repositoryData?.[0].serviceData);
      return 204;
    });
    const applicationServers = ['http', 'diameter', ...LISTENERS].map((name) => this.entryOf(name));
    await this.gateways[0].import({ applicationServers });
  }

  entryOf(name) {
    return trusted(hostOf(name), name === 'webhook' && { webhook: { url: this.receiver.url } });
  }

  /** Where the subscribers are provisioned. */
  home() {
    return this.gateway(this.hss && [this.hss]);
  }

  async gateway(among = this.gateways) {
    for (; !this.closed; await setTimeout(5)) {
      const up = among.filter(({ server }) => server);
      if (up.length > 0) return up[Math.floor(this.random() * up.length)];
    }
    throw new Error('the traffic has ended');
  }

  /** Gives the Sh requests of one AS to one gateway. All but `read` give the result code. */
  async connect(name) {
    const gateway = await (name === 'direct' ? this.home() : this.gateway());
    if (name === 'diameter' || name === 'pnr') return overDiameter(await this.link(gateway, name));
    return overHttp(gateway.as(hostOf(name)));
  }

  /** The Diameter connection of an AS to a gateway, made again whenever it has closed. */
  link(gateway, name) {
    const key = `${gateway.folder} ${name}`;
    const respond = (request) => {
      if (request.xml) this.#pushed(name, request.get('User-Identity')['Public-Identity'], request.xml);
      return { 'Result-Code': 2001 };
    };
    if (!this.#links.has(key)) {
      const link = gateway.connect(hostOf(name), { respond });
      this.#links.set(key, link);
      link
        .then(({ closed }) => closed)
        .catch(() => {})
        .then(() => this.#links.delete(key));
    }
    return this.#links.get(key);
  }

  /** A lane's next notification is sent only once the one before is answered. */
  #pushed(listener, uri, text) {
    const lane = `${listener} ${uri}`;
    const { id: before, at = 0 } = this.#lastDelivery.get(lane) ?? {};
    const id = idIn(text);
    if (!id || id === before) return;
    this.#lastDelivery.set(lane, { id, at: performance.now() });
    this.onHeard(listener, uri, { id, asked: at });
  }

  async pull() {
    if (this.holding) return setTimeout(10);
    const as = (await this.gateway()).as(hostOf('pull'));
    const asked = performance.now();
    const fetched = await as.fetch(0.5);
    for (const { identity, userData } of fetched) {
      const id = idIn(userData?.repositoryData?.[0].serviceData);
      if (id) this.onHeard('pull', identity, { id, asked });
    }
    await Promise.all(fetched.map(({ id }) => as.answer(id)));
  }
}

function overHttp(as) {
  const about = (identity) => ({ identity, dataReference: 0, serviceIndication: SERVICE });
  return {
    async read(uri) {
      const { code, body } = await as.udr(about(uri));
      const document = body.userData?.repositoryData?.[0];
      return foundIn(code, document?.sequenceNumber, document?.serviceData);
    },
    write: async (uri, sequence, id) => (await as.write(uri, SERVICE, sequence, serviceDataOf(id))).code,
    subscribe: async (uri) => (await as.snr(about(uri))).code,
    unsubscribe: async (uri) => (await as.unsubscribe(about(uri))).code,
  };
}

function overDiameter(as) {
  const service = { 'Service-Indication': SERVICE };
  return {
    async read(uri) {
      const answer = await as.udr(uri, 0, service);
      return foundIn(codeOf(answer.result), /<SequenceNumber>(\d+)/.exec(answer.xml)?.[1], answer.xml);
    },
    write: async (uri, sequence, id) =>
      (await as.pur(uri, repositoryXml([SERVICE, sequence, serviceDataOf(id)]))).result,
    subscribe: async (uri) => (await as.snr(uri, 0, service)).result,
    unsubscribe: async (uri) => (await as.snr(uri, 0, { ...service, 'Subs-Req-Type': 1 })).result,
  };
}
