import { resultIn } from '../diameter/codec/decode.ts';
import { isProtocolError, PROXIABLE, REQUEST, RESULT, RETRANSMITTED } from '../diameter/codec/protocol.ts';
import { newRequestIds, type RequestIds } from '../diameter/peer/request-ids.ts';
import type { Notification, NotificationAnswer } from '../sh/gateway.ts';
import { SH_APPLICATION, SH_AVPS, SH_COMMAND } from './avps/commands.ts';
import { AVP } from './avps/dictionary.ts';
import { writePnr } from './avps/notifications.ts';
import type { Route } from './routes.ts';

/** All tries of one attempt end well within the notification's lease of 30 s. */
const ATTEMPT_MILLISECONDS = 24_000;

/** Sends a PNR over one route after another, until the AS itself has answered. */
export async function push(
  notification: Notification,
  routes: Route[],
  timeoutMilliseconds: number,
): Promise<NotificationAnswer> {
  const deadline = performance.now() + ATTEMPT_MILLISECONDS;
  const fields = writePnr(notification);
  let outcome: NotificationAnswer = { code: RESULT.UNABLE_TO_DELIVER, experimental: false };
  let unanswered: RequestIds | undefined;
  for (const { peer, host, realm } of routes) {
    const left = Math.min(timeoutMilliseconds, deadline - performance.now());
    if (!peer.available || left <= 0) continue;
    // RFC 6733 5.5.4: what may have arrived already goes again as the same request, with the T bit.
    const flags = REQUEST | PROXIABLE | (unanswered ? RETRANSMITTED : 0);
    const { sessionId, endToEnd } = unanswered ?? newRequestIds(peer.local.originHost);
    const answer = await peer.request(
      { flags, command: SH_COMMAND.PNR, applicationId: SH_APPLICATION, endToEnd },
      [
        [AVP['Session-Id'], sessionId],
        SH_AVPS,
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
    outcome =
      result && result.code >= 1000 && result.code < 6000
        ? result
        : { code: RESULT.UNABLE_TO_DELIVER, experimental: false };
    if (!isProtocolError(outcome.code)) break;
  }
  return outcome;
}
