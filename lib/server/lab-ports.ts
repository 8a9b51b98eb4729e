import { chunks } from '../base/lists.ts';
import type { Logger } from '../base/log.ts';
import { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import { type Bridge, type BridgeOptions, startBridge } from '../bridge/bridge.ts';
import type { Core } from '../core/core.ts';
import { LabGateway } from '../core/gateway.ts';
import type { DiameterHost, HeldPort } from '../http/route.ts';
import { DEFAULT_LAB, type Lab } from '../lab/lab.ts';
import { claimantOf, claimPort, type DiameterStatus, listClaims } from '../lab/ports.ts';
import { HeldPorts, type PortRange, whyNotListening } from './held-ports.ts';

const LABS_AT_ONCE = 16;
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** What the process has made of one lab's port: a bridge, or the reason why there is none. */
interface Served {
  labId: string;
  port: number;
  bridge?: Bridge;
  problem?: string;
  expiry?: NodeJS.Timeout | undefined;
}

function loggerOf(logger: Logger, lab: string): Logger {
  return {
    info: (fields, message) => logger.info({ lab, ...fields }, message),
    warn: (fields, message) => logger.warn({ lab, ...fields }, message),
    error: (fields, message) => logger.error({ lab, ...fields }, message),
  };
}

/** Who may connect, and how, holds for every port. Names and dialled peers are those of the lab `default` alone. */
function sharedOptions({ originHost: _h, originRealm: _r, dial: _d, tls, ...shared }: BridgeOptions): BridgeOptions {
  return { ...shared, tls: tls?.cert ? tls : undefined };
}

/**
 * Keeps a bridge open for each lab whose record has a Diameter port. It learns of changes from the cache of labs, which
 * the sweep keeps current, so an idle port costs no poll of its own.
 */
export class LabPorts implements DiameterHost {
  /** By keyspace. */
  readonly #served = new Map<string, Served>();
  readonly #updates = new KeyedQueue();
  readonly #held: HeldPorts;
  #isOpen = false;

  /** `options` are those of `defaultBridge`. */
  constructor(
    private readonly core: Core,
    private readonly options: BridgeOptions,
    private readonly defaultBridge: Bridge | undefined,
    range: PortRange | undefined,
  ) {
    this.#held = new HeldPorts(options.host, range);
  }

  /** Opens the stored ports. One that cannot be opened is logged, and tried again at each `review`. */
  async open(): Promise<void> {
    this.#isOpen = true;
    this.core.labs.onChange = ({ keyspace, record }) => {
      if (keyspace === DEFAULT_LAB) void this.defaultBridge?.refresh();
      else if (record.diameterPort || this.#served.has(keyspace)) void this.update(keyspace);
    };
    const keyspaces = [...(await listClaims(this.core.store)).values()];
    for (const some of chunks(keyspaces, LABS_AT_ONCE)) await Promise.all(some.map((it) => this.update(it)));
  }

  /** For after a sweep, which has read every lab but those that another process has deleted. */
  async review(): Promise<void> {
    for (const [keyspace, { bridge }] of [...this.#served]) {
      if (!bridge || !this.core.labs.cached(keyspace)) await this.update(keyspace);
    }
  }

  async close(): Promise<void> {
    this.#isOpen = false;
    await Promise.all([...this.#served.keys()].map((it) => this.#updates.run(it, () => this.#stop(it))));
  }

  list(): Pick<Served, 'labId' | 'port' | 'problem'>[] {
    return [...this.#served.values()].toSorted((left, right) => left.port - right.port);
  }

  statusOf(keyspace: string): DiameterStatus {
    const served = this.#served.get(keyspace);
    const bridge = keyspace === DEFAULT_LAB ? this.defaultBridge : served?.bridge;
    if (!bridge) return { canOpenPorts: true, peers: [], problem: served?.problem };
    const { host, tls } = this.options;
    return { canOpenPorts: true, port: bridge.port, host, tls: Boolean(tls?.cert), peers: bridge.status().peers };
  }

  async hold(wanted: number, keyspace = ''): Promise<HeldPort> {
    if (keyspace) await this.update(keyspace);
    const own = this.#served.get(keyspace)?.bridge?.port;
    if (own !== undefined && (wanted === 0 || wanted === own))
      return { port: own, finish: () => this.update(keyspace) };
    const port = await (wanted === 0 ? this.#holdAny() : this.#holdExactly(wanted, keyspace));
    const finish = async (): Promise<void> => {
      // The answer may hold keys, so it goes out even if the store fails here. The sweep then opens the port.
      const claimant = await claimantOf(this.core.store, port).catch(() => undefined);
      if (claimant) await this.update(claimant);
      this.#held.release(port);
    };
    return { port, finish };
  }

  async update(keyspace: string): Promise<void> {
    try {
      await this.#updates.run(keyspace, async () => this.#follow(keyspace, await this.core.labs.get(keyspace)));
    } catch (error) {
      this.core.logFailure(error, "a lab's Diameter port was not updated; trying again");
    }
  }

  async #holdAny(): Promise<number> {
    const claims = await listClaims(this.core.store);
    return this.#held.holdAny((port) => claims.has(port));
  }

  async #holdExactly(port: number, keyspace: string): Promise<number> {
    // Only for its refusal, which names the lab. The claim itself is a condition of the commit.
    await claimPort(this.core.labs, keyspace, port);
    // The lab that had it may have ended a moment ago.
    for (const [other, served] of [...this.#served]) if (served.port === port) await this.update(other);
    return this.#held.hold(port);
  }

  async #follow(keyspace: string, lab: Lab | undefined): Promise<void> {
    const port = lab?.record.diameterPort;
    if (this.#served.get(keyspace)?.port !== port) await this.#stop(keyspace);
    if (!lab || port === undefined || !this.#isOpen) return;
    const served = this.#served.get(keyspace) ?? { labId: lab.record.id, port };
    this.#served.set(keyspace, served);
    clearTimeout(served.expiry);
    const left = lab.expiry - Date.now();
    if (left < LONGEST_TIMER_MILLISECONDS) served.expiry = setTimeout(() => this.update(keyspace), left + 1).unref();
    if (served.bridge) await served.bridge.refresh();
    else await this.#start(keyspace, served);
  }

  async #start(keyspace: string, served: Served): Promise<void> {
    const { core, options } = this;
    const { port, labId } = served;
    const logger = loggerOf(core.logger, labId);
    // What another process changes is worth a poll only while there are peers to notice.
    const polling = core.store.exclusive ? 'never' : 'withPeers';
    this.#held.handOver(port);
    try {
      served.bridge = await startBridge(new LabGateway(core, keyspace), {
        ...sharedOptions(options),
        port,
        logger,
        polling,
        meter: (measurement) => core.meter?.(measurement, keyspace),
      });
      served.problem = undefined;
    } catch (error) {
      const problem = whyNotListening(error, options.host, port);
      if (problem !== served.problem)
        logger.warn({ cause: problem }, "A lab's Diameter port is not open; trying again");
      served.problem = problem;
    }
  }

  async #stop(keyspace: string): Promise<void> {
    const served = this.#served.get(keyspace);
    clearTimeout(served?.expiry);
    await served?.bridge?.close();
    this.#served.delete(keyspace);
  }
}
