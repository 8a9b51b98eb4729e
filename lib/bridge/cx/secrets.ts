import { CX_COMMAND } from '../../base/commands.ts';
import { applicationIdOf, commandOf, decodeMessage } from '../../diameter/codec/decode.ts';
import { type AvpDefinition, V } from '../../diameter/codec/dictionary.ts';
import { padded } from '../../diameter/codec/encode.ts';
import { HEADER_BYTES } from '../../diameter/codec/protocol.ts';
import { VENDOR_3GPP } from '../avps/dictionary.ts';
import { CX_APPLICATION } from './commands.ts';
import { AVP, DICTIONARY } from './dictionary.ts';

// Keeps credentials out of captures. Secret AVPs are searched for, and not reached by decoding, so that they are also
// found in Failed-AVP, in a group that is not known, and behind an AVP whose length is wrong.

/** SIP-Authorization holds the password, XRES or AUTS. */
const SECRETS = [AVP['SIP-Authorization'], AVP['Confidentiality-Key'], AVP['Integrity-Key'], AVP['Digest-HA1']];
const GROUPS_OF_SECRETS = [AVP['SIP-Auth-Data-Item'], AVP['SIP-Digest-Authenticate']];

const CX_COMMANDS: number[] = Object.values(CX_COMMAND);
/** Without a vendor, 625 and 626 are numbers in an overload report. */
const NUMBER_AVP_BYTES = 12;

/** Every offset at which a header with the AVP's code could start. */
function offsetsOf(frame: Buffer, { code }: AvpDefinition): number[] {
  const pattern = Buffer.alloc(4);
  pattern.writeUInt32BE(code);
  const offsets: number[] = [];
  for (let at = frame.indexOf(pattern, HEADER_BYTES); at >= 0; at = frame.indexOf(pattern, at + 1)) {
    if (at + 8 <= frame.length) offsets.push(at);
  }
  return offsets;
}

function lengthAt(frame: Buffer, at: number): number {
  return frame.readUIntBE(at + 5, 3);
}

function hasVendor3gpp(frame: Buffer, at: number): boolean {
  return at + 12 <= frame.length && frame.readUInt32BE(at + 8) === VENDOR_3GPP;
}

function dataStart(frame: Buffer, at: number): number {
  const hasVendor = frame.readUInt8(at + 4) & V && hasVendor3gpp(frame, at);
  return at + (hasVendor ? 12 : 8);
}

/** Tells a header from a value that happens to equal its code. */
function isPlausibleHeader(frame: Buffer, at: number): boolean {
  const length = lengthAt(frame, at);
  return length > NUMBER_AVP_BYTES && at + length <= frame.length;
}

/** The message with zeros for the data of each secret AVP. The frame itself is left as it is. */
export function withoutSecrets(frame: Buffer): Buffer {
  const secrets = SECRETS.flatMap((definition) => offsetsOf(frame, definition));
  const starts = [...secrets, ...GROUPS_OF_SECRETS.flatMap((definition) => offsetsOf(frame, definition))];
  if (starts.length === 0) return frame;
  const isCx = applicationIdOf(frame) === CX_APPLICATION || CX_COMMANDS.includes(commandOf(frame));
  if (!isCx && !starts.some((at) => hasVendor3gpp(frame, at))) return frame;

  const blanked = Buffer.from(frame);
  if (decodeMessage(frame, DICTIONARY).fault) {
    // No length can be believed, so all goes that follows the first header.
    const first = starts.reduce((least, at) => Math.min(least, at));
    return blanked.fill(0, dataStart(frame, first));
  }
  let blankedTo = 0;
  for (const at of secrets.sort((left, right) => left - right)) {
    if (!hasVendor3gpp(frame, at) && !isPlausibleHeader(frame, at)) continue;
    const end = Math.min(frame.length, at + padded(lengthAt(frame, at)));
    // Headers may lie within one another, and must not have the same bytes filled over and over.
    blanked.fill(0, Math.max(blankedTo, dataStart(frame, at)), end);
    blankedTo = Math.max(blankedTo, end);
  }
  return blanked;
}
