import type { ComponentChildren as Children } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Button } from './buttons.tsx';
import { Icon, type IconName } from './icons.tsx';
import type { Tone } from './text.tsx';
import { toast } from './toast.tsx';

type Section = { title: string; actions?: Children; children?: Children };

export const Page = ({ title, lead, actions, children }: Section & { lead?: Children }) => (
  <div class="page">
    <header>
      <div>
        <h1 tabIndex={-1}>{title}</h1>
        <p class="muted">{lead}</p>
      </div>
      <div class="actions">{actions}</div>
    </header>
    {children}
  </div>
);

export const Card = ({ title, actions, children }: Section) => (
  <section class="card" aria-label={title}>
    <header>
      <h2>{title}</h2>
      <div class="actions">{actions}</div>
    </header>
    {children}
  </section>
);

export const Empty = ({ icon, title, advice, actions }: Section & { icon: IconName; advice: Children }) => (
  <div class="empty">
    <Icon name={icon} />
    <strong>{title}</strong>
    <p class="muted">{advice}</p>
    <div class="actions">{actions}</div>
  </div>
);

export const Notice = ({ tone, children }: { tone: Tone; children: Children }) => (
  <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
    {children}
  </div>
);

/** A text that can scroll, and so must be within reach of the keyboard. */
// biome-ignore lint/a11y/noNoninteractiveTabindex: see above
export const Pre = ({ children }: { children: Children }) => <pre tabIndex={0}>{children}</pre>;

/** A text to copy. Its children, if any, are shown in its place. */
export function CodeBlock({ title, text, children = <Pre>{text}</Pre> }: Section & { text: string }) {
  const [label, setLabel] = useState('Copy');
  const figure = useRef<HTMLElement>(null);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setLabel('Copied');
      setTimeout(() => setLabel('Copy'), 1500);
    } catch {
      // Browsers give no clipboard to a page on plain HTTP.
      getSelection()?.selectAllChildren(figure.current?.lastChild as Node);
      toast('The text is selected; copy it with the keyboard.');
    }
  };
  return (
    <figure class="code" aria-label={title} ref={figure}>
      <figcaption>
        {title} <Button label={label} kind="quiet" of={title} onClick={copy} />
      </figcaption>
      {children}
    </figure>
  );
}

/** Names with their values. One without a value is left out. */
export function Facts({ of }: { of: Record<string, Children> }) {
  const given = Object.entries(of).filter(([, value]) => value || value === 0);
  return <dl>{given.map(([name, value]) => [<dt>{name}</dt>, <dd>{value}</dd>])}</dl>;
}

export const Progress = ({ done, total }: { done: number; total: number }) =>
  total > 0 ? <progress aria-label="Progress" max={total} value={done} /> : <progress aria-label="Progress" />;
