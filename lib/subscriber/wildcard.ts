import { invalid, quote } from '../base/results.ts';
import { yieldIfBusy } from '../base/scheduling/time-slice.ts';
import { wildcardParts } from './identity.ts';
import { compile } from './regular-expression.ts';

/** Characters times program size: a millisecond or two of matching. */
const STEPS_AT_ONCE = 30_000;

/** Refuses a wildcard whose expression cannot be matched. Any other URI passes. */
export function checkWildcard(uri: string, field: string): void {
  const expression = wildcardParts(uri)?.expression;
  try {
    if (expression !== undefined) compile(expression);
  } catch (error) {
    throw invalid(field, `${quote(uri)} has no usable regular expression between its !…!: ${(error as Error).message}`);
  }
}

interface VariablePart {
  expression: string;
  text: string;
}

/** What the expression must cover, if the fixed parts match. They are literal. */
function variablePart(wildcard: string, uri: string): VariablePart | undefined {
  const parts = wildcardParts(wildcard);
  if (!parts) return undefined;
  const { prefix, expression, suffix } = parts;
  if (uri.length < prefix.length + suffix.length || !uri.startsWith(prefix) || !uri.endsWith(suffix)) return undefined;
  return { expression, text: uri.slice(prefix.length, uri.length - suffix.length) };
}

function covers({ expression, text }: VariablePart): boolean {
  return expression === '.*' || compile(expression).matcher(text).matches();
}

export function matchesWildcard(wildcard: string, uri: string): boolean {
  const part = variablePart(wildcard, uri);
  return part !== undefined && covers(part);
}

/** The candidates that are the URI, or wildcards that match it. Other requests go on during a costly search. */
export async function findMatches<Candidate>(
  candidates: readonly Candidate[],
  patternOf: (candidate: Candidate) => string,
  uri: string,
  most = Infinity,
): Promise<Candidate[]> {
  const found: Candidate[] = [];
  let steps = 0;
  for (const candidate of candidates) {
    if (found.length >= most) break;
    const pattern = patternOf(candidate);
    const part = variablePart(pattern, uri);
    if (part) steps += compile(part.expression).programSize() * part.text.length;
    if (steps > STEPS_AT_ONCE) {
      await yieldIfBusy();
      steps = 0;
    }
    if (pattern === uri || (part && covers(part))) found.push(candidate);
  }
  return found;
}

export async function findMatch<Candidate>(
  candidates: readonly Candidate[],
  patternOf: (candidate: Candidate) => string,
  uri: string,
): Promise<Candidate | undefined> {
  return (await findMatches(candidates, patternOf, uri, 1))[0];
}

/** Orders overlapping wildcards: the longest fixed prefix wins, then the longest suffix, then the first in code order. */
export function byPrecedence(left: string, right: string): number {
  const suffixLength = (uri: string): number => uri.length - uri.lastIndexOf('!');
  return right.indexOf('!') - left.indexOf('!') || suffixLength(right) - suffixLength(left) || (left < right ? -1 : 1);
}
