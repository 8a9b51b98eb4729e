import { createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { unsigned64 } from '../../lib/diameter/codec/encode.ts';
import { startGateway } from '../../lib/server/start.ts';
import { ok, refused } from '../sh/support.ts';
import { certificates, freePort } from '../support/diameter-peers.ts';
import { FRONT, upstreamTo } from '../support/front.ts';
import { frontOf, HSS, scriptedHss, success } from '../support/hss.ts';
import { ALICE, AS1 } from '../support/lab.ts';

const state = { identity: ALICE, dataReference: 11 };
const SECOND = 'hss2.ims.example.net';
const hasTFlag = ({ flags }) => (flags & 0x10) !== 0;
const idsOf = (request) => [request.endToEnd, request.get('Session-Id')];

async function withTwoPeers(reply, upstream) {
  const peers = [await scriptedHss(reply), await scriptedHss(undefined, { originHost: SECOND })];
  const front = await frontOf(peers, { upstream });
  await expect.poll(() => peers[1].peer?.inbox.length).toBeGreaterThan(0);
  // Its CEA has been read once a later request of its has been answered.
  await peers[1].peer.request('DWR');
  return [front, ...peers];
}

test('with no peer open a request gets 503, and /healthz says so', async () => {
  const front = await frontOf({ port: await freePort() });
  expect(await front.isReachable()).toBe(false);
  for (const request of [front.as1.udr(state), front.as1.snr(state), front.as1.write(ALICE, 's', 0, '<a/>')]) {
    expect(await refused(request, 503, 3002)).not.toHaveProperty('outcomeUnknown');
  }
});

test('a silent HSS gives 503 after the timeout, and no more requests wait than the limit', async () => {
  const hss = await scriptedHss(() => undefined);
  const front = await frontOf(hss, { upstream: { timeoutSeconds: 1, maxInFlight: 2 } });
  const waiting = [front.as1.udr(state), front.as1.udr(state)];
  await expect.poll(() => hss.requests).toHaveLength(2);
  await refused(front.as1.udr(state), 429, 3004);
  for (const request of waiting) await refused(request, 503, 3002);
  hss.reply = () => success();
  await ok(front.as1.udr(state));
});

test('the first peer is used while it is open; what it leaves unanswered goes to the next with the T flag', async () => {
  const [front, first, second] = await withTwoPeers(undefined, { timeoutSeconds: 60 });
  await ok(front.as1.udr(state));
  first.reply = () => void first.peer.close();
  await ok(front.as1.write(ALICE, 's', 0, '<a/>'));
  expect([first.requests.map(hasTFlag), second.requests.map(hasTFlag)]).toEqual([[false, false], [true]]);
  expect(idsOf(second.requests[0])).toEqual(idsOf(first.requests[1]));
  first.reply = () => success();
  await expect.poll(() => front.as1.udr(state).then(() => first.requests.length)).toBe(3);
});

test('a peer that is silent has only its share of the time, and one that is busy is passed over', async () => {
  const [front, first, second] = await withTwoPeers(() => undefined, { timeoutSeconds: 2 });
  await ok(front.as1.udr(state));
  first.reply = () => ({ 'Result-Code': 3004 });
  await ok(front.as1.udr(state));
  expect(second.requests.map(hasTFlag)).toEqual([true, false]);
});

test('a peer that answers no watchdog is given up, and dialled again', async () => {
  const hss = await scriptedHss();
  const front = await frontOf(hss, { upstream: { watchdogSeconds: 0.2 } });
  hss.peer.respond = () => undefined;
  await hss.peer.closed;
  await expect.poll(() => front.as1.udr(state).then(({ code }) => code)).toBe(2001);
});

test('a peer that has said that it is busy is dialled again, since it cannot dial the front', async () => {
  const hss = await scriptedHss();
  await frontOf(hss);
  await hss.peer.disconnect(1);
  await expect.poll(() => hss.accepted).toHaveLength(2);
});

test('a redirect is followed to a configured peer, and to no other', async () => {
  const stranger = await scriptedHss();
  const strangers = `aaa://127.0.0.1:${stranger.port}`;
  const redirect = (...hosts) => ({ 'Result-Code': 3006, 'Redirect-Host': hosts });
  const [front, first, second] = await withTwoPeers(() => redirect(strangers, `aaa://${SECOND}:3868;transport=tcp`));
  await ok(front.as1.udr(state));
  expect(second.requests.map((it) => [it.get('Destination-Host'), hasTFlag(it)])).toEqual([[SECOND, false]]);
  second.reply = () => redirect(`aaa://${HSS}`);
  await refused(front.as1.udr(state), 421, 3006);
  first.reply = () => redirect(strangers);
  second.requests.length = 0;
  await refused(front.as1.udr(state), 421, 3006, { redirectHosts: [strangers] });
  expect([stranger.accepted, second.requests]).toEqual([[], []]);
});

const report =
  (number, type, percentage, seconds = 600) =>
  () =>
    success(undefined, {
      'OC-OLR': {
        'OC-Sequence-Number': unsigned64(number),
        'OC-Report-Type': type,
        'OC-Reduction-Percentage': percentage,
        'OC-Validity-Duration': seconds,
      },
    });

async function refusedOfTen(front) {
  let count = 0;
  for (let sent = 0; sent < 10; sent++) if ((await front.as1.udr(state)).status === 429) count++;
  return count;
}

test('an overload report thins the requests until a later one ends it', async () => {
  const hss = await scriptedHss();
  const front = await frontOf(hss);
  for (const [reply, share] of [
    [report(5, 0, 40), 4],
    [report(4, 0, 0), 4],
    [report(6, 0, 101), 4],
    [report(7, 0, 40, 0), 0],
  ]) {
    hss.reply = reply;
    while ((await front.as1.udr(state)).status !== 200);
    expect(await refusedOfTen(front)).toBe(share);
  }
  expect(hss.requests[0].names).toContain('OC-Supported-Features');
});

test("what a host's report holds back goes to another peer, and what a realm's does is refused", async () => {
  const [front, first, second] = await withTwoPeers(report(1, 0, 50));
  await ok(front.as1.udr(state));
  expect([await refusedOfTen(front), first.requests.length, second.requests.length]).toEqual([0, 6, 5]);
  first.reply = report(1, 1, 30);
  await ok(front.as1.udr(state));
  expect(await refusedOfTen(front)).toBe(3);
});

test("over TLS the peer's certificate must be from the CA, and for its Origin-Host", async () => {
  const issued = certificates(HSS, SECOND, FRONT);
  const reaches = async (shown, tls) => {
    const server = createServer({ ...issued[shown], ca: issued.ca, requestCert: true });
    const { port } = await scriptedHss(undefined, { server, tls: true });
    const front = await frontOf([], {
      upstream: { peers: [`${HSS}=aaas://127.0.0.1:${port}`], tls, reconnectSeconds: 5 },
    });
    return (await front.as1.udr(state)).code;
  };
  const own = { ...issued[FRONT], ca: issued.ca };
  expect(await reaches(HSS, own)).toBe(2001);
  expect([
    await reaches(SECOND, own),
    await reaches(HSS, issued[FRONT]),
    await reaches(HSS, { ca: issued.ca }),
  ]).toEqual([3002, 3002, 3002]);
});

test("startGateway takes the option upstream, and leaves out the sample lab's subscribers", async () => {
  const { port } = await scriptedHss();
  const gateway = await startGateway({ upstream: upstreamTo([port]) });
  try {
    expect(await gateway.admin.request('GET', '/v1/admin/subscribers')).toMatchObject({ subscribers: [] });
    expect(await (await gateway.client(AS1)).pull(state)).toMatchObject({ result: { code: 2001 } });
  } finally {
    await gateway.close();
  }
  for (const [changes, message] of [
    [{ peers: [] }, /upstream\.peers/],
    [{ peers: ['http://127.0.0.1'] }, /no TCP peer/],
    [{ realm: undefined }, /upstream\.realm/],
    [{ timeoutSeconds: 0 }, /upstream\.timeoutSeconds/],
    [{ tls: { ca: 'CERTIFICATE-----' } }, /aaas:/],
  ]) {
    await expect(startGateway({ lab: {}, upstream: upstreamTo([port], changes) })).rejects.toThrow(message);
  }
});
