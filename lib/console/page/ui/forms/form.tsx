import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { ShError } from '../../../../base/results.ts';
import { followJob } from '../../../../client/job.ts';
import type { RequestOptions } from '../../../../client/transport.ts';
import { call } from '../../api/gateway.ts';
import { sessionGuard } from '../../api/session.ts';
import { Notice, Progress } from '../index.ts';
import { messageOf } from '../text.tsx';
import { Fields } from './fields.tsx';
import type { Inputs } from './inputs.ts';

/** Makes a call whose work is a job, with a progress bar until that has ended. */
export type RunJob = <Result = void>(method: string, route: string, options?: RequestOptions) => Promise<Result>;

interface FormProps<Shape> {
  inputs?: Inputs<Shape>;
  /** The label of the button that submits. */
  action: string;
  danger?: boolean | undefined;
  /** What goes before that button. */
  buttons?: ComponentChildren;
  submit(values: Shape, runJob: RunJob): unknown;
  children?: ComponentChildren;
}

/** Takes the user to the input that the gateway names. */
function pointAt(form: HTMLFormElement, error: unknown): void {
  const name = error instanceof ShError ? error.details.field : undefined;
  const names = [name, name?.replace(/\[\d+\]$|^\[\d+\]\./, '')];
  const input = [...form.querySelectorAll<HTMLInputElement>('[name]')].find((it) => names.includes(it.name));
  form.querySelector('[role=alert]')?.scrollIntoView({ block: 'nearest' });
  if (!input) return;
  input.closest('details')?.setAttribute('open', '');
  input.ariaInvalid = 'true';
  input.focus();
}

/** A failure of `submit` is shown in the form, and what was entered stays. */
export function Form<Shape>({ inputs, action, danger, buttons, submit, children }: FormProps<Shape>) {
  const [state, setState] = useState<{ busy?: true; job?: { done: number; total: number }; failure?: string }>({});
  const runJob: RunJob = (...request) => {
    const guard = sessionGuard();
    return followJob(call, request, (job) => {
      guard();
      setState({ busy: true, job });
    });
  };
  const onSubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (state.busy) return;
    const form = event.target as HTMLFormElement;
    for (const input of form.querySelectorAll('[aria-invalid]')) input.ariaInvalid = null;
    setState({ busy: true });
    try {
      await submit(inputs?.values as Shape, runJob);
      setState({});
    } catch (error) {
      setState({ failure: messageOf(error) });
      queueMicrotask(() => pointAt(form, error));
    }
  };
  return (
    <form onSubmit={onSubmit}>
      {inputs && <Fields {...inputs} />}
      {children}
      {state.job && <Progress {...state.job} />}
      {state.failure && <Notice tone="bad">{state.failure}</Notice>}
      <div class="actions">
        {buttons}
        <button type="submit" class={danger ? 'danger' : 'primary'} aria-busy={state.busy}>
          {action}
        </button>
      </div>
    </form>
  );
}
