import { checkGrammar, checkValues, findAll, type Grammar, grammar, required } from '../codec/avp.ts';
import type { Message } from '../codec/decode.ts';
import { AVP } from '../codec/dictionary.ts';
import { COMMAND, ERROR, PROXIABLE, RESULT } from '../codec/protocol.ts';
import { Refusal } from '../codec/reply.ts';

// What the base protocol asks of the requests on an open connection. Each check throws a `Refusal`.

const ORIGIN = [AVP['Origin-Host'], AVP['Origin-Realm']];
/** RFC 6733 5.4.1. */
const DPR = grammar([...ORIGIN, AVP['Disconnect-Cause']], []);
/** RFC 6733 5.5.1. It also fits a repeated CER, of which only the origin is read. */
const DWR = grammar(ORIGIN, [AVP['Origin-State-Id']]);

function checkWellFormed({ flags, fault }: Message): void {
  if (flags & ERROR) throw new Refusal({ code: RESULT.INVALID_HDR_BITS, message: 'a request must not have the E bit' });
  if (fault) throw new Refusal(fault);
}

export function checkBaseRequest(request: Message, peerHost: string): void {
  const { command, avps } = request;
  checkWellFormed(request);
  checkGrammar(avps, command === COMMAND.disconnectPeer ? DPR : DWR);
  checkValues(avps);
  // RFC 3588 lets a peer send its CER again.
  if (command !== COMMAND.capabilitiesExchange) return;
  const originHost = required(avps, AVP['Origin-Host']);
  if (originHost.identity().toLowerCase() !== peerHost) throw originHost.invalid('must not change');
}

/** The refusal of a request that is of none of the applications served. */
export function unserved({ applicationId, command }: Message, served: { id: number }[]): Refusal {
  if (applicationId === 0) return unknownCommand(command, applicationId);
  const ids = served.map(({ id }) => id).join(' and ');
  const message = `the application ${applicationId} is not served here; ${ids} ${served.length > 1 ? 'are' : 'is'}`;
  return new Refusal({ code: RESULT.APPLICATION_UNSUPPORTED, message });
}

function unknownCommand(command: number, applicationId: number): Refusal {
  const message = `command ${command} is no request that the application ${applicationId} serves here`;
  return new Refusal({ code: RESULT.COMMAND_UNSUPPORTED, message });
}

export function checkApplicationRequest(request: Message, requests: Map<number, Grammar>, localHost: string): void {
  const { applicationId, command, flags, avps, tolerated } = request;
  const rules = requests.get(command);
  if (!rules) throw unknownCommand(command, applicationId);
  for (const record of findAll(avps, AVP['Route-Record'])) {
    if (record.text().toLowerCase() !== localHost.toLowerCase()) continue;
    throw new Refusal({ code: RESULT.LOOP_DETECTED, message: `${localHost} is in a Route-Record` });
  }
  checkWellFormed(request);
  checkGrammar(avps, rules);
  if (!(flags & PROXIABLE)) tolerated.push('the P bit is clear (RFC 6733 3)');
  if (avps[0]?.definition !== AVP['Session-Id']) tolerated.push('Session-Id is not the first AVP (RFC 6733 8.8)');
}
