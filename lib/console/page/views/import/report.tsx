import { byLine, type FileProblem } from '../../../../import/report.ts';
import type { ImportReport } from '../../../../import/schemas.ts';
import { href } from '../../address.ts';
import { secretBlocks, secretsOf } from '../../ui/forms/index.ts';
import { Button, type Columns, Notice, Progress, Table } from '../../ui/index.ts';
import { badge, codes, link, messageOf, muted } from '../../ui/text.tsx';
import { type Run, summaryOf } from './run.ts';

const COUNTS = { New: 'created', Changed: 'updated', Unchanged: 'unchanged', Refused: 'failed' } as const;

function Counts({ report }: { report: ImportReport }) {
  const figures = Object.entries(COUNTS).map(([label, name]) => (
    <div class={name === 'failed' && report.failed ? 'bad' : undefined}>
      <strong>{report[name].toLocaleString('en')}</strong> {label}
    </div>
  ));
  return <div class="counts">{figures}</div>;
}

/** A message begins with its place, which has columns of its own here. */
function causeOf({ message, file }: FileProblem): string {
  const placed = file ? message.slice(`${file}: `.length) : message;
  return messageOf(placed.replace(/^((line \d+|column \d+|(sheet|subscriber) "(\\.|[^"\\])*")(, |: ))+/, ''));
}

function Problems({ report: { errors, warnings, failed } }: { report: ImportReport }) {
  const rows: FileProblem[] = [...errors.toSorted(byLine), ...warnings];
  const columns: Columns<FileProblem> = {
    ...(rows.some(({ file }) => file) && { File: ({ file }) => file }),
    ...(rows.some(({ sheet }) => sheet) && { Sheet: ({ sheet }) => sheet ?? muted('–') }),
    Line: ({ line }) => line ?? muted('–'),
    Column: ({ column }) => column ?? muted('–'),
    Subscriber: ({ subscriber }) => codes([subscriber]),
    Problem: (it) => [warnings.includes(it) && [badge('Warning', 'warn'), ' '], causeOf(it)],
  };
  return [
    <div class="card problems">
      <Table rows={rows} columns={columns} />
    </div>,
    failed > errors.length && muted(`${failed - errors.length} more were refused.`),
  ];
}

function Running({ run }: { run: Run }) {
  const { done, total } = run.progress;
  const state = run.sum.dryRun ? 'Checking…' : 'Importing…';
  return (
    <div class="toolbar">
      <Progress done={done} total={total} />
      {muted(total > 0 ? `${done.toLocaleString('en')} of ${total.toLocaleString('en')}` : state)}
      <Button label="Stop" onClick={() => Object.assign(run, { stopped: true })} />
    </div>
  );
}

function Verdict({ run }: { run: Run }) {
  const { sum, calls, failure, stopped } = run;
  const kept = calls > 0 && !sum.dryRun && <p>What is counted here is stored, and a second run is harmless.</p>;
  if (failure) return <Notice tone={stopped ? 'warn' : 'bad'}>{[failure, kept]}</Notice>;
  const next = sum.dryRun
    ? 'This was a dry run, and stored nothing.'
    : link('See the subscribers', href('subscribers'));
  return <Notice tone={sum.failed > 0 ? 'warn' : 'good'}>{[summaryOf(run), next]}</Notice>;
}

/** How an import goes, and how it went. */
export const Report = ({ run }: { run: Run | undefined }) => (
  <div class="stack" aria-live="polite">
    {run && (run.ended ? <Verdict run={run} /> : <Running run={run} />)}
    {run?.ended && run.calls > 0 && <Counts report={run.sum} />}
    {run?.ended && [secretBlocks(secretsOf(run.sum.credentials)), <Problems report={run.sum} />]}
  </div>
);
