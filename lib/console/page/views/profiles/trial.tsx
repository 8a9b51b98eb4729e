import { useRef, useState } from 'preact/hooks';
import type { Evaluation } from '../../../../subscriber/criteria/evaluate.ts';
import { REGISTRATION_TYPES, SESSION_CASES } from '../../../../subscriber/criteria/sentence.ts';
import { call } from '../../api/gateway.ts';
import { type Field, Fields, useInputs } from '../../ui/forms/index.ts';
import { Button, type Columns, Notice, Table } from '../../ui/index.ts';
import { badge, lines, messageOf, small } from '../../ui/text.tsx';
import { byLabel, METHODS } from './trigger-point.tsx';

// Asks which ASs a SIP request would reach. It is no form, so that it can stand inside the editor's.

interface Entered {
  identity?: string;
  pasted?: boolean;
  request?: string;
  method?: string;
  requestUri?: string;
  headers?: string[];
  sdp?: string[];
  sessionCase?: string;
  registered?: boolean;
  registrationType?: string;
}

type Outcome = Evaluation['criteria'][number];

const SHORT: Field[] = [
  { name: 'method', label: 'Request method', suggestions: METHODS },
  { name: 'requestUri', label: 'Request-URI' },
  { name: 'headers', label: 'Header line', repeated: true, placeholder: 'Privacy: id' },
  { name: 'sdp', label: 'Line of SDP', repeated: true, placeholder: 'm=audio 4000 RTP/AVP 0' },
];
const PASTED: Field[] = [
  { name: 'request', label: 'SIP request', kind: 'text-area', placeholder: 'INVITE sip:bob@ims.example.net SIP/2.0' },
];
const FIRST: Entered = { method: 'INVITE', requestUri: 'sip:bob@ims.example.net' };

function fieldsOf({ pasted, method, request = '' }: Entered, identities: string[]): Field[] {
  const isRegister = /^\s*REGISTER\b/.test(pasted ? request : `${method}`);
  const derived = { placeholder: 'As the request says' };
  return [
    ...(identities.length > 0
      ? [{ name: 'identity', label: 'Served identity', required: true, options: identities }]
      : []),
    { name: 'sessionCase', label: 'Session', options: byLabel(SESSION_CASES), ...derived },
    {
      name: 'registered',
      label: 'The user is',
      options: { registered: true, unregistered: false },
      placeholder: 'As the session says',
    },
    { name: 'pasted', label: 'Paste a whole request', kind: 'check' },
    ...(pasted ? PASTED : SHORT),
    ...(isRegister
      ? [{ name: 'registrationType', label: 'The REGISTER is', options: byLabel(REGISTRATION_TYPES), ...derived }]
      : []),
  ];
}

function requestOf({ pasted, request = '', method = '', requestUri = '', headers = [], sdp = [] }: Entered): string {
  return pasted ? request : [`${method} ${requestUri} SIP/2.0`, ...headers, '', ...sdp].join('\n');
}

function triggerLine({ condition, holds, note }: Outcome['triggers'][number]) {
  const mark = holds === undefined ? badge('unusable', 'warn') : badge(holds ? 'yes' : 'no', holds ? 'good' : 'plain');
  return [mark, ` ${condition} `, note && small(`(${note})`)];
}

const COLUMNS: Columns<Outcome> = {
  Priority: ({ priority, serviceProfile }) => lines(`${priority}`, serviceProfile && small(serviceProfile)),
  Server: ({ serverName }) => <code>{serverName}</code>,
  Outcome: ({ reached }) => (reached ? badge('Reached', 'good') : badge('Not reached')),
  Why: ({ reason, triggers }) => lines(`${messageOf(reason)}.`, ...triggers.map(triggerLine)),
};

function Verdict({ applicationServers, sessionCase, criteria }: Evaluation) {
  const reached = applicationServers.length > 0 ? applicationServers.join(', then ') : 'no application server';
  return [
    <Notice tone={applicationServers.length > 0 ? 'good' : 'plain'}>
      The request, taken as {SESSION_CASES[sessionCase]}, reaches {reached}.
    </Notice>,
    <Table rows={criteria} columns={COLUMNS} />,
  ];
}

interface TrialProps {
  /** The criteria, as the route takes them. */
  source: object;
  /** To choose the served user from. */
  identities?: string[];
  /** An answer is withdrawn when this changes, as it is when `source` or the request does. */
  version?: unknown;
}

export function Trial({ source, identities = [], version }: TrialProps) {
  const inputs = useInputs<Entered>((draft) => fieldsOf(draft, identities), FIRST);
  const [answer, setAnswer] = useState<{ question: string; evaluation?: Evaluation; failure?: string }>();
  const result = useRef<HTMLDivElement>(null);
  const { identity, sessionCase, registered, registrationType } = inputs.values;
  const body = { identity, ...source, request: requestOf(inputs.values), sessionCase, registered, registrationType };
  const question = JSON.stringify([body, version]);
  const run = async (): Promise<void> => {
    try {
      setAnswer({ question, evaluation: await call('POST', '/v1/admin/filter-criteria/evaluate', { body }) });
    } catch (error) {
      setAnswer({ question, failure: messageOf(error) });
    }
    queueMicrotask(() => result.current?.scrollIntoView({ block: 'nearest' }));
  };
  // Enter would otherwise submit the form round it.
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    void run();
  };
  const { evaluation, failure } = answer?.question === question ? answer : {};
  return (
    <fieldset class="trial stack" aria-label="SIP request to try" onKeyDown={onKeyDown}>
      <Fields {...inputs} />
      <div>
        <Button label="Try the request" onClick={run} />
      </div>
      <div class="stack" aria-live="polite" ref={result}>
        {failure && <Notice tone="bad">{failure}</Notice>}
        {evaluation && <Verdict {...evaluation} />}
      </div>
    </fieldset>
  );
}
