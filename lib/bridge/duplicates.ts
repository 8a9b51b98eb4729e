import { crc32 } from 'node:zlib';
import type { Message } from '../diameter/codec/decode.ts';
import type { AvpDefinition } from '../diameter/codec/dictionary.ts';
import { encodeAvps, type Field } from '../diameter/codec/encode.ts';
import { RESULT } from '../diameter/codec/protocol.ts';
import type { Reply } from '../diameter/codec/reply.ts';

/** An End-to-End id is unique for 4 minutes (RFC 6733 3). */
const KEPT_MILLISECONDS = 5 * 60_000;
const MOST_KEPT = 10_000;
/** Of one generation of answers. */
const MOST_BYTES = 8 * 1024 * 1024;

/** The same for a request and its retransmissions. The checksum is for a peer that restarts and uses an id again. */
export function duplicateKey(originHost: string, { endToEnd, avps }: Message, telling: AvpDefinition[]): string {
  let checksum = 0;
  for (const avp of avps) if (telling.includes(avp.definition)) checksum = crc32(avp.bytes(), checksum);
  return `${originHost};${endToEnd};${checksum.toString(16).padStart(8, '0')}`;
}

function isSuccess(code: number): boolean {
  return code >= 2000 && code < 3000;
}

/** A passing failure is not the request's answer: the point of sending it again is to get another. */
function isFinal({ code, vendor }: Reply): boolean {
  return isSuccess(code) || (code >= 5000 && (vendor !== undefined || code !== RESULT.UNABLE_TO_COMPLY));
}

function encoded(fields: Field[] | undefined): Buffer | undefined {
  return fields?.some(Boolean) ? encodeAvps(fields) : undefined;
}

/** With the size of its AVPs. Failed-AVP is a view of the request, and would keep all of that in memory. */
function detached(reply: Reply): { kept: Reply; bytes: number } {
  const failed = encoded(reply.failed);
  const avps = encoded(reply.avps);
  if (!failed && !avps) return { kept: reply, bytes: 0 };
  return { kept: { ...reply, failed: failed && [failed], avps: avps && [avps] }, bytes: avps?.length ?? 0 };
}

/**
 * Gives a retransmitted request that changes something its first answer (RFC 6733 3). Past this memory, and across
 * bridges, the Gateway knows the PURs and SNRs that succeeded.
 */
export class Duplicates {
  readonly #inFlight = new Map<string, Promise<Reply | undefined>>();
  /** Two generations, so that the old can go all at once. */
  #answered = new Map<string, { reply: Reply; expires: number }>();
  #older = new Map<string, { reply: Reply; expires: number }>();
  #answeredBytes = 0;

  /** A success whose AVPs are longer than `longestBytes` is not kept. */
  constructor(private readonly longestBytes: number) {}

  /** Without the T flag a request is served anew, since a test script uses the same ids on every run. */
  once(key: string, retransmitted: boolean, serve: () => Promise<Reply | undefined>): Promise<Reply | undefined> {
    const answered = retransmitted && (this.#answered.get(key) ?? this.#older.get(key));
    let reply = this.#inFlight.get(key);
    if (reply) return reply;
    if (answered && answered.expires > performance.now()) return Promise.resolve(answered.reply);
    reply = serve();
    this.#inFlight.set(key, reply);
    reply.then(
      (settled) => this.#settle(key, settled),
      () => this.#settle(key, undefined),
    );
    return reply;
  }

  #settle(key: string, reply: Reply | undefined): void {
    this.#inFlight.delete(key);
    this.#answered.delete(key);
    this.#older.delete(key);
    if (!reply || !isFinal(reply)) return;
    const { kept, bytes } = detached(reply);
    if (isSuccess(reply.code) && bytes > this.longestBytes) return;
    if (this.#answered.size >= MOST_KEPT / 2 || this.#answeredBytes >= MOST_BYTES) {
      this.#older = this.#answered;
      this.#answered = new Map();
      this.#answeredBytes = 0;
    }
    this.#answeredBytes += bytes;
    this.#answered.set(key, { reply: kept, expires: performance.now() + KEPT_MILLISECONDS });
  }
}
