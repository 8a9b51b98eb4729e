import { useState } from 'preact/hooks';
import { useUniqueId } from '../../store.ts';
import { Notice } from '../index.ts';
import { asJson } from '../text.tsx';
import { choiceOf, type Field } from './inputs.ts';

export interface ControlProps {
  field: Field;
  value: unknown;
  onChange(value: unknown): void;
  id?: string | undefined;
  'aria-label'?: string | undefined;
  'aria-describedby'?: string | undefined;
}

function Choice({ field, value, onChange, ...rest }: ControlProps) {
  const { pairs, index } = choiceOf(field, value);
  const option = ([label]: [string, unknown], at: number) => <option value={at}>{label}</option>;
  const choose = (select: HTMLSelectElement): void => onChange(pairs[select.selectedIndex]?.[1]);
  return (
    <select name={field.name} value={index} onChange={(it) => choose(it.currentTarget)} {...rest}>
      {pairs.map(option)}
    </select>
  );
}

function parse({ kind, exact }: Field, typed: string): unknown {
  if (kind === 'text-area') return typed;
  const text = exact ? typed : typed.trim();
  if (text === '') return undefined;
  if (kind === 'json') return JSON.parse(text);
  return kind === 'number' ? Number(text) : text;
}

/** It shows the text as it was typed, for as long as the value is the one that came from it. */
function Text({ field, value, onChange, ...rest }: ControlProps) {
  const { name, kind, required, readOnly, placeholder, suggestions } = field;
  const [typed, setTyped] = useState<{ text: string; value: unknown; problem?: string }>();
  const list = useUniqueId();
  const written = kind === 'json' && value !== undefined ? asJson(value) : `${value ?? ''}`;
  const text = typed && typed.value === value ? typed.text : written;
  const onInput = (event: Event): void => {
    const input = event.target as HTMLInputElement;
    try {
      const parsed = parse(field, input.value);
      input.setCustomValidity('');
      setTyped({ text: input.value, value: parsed });
      onChange(parsed);
    } catch (error) {
      input.setCustomValidity('Correct the JSON first.');
      setTyped({ text: input.value, value, problem: `This is not valid JSON: ${(error as Error).message}` });
    }
  };
  const common = { name, value: text, required, readOnly, placeholder, onInput, spellcheck: false, ...rest };
  if (kind === 'text-area' || kind === 'json') {
    const rows = Math.min(20, Math.max(7, text.split('\n').length + 1));
    return [<textarea rows={rows} {...common} />, typed?.problem && <Notice tone="warn">{typed.problem}</Notice>];
  }
  const options = suggestions?.map((it) => <option value={it} />);
  const plain = { step: 'any', autocomplete: 'off', autocapitalize: 'none' } as const;
  return [
    <input type={kind as 'text'} list={options && list} {...plain} {...common} />,
    options && <datalist id={list}>{options}</datalist>,
  ];
}

export function Control(props: ControlProps) {
  const { field, value, onChange, ...rest } = props;
  if (field.options) return <Choice {...props} />;
  if (field.kind !== 'check') return <Text {...props} />;
  const toggle = (): void => onChange(value ? undefined : true);
  return <input type="checkbox" name={field.name} checked={value === true} onChange={toggle} {...rest} />;
}
