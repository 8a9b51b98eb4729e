import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { Rejection } from '../base/rejection.ts';

/** How often the system is asked for a free port, in case it offers those of labs. */
const OFFERS = 20;

export interface PortRange {
  from: number;
  to: number;
}

export function checkPortRange({ from, to }: PortRange): void {
  if (Number.isInteger(from) && Number.isInteger(to) && from >= 1 && from <= to && to <= 65_535) return;
  throw new RangeError('a range of ports goes from a lower to a higher one, within 1 to 65535, as in 3900-3999');
}

export function whyNotListening(error: unknown, host: string, port: number): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return `port ${port} on ${host} ${code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${code ?? message})`}`;
}

function* candidatesIn(range: PortRange | undefined): Generator<number> {
  if (range) for (let port = range.from; port <= range.to; port++) yield port;
  else for (let offer = 0; offer < OFFERS; offer++) yield 0;
}

/** Ports that are bound while a lab's record is stored, so that nothing else takes them before its bridge does. */
export class HeldPorts {
  /** Without a server once the bridge has taken over. */
  readonly #held = new Map<number, Server | undefined>();

  constructor(
    private readonly host: string,
    private readonly range: PortRange | undefined,
  ) {}

  async hold(port: number): Promise<number> {
    try {
      return await this.#bind(port);
    } catch (error) {
      throw new Rejection(
        'conflict',
        `${whyNotListening(error, this.host, port)}; choose another, or 0 for a free one`,
      );
    }
  }

  async holdAny(isClaimed: (port: number) => boolean): Promise<number> {
    const { range } = this;
    for (const candidate of candidatesIn(range)) {
      if (isClaimed(candidate)) continue;
      const port = await this.#bind(candidate).catch(() => undefined);
      if (port === undefined) continue;
      if (!isClaimed(port)) return port;
      this.release(port);
    }
    if (!range) throw new Rejection('conflict', `the system has no free port on ${this.host}`);
    const fix = "close another lab's, or widen --diameter-lab-ports";
    throw new Rejection('conflict', `no port from ${range.from} to ${range.to} is free; ${fix}`);
  }

  /** Lets a bridge bind the port. No other request gets it before `release`. */
  handOver(port: number): void {
    if (!this.#held.has(port)) return;
    this.#held.get(port)?.close();
    this.#held.set(port, undefined);
  }

  release(port: number): void {
    this.#held.get(port)?.close();
    this.#held.delete(port);
  }

  async #bind(wanted: number): Promise<number> {
    if (this.#held.has(wanted)) throw Object.assign(new Error('the port is held'), { code: 'EADDRINUSE' });
    const server = createServer((socket) => socket.destroy());
    await once(server.listen(wanted, this.host), 'listening');
    const { port } = server.address() as AddressInfo;
    this.#held.set(port, server);
    return port;
  }
}
