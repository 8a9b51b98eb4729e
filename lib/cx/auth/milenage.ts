import { createCipheriv, timingSafeEqual } from 'node:crypto';

// The Milenage functions (TS 35.206 4.1), and the tokens that AKA makes of them (TS 33.102 6.3).

const BLOCK_BYTES = 16;
const SQN_BYTES = 6;
/** TS 33.102 6.3.3: MAC-S is made with this in place of the AMF. */
const RESYNCHRONISATION_AMF = Buffer.alloc(2);

/** An authentication vector, less the RAND that it was made for. */
export interface Vector {
  autn: Buffer;
  xres: Buffer;
  ck: Buffer;
  ik: Buffer;
}

type Encrypt = (block: Buffer) => Buffer;

function aes(k: Buffer): Encrypt {
  const cipher = createCipheriv('aes-128-ecb', k, null).setAutoPadding(false);
  return (block) => cipher.update(block);
}

/** As long as `left`. */
function xor(left: Buffer, right: Buffer): Buffer {
  const result = Buffer.from(left);
  for (let at = 0; at < result.length; at++) result[at] = (left[at] as number) ^ (right[at] as number);
  return result;
}

function rotateLeft(block: Buffer, bits: number): Buffer {
  return Buffer.concat([block.subarray(bits / 8), block.subarray(0, bits / 8)]);
}

function sqnBytes(sqn: number): Buffer {
  const bytes = Buffer.alloc(SQN_BYTES);
  bytes.writeUIntBE(sqn, 0, SQN_BYTES);
  return bytes;
}

export function opcOf(k: Buffer, op: Buffer): Buffer {
  return xor(op, aes(k)(op));
}

/** The functions of one SIM for one challenge. */
export class Milenage {
  private readonly encrypt: Encrypt;
  private readonly temp: Buffer;

  constructor(
    k: Buffer,
    private readonly opc: Buffer,
    rand: Buffer,
  ) {
    this.encrypt = aes(k);
    this.temp = this.encrypt(xor(rand, opc));
  }

  vector(sqn: number, amf: Buffer): Vector {
    const sequence = sqnBytes(sqn);
    const macA = this.out1(sequence, amf).subarray(0, 8);
    const out2 = this.out(0, 1);
    const ak = out2.subarray(0, SQN_BYTES);
    return {
      autn: Buffer.concat([xor(sequence, ak), amf, macA]),
      xres: out2.subarray(8),
      ck: this.out(32, 2),
      ik: this.out(64, 4),
    };
  }

  /** The SQN that a SIM reports in its 14 bytes of AUTS. Nothing if their MAC-S is wrong. */
  sqnIn(auts: Buffer): number | undefined {
    const sequence = xor(auts.subarray(0, SQN_BYTES), this.out(96, 8));
    const macS = this.out1(sequence, RESYNCHRONISATION_AMF).subarray(8);
    return timingSafeEqual(macS, auts.subarray(SQN_BYTES)) ? sequence.readUIntBE(0, SQN_BYTES) : undefined;
  }

  /** f1 and f1*. */
  private out1(sqn: Buffer, amf: Buffer): Buffer {
    const in1 = Buffer.concat([sqn, amf, sqn, amf]);
    const input = xor(this.temp, rotateLeft(xor(in1, this.opc), 64));
    return xor(this.encrypt(input), this.opc);
  }

  /** OUT2 to OUT5, by their rotation r and constant c. */
  private out(r: number, c: number): Buffer {
    const input = rotateLeft(xor(this.temp, this.opc), r);
    input[BLOCK_BYTES - 1] = (input[BLOCK_BYTES - 1] as number) ^ c;
    return xor(this.encrypt(input), this.opc);
  }
}
