import { useState } from 'preact/hooks';
import { refresh } from './loader.tsx';

interface SearchProps {
  label: string;
  placeholder: string;
  value: string;
  onChange(text: string): void;
}

addEventListener('keydown', (event) => {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || !search || (event.target as Element).closest('input, textarea, select, dialog')) return;
  event.preventDefault();
  search.focus();
});

/** The key / leads to it. */
export function SearchBox({ label, onChange, ...rest }: SearchProps) {
  const input = (event: Event): void => onChange((event.target as HTMLInputElement).value);
  return <input type="search" aria-label={label} aria-keyshortcuts="/" spellcheck={false} onInput={input} {...rest} />;
}

/** Searches on Enter, and when the box is emptied. */
export function SearchForm({ value, onChange, ...rest }: SearchProps) {
  const [text, setText] = useState(value);
  const type = (typed: string): void => {
    setText(typed);
    if (typed === '') onChange('');
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    if (text.trim() === value) void refresh();
    else onChange(text.trim());
  };
  return (
    <form class="toolbar" aria-label="Search" onSubmit={submit}>
      <SearchBox value={text} onChange={type} {...rest} />
      <button type="submit">Find</button>
    </form>
  );
}
