import { LIMITS } from '../base/limits.ts';
import { distinct } from '../base/lists.ts';
import { required } from '../diameter/codec/avp.ts';
import type { Message } from '../diameter/codec/decode.ts';
import { Refusal, type Reply } from '../diameter/codec/reply.ts';
import type { Peer } from '../diameter/peer/peer.ts';
import { type RefusedRequest, TOLERATED } from '../sh/gateway.ts';
import { AVP } from './avps/dictionary.ts';

// What the lab's trace is told of a request, besides what the Gateway is asked.

/** How the request and its peer's handshake departed from the standard. Ask once the request has been read. */
export function toleratedIn(request: Message, { capabilities }: Peer): string[] | undefined {
  if (request.tolerated.length === 0 && capabilities.tolerated.length === 0) return undefined;
  const all = distinct([...request.tolerated, ...capabilities.tolerated]);
  return all.slice(0, TOLERATED.count).map((it) => it.slice(0, TOLERATED.characters));
}

function ifReadable(read: () => string): string | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

export function refusedRequest(
  command: RefusedRequest['command'],
  request: Message,
  { code, vendor, message = '' }: Reply,
  peer: Peer,
  readIdentity: () => string,
): RefusedRequest {
  const originHost = ifReadable(() => required(request.avps, AVP['Origin-Host']).identity()) ?? peer.host;
  return {
    time: Date.now(),
    command,
    originHost: originHost.toLowerCase(),
    identity: ifReadable(readIdentity)?.slice(0, LIMITS.identityBytes),
    result: { code, experimental: vendor !== undefined },
    message,
    tolerated: toleratedIn(request, peer),
  };
}
