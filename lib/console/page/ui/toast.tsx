import { Store, useStore } from '../store.ts';
import { Icon } from './icons.tsx';
import { messageOf } from './text.tsx';

const SHOWN_MS = 4000;
const shown = new Store<{ text: string; failed?: true } | undefined>(undefined);

export const clearToast = (): void => shown.set(undefined);

export function toast(text: string): void {
  const note = { text };
  shown.set(note);
  setTimeout(() => shown.value === note && clearToast(), SHOWN_MS);
}

/** A failure stays until it is dismissed, or something else is said. */
export const toastFailure = (error: unknown): void => shown.set({ text: messageOf(error), failed: true });

export function Toasts() {
  const note = useStore(shown);
  const dismiss = (
    <button type="button" class="quiet square" aria-label="Dismiss" onClick={clearToast}>
      <Icon name="close" />
    </button>
  );
  return (
    <div class="toasts" role="status">
      {note && <div class={note.failed ? 'toast bad' : 'toast'}>{[note.text, note.failed && dismiss]}</div>}
    </div>
  );
}
