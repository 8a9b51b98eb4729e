import { parseXml, XmlElement } from '@rgrove/parse-xml';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPlain } from '../../lib/xml/plain.ts';

// The short cut must never accept what the parser refuses, nor read anything otherwise than the parser does.

const LEVELS = 64;
const any = (...choices) => fc.constantFrom(...choices);
const name = any('a', 'b', 'p:a', 'a-1.b', '_', '__proto__');
const attribute = fc.tuple(any(' ', '\n\t'), name, any('', 'v', "'", '>', 'é ')).map(([s, n, v]) => `${s}${n}="${v}"`);
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(name, fc.array(attribute, { maxLength: 2 }), any('', ' '), fc.option(tie('content'), { maxDepth: 3 }))
    .map(([tag, attributes, space, content]) => {
      const start = `<${tag}${attributes.join('')}${space}`;
      return content === null ? `${start}/>` : `${start}>${content}</${tag}>`;
    }),
  content: fc
    .array(fc.oneof(any('text', ' ', '\n', '>', ']]', '"é"'), tie('element')), { maxLength: 3 })
    .map((parts) => parts.join('')),
}));
const prologue = any('', '<?xml version="1.0"?>', '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n');
const document = fc.tuple(prologue, element, any('', '\n')).map((parts) => parts.join(''));
const DAMAGE = [
  ...'<>/"\'=&:-1 \t\n\r\0\x1f\x7f\x85×\ufffe😀',
  ...['', '\ud800', ']]>', '&amp;', '<a>', '</a>', '<a/>', '<!-- -->', '<?xml version="1.0"?>', ' a="1"'],
  ...[' xml:space="x"', '<![CDATA[]]>', '<!DOCTYPE a>'],
];
const damaged = fc.tuple(document, fc.nat(), fc.nat(2), any(...DAMAGE)).map(([text, place, length, damage]) => {
  const at = place % (text.length + 1);
  return text.slice(0, at) + damage + text.slice(at + length);
});

function outline(node, parent?) {
  if (!(node instanceof XmlElement)) return node.text;
  const { name, attributes, start, end, children } = node;
  const isLinked = !parent || node.parent === parent;
  return [name, Object.entries(attributes), start, end, isLinked, children.map((child) => outline(child, node))];
}

test('reads a document as the parser does, or not at all', () => {
  let read = 0;
  const agrees = (text) => {
    const root = readPlain(text, LEVELS);
    if (!root) return;
    read++;
    expect(outline(root)).toEqual(outline(parseXml(text, { includeOffsets: true }).root));
  };
  fc.assert(fc.property(fc.oneof(document, damaged, damaged, damaged), agrees), { seed: 29328, numRuns: 20_000 });
  expect(read).toBeGreaterThan(4000);
});

test('leaves a document that nests too deep to the checks that refuse it', () => {
  expect(readPlain('<a><b><c/></b></a>', 3)).toBeDefined();
  expect(readPlain('<a><b><c/></b></a>', 2)).toBeUndefined();
});
