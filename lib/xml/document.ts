import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { LIMITS } from '../base/limits.ts';
import { invalid, quote } from '../base/results.ts';
import { readPlain } from './plain.ts';

/** A well-formed document, with the text that its elements' offsets point into. */
export interface XmlSource {
  root: XmlElement;
  text: string;
}

const SKIPPED: [open: string, close: string][] = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
];

/** Where the tag that opens at `start` ends. An attribute value may hold a `>`. */
function endOfTag(text: string, start: number): number {
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '>') return at + 1;
    if (character === '"' || character === "'") at = text.indexOf(character, at + 1);
    if (at < 0) break;
  }
  return text.length;
}

/** Refuses what the parser would accept or recurse into: a DOCTYPE, and nesting past the limit. */
function screen(text: string, field: string, depthAbove: number): void {
  let depth = depthAbove;
  for (let at = text.indexOf('<'); at >= 0; ) {
    const marked = text[at + 1] === '!' || text[at + 1] === '?';
    const skipped = marked ? SKIPPED.find(([open]) => text.startsWith(open, at)) : undefined;
    const end = skipped ? text.indexOf(skipped[1], at + skipped[0].length) : endOfTag(text, at);
    if (end < 0) return;
    if (!skipped) {
      if (marked && text.startsWith('<!DOCTYPE', at))
        throw invalid(field, 'holds a DOCTYPE, which is not allowed; remove it');
      if (text[at + 1] === '/') depth--;
      else if (depth >= LIMITS.nesting)
        throw invalid(field, `nests deeper than the limit of ${LIMITS.nesting} elements`);
      else if (text[end - 2] !== '/') depth++;
    }
    at = text.indexOf('<', end);
  }
}

/** Parses a document. `depthAbove` counts the elements that will enclose its root, towards the nesting limit. */
export function parseDocument(source: string, field: string, depthAbove = 0): XmlSource {
  // Some stacks pad User-Data with the terminator of a C string.
  let end = source.length;
  while (source[end - 1] === '\0') end--;
  const text = source.slice(0, end).trimStart();
  const plain = readPlain(text, LIMITS.nesting - depthAbove);
  if (plain) return { root: plain, text };
  screen(text, field, depthAbove);
  try {
    return { root: parseXml(text, { includeOffsets: true }).root as XmlElement, text };
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw invalid(field, `is not well-formed XML: ${error.message.split('\n', 1)[0]?.slice(0, 200)}`);
  }
}

export function localName({ name }: XmlElement): string {
  return name.slice(name.indexOf(':') + 1);
}

export function childElements(element: XmlElement): XmlElement[] {
  return element.children.filter((child) => child instanceof XmlElement);
}

/** What stands between an element's tags, exactly as written. */
export function innerSource({ text }: XmlSource, element: XmlElement): string {
  const start = endOfTag(text, element.start);
  return start >= element.end ? '' : text.slice(start, text.lastIndexOf('<', element.end - 1));
}

/** The namespace that a prefix has at an element. The empty prefix asks for the default namespace. */
export function namespaceAt(element: XmlElement, prefix: string): string | undefined {
  const attribute = prefix ? `xmlns:${prefix}` : 'xmlns';
  for (let at: unknown = element; at instanceof XmlElement; at = at.parent) {
    if (at.attributes[attribute] !== undefined) return at.attributes[attribute];
  }
  return undefined;
}

/** The prefixes that an element's content uses without declaring them itself. */
export function inheritedPrefixes(element: XmlElement): Set<string> {
  const inherited = new Set<string>();
  const ancestors: XmlElement[] = [];
  const note = (name = ''): void => {
    const colon = name.indexOf(':');
    if (colon <= 0) return;
    const prefix = name.slice(0, colon);
    if (prefix === 'xml' || prefix === 'xmlns') return;
    if (!ancestors.some(({ attributes }) => attributes[`xmlns:${prefix}`])) inherited.add(prefix);
  };
  const visit = (child: XmlElement): void => {
    ancestors.push(child);
    note(child.name);
    for (const name in child.attributes) note(name);
    note(child.attributes['xsi:type']);
    childElements(child).forEach(visit);
    ancestors.pop();
  };
  childElements(element).forEach(visit);
  return inherited;
}

export function undeclaredPrefix(field: string, prefix: string): Error {
  return invalid(field, `uses the prefix ${quote(prefix)} without declaring it; add an xmlns attribute for it`);
}

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
  '\n': '&#10;',
  '\t': '&#9;',
};

export function escapeText(text: string): string {
  return text.replace(/[&<>\r]/g, (character) => ESCAPES[character] as string);
}

export function escapeAttribute(text: string): string {
  return text.replace(/[&<>"\r\n\t]/g, (character) => ESCAPES[character] as string);
}
