import { isAscii, isUtf8 } from 'node:buffer';
import type { XmlElement } from '@rgrove/parse-xml';
import { encodingOf } from './decode.ts';
import { childElements } from './document.ts';
import type { Element, Layout } from './layout.ts';

// What the reader forgives in the Sh-Data of another HSS.

/** The elements that TS 29.328 6.1.1.1 sends empty for data that is missing. */
const MAY_BE_EMPTY = /^(PublicIdentifiers|\w+Identities|IFCs|.+LocationInformation|UEReachabilityForIP)$/;

/** Text that is not in the encoding that it claims is read as UTF-8 if it can be, and otherwise as Latin-1. */
export function decodeLiberally(bytes: Buffer): string {
  // Most documents are ASCII, which needs no decoder. UTF-16 would have a zero byte in its first character.
  if (isAscii(bytes) && bytes[0] && bytes[1]) return bytes.toString('latin1');
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder(isUtf8(bytes) ? 'utf-8' : 'latin1').decode(bytes);
  }
}

function fold(tag: string): string {
  return tag.toLowerCase().replace(/[-_]/g, '');
}

/** Ignoring case, `-` and `_`. */
export function isSameName(one: string, other: string): boolean {
  return one === other || fold(one) === fold(other);
}

/** The elements of a layout and of all the levels inside it. Each level leads back to the whole layout. */
function flattened(level: Layout, whole: Layout): Element[] {
  return level.flatMap((element) => {
    if (element.member !== undefined) return element;
    return [{ tag: element.tag, content: whole }, ...flattened(element.content as Layout, whole)];
  });
}

const indexes = new WeakMap<Layout, Map<string, Element>>();

/** Finds an element whichever level it was put in, and however its name is spelt. */
export function findLiberally(layout: Layout, tag: string): Element | undefined {
  let index = indexes.get(layout);
  if (!index) {
    const elements = [{ tag: 'Extension', content: layout }, ...flattened(layout, layout)];
    index = new Map(elements.flatMap((it) => [it.tag, fold(it.tag)].map((name) => [name, it])));
    indexes.set(layout, index);
  }
  return index.get(tag) ?? index.get(fold(tag));
}

/** Whether an element is empty where that has no meaning, as templates leave those that they have no value for. */
export function saysNothing(element: XmlElement, { tag, content, repeats }: Element): boolean {
  if (content === 'serviceData') return false;
  if (Array.isArray(content)) {
    if (content.length === 0 || MAY_BE_EMPTY.test(tag) || tag === 'Extension' || tag === 'Sh-IMS-Data') return false;
    if (tag === 'SMSRegistrationInfo' && childElements(element).length > 0) return false;
    return element.text.trim() === '';
  }
  const isText = content === 'text' || content === 'token' || content === 'uri';
  return (!isText || repeats === true) && element.text.trim() === '';
}

/** The schema's anyURI does not allow the brackets of an IPv6 host in a SIP URI, so an HSS that validates escapes them. */
export function withIpv6Brackets(uri: string): string {
  return uri.replace(/([@:])%5B([\da-f:.]+)%5D/i, '$1[$2]');
}
