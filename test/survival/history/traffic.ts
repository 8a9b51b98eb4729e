import { setTimeout } from 'node:timers/promises';
import { eventually } from '../../support/gateway-process.ts';
import { Clients, codeOf, LISTENERS } from './clients.ts';
import { violationsOf } from './linearizable.ts';
import { Pair } from './pair.ts';

/** Results that promise that nothing was done. */
const REFUSALS = [3002, 3004, 4101, 5001, 5008, 5103, 5104, 5105, 5106];
/** The longest pause between a writer's updates. */
const PACE_MILLISECONDS = 20;

function outcomeOf(result) {
  const code = codeOf(result);
  if (code === 2001) return 'acknowledged';
  return REFUSALS.includes(code) ? 'refused' : 'unknown';
}

/** Writers that race over both protocols and listeners of all three kinds, which carry on through any failure. */
export class Traffic {
  /** How often each result of an update came, by protocol. */
  results = { http: {}, diameter: {} };
  /** While this is set, the writers all but stop, so that the listeners can catch up. */
  resting = false;
  #loops = { writing: [], listening: [] };
  #running = { writing: true, listening: true };
  #written = 0;

  constructor({ gateways, hss, random, pairs, onDynamoDb }) {
    Object.assign(this, { gateways, random, onDynamoDb });
    if (hss) this.results.direct = {};
    // moto manages only a few notified writes a second.
    this.restMilliseconds = onDynamoDb ? 10_000 : 500;
    // A request that failed may still take effect for this long, on its way to a store elsewhere.
    this.lateness = onDynamoDb ? 3000 : 0;
    // A killed front's update may still wait in the HSS's socket.
    this.latenessOfWrites = hss ? 1000 : 0;
    this.pairs = Array.from({ length: pairs }, (_, number) => new Pair(`user${number}`, LISTENERS));
    this.clients = new Clients({ gateways, hss }, random, (listener, uri, delivery) => {
      const pair = this.pairs.find(({ uris }) => uris.includes(uri));
      pair.heard[listener][pair.uris.indexOf(uri)].push(delivery);
    });
  }

  async start() {
    await this.clients.start();
    this.#loop('listening', () => this.clients.pull());
    for (const gateway of this.gateways) {
      this.#loop('listening', async () => (await this.clients.link(gateway, 'pnr')).closed);
    }
  }

  startWriting() {
    for (const pair of this.pairs) {
      for (const protocol of Object.keys(this.results)) {
        this.#loop('writing', async () => {
          await this.update(pair, this.any([0, 1]), protocol);
          await setTimeout(this.random() * PACE_MILLISECONDS);
          await eventually(() => !this.resting || !this.#running.writing, this.restMilliseconds);
        });
      }
    }
  }

  get acknowledged() {
    return (this.results.http[2001] ?? 0) + (this.results.diameter[2001] ?? 0);
  }

  any(values) {
    return values[Math.floor(this.random() * values.length)];
  }

  /** Enters an operation in a pair's history. `send` gives its outcome. */
  async record(pair, operation, send) {
    const start = performance.now();
    const outcome = await send().catch(() => 'unknown');
    const lateness = this.lateness + (operation.kind === 'write' ? this.latenessOfWrites : 0);
    const end = performance.now() + (outcome === 'unknown' ? lateness : 0);
    pair.operations.push({ ...operation, start, end, outcome });
    return outcome;
  }

  async read(pair, side, protocol = 'http') {
    const as = await this.clients.connect(protocol);
    const start = performance.now();
    const found = await as.read(pair.uris[side]);
    pair.operations.push({ kind: 'read', side, found, start, end: performance.now(), outcome: 'acknowledged' });
    return found;
  }

  /** Reads a document and writes its next version, or creates it. Gives the id of a write that was acknowledged. */
  async update(pair, side, protocol = 'http') {
    const { sequence = -1 } = await this.read(pair, side, protocol);
    const id = `${protocol}-${++this.#written}`;
    return (await this.write(pair, { side, sequence: sequence + 1, id }, protocol)) === 'acknowledged' && id;
  }

  async write(pair, { side, sequence, id }, protocol = 'http') {
    const as = await this.clients.connect(protocol);
    // An HSS tells a front nothing of the front's own update. If its answer is lost, it may be overwritten unseen.
    const mayGoUnseen = this.results.direct && protocol !== 'direct';
    return this.record(pair, { kind: 'write', side, sequence, id, mayGoUnseen }, async () => {
      const code = await as.write(pair.uris[side], sequence, id);
      this.results[protocol][code] = (this.results[protocol][code] ?? 0) + 1;
      return outcomeOf(code);
    });
  }

  /** `kind` is subscribe or unsubscribe. */
  async snr(pair, kind, listener, side) {
    const as = await this.clients.connect(listener);
    return this.record(pair, { kind, listener, side }, async () => outcomeOf(await as[kind](pair.uris[side])));
  }

  async stopWriting() {
    this.#running.writing = false;
    await Promise.all(this.#loops.writing);
  }

  violations() {
    return this.pairs.flatMap((pair) => violationsOf(pair).map((it) => it.replace(/$/m, ` (${pair.name})`)));
  }

  /** Once the gateways are gone. */
  async close() {
    this.#running = {};
    this.clients.closed = true;
    await Promise.all(Object.values(this.#loops).flat());
    await this.clients.receiver?.close();
  }

  #loop(kind, step) {
    const run = async () => {
      while (this.#running[kind]) await step().catch(() => setTimeout(10));
    };
    this.#loops[kind].push(run());
  }
}
