import { useLayoutEffect, useState } from 'preact/hooks';
import { FORMATS } from '../../../../import/formats/index.ts';
import type { GenerateRequest, ImportOptions } from '../../../../import/schemas.ts';
import { saveExport } from '../../api/export.ts';
import type { ViewProps } from '../../api/gateway.ts';
import { type Field, Fields, Form, useInputs } from '../../ui/forms/index.ts';
import { Button, Card, Icon, Page } from '../../ui/index.ts';
import { muted } from '../../ui/text.tsx';
import { filesCalls, generatorCalls } from './calls.ts';
import { Report } from './report.tsx';
import { useImport } from './run.ts';

const OPTIONS: Field[] = [
  { name: 'format', options: [...FORMATS], placeholder: 'Detected' },
  { name: 'encoding', placeholder: 'UTF-8 or UTF-16', suggestions: ['windows-1252', 'iso-8859-15'] },
  { name: 'domain', placeholder: 'The realm', hint: 'For identities made from an IMSI or MSISDN.' },
  { name: 'country', placeholder: 'Such as GB', hint: 'Makes its national numbers international.' },
  { name: 'sheet', placeholder: 'All that name identities', hint: 'The one sheet of a workbook to read.' },
  { name: 'identity', hint: 'Whom an Sh-Data document is about, if it does not say.' },
];
const CREDENTIALS: Field = { name: 'credentials', label: 'Read passwords and SIM keys too', kind: 'check', wide: true };
const PATTERN: Field[] = [
  { name: 'count', kind: 'number', required: true },
  { name: 'start', label: 'First number', kind: 'number', placeholder: '1' },
  { name: 'pattern.id', label: 'Subscriber id', placeholder: 'user{n}' },
  { name: 'pattern.impi', label: 'IMPI', placeholder: '{id}@{realm}' },
  { name: 'pattern.msisdn', label: 'MSISDN', placeholder: '1999{n:7}' },
  { name: 'pattern.imsi', label: 'IMSI', placeholder: '00101999{n:7}' },
  {
    name: 'pattern.impu',
    label: 'Public identities',
    repeated: true,
    wide: true,
    placeholder: 'sip:{id}@{realm} and tel:+{msisdn}',
  },
];

/** Takes files that are chosen, or dropped anywhere on the page. */
function DropZone({ title, onFiles }: { title: string; onFiles(files: File[]): void }) {
  const [dragging, setDragging] = useState(false);
  useLayoutEffect(() => {
    const listening = new AbortController();
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      setDragging(event.type === 'dragover');
      if (event.type === 'drop') onFiles([...event.dataTransfer.files]);
    };
    for (const type of ['dragover', 'dragleave', 'drop'] as const) addEventListener(type, onDrag, listening);
    return () => listening.abort();
  }, [onFiles]);
  const choose = (input: HTMLInputElement): void => {
    onFiles([...(input.files ?? [])]);
    // So that the same file can be chosen again once it is corrected.
    input.value = '';
  };
  return (
    <label class={dragging ? 'drop dragging' : 'drop'}>
      <input
        class="unseen"
        type="file"
        multiple
        aria-label="File to import"
        onChange={(it) => choose(it.currentTarget)}
      />
      <Icon name="import" />
      <strong>{title}</strong>
      {muted('A lab file (JSON, YAML), CSV, .xlsx, Cx or Sh-Data XML, or an export of PyHSS, Open5GS or FHoSS')}
    </label>
  );
}

/** Files are checked as soon as they are chosen, and stored only when the user says so. */
function FileCard() {
  const folded = OPTIONS.map((it) => ({ ...it, group: { title: 'Options', folded: true } }));
  const options = useInputs<ImportOptions>([CREDENTIALS, ...folded]);
  const [files, setFiles] = useState<File[]>([]);
  const [run, start] = useImport();
  const send = (chosen: File[], dryRun: boolean): void => {
    if (chosen.length === 0) return;
    setFiles(chosen);
    void start(filesCalls(chosen, { ...options.values, dryRun }), dryRun);
  };
  const title = files.map(({ name }) => name).join(', ') || 'Drop files here, or choose some';
  const unfinished = run?.ended && (run.sum.dryRun || run.failure);
  return (
    <Card title="Import a file">
      <div class="inset stack">
        <DropZone title={title} onFiles={(chosen) => send(chosen, true)} />
        <Fields {...options} />
        <Report run={run} />
        <div class="actions">
          {unfinished && <Button label="Check again" onClick={() => send(files, true)} />}
          {unfinished && !run.failure && <Button label="Import" kind="primary" onClick={() => send(files, false)} />}
        </div>
      </div>
    </Card>
  );
}

function GeneratorCard() {
  const inputs = useInputs<GenerateRequest>(PATTERN, { count: 100 });
  const [run, start] = useImport();
  const send = (dryRun: boolean) => start(generatorCalls({ ...inputs.values, dryRun }), dryRun);
  const check = () => document.querySelector('form')?.reportValidity() && send(true);
  const buttons = <Button label="Dry run" onClick={check} />;
  return (
    <Card title="Generate subscribers">
      <Form inputs={inputs} action="Generate" buttons={buttons} submit={() => send(false)}>
        {muted('{n} is the number, and {n:7} the number in 7 digits. Also {realm}, {id}, {msisdn}, {imsi}.')}
        <Report run={run} />
      </Form>
    </Card>
  );
}

export function Import({ lab }: ViewProps) {
  const save = <Button label="Export the lab" onClick={() => saveExport('/v1/admin/export', lab.id)} />;
  const lead = 'A subscriber is imported whole or not at all, and a second run is harmless. An export holds no keys.';
  return (
    <Page title="Import and export" lead={lead} actions={save}>
      <FileCard />
      <GeneratorCard />
    </Page>
  );
}
