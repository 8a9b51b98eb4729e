import { useLayoutEffect, useState } from 'preact/hooks';

/** State that lives outside the components. */
export class Store<Value> {
  readonly listeners = new Set<(value: Value) => void>();

  constructor(public value: Value) {}

  set(value: Value): void {
    this.value = value;
    for (const listener of this.listeners) listener(value);
  }
}

/** The component is drawn again whenever the value changes. */
export function useStore<Value>(store: Store<Value>): Value {
  const [, redraw] = useState(store.value);
  useLayoutEffect(() => {
    store.listeners.add(redraw);
    return () => store.listeners.delete(redraw);
  }, [store]);
  return store.value;
}

/** A text that outlives a reload. Where the browser refuses storage, it does not. */
export function storedText(storage: 'localStorage' | 'sessionStorage', name: string): Store<string> {
  const store = new Store('');
  try {
    const items = window[storage];
    store.value = items.getItem(name) ?? '';
    store.listeners.add((text) => (text ? items.setItem(name, text) : items.removeItem(name)));
  } catch {}
  return store;
}

let ids = 0;

/** Preact's useId starts afresh in each dialog. */
export const useUniqueId = (): string => useState(() => `id${ids++}`)[0];
