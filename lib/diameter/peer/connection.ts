import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { decodeMessage, type Message } from '../codec/decode.ts';
import type { Dictionary } from '../codec/dictionary.ts';
import { encodeMessage, type Field, type Header } from '../codec/encode.ts';
import { Framer } from '../codec/framing.ts';
import { REQUEST } from '../codec/protocol.ts';
import type { Reply } from '../codec/reply.ts';

/** Until the peer has said who it is. */
const HANDSHAKE_BYTES = 64 * 1024;
/** With this much unsent, nothing more is read from the peer. */
const CONGESTED_BYTES = 1024 * 1024;
/** How long a closing connection waits for the peer to read the last answer and close its own side. */
const LINGER_MILLISECONDS = 1000;

export interface Endpoint {
  address: string;
  port: number;
}

export type Tap = (frame: Buffer, source: Endpoint, destination: Endpoint) => void;

/** Whoever a connection works for at present: the handshake, and then the peer. */
export interface Owner {
  request(frame: Buffer): void;
  /** The stream cannot be followed any further. `ended` follows. */
  badHeader?(header: Message, fault: Reply): void;
  /** Some whole message has arrived. */
  heard?(): void;
  decongested?(): void;
  /** Nothing more will be heard from the peer, but it may still read. */
  ended(cause: string): void;
}

export type RequestHeader = Omit<Header, 'hopByHop' | 'endToEnd'> & { endToEnd?: number };

let lastEndToEnd = ((Date.now() / 1000) << 20) | randomInt(2 ** 20);

/** Starts from the clock, so that it stays unique across a restart (RFC 6733 3). */
export function nextEndToEnd(): number {
  lastEndToEnd = (lastEndToEnd + 1) >>> 0;
  return lastEndToEnd;
}

function endpoint(address: string | undefined, port: number | undefined): Endpoint {
  return { address: address?.replace(/^::ffff:(?=\d+\.)/, '') ?? '0.0.0.0', port: port ?? 0 };
}

/** One transport connection: messages in and out, back-pressure, and answers matched to their requests. */
export class Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  readonly framer: Framer;
  /** Resolves, with the cause, when the socket has closed. */
  readonly closed: Promise<string>;
  owner: Owner = { request() {}, ended: (cause) => this.close(cause) };
  congested = false;
  /** Has all that is sent in one turn of the event loop share a write. For requests that many other sockets cause. */
  gathersWrites = false;
  #cause: string | undefined;
  #output: Buffer[] = [];
  #awaited = new Map<number, (answer: Message | undefined) => void>();
  #hopByHop = randomInt(2 ** 32);
  #frames = 0;
  #stalled = false;

  constructor(
    readonly socket: Socket,
    private readonly timeoutMilliseconds: number,
    private readonly node: { tap: Tap | undefined; checkUnread(): void; dictionaryOf(frame: Buffer): Dictionary },
  ) {
    this.local = endpoint(socket.localAddress, socket.localPort);
    this.remote = endpoint(socket.remoteAddress, socket.remotePort);
    this.framer = new Framer(
      HANDSHAKE_BYTES,
      (frame) => this.#onFrame(frame),
      (header, fault) => {
        if (header.readUInt8(4) & REQUEST) this.owner.badHeader?.(this.decode(header), fault);
        this.owner.ended(fault.message ?? 'bad header');
      },
    );
    const stallCheck = setInterval(() => this.#checkStall(), timeoutMilliseconds);
    socket.setNoDelay(true);
    socket.allowHalfOpen = true;
    socket.on('data', (chunk: Buffer) => this.#onData(chunk));
    socket.on('drain', () => this.#onDrain());
    socket.on('end', () => this.owner.ended('closed by the peer'));
    socket.on('error', (error) => this.destroy(error.message));
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        clearInterval(stallCheck);
        this.#cause ??= 'closed';
        this.abandonRequests();
        resolve(this.#cause);
      });
    });
  }

  get closing(): boolean {
    return this.#cause !== undefined;
  }

  /** The bytes that have been sent, and that the operating system has yet to take. */
  get unread(): number {
    return this.socket.destroyed ? 0 : this.socket.writableLength;
  }

  decode(frame: Buffer): Message {
    return decodeMessage(frame, this.node.dictionaryOf(frame));
  }

  /** All that is sent in one tick goes out in one write. */
  send(frame: Buffer): void {
    if (this.closing) return;
    this.node.tap?.(frame, this.local, this.remote);
    if (this.#output.push(frame) > 1) return;
    if (this.gathersWrites) setImmediate(this.#flush);
    else process.nextTick(this.#flush);
  }

  /** `settle` gets the answer before any later message is handled, or nothing if there is none in time. */
  request(
    header: RequestHeader,
    fields: Field[],
    settle: (answer: Message | undefined) => void,
    milliseconds = this.timeoutMilliseconds,
  ): void {
    if (this.closing) {
      settle(undefined);
      return;
    }
    this.#hopByHop = (this.#hopByHop + 1) >>> 0;
    const hopByHop = this.#hopByHop;
    this.send(encodeMessage({ ...header, hopByHop, endToEnd: header.endToEnd ?? nextEndToEnd() }, fields));
    const finish = (answer?: Message): void => {
      clearTimeout(timer);
      this.#awaited.delete(hopByHop);
      settle(answer?.command === header.command ? answer : undefined);
    };
    const timer = setTimeout(finish, milliseconds);
    this.#awaited.set(hopByHop, finish);
  }

  abandonRequests(): void {
    for (const finish of [...this.#awaited.values()]) finish(undefined);
  }

  /** Sends what is queued first. Input is read and dropped meanwhile, since unread input would reset the stream. */
  close(cause: string): void {
    if (this.closing) return;
    this.#flush();
    this.#cause = cause;
    this.socket.end().resume();
    const linger = setTimeout(() => this.socket.destroy(), LINGER_MILLISECONDS);
    void this.closed.then(() => clearTimeout(linger));
  }

  destroy(cause: string): void {
    this.#cause ??= cause;
    this.socket.destroy();
  }

  #onData(chunk: Buffer): void {
    if (this.closing) return;
    const before = this.#frames;
    try {
      this.framer.push(chunk);
    } catch (error) {
      // Whatever one peer provokes ends that connection, and nothing else.
      this.destroy(`internal error: ${(error as Error).stack}`);
    }
    if (this.#frames === before) return;
    this.#stalled = false;
    this.owner.heard?.();
  }

  #onFrame(frame: Buffer): void {
    if (this.closing) return;
    this.#frames++;
    this.node.tap?.(frame, this.remote, this.local);
    if (frame.readUInt8(4) & REQUEST) this.owner.request(frame);
    else this.#awaited.get(frame.readUInt32BE(12))?.(this.decode(frame));
  }

  readonly #flush = (): void => {
    const output = this.#output;
    this.#output = [];
    if (output.length === 0 || this.closing) return;
    this.socket.write(output.length === 1 ? (output[0] as Buffer) : Buffer.concat(output));
    if (this.unread > 0) this.node.checkUnread();
    if (this.unread < CONGESTED_BYTES) return;
    this.congested = true;
    this.socket.pause();
  };

  #onDrain(): void {
    if (!this.congested) return;
    this.congested = false;
    this.#stalled = false;
    this.socket.resume();
    this.owner.decongested?.();
  }

  /** Ends a connection that is found stuck twice running, with no progress between. */
  #checkStall(): void {
    const stuck = this.congested || this.framer.midMessage;
    if (stuck && this.#stalled)
      this.destroy(this.congested ? 'the peer does not read' : 'a message was left unfinished');
    this.#stalled = stuck;
  }
}
