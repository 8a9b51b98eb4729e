import { LIMITS } from '../../base/limits.ts';
import { FileError, type Warn } from '../problems.ts';
import type { Sections } from '../syntax/section.ts';
import { linesOf } from '../syntax/text.ts';

// Documents as the Mongo shell prints them and mongoexport writes them: one after another, or in lists. The shell's
// are JavaScript and not JSON, with bare names, single quotes, ObjectId('…'), and [Object] for what it leaves out.

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\[(?:Object|Array)\]|\.\.\. \d+ more items?|[\w$.+-]+|\S/g;
const CONSTANTS: Record<string, unknown> = { true: true, false: false, null: null, undefined: null };
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };
/** Many times those of a subscriber with all its slices. */
const MOST_TOKENS = 200_000;

function textOf(token: string): string {
  return token
    .slice(1, -1)
    .replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code, character) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[character] ?? character),
    );
}

const isQuoted = (token: string): boolean => token.length > 1 && /^["']/.test(token);
const isWord = (token: string): boolean => /^[\w$+-]/.test(token);

/** Its messages quote nothing, since any token may be a secret. */
class Parser {
  /** The next token, or nothing at the end of the text. */
  token: string | undefined;
  line: number;
  /** Whether the shell's own lines are expected, which they are outside every document and list. */
  isOutside = true;
  private readonly lines: Iterator<string>;
  private tokens: Iterator<RegExpMatchArray> = [].values();
  private taken = 0;

  constructor(
    chunks: Iterable<string>,
    firstLine: number,
    private readonly note: Warn,
  ) {
    this.lines = linesOf(chunks);
    this.line = firstLine - 1;
    this.take();
  }

  /** Gives the token, and goes on to the next. */
  take(): string | undefined {
    const { token } = this;
    if (++this.taken > MOST_TOKENS) throw this.fault(`a document has more than the limit of ${MOST_TOKENS} tokens`);
    let next = this.tokens.next();
    while (next.done) {
      const line = this.lines.next();
      if (line.done) break;
      this.line++;
      if (!this.isOutside || !this.isOfShell(line.value)) this.tokens = line.value.matchAll(TOKEN);
      next = this.tokens.next();
    }
    this.token = next.value?.[0];
    return token;
  }

  private isOfShell(line: string): boolean {
    if (/^Type "it" for more/.test(line)) this.note('the shell prints 20 documents at a time; mongoexport writes all');
    return /^(Type "it"|switched to db |[^"'{]*>( |$)|bye$)/.test(line);
  }

  expect(mark: string): void {
    if (this.token !== mark) throw this.fault(`${mark} was expected`);
    this.take();
  }

  fault(reason: string): FileError {
    const cause = this.token === undefined ? 'it ends in the middle of a document' : reason;
    return new FileError(`the file is neither JSON nor what the Mongo shell prints: ${cause}`, { line: this.line });
  }

  /** Yields before each item of a list, an object or a call, and stops at the closing mark. */
  *items(closer: string): Generator<void> {
    this.take();
    for (let isFirst = true; this.token !== closer; isFirst = false) {
      if (this.token?.startsWith('...')) {
        this.note('the shell has cut a list short; mongoexport writes all of it');
        this.take();
        continue;
      }
      if (!isFirst) this.expect(',');
      if (this.token !== closer && !this.token?.startsWith('...')) yield;
    }
  }

  document(isListed: boolean): unknown {
    if (this.token !== '{') throw this.fault('a document was expected');
    this.taken = 0;
    this.isOutside = false;
    const members = this.members(1);
    this.isOutside = !isListed;
    this.take();
    return members;
  }

  private members(depth: number): object {
    const members = Array.from(this.items('}'), () => {
      const name = this.token ?? '';
      if (!isQuoted(name) && !isWord(name)) throw this.fault('a name was expected');
      this.take();
      this.expect(':');
      return [isQuoted(name) ? textOf(name) : name, this.value(depth)];
    });
    return Object.fromEntries(members);
  }

  private value(depth: number): unknown {
    const token = this.token ?? '';
    if (depth > LIMITS.nesting) throw this.fault(`it nests deeper than the limit of ${LIMITS.nesting}`);
    if (isWord(token)) return this.word(depth);
    let value: unknown = null;
    if (token === '{') value = this.members(depth + 1);
    else if (token === '[') value = Array.from(this.items(']'), () => this.value(depth + 1));
    else if (isQuoted(token)) value = textOf(token);
    else if (token.startsWith('[')) value = {};
    else throw this.fault('a value was expected');
    this.take();
    return value;
  }

  /** A call such as Long('96') stands for its argument. Digits stay text, which keeps their zeros. */
  private word(depth: number): unknown {
    if (this.token === 'new') this.take();
    const word = this.take() ?? '';
    if (this.token !== '(') return Object.hasOwn(CONSTANTS, word) ? CONSTANTS[word] : word;
    const [argument = null] = Array.from(this.items(')'), () => this.value(depth + 1));
    this.take();
    return argument;
  }
}

export function* mongoSections(chunks: Iterable<string>, firstLine: number, note: Warn): Sections {
  const parser = new Parser(chunks, firstLine, note);
  while (parser.token !== undefined) {
    if (parser.token !== '[') {
      yield { line: parser.line, value: parser.document(false) };
      continue;
    }
    parser.isOutside = false;
    for (const _ of parser.items(']')) yield { line: parser.line, value: parser.document(true) };
    parser.isOutside = true;
    parser.take();
  }
}
