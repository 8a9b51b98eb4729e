import { quote } from '../../base/results.ts';
import { encodingOf } from '../../xml/decode.ts';
import { FileError } from '../problems.ts';

/** The most text that is held at once: one subscriber, with its repository data. */
export const LONGEST_SECTION = 64 * 1024 * 1024;
/** How much of a file's start decides its format, and holds a CSV's header. */
export const START_BYTES = 64 * 1024;

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = from; at < to; at++) if (text.charCodeAt(at) === 10) count++;
  return count;
}

function decoder(encoding: string, fatal: boolean): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(encoding, { fatal });
  } catch {
    throw new FileError(`the encoding ${quote(encoding)} is not supported; use UTF-8`);
  }
}

export const ENCODING_ADVICE = 'save the file as UTF-8, or name its encoding (--encoding windows-1252)';

export interface Decoding {
  encoding?: string | undefined;
  /** Let bytes that are not of the encoding through as U+FFFD, for a reader that may have no use for them. */
  lenient?: boolean;
  /** Leave line ends as they are. Otherwise each becomes LF. */
  exact?: boolean;
}

/** A file's bytes as text, a chunk at a time. The first chunk must hold any byte-order mark or XML declaration. */
export function* decoded(chunks: Iterable<Uint8Array>, { encoding, lenient, exact }: Decoding): Generator<string> {
  let reader: ReturnType<typeof decoder> | undefined;
  let [line, afterCr] = [1, false];
  const decode = (bytes: Uint8Array, stream: boolean): string => {
    reader ??= decoder(encodingOf(bytes, encoding), !lenient);
    let text: string;
    try {
      text = reader.decode(bytes, { stream });
    } catch {
      // The chunk may begin inside a character, which is no fault.
      const marked = decoder(reader.encoding, false).decode(bytes);
      line += countLines(marked, 0, marked.search(/[^\ufffd]\ufffd/) + 1);
      throw new FileError(`the text is not valid ${reader.encoding.toUpperCase()}; ${ENCODING_ADVICE}`, { line });
    }
    const plain = exact ? text : text.slice(afterCr && text[0] === '\n' ? 1 : 0).replace(/\r\n?/g, '\n');
    if (text) afterCr = text.endsWith('\r');
    line += countLines(plain);
    return plain;
  };
  for (const bytes of chunks) {
    for (let at = 0; at < bytes.length; at += START_BYTES) yield decode(bytes.subarray(at, at + START_BYTES), true);
  }
  yield decode(new Uint8Array(), false);
}

/** Each line of a text, without its line end. */
export function* linesOf(chunks: Iterable<string>): Generator<string> {
  let rest = '';
  for (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf('\n'); end >= 0; end = chunk.indexOf('\n', start)) {
      yield rest + chunk.slice(start, end);
      [rest, start] = ['', end + 1];
    }
    rest += chunk.slice(start);
    if (rest.length > LONGEST_SECTION) throw new FileError(`a line is longer than ${LONGEST_SECTION} characters`);
  }
  if (rest) yield rest;
}

export function isZip(bytes: Uint8Array): boolean {
  return [0x50, 0x4b, 3, 4].every((byte, at) => bytes[at] === byte);
}

export function startOf(bytes: Uint8Array, encoding?: string): string {
  return [...decoded([bytes.subarray(0, START_BYTES)], { encoding, lenient: true })].join('');
}

/** The end of a long text, which a streaming parser has not finished with. Offsets count from the text's start. */
export class TextWindow {
  text = '';
  start = 0;
  private lineStart = 0;

  constructor(public line: number) {}

  slice(from: number, to: number): string {
    return this.text.slice(from - this.start, to - this.start);
  }

  placeOf(offset: number): { line: number; column: number } {
    const before = this.slice(this.start, Math.max(offset, this.start));
    const lines = countLines(before);
    const lineStart = lines > 0 ? this.start + before.lastIndexOf('\n') + 1 : this.lineStart;
    return { line: this.line + lines, column: offset - lineStart + 1 };
  }

  dropBefore(offset: number): void {
    if (offset <= this.start) return;
    const { line, column } = this.placeOf(offset);
    this.text = this.text.slice(offset - this.start);
    this.start = offset;
    this.line = line;
    this.lineStart = offset - column + 1;
  }
}
