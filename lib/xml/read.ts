import { type XmlElement, XmlText } from '@rgrove/parse-xml';
import { invalid, quote } from '../base/results.ts';
import { unknownName, validate } from '../base/schema.ts';
import { type ShData, shData } from '../sh/sh-data.ts';
import { unescapeWildcard } from '../subscriber/any-uri.ts';
import { decodeText } from './decode.ts';
import {
  childElements,
  inheritedPrefixes,
  innerSource,
  localName,
  namespaceAt,
  parseDocument,
  undeclaredPrefix,
  type XmlSource,
} from './document.ts';
import { type Content, type Layout, SH_DATA } from './layout.ts';
import { decodeLiberally, findLiberally, isSameName, saysNothing, withIpv6Brackets } from './liberal.ts';

type Members = Record<string, unknown>;

/** `liberal` is for what another HSS wrote, which nobody here can put right. */
type Source = XmlSource & { liberal?: boolean };

const BOOLEANS = new Map([
  ['0', false],
  ['false', false],
  ['1', true],
  ['true', true],
]);

function namespaceOf(element: XmlElement): string {
  return namespaceAt(element, element.name.slice(0, Math.max(0, element.name.indexOf(':')))) ?? '';
}

/**
 * The schema leaves room for elements of other namespaces, whatever their names (`##other`). Writers that put Sh-Data
 * in a namespace qualify all, some or none of its descendants, so neither that namespace nor the lack of one is other.
 */
function isForeign({ root }: XmlSource, parent: XmlElement, child: XmlElement): boolean {
  const namespace = namespaceOf(child);
  return namespace !== '' && namespace !== namespaceOf(parent) && namespace !== namespaceOf(root);
}

/** A value that does not fit its type is passed on as text, for the schema to refuse by name. */
function readValue(source: Source, element: XmlElement, content: Content, field: string): unknown {
  if (Array.isArray(content)) return readElement(source, element, content, field);
  if (content === 'serviceData') return innerSource(source, element);
  if (childElements(element).length > 0) throw invalid(field, `${localName(element)} must hold text, not elements`);
  // White space with a line break in it is a pretty-printer's, not part of the value.
  const token = element.text.trim();
  if (content === 'text') return /^[ \t]*\n/.test(element.text) ? token : element.text;
  if (content === 'uri') return unescapeWildcard(source.liberal ? withIpv6Brackets(token) : token);
  if (content === 'integer') return /^[-+]?\d+$/.test(token) ? Number(token) : token;
  return content === 'boolean' ? (BOOLEANS.get(token) ?? token) : token;
}

function inheritedNamespaces({ liberal }: Source, serviceData: XmlElement, field: string): Members {
  const namespaces = [...inheritedPrefixes(serviceData)].flatMap((prefix) => {
    const namespace = namespaceAt(serviceData, prefix);
    if (!namespace && !liberal) throw undeclaredPrefix(field, prefix);
    return namespace ? [[prefix, namespace]] : [];
  });
  return namespaces.length > 0 ? { namespaces: Object.fromEntries(namespaces) } : {};
}

function holdsText({ children }: XmlElement): boolean {
  return children.some((child) => child instanceof XmlText && child.text.trim() !== '');
}

/** Reads an element's children, in any order, into the members that a layout gives them. */
export function readElement(
  source: Source,
  parent: XmlElement,
  layout: Layout,
  field: string,
  members: Members = {},
): Members {
  const { liberal } = source;
  const children = childElements(parent);
  // Passed over, data whose ServiceData tags were forgotten would read as a deletion.
  const forgivesText = liberal && children.length > 0 && localName(parent) !== 'RepositoryData';
  if (layout.length > 0 && !forgivesText && holdsText(parent)) {
    throw invalid(field, `${localName(parent)} must hold elements, not text`);
  }
  for (const child of children) {
    if (isForeign(source, parent, child)) continue;
    const tag = localName(child);
    const known = liberal ? findLiberally(layout, tag) : layout.find((element) => element.tag === tag);
    if (!known) {
      // The schema leaves room for later releases in Extension.
      if (liberal || tag === 'Extension' || localName(parent) === 'Extension') continue;
      const tags = layout.map((element) => element.tag);
      throw invalid(field, `in ${localName(parent)}, the element ${unknownName(tag, tags)}`);
    }
    if (liberal && saysNothing(child, known)) continue;
    const { member, content, repeats } = known;
    if (member === undefined) {
      readElement(source, child, content as Layout, field, members);
    } else if (repeats) {
      members[member] ??= [];
      const list = members[member] as unknown[];
      list.push(readValue(source, child, content, `${field}.${member}[${list.length}]`));
    } else if (member in members) {
      if (!liberal) throw invalid(`${field}.${member}`, `${tag} may occur only once in ${localName(parent)}`);
      if (Array.isArray(content)) readElement(source, child, content, `${field}.${member}`, members[member] as Members);
    } else {
      members[member] = readValue(source, child, content, `${field}.${member}`);
      if (content === 'serviceData') Object.assign(members, inheritedNamespaces(source, child, `${field}.${member}`));
    }
  }
  return members;
}

function wrongRoot({ root }: Source): Error {
  return invalid('userData', `the root element is ${quote(root.name)}; it must be Sh-Data`);
}

/** Sh-Data whose values have not been checked. */
export function membersIn(source: Source): ShData {
  return readElement(source, source.root, SH_DATA, 'userData');
}

/**
 * Checks member by member, since an answer has one or two of the forty and a front reads one for each request. A wrong
 * member that is not needed is left out.
 */
export function checkedMembers(members: ShData, isNeeded = (_name: keyof ShData): boolean => true): ShData {
  const data: Members = {};
  for (const name of Object.keys(members) as (keyof ShData)[]) {
    try {
      data[name] = validate(shData.shape[name], members[name], `userData.${name}`);
    } catch (error) {
      if (isNeeded(name)) throw error;
    }
  }
  return data;
}

export function dataIn(source: Source): ShData {
  const members = membersIn(source);
  return source.liberal ? checkedMembers(members) : validate(shData, members, 'userData');
}

/** Reads Sh-Data as application servers write it. Throws 5004 or 5005, naming the cause. */
export function readShData(document: Uint8Array | string, charset?: string): ShData {
  const text = typeof document === 'string' ? document : decodeText(document, 'userData', charset);
  const source = parseDocument(text, 'userData');
  if (localName(source.root) !== 'Sh-Data') throw wrongRoot(source);
  return dataIn(source);
}

/** Parses Sh-Data as other HSSs write it, for `dataIn`. Throws 5004 if it is no Sh-Data at all. */
export function parseLiberally(document: Buffer): Source {
  const { root, text } = parseDocument(decodeLiberally(document), 'userData');
  const source = { root, text, liberal: true };
  if (!isSameName(localName(root), 'Sh-Data')) throw wrongRoot(source);
  return source;
}
