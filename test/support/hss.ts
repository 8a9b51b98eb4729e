import { createServer } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { COMMANDS, repositoryXml, user } from './diameter-as.ts';
import { listeningPeer } from './diameter-peers.ts';
import { FRONT, upstreamTo } from './front.ts';
import { ALICE, AS1, AS2, AS3, startLab, testLab } from './lab.ts';

export const HSS = 'hss.ims.example.net';
export const shData = (inner) => `<Sh-Data>${inner}</Sh-Data>`;
export const success = (xml, more) => ({ 'Result-Code': 2001, 'User-Data': xml, ...more });
export const experimental = (code) => ({
  'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': code },
});

/**
 * A Diameter peer that answers as a test says, for what a gateway as the HSS would never do. `reply(request)` gives an
 * answer's AVPs, or nothing to stay silent. `requests` has every Sh request that came, and `cea` adds to each CEA.
 */
export async function scriptedHss(reply = () => success(), { originHost = HSS, cea, server, tls } = {}) {
  const hss = { reply, cea, requests: [], originHost };
  const respond = (request) => {
    if (request.command === COMMANDS.CER) return { 'Result-Code': 2001, ...hss.peer.capabilities, ...hss.cea };
    if (request.applicationId === 0) return { 'Result-Code': 2001, ...hss.dwa };
    hss.requests.push(request);
    return hss.reply(request);
  };
  const options = { originHost, originRealm: 'ims.example.net', respond, tls };
  const { port, accepted } = await listeningPeer(options, server ?? createServer());
  Object.defineProperty(hss, 'peer', { get: () => accepted.at(-1) });
  return Object.assign(hss, {
    port,
    accepted,
    sent: (name) => hss.requests.filter(({ command }) => command === COMMANDS[name]),
    /** Sends a PNR, and gives the result of its answer. */
    push: async (identity, xml, more, header) => {
      const named = { 'Destination-Host': FRONT, ...user(identity), 'User-Data': xml, ...more };
      return (await hss.peer.request('PNR', named, header)).result;
    },
  });
}

/** A front with the test lab's ASs, for one test. */
export async function frontOf(peers, { upstream, ...options } = {}) {
  const lab = { ...testLab(), subscribers: undefined, trace: true };
  const ports = [peers].flat().map(({ originHost, port }) => [originHost, port]);
  const front = await startLab({ lab, upstream: upstreamTo(ports, upstream), ...options });
  onTestFinished(() => front.close());
  return Object.assign(front, {
    as1: front.as(AS1),
    as2: front.as(AS2),
    as3: front.as(AS3),
    idle: () => expect.poll(() => front.core.front.upkeep.isIdle).toBe(true),
    isReachable: async () => (await front.call(undefined, 'GET', '/healthz')).body.upstreamReachable,
    trace: async () => (await front.admin('GET', '/v1/admin/trace')).body.entries,
  });
}

/** The sequence numbers in notifications of one document. */
export const numbersIn = (notifications) =>
  notifications.map(({ userData }) => userData.repositoryData[0].sequenceNumber);

/**
 * A scripted HSS that keeps one document, Alice's `s`, as `[sequenceNumber, content]`. It lists no features, knows no
 * retransmission, and notifies only when a test has it do so.
 */
export async function documentHss(options) {
  const hss = await scriptedHss(undefined, options);
  const xml = () => hss.document && repositoryXml(['s', ...hss.document]);
  function answer(request) {
    if (request.get('Data-Reference') !== 0) return success();
    if (request.command === COMMANDS.UDR) return success(xml());
    if (request.command === COMMANDS.SNR) return hss.document ? success() : experimental(5106);
    const number = Number(/<SequenceNumber>(\d+)/.exec(request.xml)[1]);
    if (number !== hss.document[0] + 1) return experimental(5105);
    hss.document = [number, /<ServiceData>(.*)<\/ServiceData>/.exec(request.xml)[1]];
    return success();
  }
  return Object.assign(hss, {
    document: [0, '<zero/>'],
    answer,
    reply: answer,
    pushDocument: () => hss.push(ALICE, xml()),
    /** An update by an AS elsewhere. */
    change(content) {
      hss.document = [hss.document[0] + 1, content];
      return hss.pushDocument();
    },
  });
}
