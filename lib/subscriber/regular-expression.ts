import { RE2JS } from 're2js';

// The POSIX extended regular expressions of wildcards (TS 23.003 13.4A) and filter criteria (TS 29.228 annex F).

const CACHED_EXPRESSIONS = 2000;
/** Matching costs the text's length times this. */
const PROGRAM_SIZE = 2000;
const compiled = { exactly: new Map<string, RE2JS>(), inAnyCase: new Map<string, RE2JS>() };

/** Rewrites an expression for RE2, which matches in linear time. */
function fromPosix(expression: string): string {
  return expression.replace(/\\.|\(\?|\[\^?\]?(?:\[:\w+:\]|[^\]])*\]/gs, (token) => {
    if (token === '(?') throw new Error('look-around and flags are not POSIX');
    if (/^\\[1-9]/.test(token)) throw new Error('back-references are not supported');
    // Inside POSIX brackets a backslash is an ordinary character.
    return token.startsWith('[') ? token.replaceAll('\\', '\\\\') : token;
  });
}

/** Throws an error that says why an expression cannot be used. */
export function compile(expression: string, ignoreCase = false): RE2JS {
  const cache = ignoreCase ? compiled.inAnyCase : compiled.exactly;
  let pattern = cache.get(expression);
  if (!pattern) {
    pattern = RE2JS.compile(fromPosix(expression), ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    if (pattern.programSize() > PROGRAM_SIZE) throw new Error('it repeats too much');
    if (cache.size >= CACHED_EXPRESSIONS) cache.clear();
    cache.set(expression, pattern);
  }
  return pattern;
}
