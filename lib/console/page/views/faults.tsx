import { isCxCommand, NOTIFICATION_COMMANDS, REQUEST_COMMANDS } from '../../../base/commands.ts';
import { RESULTS, resultOf } from '../../../base/results.ts';
import { CX_RESULTS, cxResultOf } from '../../../cx/results.ts';
import type { Fault } from '../../../lab/schemas.ts';
import { DATA_REFERENCE } from '../../../subscriber/vocabulary.ts';
import { call, get, hostsOf, servers } from '../api/gateway.ts';
import { ask, type Field } from '../ui/forms/index.ts';
import { Button, type Columns, Empty, List, Page, refresh } from '../ui/index.ts';
import { badge, badges, codes, counted, resultBadge, resultText } from '../ui/text.tsx';
import { cscfs } from './ims/cscfs.tsx';

type Entered = Fault & { effect: string; known?: typeof RESULTS.SUCCESS };

const ROUTE = '/v1/admin/faults';
const failures = Object.values({ ...RESULTS, ...CX_RESULTS }).filter(({ code }) => code >= 3000);
const FAILURES = Object.fromEntries(failures.sort((a, b) => a.code - b.code).map((it) => [resultText(it), it]));

const command: Field = { name: 'command', options: [...REQUEST_COMMANDS], placeholder: 'Any request' };
const anyCommand: Field = { ...command, options: [...REQUEST_COMMANDS, ...NOTIFICATION_COMMANDS] };
const notification: Field = { ...command, options: [...NOTIFICATION_COMMANDS], placeholder: 'Any notification' };
const apply: Field = { name: 'apply', label: 'Carry the request out all the same', kind: 'check', wide: true };
const delay: Field = { name: 'delayMs', label: 'Delay (ms)', kind: 'number' };
const known: Field = { name: 'known', label: 'Result', options: FAILURES, required: true, wide: true };
const other: Field[] = [
  { name: 'result', label: 'Result code', kind: 'number', required: true },
  { name: 'experimental', label: 'Kind', options: { 'Experimental-Result': true, 'Result-Code': false } },
];
const report: Field[] = [
  { name: 'overload.reductionPercentage', label: 'Reduction (%)', kind: 'number', required: true },
  { name: 'overload.validitySeconds', label: 'Validity (s)', kind: 'number', placeholder: '30' },
];

/** Each with what it sets, and what it asks. */
const EFFECTS: Record<string, [Fault, Field[]]> = {
  'Answer with an error': [{}, [known, command, delay, apply]],
  'Answer with any other code': [{}, [...other, command, delay, apply]],
  'Do not answer': [{ noAnswer: true }, [command, apply]],
  Delay: [{}, [anyCommand, { ...delay, required: true }]],
  'Report overload over Diameter': [{}, [...report, command]],
  'Drop the notification': [{ drop: true }, [notification]],
  'Send the notification twice': [{ repeat: true }, [notification]],
};

/** The list is read afresh, because the gateway counts its times down. */
async function change(edit: (faults: Fault[]) => Fault[]): Promise<void> {
  await call('PUT', ROUTE, { body: edit(await get(ROUTE)) });
}

async function addFault(): Promise<void> {
  const effect: Field = { name: 'effect', options: Object.keys(EFFECTS), required: true, wide: true };
  const group = { title: 'Where it applies, and how often' };
  const hosts = [...hostsOf(await servers()), ...(await cscfs()).map(({ originHost }) => originHost)];
  const hint = 'Or a CSCF. A fault applies to Cx only if it names a CSCF or a command of Cx.';
  const scope: Field[] = [
    { name: 'originHost', label: 'Application server', suggestions: hosts, placeholder: 'Any', hint, group },
    { name: 'identity', placeholder: 'Any', group },
    { name: 'dataReference', options: Object.keys(DATA_REFERENCE), placeholder: 'Any', group },
    { name: 'times', kind: 'number', placeholder: 'Until cleared', group },
  ];
  const fields = (draft: Entered): Field[] => [effect, ...(EFFECTS[draft.effect]?.[1] ?? []), ...scope];
  const submit = ({ effect, known, ...rest }: Entered): Promise<void> => {
    const result = known && { result: known.code, experimental: known.experimental ?? false };
    return change((faults) => [...faults, { ...EFFECTS[effect]?.[0], ...rest, ...result }]);
  };
  ask({
    title: 'New fault',
    fields,
    initial: { effect: 'Answer with an error', known: RESULTS.TOO_BUSY },
    action: 'Add',
    submit,
  });
}

async function remove(fault: Fault): Promise<void> {
  const nameOf = (it: Fault): string => JSON.stringify({ ...it, times: undefined });
  await change((faults) => {
    const at = faults.findIndex((it) => nameOf(it) === nameOf(fault));
    return faults.filter((_, index) => index !== at);
  });
  await refresh();
}

function effectOf({ command, result, experimental, delayMs, noAnswer, drop, repeat, apply, overload }: Fault) {
  const words = [delayMs && `Delay ${delayMs} ms`, noAnswer && 'No answer', drop && 'Dropped', repeat && 'Sent twice'];
  const named = command && isCxCommand(command) ? cxResultOf : resultOf;
  return badges(
    result !== undefined && resultBadge(named(result, experimental)),
    words.map((it) => (it ? badge(it, 'warn') : undefined)),
    overload && badge(`Overload: ${overload.reductionPercentage}% less`, 'warn'),
    apply && badge('Carried out'),
  );
}

function commandsOf({ drop, repeat, originHost }: Fault): string {
  if (originHost) return drop || repeat ? 'Any notification' : 'Any request';
  return drop || repeat ? 'PNR' : 'UDR, PUR, SNR';
}

const COLUMNS: Columns<Fault> = {
  Command: (it) => it.command ?? commandsOf(it),
  'Applies to': (it) => codes([it.originHost, it.identity, it.dataReference], 'Everything'),
  Effect: effectOf,
  Lasts: ({ times }) => (times ? counted(times, 'more time') : 'Until cleared'),
  Actions: (it, at) => <Button label="Remove" kind="quiet danger" of={`fault ${at + 1}`} onClick={() => remove(it)} />,
};

export function Faults() {
  const actions = [
    <Button label="Clear all" onClick={() => call('DELETE', ROUTE).then(refresh)} />,
    <Button label="New fault" kind="primary" onClick={addFault} />,
  ];
  const advice = 'Add one to see how an application server copes with errors, delay or silence.';
  const none = <Empty icon="faults" title="No faults" advice={advice} />;
  return (
    <Page title="Faults" lead="The first fault that matches applies, over HTTP and Diameter alike." actions={actions}>
      <List from={() => get<Fault[]>(ROUTE)} columns={COLUMNS} every={3000} empty={none} />
    </Page>
  );
}
