import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { componentName, type OpenApi, resolved, type Schema } from '../../api/description.ts';
import { code, small } from '../../ui/text.tsx';

function alternatives({ oneOf, anyOf }: Schema): Schema[] {
  return oneOf ?? anyOf ?? [];
}

function typeOf(schema: Schema): string {
  if (schema.const !== undefined) return JSON.stringify(schema.const);
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  if (alternatives(schema).length > 0) return [...new Set(alternatives(schema).map(typeOf))].join(' or ');
  const { type = 'any', format, minimum, maximum } = schema;
  const range = minimum === undefined ? '' : maximum === undefined ? `, from ${minimum}` : `, ${minimum} to ${maximum}`;
  return componentName(schema) ?? format ?? [type].flat().join(' or ') + range;
}

/** Content that is made when it is first opened, since the whole would be thousands of elements. */
export function Folded({ summary, content }: { summary: ComponentChildren; content(): ComponentChildren }) {
  const [opened, setOpened] = useState(false);
  return (
    <details onToggle={() => setOpened(true)}>
      <summary>{summary}</summary>
      {opened && <div class="unfolded">{content()}</div>}
    </details>
  );
}

/** The objects that a value can be, or be a list of. */
function objectsIn(api: OpenApi, given: Schema): Schema[] {
  const schema = resolved(api, given);
  if (schema.properties) return [schema];
  return (schema.items ? [schema.items] : alternatives(schema)).flatMap((it) => objectsIn(api, it));
}

export function member(api: OpenApi, name: string, schema: Schema, required = false, place?: string) {
  const { description = alternatives(schema)[0]?.description, enum: names = schema.items?.enum } = schema;
  const notes = [typeOf(schema), place, schema.default !== undefined && `default ${JSON.stringify(schema.default)}`];
  const mark = required && <small class="required">required</small>;
  const head = [code(name), small(notes.filter(Boolean).join(' · ')), mark];
  return (
    <div class="member">
      {objectsIn(api, schema).length > 0 ? <Folded summary={head} content={() => members(api, schema)} /> : head}
      {description && <p class="muted">{description}</p>}
      {names && <p class="values">{names.map(code)}</p>}
    </div>
  );
}

export function members(api: OpenApi, schema: Schema): ComponentChildren {
  const listed = ({ properties = {}, required }: Schema): ComponentChildren =>
    Object.entries(properties).map(([name, it]) => member(api, name, it, required?.includes(name)));
  const objects = objectsIn(api, schema);
  if (objects.length <= 1) return objects.map(listed);
  return objects.map((it, at) => member(api, `${it.properties?.type?.const ?? `form ${at + 1}`}`, it));
}
