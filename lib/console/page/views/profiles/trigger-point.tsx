import { useRef } from 'preact/hooks';
import {
  groupsOf,
  REGISTRATION_TYPES,
  SESSION_CASES,
  type Spt,
  type TriggerPoint,
} from '../../../../subscriber/criteria/sentence.ts';
import { type Field, Fields, type Values } from '../../ui/forms/index.ts';
import { Button, IconButton } from '../../ui/index.ts';

// The form for a trigger point. It shows each group as a box of conditions, so nobody has to number them.

/** A service point trigger while it is edited. It keeps what was entered for its other kinds. */
type Condition = Omit<Spt, 'group'> & { kind: Kind };
type Kind = keyof typeof FIELDS;

export interface Groups {
  conditionTypeCnf: boolean;
  groups: Condition[][];
}

/** As the options of a choice. */
export function byLabel(labels: Record<string, string>): Values {
  return Object.fromEntries(Object.entries(labels).map(([value, label]) => [label, value]));
}

export const METHODS = ['INVITE', 'REGISTER', 'MESSAGE', 'SUBSCRIBE', 'PUBLISH', 'OPTIONS', 'REFER', 'NOTIFY'];
const CONTENT = { label: 'Content matches', placeholder: 'anything', exact: true };
const FIELDS = {
  method: [{ name: 'method', required: true, suggestions: METHODS }],
  requestUri: [
    { name: 'requestUri', label: 'Request-URI matches', required: true, exact: true, placeholder: 'example\\.net$' },
  ],
  sipHeader: [
    { name: 'sipHeader.header', label: 'Header', required: true, placeholder: 'Accept-Contact' },
    { name: 'sipHeader.content', ...CONTENT },
  ],
  sessionCase: [{ name: 'sessionCase', required: true, options: byLabel(SESSION_CASES) }],
  sessionDescription: [
    { name: 'sessionDescription.line', label: 'SDP line', required: true, placeholder: 'm' },
    { name: 'sessionDescription.content', ...CONTENT },
  ],
} satisfies Record<string, Field[]>;
const KINDS: Record<Kind, string> = {
  method: 'Method',
  requestUri: 'Request-URI',
  sipHeader: 'SIP header',
  sessionCase: 'Session case',
  sessionDescription: 'Session description',
};
const REGISTRATION: Field = {
  name: 'registrationType',
  options: byLabel(REGISTRATION_TYPES),
  repeated: true,
  placeholder: 'any',
};
const FORMS = {
  'Any group matches, with all its conditions (DNF)': false,
  'Every group matches, with any of its conditions (CNF)': true,
};
const FORM: Field[] = [
  { name: 'conditionTypeCnf', label: 'Send the request if', required: true, wide: true, options: FORMS },
];
const NEW: Condition = { kind: 'method', method: 'INVITE' };

export function groupsIn({ conditionTypeCnf, spt }: TriggerPoint = { conditionTypeCnf: false, spt: [] }): Groups {
  const kindOf = (trigger: Spt): Kind => (Object.keys(FIELDS) as Kind[]).find((kind) => kind in trigger) as Kind;
  const groups = groupsOf(spt).map((group) => group.map((trigger) => ({ ...trigger, kind: kindOf(trigger) })));
  return { conditionTypeCnf, groups };
}

/** What is still to be entered shows as an ellipsis in the sentence. The form is not submitted without it. */
function triggerOf(condition: Condition, group: number): Spt {
  const { kind, conditionNegated, method = '…', requestUri = '…', sessionCase = 'ORIGINATING_SESSION' } = condition;
  const { sipHeader: { header = '…', content } = {}, sessionDescription: sdp } = condition;
  const values = {
    method,
    requestUri,
    sessionCase,
    sipHeader: { header, content },
    sessionDescription: { line: sdp?.line ?? '…', content: sdp?.content },
  };
  const types = [...new Set([condition.registrationType ?? []].flat())].filter(Boolean);
  // A trigger holds two types at most, and all three are the same as none.
  const isNarrowed = kind === 'method' && method === 'REGISTER' && [1, 2].includes(types.length);
  return { conditionNegated, group: [group], [kind]: values[kind], registrationType: isNarrowed ? types : undefined };
}

export function triggerPointOf({ conditionTypeCnf, groups }: Groups): TriggerPoint | undefined {
  const spt = groups.flatMap((group, number) => group.map((condition) => triggerOf(condition, number)));
  return spt.length > 0 ? { conditionTypeCnf, spt } : undefined;
}

function fieldsOf({ kind, method }: Condition): Field[] {
  return [
    { name: 'kind', label: 'Condition on', required: true, options: byLabel(KINDS) },
    ...FIELDS[kind],
    ...(kind === 'method' && method === 'REGISTER' ? [REGISTRATION] : []),
    { name: 'conditionNegated', label: 'Negated', kind: 'check' },
  ];
}

export function TriggerPointFields({ value, onChange }: { value: Groups; onChange(value: Groups): void }) {
  const { conditionTypeCnf, groups } = value;
  const ref = useRef<HTMLFieldSetElement>(null);
  const setGroup = (number: number, group: Condition[]): void =>
    onChange({ ...value, groups: groups.toSpliced(number, 1, ...(group.length > 0 ? [group] : [])) });
  /** Adds or removes a condition, and moves the focus to the group's last, since the button may have gone. */
  const resize = (number: number, group: Condition[]): void => {
    setGroup(number, group);
    queueMicrotask(() => {
      const last = ref.current?.querySelectorAll('.group')[number]?.querySelector('.condition:last-of-type select');
      const next = last ?? ref.current?.lastElementChild;
      if (next instanceof HTMLElement) next.focus();
    });
  };
  const box = (group: Condition[], number: number) => (
    <fieldset class="group">
      <legend>
        Group {number + 1}: {conditionTypeCnf ? 'any' : 'all'} of these
      </legend>
      {group.map((condition, at) => (
        <div class="condition">
          <Fields
            fields={fieldsOf(condition)}
            draft={condition}
            onChange={(it) => setGroup(number, group.with(at, it as Condition))}
          />
          <IconButton
            icon="close"
            label="Remove this condition"
            onClick={() => resize(number, group.toSpliced(at, 1))}
          />
        </div>
      ))}
      <Button
        label="Add a condition"
        kind="quiet"
        of={`to group ${number + 1}`}
        onClick={() => resize(number, [...group, NEW])}
      />
    </fieldset>
  );
  return (
    <fieldset class="trigger-point" ref={ref}>
      <legend>Trigger point</legend>
      {groups.length === 0 && <p class="muted">With no condition, every initial request goes to the AS.</p>}
      {groups.length > 0 && (
        <Fields fields={FORM} draft={{ ...value }} onChange={(it) => onChange({ ...value, ...it })} />
      )}
      {groups.map(box)}
      <Button
        label={groups.length > 0 ? 'Add a group' : 'Add a condition'}
        onClick={() => resize(groups.length, [NEW])}
      />
    </fieldset>
  );
}
