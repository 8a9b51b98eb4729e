import { TLSSocket } from 'node:tls';
import { find } from '../codec/avp.ts';
import { type Message, resultIn } from '../codec/decode.ts';
import { AVP } from '../codec/dictionary.ts';
import { COMMAND, REQUEST, RESULT } from '../codec/protocol.ts';
import { Refusal, type Reply } from '../codec/reply.ts';
import { encodeAnswer, encodeOrigin } from './answer.ts';
import { type Capabilities, encodeCapabilities, inCommon, readCapabilities, supports } from './capabilities.ts';
import type { Connection } from './connection.ts';
import type { Application, LocalNode, Peer } from './peer.ts';

// A connection's way to the open state (RFC 6733 5.6). It opens within the call that brings the CER or CEA, because
// requests may follow in the same segment.

/** Stands for the host of a peer that has not said who it is. */
const UNNAMED = '';

function capabilitiesIn(message: Message, { socket }: Connection): Capabilities {
  return readCapabilities(message, socket instanceof TLSSocket);
}

function advertise(applications: Application[], node: LocalNode, connection: Connection): Buffer {
  return encodeCapabilities(applications, node.options.productName, connection.local.address);
}

function asksForMore(node: LocalNode, capabilities: Capabilities): boolean {
  const offered = node.offeredTo(capabilities.originHost.toLowerCase());
  return node.options.applications.some((it) => supports(capabilities, it) && !offered.includes(it));
}

/** Reads nothing more until the promise has settled. Requests that had come already go to whoever is the owner then. */
async function holdRequests(connection: Connection, until: Promise<void>): Promise<void> {
  const held: Buffer[] = [];
  connection.owner.request = (frame) => held.push(frame);
  connection.socket.pause();
  await until;
  connection.socket.resume();
  for (const frame of held.splice(0)) if (!connection.closing) connection.owner.request(frame);
}

/** The responder's side. */
export function awaitCer(node: LocalNode, connection: Connection): void {
  const deadline = setTimeout(() => connection.destroy('no CER came in time'), node.tuning.timeoutSeconds * 1000);
  void connection.closed.then(() => clearTimeout(deadline));
  const answer = (request: Message, reply: Reply, applications = node.offeredTo(UNNAMED)): void => {
    const isCer = request.command === COMMAND.capabilitiesExchange;
    const shape = isCer ? advertise(applications, node, connection) : undefined;
    connection.send(encodeAnswer(request, reply, encodeOrigin(node.identity), shape));
    if (reply.code === RESULT.SUCCESS) return;
    node.options.logger.warn({ ...connection.remote, code: reply.code, cause: reply.message }, 'Diameter peer refused');
    connection.close('refused');
  };
  const refusing = (request: Message, step: () => void): void => {
    try {
      step();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      answer(request, error.reply);
    }
  };
  const admit = (cer: Message, capabilities: Capabilities): void => {
    const host = capabilities.originHost.toLowerCase();
    const applications = inCommon(node.offeredTo(host), capabilities);
    node.access.checkPeer(host, connection.socket);
    clearTimeout(deadline);
    const accept = (): void => {
      if (connection.closing) return;
      answer(cer, { code: RESULT.SUCCESS }, applications);
      node.open(connection, capabilities, applications);
    };
    const rival = node.elect(host);
    if (!rival) {
      accept();
      return;
    }
    connection.owner.request = () => {};
    void rival.then((opened) => {
      if (opened) answer(cer, { code: RESULT.ELECTION_LOST, message: 'the connection that this node opened stays' });
      else accept();
    });
  };
  const onCer = (cer: Message): void => {
    if (cer.command !== COMMAND.capabilitiesExchange) {
      throw new Refusal({ code: RESULT.UNKNOWN_PEER, message: 'the first message must be a CER' });
    }
    const capabilities = capabilitiesIn(cer, connection);
    const refreshed = asksForMore(node, capabilities) && node.options.refreshOffers?.();
    if (!refreshed) {
      admit(cer, capabilities);
      return;
    }
    const answered = refreshed.then(() => refusing(cer, () => admit(cer, capabilities)));
    holdRequests(connection, answered).catch((error) => connection.destroy(`internal error: ${error.stack}`));
  };
  connection.owner = {
    request(frame) {
      const request = connection.decode(frame);
      refusing(request, () => onCer(request));
    },
    badHeader: answer,
    ended: (cause) => connection.close(cause),
  };
}

function readCea(cea: Message | undefined, connection: Connection, expected?: string): Capabilities {
  if (!cea) throw new Error('no CEA came');
  const code = resultIn(cea)?.code;
  if (code !== RESULT.SUCCESS) {
    const why = find(cea.avps, AVP['Error-Message'])?.text().slice(0, 200);
    throw new Error(`the CEA has the result ${code}${why ? `: ${why}` : ''}`);
  }
  const capabilities = capabilitiesIn(cea, connection);
  if (expected && capabilities.originHost.toLowerCase() !== expected.toLowerCase()) {
    throw new Error(`the CEA is from ${capabilities.originHost}, not from ${expected}`);
  }
  return capabilities;
}

/** The initiator's side. Rejects with the cause, having closed the connection. */
export function sendCer(node: LocalNode, connection: Connection, expectedHost?: string): Promise<Peer> {
  const header = { flags: REQUEST, command: COMMAND.capabilitiesExchange, applicationId: 0 };
  const offered = node.offeredTo(expectedHost?.toLowerCase() ?? UNNAMED);
  const fields = [encodeOrigin(node.identity), advertise(offered, node, connection)];
  return new Promise((resolve, reject) => {
    connection.request(header, fields, (cea) => {
      try {
        const capabilities = readCea(cea, connection, expectedHost);
        resolve(node.open(connection, capabilities, inCommon(offered, capabilities)));
      } catch (error) {
        connection.destroy('the handshake failed');
        reject(error);
      }
    });
  });
}
