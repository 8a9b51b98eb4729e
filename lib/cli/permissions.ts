import { nameOf } from '../base/enumeration.ts';
import type { ApplicationServerEntry } from '../lab/schemas.ts';
import { REFERENCES } from '../sh/references.ts';
import { DATA_REFERENCE, type DataReferenceName } from '../subscriber/vocabulary.ts';
import { UsageError } from './remote.ts';

// The rules of --allow and --deny: all, an operation, or OPERATION:REFERENCE,REFERENCE.

type Permissions = ApplicationServerEntry['permissions'];

const OPERATIONS = ['pull', 'update', 'subscribe'] as const;
type Operation = (typeof OPERATIONS)[number];

interface Rule {
  allows: boolean;
  /** Absent for all. */
  operation?: Operation;
  /** Absent for all that the operation applies to. */
  references?: DataReferenceName[];
}

/** TS 29.328 table 7.6.1. */
function referencesFor(operation: Operation): DataReferenceName[] {
  const names = Object.keys(REFERENCES) as DataReferenceName[];
  return names.filter((name) => REFERENCES[name].operations.includes(operation));
}

function ruleOf(text: string, allows: boolean): Rule {
  if (text === 'all') return { allows };
  const [, written, list] = /^([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const operation = OPERATIONS.find((name) => name === written);
  if (!operation)
    throw new UsageError(`"${text}" is not all, pull, update or subscribe, or one such as pull:IMSUserState`);
  const possible = referencesFor(operation);
  const references = list?.split(',').map((given) => {
    const name = nameOf(DATA_REFERENCE, given.trim());
    if (name && possible.includes(name)) return name;
    throw new UsageError(`"${given}" is no data reference for ${operation}; those are ${possible.join(', ')}`);
  });
  return { allows, operation, references };
}

const narrowness = ({ operation, references }: Rule): number => (references ? 2 : operation ? 1 : 0);

/** Applies the broad rules first, so that the narrow ones are their exceptions. Of two that are alike, a denial wins. */
export function withRules(before: Permissions, allow: string[], deny: string[]): Permissions {
  const rules = [...allow.map((text) => ruleOf(text, true)), ...deny.map((text) => ruleOf(text, false))];
  rules.sort((left, right) => narrowness(left) - narrowness(right));
  const after: Exclude<Permissions, 'all'> = {};
  let isAll = true;
  for (const operation of OPERATIONS) {
    const possible = referencesFor(operation);
    const held = new Set(before === 'all' ? possible : before[operation]);
    for (const rule of rules.filter((it) => (it.operation ?? operation) === operation)) {
      for (const name of rule.references ?? [...possible, ...held]) {
        if (rule.allows) held.add(name);
        else held.delete(name);
      }
    }
    if (held.size > 0) after[operation] = [...held];
    isAll &&= possible.every((name) => held.has(name));
  }
  return isAll ? 'all' : after;
}
