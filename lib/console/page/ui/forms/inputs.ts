import { useState } from 'preact/hooks';

export type Values = Record<string, unknown>;

/** One input of a form. A name with dots stands for a member of a member. */
export interface Field {
  name: string;
  label?: string;
  /** By default a line of text; with options, a choice. */
  kind?: 'number' | 'check' | 'text-area' | 'json' | 'password';
  /** Texts, or any values by their labels. */
  options?: string[] | Values | undefined;
  suggestions?: string[] | undefined;
  /** A list of such values. */
  repeated?: boolean;
  /** A list of objects. What an entry has besides the columns stays as it is. */
  rows?: { noun: string; columns: Field[] };
  required?: boolean;
  /** Its value until one is entered. */
  preset?: unknown;
  /** White space at its ends is part of the value. */
  exact?: boolean;
  readOnly?: boolean;
  wide?: boolean;
  hint?: string | undefined;
  placeholder?: string | undefined;
  /** The title of the group that it is in, and whether that starts closed. */
  group?: { title: string; folded?: boolean } | undefined;
}

/** Which fields there are may depend on what is entered. */
export type FieldList<Shape> = Field[] | ((draft: Shape) => Field[]);

export function valueIn(values: object, { name, preset }: Field): unknown {
  return name.split('.').reduce<unknown>((parent, step) => (parent as Values | undefined)?.[step], values) ?? preset;
}

export function withValue(values: object, name: string, value: unknown): Values {
  const [first = '', ...rest] = name.split('.');
  if (rest.length === 0) return { ...values, [first]: value };
  return { ...values, [first]: withValue((values as Values)[first] ?? {}, rest.join('.'), value) };
}

/** The options of a choice, and the place of a value among them. One that is not offered counts as the first. */
export function choiceOf({ options = [], required, placeholder }: Field, value: unknown) {
  const pairs = Array.isArray(options) ? options.map((it): [string, unknown] => [it, it]) : Object.entries(options);
  if (!required) pairs.unshift([placeholder ?? '–', undefined]);
  const found = pairs.findIndex(([, it]) => JSON.stringify(it) === JSON.stringify(value));
  return { pairs, index: Math.max(0, found) };
}

/** Gives each choice the value that it shows. */
export function withChoices(fields: Field[], draft: object): Values {
  let values = draft as Values;
  for (const field of fields.filter(({ options }) => options)) {
    const [first, ...further] = field.repeated ? [valueIn(draft, field)].flat() : [valueIn(draft, field)];
    const { pairs, index } = choiceOf(field, first);
    const shown = pairs[index]?.[1];
    values = withValue(values, field.name, field.repeated ? [shown, ...further] : shown);
  }
  return values;
}

/** The values of these fields alone. An object or a list with nothing in it is left out. */
function entered(fields: Field[], draft: object): Values {
  let values: Values = {};
  for (const field of fields) {
    let value = valueIn(draft, field);
    if (field.repeated) {
      const given = [value].flat().filter((it) => it !== undefined);
      value = given.length > 0 ? given : undefined;
    }
    if (value !== undefined || !field.name.includes('.')) values = withValue(values, field.name, value);
  }
  return values;
}

export interface Inputs<Shape = Values> {
  fields: Field[];
  /** What the fields hold. The gateway checks it, so the page does not. */
  values: Shape;
  /** Also what they started with, and what was entered in fields that have gone. */
  draft: Values;
  onChange(draft: Values): void;
}

/** The state of a form, for `<Fields {...inputs} />`. */
export function useInputs<Shape = Values>(list: FieldList<Shape>, initial: object = {}): Inputs<Shape> {
  const fieldsOf = (draft: object): Field[] => (Array.isArray(list) ? list : list(draft as Shape));
  const [draft, setDraft] = useState(() => withChoices(fieldsOf(initial), initial));
  const fields = fieldsOf(draft);
  const onChange = (next: Values): void => setDraft(withChoices(fieldsOf(next), next));
  return { fields, values: entered(fields, draft) as Shape, draft, onChange };
}
