import type { SubscriberEntry } from '../provision/lab-file.ts';
import type { Head } from './head.ts';
import type { PartialSubscriber } from './partial.ts';
import type { Warn } from './problems.ts';
import type { Path } from './syntax/section.ts';

/** One subscriber of a file, not yet checked. */
export interface Row {
  line?: number | undefined;
  sheet?: string | undefined;
  /** Rows of a later group may add to the subscribers of an earlier one, as a later file may. */
  group?: string | undefined;
  /** What to call it in a message, until its id is known. */
  subscriber?: string | undefined;
  /** The line of a field that was refused. */
  lineOf?: (path: Path) => number;
  /** A lab file gives the whole subscriber, and any other format a part of one. Throws `ShError` to refuse it. */
  read(warn: Warn): Promise<{ entry: SubscriberEntry } | { partial: PartialSubscriber }>;
}

/** A file that has been found readable. */
export interface Contents {
  /** Set by a lab file's reader that has found PyHSS's records instead. */
  format?: 'pyhss';
  head?: Head;
  rows: Row[];
  /** About the file as a whole. Reading the rows may add to them. */
  warnings?: Set<string>;
}

/** What a reader is told besides the file: the options of the import, and the lab's settings. */
export interface Context {
  /** Only if the caller has named it. */
  format?: string | undefined;
  encoding?: string | undefined;
  identity?: string | undefined;
  country?: string | undefined;
  credentials?: boolean | undefined;
  sheet?: string | undefined;
  firstLine: number;
  /** The home domain that the caller or the lab has chosen, if either has. */
  domain: string | undefined;
  /** The lab's realm, which has a default. */
  realm: string;
  /** Gives the international form of a number that is national in the chosen country. Absent without a country. */
  completeNumber?: ((digits: string) => string | undefined) | undefined;
  /** Takes a warning about the file as a whole. */
  note: Warn;
}

export const MATCHES = ['certain', 'likely', 'possible'] as const;

/** One file format. formats/index.ts lists them. */
export interface Reader {
  /** How well the first 64 KiB of a file match the format, if at all. */
  detect?(start: string): (typeof MATCHES)[number] | undefined;
  /** Reads the file to its end, so that a fault of syntax is found before anything is stored. */
  read(bytes: Uint8Array, context: Context): Promise<Contents>;
}
