import { setTimeout } from 'node:timers/promises';
import { eventually } from '../../support/gateway-process.ts';
import { CHANGES, everyListenerAndSide } from './changes.ts';
import { LISTENERS } from './clients.ts';
import { SIDES } from './model.ts';

// Each round makes one kind of change, subscribes whoever may have lost a subscription, and waits until all have heard
// a further update. Without that wait, the next change that ends a subscription would excuse one that was never notified.

/** How long a round waits for notifications before it sets the clocks past any lease or back-off. */
const HURRY_MILLISECONDS = 3000;

const outcomeOf = (status) => (status < 300 ? 'acknowledged' : status < 500 ? 'refused' : 'unknown');

export class Provisioning {
  rounds = 0;
  /** How often each change was made. */
  made = {};

  constructor({ traffic, hurry, patience = 90_000 }) {
    Object.assign(this, { traffic, hurry, patience });
  }

  async start() {
    await this.eachPair((pair) => this.provision(pair, { aliased: true }));
    await this.settle();
  }

  async round(change) {
    const { traffic } = this;
    traffic.resting = false;
    traffic.clients.holding = traffic.random() < 0.5;
    await setTimeout(traffic.random() * 40);
    await CHANGES[change]?.(this);
    await setTimeout(traffic.random() * 20);
    await this.settle();
    this.rounds++;
    this.made[change] = (this.made[change] ?? 0) + 1;
  }

  async settle() {
    this.traffic.clients.holding = false;
    this.traffic.resting = true;
    const awaited = [];
    await this.eachPair(async (pair) => {
      const missing = everyListenerAndSide.filter(([listener, side]) => !pair.certain[listener].has(side));
      for (const side of new Set(missing.map(([, side]) => side)))
        await this.update(pair, side, { unlessPresent: true });
      await Promise.all(missing.map(([listener, side]) => this.subscribe(pair, listener, side)));
      const first = await this.update(pair, 0);
      const ids = [first, pair.aliased ? first : await this.update(pair, 1)];
      awaited.push(...everyListenerAndSide.map(([listener, side]) => ({ pair, listener, side, id: ids[side] })));
    });
    const unheard = () =>
      awaited.find(
        ({ pair, listener, side, id }) => !pair.heard[listener][side].slice(-1000).some((it) => it.id === id),
      );
    for (let waited = 0; !(await eventually(() => !unheard(), HURRY_MILLISECONDS)); this.hurry()) {
      waited += HURRY_MILLISECONDS;
      if (waited < this.patience) continue;
      const { pair, listener, side, id } = unheard();
      throw new Error(`incomplete: ${listener} is subscribed to ${pair.uris[side]}, and never heard ${id}`);
    }
  }

  /** Once the writers have stopped: nothing may be left unheard, and what is stored must be the last write. */
  async finish() {
    await this.settle();
    await this.eachPair(async (pair) => {
      for (const side of SIDES) await this.persist('the last read', () => this.traffic.read(pair, side));
      await this.traffic.record(pair, { kind: 'drained' }, async () => 'acknowledged');
    });
  }

  eachPair(step) {
    return Promise.all(this.traffic.pairs.map(step));
  }

  /** Tries until `attempt` gives something, through kills and refusals. */
  async persist(what, attempt) {
    const failures = {};
    const count = ({ message }) => {
      failures[message] = (failures[message] ?? 0) + 1;
    };
    for (const deadline = Date.now() + Math.max(this.patience, 30_000); Date.now() < deadline; await setTimeout(10)) {
      const result = await attempt().catch(count);
      if (result) return result;
      if (this.traffic.clients.closed) break;
    }
    throw new Error(`stuck: ${what} never succeeds: ${JSON.stringify(failures)}`);
  }

  /** Gives the number of attempts. */
  async admin(method, path, body) {
    let attempts = 0;
    await this.persist(`${method} ${path}`, async () => {
      const gateway = await this.traffic.clients.gateway();
      attempts++;
      const { status } = await gateway.admin(method, `/v1/admin/${path}`, body);
      if (status < 300 || (method === 'DELETE' && status === 404)) return true;
      throw new Error(`HTTP ${status}`);
    });
    return attempts;
  }

  async provision(pair, { owner = pair.name, sides = SIDES, aliased = false }, accepted = ['acknowledged']) {
    const path = `/v1/admin/subscribers/${owner}`;
    const deletes = sides.length === 0;
    const outcome = await this.persist(`provisioning ${owner}`, async () => {
      const gateway = await this.traffic.clients.home();
      const send = () =>
        deletes ? gateway.admin('DELETE', path) : gateway.admin('PUT', path, pair.profile(owner, sides, aliased));
      let status;
      const operation = { kind: 'provision', owner, sides, aliased };
      const outcome = await this.traffic.record(pair, operation, async () => {
        status = (await send()).status;
        return outcomeOf(status);
      });
      return (accepted.includes(outcome) || (deletes && status === 404)) && outcome;
    });
    if (outcome === 'acknowledged' || deletes) pair.aliased = aliased;
    if (sides.length === 2) return;
    const ended = owner === pair.name ? SIDES.filter((it) => !sides.includes(it)) : [1];
    pair.mayEnd(ended);
    if (this.traffic.clients.hss) for (const side of ended) await this.#untilUnwatched(pair.uris[side]);
  }

  /** A front learns of a deletion by a PNR, which also ends any subscription that is made before it has come. */
  #untilUnwatched(uri) {
    return this.persist(`the end of the subscriptions to ${uri}`, async () => {
      const front = await this.traffic.clients.gateway();
      const { body } = await front.admin('GET', `/v1/admin/subscriptions?identity=${uri}`);
      return body.subscriptions.length === 0;
    });
  }

  update(pair, side, { unlessPresent } = {}) {
    return this.persist(`an update of ${pair.uris[side]}`, async () => {
      return (unlessPresent && (await this.traffic.read(pair, side)).id) || this.traffic.update(pair, side);
    });
  }

  async deleteDocument(pair, side) {
    pair.mayEnd([side]);
    await this.persist(`the deletion of ${pair.uris[side]}'s document`, async () => {
      const { sequence } = await this.traffic.read(pair, side);
      return (await this.traffic.write(pair, { side, sequence: sequence + 1 })) === 'acknowledged';
    });
  }

  async subscribe(pair, listener, side) {
    await this.#snr(pair, 'subscribe', listener, side);
    pair.certain[listener].add(side);
  }

  async unsubscribe(pair, listener, side) {
    pair.mayEnd([side], [listener]);
    await this.#snr(pair, 'unsubscribe', listener, side);
  }

  #snr(pair, kind, listener, side) {
    return this.persist(`${listener}'s request to ${kind}`, async () => {
      return (await this.traffic.snr(pair, kind, listener, side)) === 'acknowledged';
    });
  }

  putServer(listener, changes) {
    const entry = { ...this.traffic.clients.entryOf(listener), ...changes };
    return this.admin('PUT', `application-servers/${entry.originHost}`, entry);
  }

  /** Another gateway may honour a withdrawn permission for some seconds, or until its next admin call. */
  refresh(gateway) {
    return this.persist('a refresh', async () => (await gateway.admin('GET', '/v1/admin/lab')).status === 200);
  }

  /** `end` ends all the subscriptions of a listener, which is then put back as it was. */
  async suspend(end) {
    const listener = this.traffic.any(LISTENERS);
    const start = performance.now();
    await end(listener);
    await Promise.all(this.traffic.gateways.map((gateway) => this.refresh(gateway)));
    const during = { start, end: performance.now(), outcome: 'acknowledged' };
    await this.eachPair((pair) => this.update(pair, 0));
    await this.putServer(listener);
    for (const pair of this.traffic.pairs) {
      pair.mayEnd(SIDES, [listener]);
      for (const side of SIDES) pair.operations.push({ kind: 'unsubscribe', listener, side, ...during });
    }
  }
}
