import type { Command } from './commands.ts';

/** The part of pino's interface that the library uses. Fields never hold keys, identities or service data. */
export interface Logger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export const SILENT: Logger = { info() {}, warn() {}, error() {} };

/** A line of JSON for each entry, in the shape that CloudWatch knows. For functions; a process has pino. */
export function jsonLogger(write: (line: string) => void, common: () => object = () => ({})): Logger {
  const at = (level: string) => (fields: object, message: string) =>
    write(JSON.stringify({ timestamp: new Date().toISOString(), level, message, ...common(), ...fields }));
  return { info: at('INFO'), warn: at('WARN'), error: at('ERROR') };
}

/** An error as log fields. Its other members stay out, since a store's error can hold the items that it met. */
export function errorFields(error: unknown): { error: string; stack?: string } {
  const cause = error instanceof Error && error.cause !== undefined ? error.cause : error;
  return cause instanceof Error
    ? { error: `${cause.name}: ${cause.message}`, stack: cause.stack }
    : { error: `${cause}` };
}

/** One answered request or one delivery attempt, for metrics. */
export interface Measurement {
  command: Command;
  protocol: 'http' | 'diameter';
  code: number;
  experimental: boolean;
  milliseconds: number;
}

/** `keyspace` says whose it is, where the process serves several labs. */
export type Meter = (measurement: Measurement, keyspace?: string) => void;
