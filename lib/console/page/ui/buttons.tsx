import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { useUniqueId } from '../store.ts';
import { Icon, type IconName } from './icons.tsx';
import { toastFailure } from './toast.tsx';

interface Look {
  label: string;
  kind?: 'primary' | 'danger' | 'quiet' | 'quiet danger' | 'quiet square' | 'skip';
  /** What it acts on, for those who do not see its row. */
  of?: string;
}

interface ButtonProps extends Look {
  onClick(): unknown;
  title?: string;
  'aria-expanded'?: boolean;
  children?: ComponentChildren;
}

/** Runs one piece of work at a time, and shows its failure. `disabled` would take the focus away. */
export function Button({ label, kind, of, onClick, children = label, ...rest }: ButtonProps) {
  const [busy, setBusy] = useState<true>();
  const click = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    try {
      await onClick();
    } catch (error) {
      toastFailure(error);
    }
    setBusy(undefined);
  };
  const name = of ? `${label} ${of}` : rest.title;
  return (
    <button type="button" class={kind} aria-label={name} aria-busy={busy} onClick={click} {...rest}>
      {children}
    </button>
  );
}

export const IconButton = ({ icon, ...rest }: ButtonProps & { icon: IconName }) => (
  <Button kind="quiet square" title={rest.label} {...rest}>
    <Icon name={icon} />
  </Button>
);

/** A link that looks like a button. */
export const Link = ({ label, kind, of, to }: Look & { to: string }) => (
  <a class={`button ${kind ?? ''}`} href={to} aria-label={of && `${label} ${of}`}>
    {label}
  </a>
);

/** It moves at once, and moves back if the change fails. */
export function Toggle({ label, on, onChange }: { label: string; on: boolean; onChange(on: boolean): unknown }) {
  const [wanted, setWanted] = useState<boolean>();
  const checked = wanted ?? on;
  const change = async (): Promise<void> => {
    setWanted(!checked);
    await Promise.resolve(onChange(!checked)).catch(toastFailure);
    setWanted(undefined);
  };
  return (
    <label class="check">
      <input type="checkbox" role="switch" checked={checked} aria-checked={checked} onChange={change} />
      {label}
    </label>
  );
}

/** Further actions on one thing. As a popover, it closes on Escape or a click elsewhere, and is next in tab order. */
export function Menu({ of, actions }: { of: string; actions: Record<string, () => unknown> }) {
  const id = useUniqueId();
  const item = ([label, work]: [string, () => unknown]) => {
    const choose = (): unknown => {
      document.getElementById(id)?.hidePopover();
      return work();
    };
    return <Button label={label} kind={label === 'Delete' ? 'quiet danger' : 'quiet'} onClick={choose} />;
  };
  return [
    <button type="button" aria-label={`More for ${of}`} popovertarget={id}>
      More
    </button>,
    <div class="menu" id={id} popover="auto">
      {Object.entries(actions).map(item)}
    </div>,
  ];
}
