import { HEADER_BYTES, RESULT } from './protocol.ts';
import type { Reply } from './reply.ts';
import { wordAt } from './words.ts';

const EMPTY = Buffer.alloc(0);

/** Cuts a byte stream into messages, however it was segmented. */
export class Framer {
  /** The start of a message whose rest is still to come. It grows with what arrives, not with what is announced. */
  #held: Buffer = EMPTY;
  #heldBytes = 0;
  #lost = false;

  constructor(
    public maxBytes: number,
    private readonly onFrame: (frame: Buffer) => void,
    /** After a bad header there is no telling where the next message starts, so all further input is dropped. */
    private readonly onBadHeader: (header: Buffer, fault: Reply) => void,
  ) {}

  get midMessage(): boolean {
    return this.#heldBytes > 0;
  }

  push(chunk: Buffer): void {
    let at = 0;
    while (at < chunk.length && !this.#lost) {
      if (this.#heldBytes === 0 && chunk.length - at >= HEADER_BYTES) {
        const length = this.#lengthAt(chunk, at);
        if (this.#lost) return;
        if (at + length <= chunk.length) {
          at += length;
          this.onFrame(chunk.subarray(at - length, at));
          continue;
        }
      }
      at += this.#hold(chunk.subarray(at));
    }
  }

  /** Takes what the held message still lacks of its header, or else of its body. Returns how much that was. */
  #hold(input: Buffer): number {
    const wanted = this.#heldBytes < HEADER_BYTES ? HEADER_BYTES : this.#held.readUIntBE(1, 3);
    const taken = Math.min(wanted - this.#heldBytes, input.length);
    const total = this.#heldBytes + taken;
    if (total > this.#held.length) this.#held = Buffer.concat([this.#held], Math.min(wanted, total * 2));
    input.copy(this.#held, this.#heldBytes, 0, taken);
    this.#heldBytes = total;
    if (total === wanted && total === this.#lengthAt(this.#held, 0) && !this.#lost) {
      const frame = this.#held;
      this.#held = EMPTY;
      this.#heldBytes = 0;
      this.onFrame(frame);
    }
    return taken;
  }

  #lengthAt(buffer: Buffer, at: number): number {
    const length = wordAt(buffer, at) & 0xffffff;
    const fault = this.#faultOf(buffer.readUInt8(at), length);
    if (fault) {
      this.#lost = true;
      this.onBadHeader(buffer.subarray(at, at + HEADER_BYTES), fault);
    }
    return length;
  }

  #faultOf(version: number, length: number): Reply | undefined {
    if (version !== 1) return { code: RESULT.UNSUPPORTED_VERSION, message: `version ${version} is not Diameter's, 1` };
    const code = RESULT.INVALID_MESSAGE_LENGTH;
    if (length > this.maxBytes)
      return { code, message: `the message has ${length} bytes; the limit is ${this.maxBytes}` };
    if (length < HEADER_BYTES || length % 4 !== 0) return { code, message: `no message has a length of ${length}` };
    return undefined;
  }
}
