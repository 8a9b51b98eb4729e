import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Button } from './buttons.tsx';
import { Empty, Notice } from './parts.tsx';
import { messageOf } from './text.tsx';

const reloaders = new Set<() => Promise<void>>();

/** Loads again all that is on the screen. */
export async function refresh(): Promise<void> {
  await Promise.all([...reloaders].map((reload) => reload()));
}

export interface LoadOptions {
  /** Milliseconds between loads, while the tab is visible. */
  every?: number | undefined;
  /** It is loaded again when one of these changes. */
  watch?: unknown[];
}

interface LoadProps<Data> extends LoadOptions {
  from(): Promise<Data>;
  show(data: Data): ComponentChildren;
}

/** A part of the page that is loaded: with a placeholder meanwhile, and the cause if that fails. */
export function Load<Data>({ from, show, every, watch = [] }: LoadProps<Data>) {
  const [data, setData] = useState<Data>();
  const [failure, setFailure] = useState<string>();
  useLayoutEffect(() => {
    let latest = 0;
    let timer: ReturnType<typeof setTimeout>;
    const reload = async (): Promise<void> => {
      const turn = ++latest;
      const [outcome] = await Promise.allSettled([from()]);
      if (turn !== latest) return;
      if (outcome.status === 'fulfilled') setData(outcome.value);
      setFailure(outcome.status === 'rejected' ? messageOf(outcome.reason) : undefined);
      schedule();
    };
    const schedule = (): void => {
      clearTimeout(timer);
      if (every) timer = setTimeout(() => (document.hidden ? schedule() : reload()), every);
    };
    reloaders.add(reload);
    void reload();
    return () => {
      latest++;
      clearTimeout(timer);
      reloaders.delete(reload);
    };
  }, [every, ...watch]);
  if (data !== undefined)
    return [failure && <Notice tone="bad">This may be out of date. {failure}</Notice>, show(data)];
  if (!failure) return <div class="loading" role="progressbar" aria-label="Loading" />;
  const retry = <Button label="Try again" onClick={refresh} />;
  const empty = <Empty icon="alert" title="This could not be loaded" advice={failure} actions={retry} />;
  return <div role="alert">{empty}</div>;
}
