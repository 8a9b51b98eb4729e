import { XmlElement, XmlText } from '@rgrove/parse-xml';

// Most documents are only tags, attributes and text. This reads those in a third of the parser's time, which takes a
// tenth off a PUR and off a read through a front. It refuses nothing: whatever else it meets is left to the parser.

/** References, carriage returns, control characters, characters beyond U+D7FF, and two things with rules of their own. */
const UNUSUAL = /[^\t\n -%'-\ud7ff]|\]\]>|xml:space/;
const DECLARATION = /<\?xml version="1\.0"(?: encoding="[A-Za-z][\w.-]*")?(?: standalone="(?:yes|no)")?\?>[ \t\n]*/y;
const NAME = /[A-Za-z_][\w.:-]*/y;
const ATTRIBUTE = /[ \t\n]+([A-Za-z_][\w.:-]*)="([^"<\t\n]*)"/y;
const SPACE = /[ \t\n]*/y;
const NO_ATTRIBUTES: XmlElement['attributes'] = Object.freeze(Object.create(null));

/** Where a match that begins at `at` ends; `at` itself if there is none. */
function after(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

/** Gives the place after the attributes, or -1 if one is given twice. */
function readAttributes(element: XmlElement, text: string, start: number): number {
  let at = start;
  ATTRIBUTE.lastIndex = at;
  for (let match = ATTRIBUTE.exec(text); match; match = ATTRIBUTE.exec(text)) {
    const name = match[1] as string;
    if (at === start) element.attributes = Object.create(null);
    else if (name in element.attributes) return -1;
    element.attributes[name] = match[2] as string;
    at = ATTRIBUTE.lastIndex;
  }
  return after(SPACE, text, at);
}

function adopt(parent: XmlElement, child: XmlElement | XmlText): void {
  child.parent = parent;
  parent.children.push(child);
}

/** The element whose start tag is at `start`, if it and all inside it are plain, and have at most so many levels. */
function readElement(text: string, start: number, levels: number): XmlElement | undefined {
  let at = after(NAME, text, start + 1);
  if (text[start] !== '<' || at === start + 1 || levels <= 0) return undefined;
  const element = new XmlElement(text.slice(start + 1, at), NO_ATTRIBUTES);
  element.start = start;
  if (text[at] !== '>') at = readAttributes(element, text, at);
  if (text[at] === '/' && text[at + 1] === '>') {
    element.end = at + 2;
    return element;
  }
  if (text[at++] !== '>') return undefined;

  for (let tag = text.indexOf('<', at); tag >= 0; tag = text.indexOf('<', at)) {
    if (tag > at) adopt(element, new XmlText(text.slice(at, tag)));
    if (text[tag + 1] === '/') {
      const close = tag + 2 + element.name.length;
      element.end = close + 1;
      return text[close] === '>' && text.slice(tag + 2, close) === element.name ? element : undefined;
    }
    const child = readElement(text, tag, levels - 1);
    if (!child) return undefined;
    adopt(element, child);
    at = child.end;
  }
  return undefined;
}

/** The root that the parser would give, with the offsets of its elements. Nothing if the document is not plain. */
export function readPlain(text: string, levels: number): XmlElement | undefined {
  if (UNUSUAL.test(text)) return undefined;
  const root = readElement(text, after(DECLARATION, text, 0), levels);
  return root && after(SPACE, text, root.end) === text.length ? root : undefined;
}
