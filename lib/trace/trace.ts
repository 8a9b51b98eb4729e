import { type Command, isCxCommand, type RequestCommand } from '../base/commands.ts';
import { type Result, resultOf, ShError } from '../base/results.ts';
import type { CxAnswer, CxNotification } from '../cx/gateway.ts';
import { cxResultOf } from '../cx/results.ts';
import type { Lab } from '../lab/lab.ts';
import { type NotificationRecord, outboxOf, type Protocol } from '../notify/record.ts';
import type { Attempt } from '../notify/tenant.ts';
import type { Answer, Caller, RefusedRequest } from '../sh/gateway.ts';
import type { UpdateRequest } from '../sh/requests.ts';
import { blankedAnswer, blankedRequest, ruleOfCxSuccess } from './cx.ts';
import { append, newest } from './journal.ts';

const TEXT_CHARACTERS = 2048;
const ENTRY_CHARACTERS = 16 * 1024;

/** A request with its answer, or one attempt at a notification. */
export interface TraceEntry {
  id: string;
  time: string;
  command: Command;
  door: Protocol;
  /** The AS or CSCF: who asked, or who was notified. */
  originHost: string;
  /** For a PNR, RTR or PPR, the notification. Long texts are cut short. */
  request?: object | undefined;
  answer?: object | undefined;
  /** Absent if there was no answer. */
  result?: Result | undefined;
  /** What decided the outcome, in words. */
  rule: string;
  /** How a Diameter request, or its peer's capabilities exchange, departed from the standard without harm. */
  tolerated?: string[] | undefined;
  milliseconds?: number | undefined;
  /** For a notification: which attempt, and what became of it. */
  attempt?: number;
  fate?: Attempt['fate'];
}

export interface Exchange {
  command: RequestCommand;
  caller: Caller;
  request: object;
  outcome: Answer | CxAnswer | ShError;
  startedAt: number;
  /** What an injected fault did besides. */
  note?: string | undefined;
}

function abridged(value: object | undefined): object | undefined {
  if (!value) return undefined;
  const json = JSON.stringify(value, (_, member) =>
    typeof member === 'string' && member.length > TEXT_CHARACTERS
      ? `${member.slice(0, TEXT_CHARACTERS)}… (${member.length} characters)`
      : member,
  );
  return json.length > ENTRY_CHARACTERS ? { abridged: `${json.slice(0, TEXT_CHARACTERS)}…` } : JSON.parse(json);
}

async function record(lab: Lab, time: number, entry: Omit<TraceEntry, 'id' | 'time'>): Promise<void> {
  const { request, answer } = entry;
  const data = { time: new Date(time).toISOString(), ...entry, request: abridged(request), answer: abridged(answer) };
  await append(lab, 'trace', [[time, data]]);
}

function ruleOfSuccess({ command, request }: Exchange, answer: Answer | CxAnswer): string {
  if (isCxCommand(command)) return ruleOfCxSuccess(command, request, answer as CxAnswer);
  const { userData, expiryTime } = answer as Answer;
  if (command === 'UDR') return userData ? 'permitted, and the data exists' : 'permitted, but the data does not exist';
  if (command === 'SNR')
    return 'unsubscribe' in request
      ? 'unsubscribed'
      : `subscribed ${expiryTime ? `until ${expiryTime}` : 'without expiry'}`;
  const documents = ((request as UpdateRequest).userData.repositoryData ?? []).map(
    ({ sequenceNumber, serviceData }) => {
      const effect = serviceData === undefined ? 'deleted' : sequenceNumber === 0 ? 'created' : 'changed';
      return `sequence ${sequenceNumber} sent and expected; ${effect}`;
    },
  );
  return documents.join('. ') || 'permitted, and updated';
}

export function traceExchange(lab: Lab, exchange: Exchange): Promise<void> {
  const { command, caller, request, outcome, startedAt, note } = exchange;
  const failed = outcome instanceof ShError;
  const { result, ...answer } = failed
    ? { result: outcome.result, ...outcome.details }
    : { ...outcome, xml: undefined };
  return record(lab, startedAt, {
    command,
    door: caller.diameter ? 'diameter' : 'http',
    originHost: caller.originHost,
    request: blankedRequest(request),
    answer: blankedAnswer(answer as CxAnswer),
    result: failed && outcome.details.noAnswer ? undefined : result,
    rule: [failed ? outcome.message : ruleOfSuccess(exchange, outcome), note].filter(Boolean).join('; '),
    tolerated: caller.tolerated,
    milliseconds: Date.now() - startedAt,
  });
}

export async function traceRefusals(lab: Lab, refusals: RefusedRequest[]): Promise<void> {
  if (!lab.settings.trace) return;
  const entries = refusals.map(({ time, identity, result, message, ...rest }): [number, Omit<TraceEntry, 'id'>] => [
    time,
    {
      ...rest,
      time: new Date(time).toISOString(),
      door: 'diameter',
      request: identity === undefined ? undefined : { identity },
      result: (isCxCommand(rest.command) ? cxResultOf : resultOf)(result.code, result.experimental),
      rule: `refused by the bridge: ${message.slice(0, TEXT_CHARACTERS)}`,
    },
  ]);
  await append(lab, 'trace', entries);
}

export function traceAttempt(
  lab: Lab,
  sent: NotificationRecord,
  { fate, result, detail, milliseconds }: Attempt,
): Promise<void> {
  return record(lab, Date.now() - (milliseconds ?? 0), {
    command: (sent.notification as Partial<CxNotification>).cx?.command ?? 'PNR',
    door: outboxOf(lab.keyspace, sent).protocol,
    originHost: sent.notification.destinationHost,
    request: sent.notification,
    result,
    rule: fate === 'delivered' && sent.faults === 'repeat' ? `${detail}; an injected fault has it sent again` : detail,
    milliseconds,
    attempt: sent.attempts,
    fate,
  });
}

/** Newest first. */
export async function readTrace(lab: Lab, limit: number, before?: string): Promise<TraceEntry[]> {
  const items = await newest<Omit<TraceEntry, 'id'>>(lab, 'trace', limit, before);
  return items.map(({ sk, data }) => ({ id: sk, ...(data as Omit<TraceEntry, 'id'>) }));
}
