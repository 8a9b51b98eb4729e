import { isAlias, isMap, isScalar, isSeq, type Node, type YAMLMap } from 'yaml';
import { LIMITS } from '../../base/limits.ts';
import { quote } from '../../base/results.ts';
import { FileError } from '../problems.ts';
import { isObject } from './section.ts';

/** Members that are text though they look like numbers. Unquoted, they would lose a leading zero or +. */
const TEXT_MEMBERS = new Set(
  `id imsi msisdn additionalMsisdn stnSr csrn imeisv ipSmGwNumber scAddress mcc mnc locationNumber vlrNumber address
  timeZone identity privateIdentity aliasGroup implicitSet priorityLevel dsaiTag dsaiTags serviceIndication key
  name serviceProfiles bridgeKey`.split(/\s+/),
);
/** How much text the aliases of one section may stand for. */
const ALIASED_LENGTH = 4 * 1024 * 1024;

interface Anchored {
  value: unknown;
  length: number;
  depth: number;
}

/** Turns YAML nodes into values. It keeps anchors from one section of a file to the next, which the library cannot. */
export class YamlValues {
  private readonly anchors = new Map<string, Anchored>();
  private aliased = 0;
  private deepest = 0;
  private lineAt: (offset: number) => number = () => 0;

  of(node: unknown, lineAt: (offset: number) => number, member?: string): unknown {
    [this.aliased, this.lineAt] = [0, lineAt];
    return this.value(node, member, 2);
  }

  private fail(node: unknown, reason: string): never {
    throw new FileError(reason, { line: this.lineAt((node as Node | null)?.range?.[0] ?? 0) });
  }

  private reach(node: unknown, depth: number): void {
    if (depth > LIMITS.nesting) this.fail(node, `the file nests deeper than the limit of ${LIMITS.nesting}`);
    this.deepest = Math.max(this.deepest, depth);
  }

  private value(node: unknown, member: string | undefined, depth: number): unknown {
    if (isAlias(node)) {
      const anchored = this.anchors.get(node.source);
      if (!anchored) this.fail(node, 'an alias (*) has no anchor (&) before it; if it is text, put it in quotes');
      this.aliased += anchored.length;
      if (this.aliased > ALIASED_LENGTH) this.fail(node, `aliases repeat more than ${ALIASED_LENGTH} characters`);
      this.reach(node, depth + anchored.depth);
      return anchored.value;
    }
    const [aliasedBefore, deepestBefore] = [this.aliased, this.deepest];
    this.deepest = 0;
    this.reach(node, depth);
    let value: unknown = null;
    if (isMap(node)) value = this.members(node, member === 'serviceJson', depth);
    else if (isSeq(node)) value = node.items.map((item) => this.value(item, member, depth + 1));
    else if (isScalar(node)) {
      value = typeof node.value === 'number' && TEXT_MEMBERS.has(member ?? '') ? node.source : node.value;
    }
    const { anchor, range } = (node ?? {}) as Node;
    if (anchor && range) {
      const length = range[1] - range[0] + 1 + this.aliased - aliasedBefore;
      this.anchors.set(anchor, { value, length, depth: this.deepest - depth });
    }
    this.deepest = Math.max(this.deepest, deepestBefore);
    return value;
  }

  private members(map: YAMLMap, opaque: boolean, depth: number): Record<string, unknown> {
    const own = new Map<string, unknown>();
    for (const { key, value } of map.items) {
      if (!isScalar(key)) this.fail(key ?? map, 'a key must be plain text');
      const name = key.source ?? String(key.value);
      if (own.has(name)) this.fail(key, `${quote(name)} occurs twice; a list entry may lack its "- "`);
      own.set(name, this.value(value, opaque ? 'serviceJson' : name, depth + 1));
    }
    const merged = own.has('<<') ? [own.get('<<')].flat() : [];
    if (!merged.every(isObject)) this.fail(map, '<< must be followed by mappings');
    own.delete('<<');
    return Object.fromEntries([...merged.reverse().flatMap((members) => Object.entries(members)), ...own]);
  }
}
