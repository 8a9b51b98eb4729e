import type { ShData } from '../sh/sh-data.ts';
import { toAnyUri } from '../subscriber/any-uri.ts';
import { escapeAttribute, escapeText } from './document.ts';
import { type Content, type Element, type Layout, SH_DATA } from './layout.ts';

type Members = Record<string, unknown>;

const membersBelow = new WeakMap<Layout, Set<string>>();

/** The JSON members of a layout and of the levels inside it. */
function membersOf(layout: Layout): Set<string> {
  let members = membersBelow.get(layout);
  if (!members) {
    members = new Set(layout.flatMap(({ member, content }) => member ?? [...membersOf(content as Layout)]));
    membersBelow.set(layout, members);
  }
  return members;
}

function writeContent(content: Content, value: unknown): string {
  if (Array.isArray(content)) return writeChildren(content, value as Members);
  if (typeof content === 'object') return `${content[value as string]}`;
  if (content === 'boolean') return value ? '1' : '0';
  if (content === 'uri') return escapeText(toAnyUri(value as string));
  return content === 'serviceData' ? (value as string) : escapeText(`${value}`);
}

function writeElement({ tag, content }: Element, value: unknown, parent: Members): string {
  let attributes = '';
  if (content === 'serviceData') {
    // Declared here, a prefix that the content inherited stays bound and the content stays as it was written.
    for (const [prefix, namespace] of Object.entries(parent.namespaces ?? {})) {
      attributes += ` xmlns:${prefix}="${escapeAttribute(namespace)}"`;
    }
  }
  return `<${tag}${attributes}>${writeContent(content, value)}</${tag}>`;
}

function writeChildren(layout: Layout, members: Members, present: string[] = Object.keys(members)): string {
  let xml = '';
  for (const element of layout) {
    if (element.member === undefined) {
      const below = membersOf(element.content as Layout);
      if (!present.some((member) => below.has(member))) continue;
      const inner = writeChildren(element.content as Layout, members, present);
      if (inner) xml += `<${element.tag}>${inner}</${element.tag}>`;
    } else if (present.includes(element.member) && members[element.member] !== undefined) {
      const value = members[element.member];
      if (element.repeats) for (const item of value as unknown[]) xml += writeElement(element, item, members);
      else xml += writeElement(element, value, members);
    }
  }
  return xml;
}

export function writeDocument(root: string, layout: Layout, members: Members): string {
  return `<?xml version="1.0" encoding="UTF-8"?><${root}>${writeChildren(layout, members)}</${root}>`;
}

/** The Sh-Data document (TS 29.328 Annex D), to be sent as UTF-8. */
export function writeShData(data: ShData): string {
  return writeDocument('Sh-Data', SH_DATA, data);
}
