import ipaddr from 'ipaddr.js';
import { type AvpDefinition, V } from './dictionary.ts';
import { HEADER_BYTES } from './protocol.ts';
import { setWord } from './words.ts';

export type Value = number | string | Uint8Array | Date | readonly Field[];

/** An AVP to send, or AVPs that are encoded already. One without a value is left out. */
export type Field = readonly [AvpDefinition, Value | undefined] | Uint8Array | undefined;

export interface Header {
  flags: number;
  command: number;
  applicationId: number;
  hopByHop: number;
  endToEnd: number;
}

/** From 1900 to 1970. */
export const NTP_OFFSET_SECONDS = 2_208_988_800;

export function padded(length: number): number {
  return (length + 3) & ~3;
}

function sizeOfValue(value: Value): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  if (typeof value === 'number' || value instanceof Date) return 4;
  return value instanceof Uint8Array ? value.length : sizeOf(value);
}

function sizeOf(fields: readonly Field[]): number {
  let size = 0;
  for (const field of fields) {
    if (field instanceof Uint8Array) size += padded(field.length);
    else if (field?.[1] !== undefined) size += (field[0].flags & V ? 12 : 8) + padded(sizeOfValue(field[1]));
  }
  return size;
}

// Each writer returns the offset at which it stopped.

function writeValue(buffer: Buffer, at: number, value: Value): number {
  if (typeof value === 'string') return at + buffer.write(value, at);
  if (typeof value === 'number') return buffer.writeUInt32BE(value, at);
  if (value instanceof Uint8Array) {
    buffer.set(value, at);
    return at + value.length;
  }
  // Time wraps in 2036 (RFC 6733 4.3.1).
  if (value instanceof Date) return buffer.writeUInt32BE((Math.floor(+value / 1000) + NTP_OFFSET_SECONDS) >>> 0, at);
  return writeFields(buffer, at, value);
}

function writeAvp(buffer: Buffer, at: number, { code, flags, vendor }: AvpDefinition, value: Value): number {
  const end = writeValue(buffer, at + (flags & V ? 12 : 8), value);
  setWord(buffer, at, code);
  setWord(buffer, at + 4, (flags << 24) | (end - at));
  if (flags & V) setWord(buffer, at + 8, vendor);
  return end;
}

function writeFields(buffer: Buffer, start: number, fields: readonly Field[]): number {
  let at = start;
  for (const field of fields) {
    if (field instanceof Uint8Array) at = writeValue(buffer, at, field);
    else if (field?.[1] !== undefined) at = writeAvp(buffer, at, field[0], field[1]);
    while (at & 3) buffer[at++] = 0;
  }
  return at;
}

export function encodeAvps(fields: readonly Field[]): Buffer {
  const buffer = Buffer.alloc(sizeOf(fields));
  writeFields(buffer, 0, fields);
  return buffer;
}

export function encodeMessage(header: Header, fields: readonly Field[]): Buffer {
  const buffer = Buffer.allocUnsafe(HEADER_BYTES + sizeOf(fields));
  buffer[0] = 1;
  // This throws on a message that is too long for the field.
  buffer.writeUIntBE(buffer.length, 1, 3);
  setWord(buffer, 4, (header.flags << 24) | header.command);
  setWord(buffer, 8, header.applicationId);
  setWord(buffer, 12, header.hopByHop);
  setWord(buffer, 16, header.endToEnd);
  writeFields(buffer, HEADER_BYTES, fields);
  return buffer;
}

/** The value of an Unsigned64. */
export function unsigned64(value: number): Buffer {
  const buffer = Buffer.allocUnsafe(8);
  buffer.writeBigUInt64BE(BigInt(value));
  return buffer;
}

/** An Address (RFC 6733 4.3.1). */
export function encodeAddress(text: string): Buffer {
  const address = ipaddr.process(text.replace(/%.*/, ''));
  return Buffer.from([0, address.kind() === 'ipv4' ? 1 : 2, ...address.toByteArray()]);
}
