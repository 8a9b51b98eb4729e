import { Avp, find, sampleOf } from './avp.ts';
import { AVP, type AvpDefinition, type Dictionary, M, V } from './dictionary.ts';
import { type Field, type Header, padded } from './encode.ts';
import { HEADER_BYTES, RESULT } from './protocol.ts';
import type { Reply } from './reply.ts';
import { wordAt } from './words.ts';

const MAX_GROUP_DEPTH = 16;
const MAX_AVPS = 1024;

export interface Message extends Header {
  avps: Avp[];
  /** The first thing wrong with it. `avps` still has all that could be read, for the answer to copy from. */
  fault: Reply | undefined;
  /** How it departs from the standard without harm, in words. Whoever reads it further adds to this. */
  tolerated: string[];
}

interface Reading {
  buffer: Buffer;
  dictionary: Dictionary;
  count: number;
  fault: Reply | undefined;
  tolerated: string[];
  /** How many AVPs were malformed. A group with one inside is left out as well. */
  broken: number;
}

function unknown(code: number, vendor: number, flags: number): AvpDefinition {
  return { name: `AVP ${code}${vendor ? ` of vendor ${vendor}` : ''}`, code, vendor, type: 'OctetString', flags };
}

function reject(reading: Reading, code: number, message: string, failed?: Field): void {
  reading.broken++;
  reading.fault ??= { code, message, failed: failed && [failed] };
}

/** RFC 6733 7.1.5: the header is quoted, filled up with zeros where it was cut short. */
function rejectLength(reading: Reading, start: number, end: number): void {
  const header = Buffer.alloc(12);
  reading.buffer.copy(header, 0, start, Math.min(end, start + 12));
  const [code, flags] = [header.readUInt32BE(0), header.readUInt8(4) & (V | M)];
  const vendor = flags & V ? header.readUInt32BE(8) : 0;
  const definition = reading.dictionary.find(vendor, code) ?? unknown(code, vendor, flags);
  const message = `${definition.name} cannot have a length of ${header.readUIntBE(5, 3)} here`;
  reject(reading, RESULT.INVALID_AVP_LENGTH, message, sampleOf(definition));
}

/** RFC 6733 4.1: without the M bit, an AVP whose value is not known counts as absent. */
function isKept({ tolerated }: Reading, avp: Avp): boolean {
  const { name, flags } = avp.definition;
  if (avp.flags & M) return true;
  if (avp.hasUnknownValue) {
    tolerated.push(`${name} has the unknown value ${avp.number() | 0}, and was ignored (RFC 6733 4.1)`);
    return false;
  }
  if (flags & M) tolerated.push(`${name} lacks its M bit (RFC 6733 4.1)`);
  return true;
}

/** `foreign` is for the inside of Proxy-Info, which is only its agent's to understand. */
function readAvps(reading: Reading, start: number, end: number, depth: number, foreign: boolean): Avp[] {
  const { buffer } = reading;
  const avps: Avp[] = [];
  for (let at = start, length = 0; at < end; at += padded(length)) {
    const word = at + 8 <= end ? wordAt(buffer, at + 4) : 0;
    const flags = word >>> 24;
    const headerBytes = flags & V ? 12 : 8;
    length = word & 0xffffff;
    if (length < headerBytes || at + length > end) {
      rejectLength(reading, at, end);
      break;
    }
    if (++reading.count > MAX_AVPS) {
      reject(reading, RESULT.RESOURCES_EXCEEDED, `the message has more than the limit of ${MAX_AVPS} AVPs`);
      break;
    }
    const code = wordAt(buffer, at);
    const vendor = flags & V ? wordAt(buffer, at + 8) : 0;
    const known = reading.dictionary.find(vendor, code);
    const avp = new Avp(known ?? unknown(code, vendor, flags & (V | M)), flags, buffer, at, at + length);
    const { broken } = reading;
    if (!known) {
      if (flags & M && !foreign) {
        const message = `${avp.definition.name} is not known, and has its M bit set`;
        reading.fault ??= { code: RESULT.AVP_UNSUPPORTED, message, failed: [avp.quoted] };
      }
    } else if (known.type !== 'Grouped') {
      if (known.bytes !== undefined && known.bytes !== length - headerBytes) rejectLength(reading, at, end);
    } else if (depth < MAX_GROUP_DEPTH) {
      avp.members = readAvps(reading, at + headerBytes, at + length, depth + 1, foreign || known === AVP['Proxy-Info']);
    } else {
      const message = `grouped AVPs nest deeper than the limit of ${MAX_GROUP_DEPTH}`;
      reject(reading, RESULT.INVALID_AVP_VALUE, message, sampleOf(known));
    }
    if (reading.broken === broken && (foreign || isKept(reading, avp))) avps.push(avp);
  }
  return avps;
}

export function commandOf(frame: Buffer): number {
  return wordAt(frame, 4) & 0xffffff;
}

export function applicationIdOf(frame: Buffer): number {
  return wordAt(frame, 8);
}

/** Reads one framed message. It never throws: what is wrong is in `fault`. */
export function decodeMessage(frame: Buffer, dictionary: Dictionary): Message {
  const reading: Reading = { buffer: frame, dictionary, count: 0, fault: undefined, tolerated: [], broken: 0 };
  const avps = readAvps(reading, HEADER_BYTES, frame.length, 0, false);
  return {
    flags: frame.readUInt8(4),
    command: commandOf(frame),
    applicationId: applicationIdOf(frame),
    hopByHop: wordAt(frame, 12),
    endToEnd: wordAt(frame, 16),
    avps,
    fault: reading.fault,
    tolerated: reading.tolerated,
  };
}

/** What can be read of AVPs that were not decoded with their message, such as those in Failed-AVP. */
export function decodeAvps(buffer: Buffer, dictionary: Dictionary): Avp[] {
  const reading: Reading = { buffer, dictionary, count: 0, fault: undefined, tolerated: [], broken: 0 };
  return readAvps(reading, 0, buffer.length, 0, true);
}

/** The result of an answer, if it has one. */
export function resultIn({ avps }: Message): { code: number; experimental: boolean } | undefined {
  const experimental = find(find(avps, AVP['Experimental-Result'])?.members ?? [], AVP['Experimental-Result-Code']);
  const avp = experimental ?? find(avps, AVP['Result-Code']);
  return avp && { code: avp.number(), experimental: avp === experimental };
}
