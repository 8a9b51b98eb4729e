import { useRef } from 'preact/hooks';
import { useUniqueId } from '../../store.ts';
import { Button, IconButton } from '../index.ts';
import { labelOf } from '../text.tsx';
import { Control, type ControlProps } from './controls.tsx';
import { type Field, type Inputs, type Values, valueIn, withChoices, withValue } from './inputs.ts';

const titleOf = ({ label, name }: Field): string => label ?? labelOf(name.replace(/.*\./, ''));

/** Changes a list, and once that is drawn gives the focus to the last row, which is the new one if there is any. */
function useRows<Element extends HTMLElement>(onChange: (rows: unknown[]) => void) {
  const ref = useRef<Element>(null);
  const resize = (rows: unknown[]): void => {
    onChange(rows);
    queueMicrotask(() => ref.current?.lastElementChild?.querySelector<HTMLElement>('input, select')?.focus());
  };
  return { ref, resize };
}

function Several({ field, value, onChange, ...rest }: ControlProps) {
  const { ref, resize } = useRows<HTMLDivElement>(onChange);
  const title = titleOf(field);
  const [first, ...further] = [value].flat();
  const values = [first, ...further];
  const add = <IconButton icon="plus" label={`Add another ${title}`} onClick={() => resize([...values, undefined])} />;
  const others = { field: { ...field, required: false }, 'aria-label': `Further ${title}` };
  const row = (it: unknown, at: number) => (
    <div>
      <Control field={field} value={it} onChange={(to) => onChange(values.with(at, to))} {...(at ? others : rest)} />
      {at ? (
        <IconButton icon="close" label={`Remove this ${title}`} onClick={() => resize(values.toSpliced(at, 1))} />
      ) : (
        add
      )}
    </div>
  );
  return (
    <div class="several" ref={ref}>
      {values.map(row)}
    </div>
  );
}

function Rows({ field, value, onChange }: ControlProps) {
  const { noun, columns } = field.rows as NonNullable<Field['rows']>;
  const { ref, resize } = useRows<HTMLDivElement>(onChange);
  const entries = Array.isArray(value) ? (value as Values[]) : [];
  const change = (at: number, entry: Values): void => onChange(entries.with(at, entry));
  const row = (entry: Values, at: number) => (
    <div class="row">
      <Fields fields={columns} draft={entry} path={`${field.name}[${at}].`} onChange={(to) => change(at, to)} />
      <IconButton icon="close" label={`Remove this ${noun}`} onClick={() => resize(entries.toSpliced(at, 1))} />
    </div>
  );
  return (
    <fieldset class={field.name}>
      <legend>{titleOf(field)}</legend>
      <div class="rows" ref={ref}>
        {entries.map(row)}
      </div>
      <Button label={`Add a ${noun}`} kind="quiet" onClick={() => resize([...entries, withChoices(columns, {})])} />
    </fieldset>
  );
}

function Labelled(props: ControlProps) {
  const { kind, hint, repeated, wide = kind === 'text-area' || kind === 'json' } = props.field;
  const id = useUniqueId();
  const Input = repeated ? Several : Control;
  const input = <Input id={id} aria-describedby={hint && `${id}-hint`} {...props} />;
  const label = <label for={id}>{titleOf(props.field)}</label>;
  return (
    <div class={`field ${kind === 'check' ? 'checked' : ''} ${wide ? 'wide' : ''}`}>
      {kind === 'check' ? [input, label] : [label, input]}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

/** `path` goes before the name of each input, so that the gateway's errors can point at it. */
export function Fields({ fields, draft, onChange, path = '' }: Omit<Inputs, 'values'> & { path?: string }) {
  const input = (field: Field) => {
    const Input = field.rows ? Rows : Labelled;
    const named = { ...field, name: path + field.name };
    const change = (value: unknown): void => onChange(withValue(draft, field.name, value));
    return <Input key={field.name} field={named} value={valueIn(draft, field)} onChange={change} />;
  };
  return [...Map.groupBy(fields, ({ group }) => group?.title)].map(([title, members]) => {
    const grid = <div class="fields">{members.map(input)}</div>;
    if (!title) return grid;
    if (members[0]?.group?.folded) return <details>{[<summary>{title}</summary>, grid]}</details>;
    return <fieldset>{[<legend>{title}</legend>, grid]}</fieldset>;
  });
}
