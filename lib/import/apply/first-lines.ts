/** Each slot has the two halves of a digest, and the line plus one. */
const WORDS = 3;

/** 62 bits that stand for a claim. */
export type Digest = [high: number, low: number];

/** 31 bits, which V8 keeps without an allocation. */
function mixed(word: number): number {
  const spread = Math.imul(word ^ (word >>> 15), 0x85ebca6b);
  return (spread ^ (spread >>> 13)) >>> 1;
}

/** A hash table from claims to lines. As a Map, those of 100,000 subscribers take over 100 MB of the process. */
export class FirstLines {
  size = 0;
  private words = new Uint32Array(WORDS * 64);
  private readonly seed: Digest = [1, 2];

  /** Without knowing `seed`, nobody can write a file whose claims all want one slot. */
  constructor(seed: string) {
    this.seed = this.digestOf(seed);
  }

  /** Two multiplicative hashes. SHA-1 and its hexadecimal digits took 4% of an import. */
  digestOf(claim: string): Digest {
    let [high, low] = this.seed;
    for (let at = 0; at < claim.length; at++) {
      const code = claim.charCodeAt(at);
      high = Math.imul(high ^ code, 0x9e3779b1);
      high ^= high >>> 15;
      low = Math.imul(low ^ code, 0x5f356495);
      low ^= low >>> 13;
    }
    return [mixed(high), mixed(low)];
  }

  get([high, low]: Digest): number | undefined {
    const stored = this.words[this.find(high, low) + 2];
    return stored ? stored - 1 : undefined;
  }

  set([high, low]: Digest, line: number): void {
    if (2 * this.size * WORDS >= this.words.length) this.grow();
    this.put(high, low, line + 1);
  }

  /** The slot that holds a digest, or else the free one for it. */
  private find(high: number, low: number): number {
    const { words } = this;
    // The number of slots is a power of two.
    let at = (low & (words.length / WORDS - 1)) * WORDS;
    while (words[at + 2] && (words[at] !== high || words[at + 1] !== low)) at = (at + WORDS) % words.length;
    return at;
  }

  private put(high = 0, low = 0, stored = 0): void {
    const at = this.find(high, low);
    if (!this.words[at + 2]) this.size++;
    this.words[at] = high;
    this.words[at + 1] = low;
    this.words[at + 2] = stored;
  }

  private grow(): void {
    const old = this.words;
    this.words = new Uint32Array(2 * old.length);
    this.size = 0;
    for (let at = 0; at < old.length; at += WORDS) if (old[at + 2]) this.put(old[at], old[at + 1], old[at + 2]);
  }
}
