import { type Message, resultIn } from '../diameter/codec/decode.ts';
import type { Field } from '../diameter/codec/encode.ts';
import { isProtocolError, PROXIABLE, REQUEST, RESULT, RETRANSMITTED } from '../diameter/codec/protocol.ts';
import { newRequestIds, type RequestIds } from '../diameter/peer/request-ids.ts';
import type { NotificationAnswer } from '../sh/gateway.ts';
import { AVP } from './avps/dictionary.ts';
import type { Route } from './routes.ts';

/** All tries of one attempt end well within the notification's lease of 30 s. */
const ATTEMPT_MILLISECONDS = 24_000;

/** What all requests of one command have in common. `shape` is the AVPs that name its application. */
export interface Kind {
  command: number;
  applicationId: number;
  shape: Buffer;
}

export interface Outcome {
  result: NotificationAnswer;
  /** The message that gave the result, if one did. */
  answer?: Message;
}

const UNDELIVERED: Outcome = { result: { code: RESULT.UNABLE_TO_DELIVER, experimental: false } };

/** Sends a request over one route after another, until its destination itself has answered. */
export async function push(
  { command, applicationId, shape }: Kind,
  fields: Field[],
  routes: Route[],
  timeoutMilliseconds: number,
): Promise<Outcome> {
  const deadline = performance.now() + ATTEMPT_MILLISECONDS;
  let outcome = UNDELIVERED;
  let unanswered: RequestIds | undefined;
  for (const { peer, host, realm } of routes) {
    const left = Math.min(timeoutMilliseconds, deadline - performance.now());
    if (!peer.available || left <= 0) continue;
    // RFC 6733 5.5.4: what may have arrived already goes again as the same request, with the T bit.
    const flags = REQUEST | PROXIABLE | (unanswered ? RETRANSMITTED : 0);
    const { sessionId, endToEnd } = unanswered ?? newRequestIds(peer.local.originHost);
    const answer = await peer.request(
      { flags, command, applicationId, endToEnd },
      [
        [AVP['Session-Id'], sessionId],
        shape,
        peer.origin,
        [AVP['Destination-Host'], host],
        [AVP['Destination-Realm'], realm],
        ...fields,
      ],
      left,
    );
    unanswered = answer ? undefined : { sessionId, endToEnd };
    if (!answer) continue;
    const result = resultIn(answer);
    outcome = result && result.code >= 1000 && result.code < 6000 ? { result, answer } : UNDELIVERED;
    if (!isProtocolError(outcome.result.code)) break;
  }
  return outcome;
}
