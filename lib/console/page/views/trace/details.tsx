import type { ComponentChildren } from 'preact';
import { isNotificationCommand } from '../../../../base/commands.ts';
import type { TraceEntry } from '../../../../trace/trace.ts';
import { CodeBlock, Facts, Notice } from '../../ui/index.ts';
import { asJson, code, lines, messageOf, muted, resultBadge, toneOf } from '../../ui/text.tsx';
import { answerName, fateBadge } from './entries.ts';

/** As a decoder shows AVPs: a repeated one is repeated, and a text has no escapes. */
function tree(members: object): ComponentChildren {
  const node = (name: string, value: unknown) => {
    if (typeof value === 'object' && value !== null) return <div class="branch">{[muted(name), tree(value)]}</div>;
    return <div class="leaf">{[muted(name), ' ', <span>{value === '' ? '""' : `${value}`}</span>]}</div>;
  };
  return Object.entries(members).map(([name, given]) => [given].flat().map((value) => node(name, value)));
}

function Decoded({ title, message = {} }: { title: string; message: object | undefined }) {
  if (Object.keys(message).length === 0) return null;
  return (
    <CodeBlock title={title} text={asJson(message)}>
      <div class="tree">{tree(message)}</div>
    </CodeBlock>
  );
}

export function Details({ entry }: { entry: TraceEntry }) {
  const { command, originHost, request, answer, result, rule, tolerated, milliseconds } = entry;
  const facts = {
    [isNotificationCommand(command) ? 'To' : 'From']: code(originHost),
    Took: milliseconds !== undefined && `${milliseconds} ms`,
    Attempt: entry.attempt && [entry.attempt, ' ', fateBadge(entry)],
  };
  return (
    <section class="card details" aria-label="Selected message">
      <header>{[<h2>{command}</h2>, resultBadge(result)]}</header>
      <Notice tone={toneOf(result)}>{[<b>Why</b>, messageOf(rule)]}</Notice>
      {tolerated && <Notice tone="warn">{[<b>Tolerated</b>, lines(...tolerated)]}</Notice>}
      <Facts of={facts} />
      <Decoded title={command} message={request} />
      <Decoded title={answerName(entry)} message={answer} />
    </section>
  );
}
