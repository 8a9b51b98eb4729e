import { priorityOf } from '../../base/scheduling/priority.ts';
import { V } from '../../diameter/codec/dictionary.ts';
import { padded } from '../../diameter/codec/encode.ts';
import { HEADER_BYTES } from '../../diameter/codec/protocol.ts';
import { wordAt } from '../../diameter/codec/words.ts';
import type { Demand } from '../../diameter/peer/intake.ts';
import { AVP, VENDOR_3GPP } from './dictionary.ts';

const DRMP = AVP.DRMP.code;
const SESSION_PRIORITY = AVP['Session-Priority'].code;
const SERVICE_INDICATION = AVP['Service-Indication'].code;
/** Two requests for the most documents, of 8 MiB each, then fill the default 256 slots. */
const SLOTS_PER_FURTHER_DOCUMENT = 4;

/** Glances over a request's AVP headers, which costs far less than decoding it. What is malformed is passed over. */
export function demandOf(frame: Buffer): Demand {
  let drmp: number | undefined;
  let sessionPriority: number | undefined;
  let documents = 0;
  for (let at = HEADER_BYTES; at + 12 <= frame.length; ) {
    const code = wordAt(frame, at);
    const word = wordAt(frame, at + 4);
    const length = word & 0xffffff;
    if (length < 8 || at + length > frame.length) break;
    const vendor = (word >>> 24) & V ? wordAt(frame, at + 8) : 0;
    if (vendor === VENDOR_3GPP) {
      if (code === SERVICE_INDICATION) documents++;
      else if (code === SESSION_PRIORITY && length === 16) sessionPriority = wordAt(frame, at + 12);
    } else if (vendor === 0 && code === DRMP && length === 12) {
      drmp = wordAt(frame, at + 8);
    }
    at += padded(length);
  }
  const slots = Math.max(1, SLOTS_PER_FURTHER_DOCUMENT * (documents - 1));
  return { priority: priorityOf(drmp, sessionPriority), slots };
}
