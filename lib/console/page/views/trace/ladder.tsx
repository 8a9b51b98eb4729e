import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { isCxCommand, isNotificationCommand } from '../../../../base/commands.ts';
import type { TraceEntry } from '../../../../trace/trace.ts';
import { clockTime, resultText, small, toneOf } from '../../ui/text.tsx';
import { Details } from './details.tsx';
import { answerName, subjectOf } from './entries.ts';

/** Each lifeline is a line of the grid, after the columns for the time and the margin. */
const FIRST_LINE = 3;

function answerText(entry: TraceEntry): string {
  return entry.result ? resultText(entry.result) : entry.fate ? `no answer, ${entry.fate}` : 'no answer';
}

/** A request and its answer, between the lifelines of the HSS and an AS or a CSCF. */
function Arrows({ entry, server, hss }: { entry: TraceEntry; server: number; hss: number }) {
  const { command, result } = entry;
  const { identity, data } = subjectOf(entry);
  const isPush = isNotificationCommand(command);
  const rightwards = server < hss !== isPush;
  const [out, back] = rightwards ? ['right', 'left'] : ['left', 'right'];
  return (
    <div style={{ gridColumn: `${FIRST_LINE + Math.min(server, hss)} / ${FIRST_LINE + Math.max(server, hss)}` }}>
      <div class={`arrow ${out} ${isPush ? 'push' : 'ask'}`}>
        <span>{[<b>{command}</b>, ` ${data}`, small(identity)]}</span>
      </div>
      <div class={`arrow ${back} answer ${toneOf(result)}`}>
        <span>{[result && <b>{answerName(entry)}</b>, ` ${answerText(entry)}`]}</span>
      </div>
    </div>
  );
}

/** By what the host has sent and been sent. Only an I-CSCF sends UAR and LIR. */
function roleOf(host: string, entries: TraceEntry[]): string {
  const commands = entries.filter(({ originHost }) => originHost === host).map(({ command }) => command);
  const ofCx = commands.filter(isCxCommand);
  if (ofCx.length === 0) return 'AS';
  const queries = ofCx.filter((command) => command === 'UAR' || command === 'LIR');
  if (queries.length === 0) return 'S-CSCF';
  return queries.length === ofCx.length ? 'I-CSCF' : 'CSCF';
}

interface LadderProps {
  /** Oldest first, and at least one. */
  entries: TraceEntry[];
  hssName: string;
  above: ComponentChildren;
}

/** Follows the newest entry, unless the user has chosen another or scrolled away. */
export function Ladder({ entries, hssName, above }: LadderProps) {
  const [chosen, setChosen] = useState<string>();
  const selected = entries.find(({ id }) => id === chosen) ?? (entries.at(-1) as TraceEntry);
  const ladder = useRef<HTMLDivElement>(null);
  const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = ladder.current ?? {};
  const wasAtEnd = scrollHeight - scrollTop - clientHeight < 40;
  useLayoutEffect(() => {
    if (wasAtEnd) ladder.current?.scrollTo({ top: ladder.current.scrollHeight });
  }, [entries.length, entries.at(-1)?.id]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const at = entries.indexOf(selected);
    const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: entries.length - 1 }[event.key];
    const id = entries[to ?? -1]?.id;
    if (!id) return;
    event.preventDefault();
    setChosen(event.key === 'End' ? undefined : id);
    document.getElementById(`rung-${id}`)?.scrollIntoView({ block: 'nearest' });
  };
  const hosts = [...new Set(entries.map(({ originHost }) => originHost))].sort();
  const hss = Math.ceil(hosts.length / 2);
  const parties = hosts.toSpliced(hss, 0, '');
  const party = (name: string) => (
    <div class={name ? 'party' : 'party hss'} title={name || hssName}>
      <b>{name ? roleOf(name, entries) : 'HSS'}</b> {name || hssName}
    </div>
  );
  const rung = (entry: TraceEntry) => {
    const { id, command, originHost, time, door } = entry;
    const { identity, data } = subjectOf(entry);
    const label = `${command} ${originHost} ${data} ${identity}: ${answerText(entry)}`;
    const option = {
      role: 'option',
      'aria-label': label,
      'aria-selected': entry === selected,
      onClick: () => setChosen(id),
    } as const;
    return (
      <div key={id} id={`rung-${id}`} class="rung" {...option}>
        <time dateTime={time}>{[clockTime(time), small(door === 'http' ? 'HTTP' : 'Diameter')]}</time>
        <Arrows entry={entry} server={parties.indexOf(originHost)} hss={hss} />
      </div>
    );
  };
  const keyboard = { tabIndex: 0, 'aria-activedescendant': `rung-${selected.id}`, onKeyDown };
  return (
    <div class="trace">
      <div class="card ladder" ref={ladder} style={{ '--gaps': hosts.length }}>
        <div class="lifelines">{[<span />, <span />, parties.map(party)]}</div>
        <div class="earlier">{above}</div>
        <div class="rungs" role="listbox" aria-label="Messages" {...keyboard}>
          {entries.map(rung)}
        </div>
      </div>
      <Details entry={selected} />
    </div>
  );
}
