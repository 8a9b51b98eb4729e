import type { ComponentChildren as Children } from 'preact';
import { RESULTS, type Result } from '../../../base/results.ts';
import { Store, useStore } from '../store.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;
const CAPITALS =
  /\b(ip(?!v)|ims|imeisv|ue|ps|vlr|smsf|rat|tads|mcc|mnc|lac|rac|sac|tac|csg|b?ssid|csrn|mtrr|srvcc|stn sr|dsai|udr|id)\b/gi;

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

function relativeTime(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  const [unit, length] = UNITS.find(([, it]) => Math.abs(seconds) >= it) ?? UNITS[3];
  return new Intl.RelativeTimeFormat('en', { numeric: 'auto' }).format(Math.round(seconds / length), unit);
}

export function clockTime(time: string): string {
  const parts = { hour: '2-digit', minute: '2-digit', second: '2-digit', fractionalSecondDigits: 3 } as const;
  return new Date(time).toLocaleTimeString('en-GB', parts);
}

export function resultText({ code, name }: Result): string {
  return `${code} ${name.replace(/^DIAMETER_(ERROR_)?/, '')}`;
}

/** `serviceIndication` as "Service indication". */
export function labelOf(name: string): string {
  return name
    .replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)
    .replace(CAPITALS, (word) => word.toUpperCase().replace(' ', '-'))
    .replace('scscf', 'S-CSCF')
    .replace('ipv', 'IPv')
    .replace(/^./, (first) => first.toUpperCase());
}

/** The gateway's messages begin in lower case, and often with the name of a field, whose case must stay. */
export function messageOf(error: unknown): string {
  const message = error instanceof Error ? error.message : `${error}`;
  return message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase());
}

export function asJson(value: unknown): string {
  return JSON.stringify(value, null, 2);
}

export function toneOf(result: Result | undefined): Tone {
  if (!result) return 'warn';
  return result.code === RESULTS.SUCCESS.code ? 'good' : 'bad';
}

// Pieces of text, mostly for the cells of tables.
export const code = (text: string) => <code>{text}</code>;
export const muted = (text: string) => <span class="muted">{text}</span>;
export const small = (text: Children) => <small>{text}</small>;
export const link = (text: Children, to: string) => <a href={to}>{text}</a>;
export const strong = (text: string) => <strong>{text}</strong>;
export const badge = (text: string, tone: Tone = 'plain') => <span class={`badge ${tone}`}>{text}</span>;
export const badges = (...all: Children[]) => <div class="badges">{all}</div>;
export const lines = (...rows: Children[]) => <div class="lines">{rows.map((it) => it && <div>{it}</div>)}</div>;
export const resultBadge = (result?: Result) => badge(result ? resultText(result) : 'No answer', toneOf(result));

/** One value a line. */
export function codes(values: (string | undefined)[], otherwise = '–') {
  const given = values.filter((it) => it !== undefined);
  return given.length > 0 ? lines(...given.map(code)) : muted(otherwise);
}

const clock = new Store(0);
setInterval(() => clock.set(Date.now()), 5000);

export function When({ time, prefix, otherwise = '–' }: { time?: string; prefix?: string; otherwise?: string }) {
  useStore(clock);
  if (!time) return muted(otherwise);
  return (
    <time dateTime={time} title={new Date(time).toLocaleString()}>
      {prefix} {relativeTime(time)}
    </time>
  );
}
