import { RESULTS, ShError } from '../base/results.ts';
import { SUBSCRIBERS_PER_CALL } from './limits.ts';

export interface Place {
  /** Of a workbook that has several. */
  sheet?: string | undefined;
  line?: number | undefined;
  column?: number | undefined;
  subscriber?: string | undefined;
}

/** K, OP and OPc are 32 or 64 hexadecimal digits, maybe in groups. One that has strayed must not be echoed. */
function withoutSecrets(text: string): string {
  return text.replace(/[\da-f](?:[ :]?[\da-f]){31,}/gi, '…');
}

export function problem(cause: string, { sheet, line, column, subscriber }: Place = {}): Place & { message: string } {
  const name = subscriber && withoutSecrets(subscriber.slice(0, 128));
  const where = [
    sheet && `sheet ${JSON.stringify(sheet)}`,
    line && `line ${line}`,
    column && `column ${column}`,
    name && `subscriber ${JSON.stringify(name)}`,
  ];
  const prefix = where.filter(Boolean).join(', ');
  return {
    message: `${prefix && `${prefix}: `}${withoutSecrets(cause)}`,
    ...(sheet ? { sheet } : {}),
    ...(line ? { line } : {}),
    ...(column ? { column } : {}),
    ...(name ? { subscriber: name } : {}),
  };
}

/** A fault at a known place. It refuses one subscriber if reading that one throws it, and otherwise the file. */
export class FileError extends ShError {
  constructor(
    readonly reason: string,
    readonly place: Place = {},
    field = 'file',
  ) {
    super(RESULTS.INVALID_AVP_VALUE, problem(reason, place).message, { field });
  }
}

export function tooManyRows(): FileError {
  return new FileError(
    `the file is over the limit of ${SUBSCRIBERS_PER_CALL} subscribers a call; sh-gateway import splits it`,
  );
}

export function templateError(place: Place = {}): FileError {
  return new FileError('the file is a Jinja template; fill in its {{ … }} and {% … %} for one subscriber first', place);
}

/** Whether the input is at fault, and not the store, the program, or a lab that has just been deleted. */
export function isRefusal(error: unknown): error is ShError {
  const { UNABLE_TO_COMPLY, TOO_BUSY, AUTHENTICATION_REJECTED } = RESULTS;
  return error instanceof ShError && ![UNABLE_TO_COMPLY, TOO_BUSY, AUTHENTICATION_REJECTED].includes(error.result);
}

/** The steps of a field such as `publicIdentities[1].uri`. */
export function stepsOf({ details }: ShError): (string | number)[] {
  return (details.field?.match(/[^.[\]]+/g) ?? []).map((step) => (/^\d+$/.test(step) ? Number(step) : step));
}

export type Warn = (message: string) => void;
