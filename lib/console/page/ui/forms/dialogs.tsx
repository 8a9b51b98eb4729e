import { type ComponentChildren, render } from 'preact';
import type { ImportReport } from '../../../../import/schemas.ts';
import { Button, CodeBlock, IconButton, Notice, refresh } from '../index.ts';
import { messageOf } from '../text.tsx';
import { Form, type RunJob } from './form.tsx';
import { type FieldList, useInputs, type Values } from './inputs.ts';

/** Resolves when it has closed. */
export function openDialog(title: string, content: (close: () => void) => ComponentChildren, wide = false) {
  const dialog = Object.assign(document.createElement('dialog'), { ariaLabel: title, className: wide ? 'wide' : '' });
  const close = (): void => dialog.close();
  const header = [<h2>{title}</h2>, <IconButton icon="close" label="Close" onClick={close} />];
  // The body comes first, so that its first control takes the focus.
  render([<div class="body">{content(close)}</div>, <header>{header}</header>], dialog);
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => dialog.addEventListener('close', resolve)).then(() => {
    render(null, dialog);
    dialog.remove();
  });
}

export function closeDialogs(): void {
  for (const dialog of document.querySelectorAll('dialog')) dialog.close();
}

interface Question<Shape, Outcome> {
  title: string;
  text?: string;
  fields?: FieldList<Shape>;
  initial?: object | undefined;
  action: string;
  danger?: boolean;
  wide?: boolean;
  submit(values: Shape, runJob: RunJob): Promise<Outcome>;
  /** Runs once the dialog has closed. The page is refreshed when this is done. */
  after?(outcome: Outcome): unknown;
}

/** A form in a dialog. It stays open, with the cause, if its work fails. */
export function ask<Shape = Values, Outcome = unknown>(question: Question<Shape, Outcome>): void {
  const { title, text, fields = [], initial, action, danger, wide } = question;
  function Body({ close }: { close(): void }) {
    const inputs = useInputs(fields, initial);
    const submit = async (values: Shape, runJob: RunJob): Promise<void> => {
      const outcome = await question.submit(values, runJob);
      close();
      await question.after?.(outcome);
      await refresh();
    };
    const cancel = <Button label="Cancel" onClick={close} />;
    const form = <Form inputs={inputs} action={action} danger={danger} buttons={cancel} submit={submit} />;
    return [text && <p>{text}</p>, form];
  }
  void openDialog(title, (close) => <Body close={close} />, wide);
}

/** The first word of the title is the label of the button. */
export function confirm(title: string, text: string, submit: (runJob: RunJob) => Promise<unknown>): void {
  ask({ title: `${title}?`, text, action: title.replace(/ .*/s, ''), danger: true, submit: (_, job) => submit(job) });
}

/** By their names. */
type Secrets = Record<string, string | undefined>;

export function secretsOf(credentials: ImportReport['credentials']): Secrets {
  const each = credentials.map((it) => ({
    [`Key of ${it.originHost}`]: it.key,
    [`Webhook secret of ${it.originHost}`]: it.secret,
  }));
  return Object.assign({}, ...each);
}

/** Nothing, if none has a value. */
export function secretBlocks(secrets: Secrets): ComponentChildren {
  const blocks = Object.entries(secrets).flatMap(([name, text]) =>
    text ? <CodeBlock title={name} text={text} /> : [],
  );
  return blocks.length > 0 && [<Notice tone="warn">Copy this now. It is shown only once.</Notice>, blocks];
}

/** Shows what is shown only once, if there is any. Resolves when the user is done with it. */
export async function reveal(title: string, secrets: Secrets, warnings: string[] = []): Promise<void> {
  const content = [secretBlocks(secrets), ...warnings.map((it) => <Notice tone="warn">{messageOf(it)}</Notice>)];
  const done = (close: () => void) => <Button label="Done" kind="primary" onClick={close} />;
  if (content.some(Boolean)) await openDialog(title, (close) => [content, <div class="actions">{done(close)}</div>]);
}
