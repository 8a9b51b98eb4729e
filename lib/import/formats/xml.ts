import type { XmlElement } from '@rgrove/parse-xml';
import { quote, ShError } from '../../base/results.ts';
import { yieldIfBusy } from '../../base/scheduling/time-slice.ts';
import { childElements, localName, parseDocument, type XmlSource } from '../../xml/document.ts';
import type { Layout } from '../../xml/layout.ts';
import { readElement } from '../../xml/read.ts';
import type { PartialSubscriber } from '../partial.ts';
import { FileError, templateError, type Warn } from '../problems.ts';
import type { Context, Reader, Row } from '../reader.ts';
import type { Path } from '../syntax/section.ts';
import { countLines, decoded } from '../syntax/text.ts';

/** The parser keeps some hundred bytes for each. */
const MOST_TAGS = 300_000;

/** The elements that hold a member, through any levels that the JSON model leaves out. */
function holdersOf(parent: XmlElement, layout: Layout, member: unknown): [XmlElement, Layout][] {
  return childElements(parent).flatMap((child) => {
    const known = layout.find(({ tag }) => tag === localName(child));
    const below = Array.isArray(known?.content) ? known.content : [];
    if (known && known.member === undefined) return holdersOf(child, below, member);
    return known && known.member === member ? [[child, below]] : [];
  });
}

function elementAt(parent: XmlElement, layout: Layout, [member, ...rest]: Path): XmlElement {
  const index = typeof rest[0] === 'number' ? Number(rest.shift()) : 0;
  const holder = holdersOf(parent, layout, member)[index];
  return holder ? elementAt(...holder, rest) : parent;
}

/** Comments, and what only an AS interprets, may hold braces of their own. PyHSS's variables are known anywhere. */
function checkNoTemplate(text: string, firstLine: number): void {
  const marks = /<!--.*?(?:-->|$)|<(?:\w+:)?(Service(?:Data|Info))(?:\s[^<>]*)?(?<!\/)>.*?(?:\1\s*>|$)|(\{[{%])/gs;
  for (const { 0: found, 1: opaque, 2: mark, index } of text.matchAll(marks)) {
    const isTemplate = mark || (opaque && /\{\{ *\w{1,20}_vars\b/.test(found));
    if (isTemplate) throw templateError({ line: firstLine + countLines(text, 0, index) });
  }
}

export function parseFile(text: string, firstLine: number): XmlSource {
  if (text.split('<', MOST_TAGS + 1).length > MOST_TAGS)
    throw new FileError(`the file has more than the limit of ${MOST_TAGS} tags`);
  try {
    return parseDocument(text, 'file');
  } catch (error) {
    if (!(error instanceof ShError)) throw error;
    const [position = '', line, column] = / \(line (\d+), column (\d+)\)$/.exec(error.message) ?? [];
    const place = line ? { line: firstLine + Number(line) - 1, column: Number(column) } : {};
    throw new FileError(error.message.replace(position, '').replace(/^file:/, 'the file'), place);
  }
}

/** The name of the first element, without its prefix. */
export function rootNameOf(text: string): string | undefined {
  return /<(?:[\w.-]+:)?([\w.-]+)/.exec(text.replace(/<!--.*?(-->|$)/gs, ''))?.[1];
}

/** The reader of an XML format, whose document describes one subscriber. */
export function xmlReader(
  rootName: string,
  layout: Layout,
  partialOf: (members: unknown, context: Context, warn: Warn) => Promise<PartialSubscriber>,
): Reader {
  return {
    detect(start) {
      if (!/^\s*</.test(start)) return undefined;
      return rootNameOf(start) === rootName ? 'certain' : 'possible';
    },
    async read(bytes, context) {
      const text = [...decoded([bytes], { encoding: context.encoding, exact: true })].join('');
      checkNoTemplate(text, context.firstLine);
      const firstLine = context.firstLine + countLines(text, 0, text.length - text.trimStart().length);
      await yieldIfBusy();
      const source = parseFile(text, firstLine);
      await yieldIfBusy();
      const { root } = source;
      if (localName(root) !== rootName) {
        const wanted = context.format ? rootName : 'IMSSubscription or Sh-Data';
        throw new FileError(`the root element is ${quote(root.name)}; it must be ${wanted}`);
      }
      const lineAt = ({ start }: XmlElement): number => firstLine + countLines(source.text, 0, start);
      const row: Row = {
        line: lineAt(root),
        lineOf: ([, ...path]) => lineAt(elementAt(root, layout, path)),
        read: async (warn) => ({
          partial: await partialOf(readElement(source, root, layout, rootName), context, warn),
        }),
      };
      return { rows: [row] };
    },
  };
}
