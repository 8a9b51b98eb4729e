import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dataOf, ok, refused } from '../sh/support.ts';
import { repositoryXml } from '../support/diameter-as.ts';
import { holdCommit, touching } from '../support/hold.ts';
import { documentHss, experimental, frontOf, numbersIn, scriptedHss, shData, success } from '../support/hss.ts';
import { ALICE, AS1, AS2, STORES } from '../support/lab.ts';
import { startReceiver } from '../support/receiver.ts';

const state = { identity: ALICE, dataReference: 11 };
const stateXml = (value, more = '') =>
  shData(`<Sh-IMS-Data>${more}<IMSUserState>${value}</IMSUserState></Sh-IMS-Data>`);
const inSeconds = (seconds) => new Date(Math.ceil(Date.now() / 1000 + seconds) * 1000).toISOString();
const snrs = (hss, type) => hss.sent('SNR').filter((it) => it.get('Subs-Req-Type') === type);
const statesIn = (notifications) => dataOf(notifications).map(({ imsUserState }) => imsUserState);

async function start(options, hss?) {
  const peer = hss ?? (await documentHss());
  return [await frontOf(peer, options), peer];
}

/** Puts the clock forward for the rest of the test. */
function skip(seconds) {
  const now = Date.now.getMockImplementation?.() ?? Date.now;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + seconds * 1000);
  onTestFinished(() => spy.mockRestore());
}

describe('the subscription at the HSS ends with the last AS', () => {
  const ways = {
    unsubscribes: (front) => ok(front.as1.unsubscribe(state)),
    expires: () => skip(700),
    'is deleted': (front) => ok(front.admin('DELETE', `/v1/admin/application-servers/${AS1}`)),
    'loses its permission': (front) => ok(front.putServer({ originHost: AS1, permissions: { pull: [11] } })),
    'is reset with the lab': (front) => ok(front.admin('POST', '/v1/admin/reset', {})),
    'answers 5107': async (front, hss) => {
      await hss.push(ALICE, stateXml(2));
      await front.as1.answer((await front.as1.fetch())[0].id, 5107);
    },
    'has it ended by the admin': async (front) => {
      const [{ id, subscriberId }] = (await ok(front.admin('GET', `/v1/admin/subscriptions?identity=${ALICE}`)))
        .subscriptions;
      await ok(front.admin('DELETE', `/v1/admin/subscribers/${subscriberId}/subscriptions/${id}`));
    },
  };

  test.each(Object.keys(ways))('when that %s', async (way) => {
    const [front, hss] = await start();
    await ok(front.as2.snr(state));
    await ok(front.as1.snr({ ...state, expiryTime: inSeconds(600) }));
    await ok(front.as2.unsubscribe(state));
    await front.idle();
    expect(snrs(hss, 1)).toEqual([]);
    await ways[way](front, hss);
    await expect.poll(() => snrs(hss, 1).map((it) => it.get('Data-Reference'))).toEqual([11]);
    expect(await hss.push(ALICE, stateXml(1))).toBe('E5107');
  });
});

test('the HSS is asked for the latest expiry of all, and what it grants for less is renewed', async () => {
  const [front, hss] = await start();
  const [late, early] = [inSeconds(3600), inSeconds(600)];
  hss.reply = () => success(undefined, { 'Expiry-Time': new Date(inSeconds(100)) });
  expect(await ok(front.as1.snr({ ...state, expiryTime: late }))).toMatchObject({ expiryTime: late });
  expect(await ok(front.as2.snr({ ...state, expiryTime: early }))).toMatchObject({ expiryTime: early });
  const asked = () => snrs(hss, 0).map((it) => it.get('Expiry-Time')?.toISOString());
  await front.idle();
  expect(asked()).toEqual([late, late]);
  skip(60);
  await expect.poll(asked).toEqual([late, late, late]);
  await ok(front.as3.snr(state));
  expect(asked()[3]).toBeUndefined();
});

test('reads that keep failing do not put off a renewal', async () => {
  const reply = ({ command }) =>
    command === 308 ? success(undefined, { 'Expiry-Time': new Date(inSeconds(1000)) }) : { 'Result-Code': 5012 };
  const [front, hss] = await start(undefined, await scriptedHss(reply));
  await ok(front.as1.snr(state));
  await hss.push(ALICE, '<Sh-Data>');
  // The reads come ever less often, the last of them 20 s before the renewal is due.
  for (const seconds of [0, 60, 60, 60, 60, 60, 60, 60, 60, 25]) {
    skip(seconds);
    await front.idle();
  }
  expect(snrs(hss, 0)).toHaveLength(2);
});

describe('a subscription is made again', () => {
  async function subscribed(cea) {
    const hss = await documentHss({ cea });
    const [front] = await start({ upstream: { watchdogSeconds: 0.5 } }, hss);
    await ok(front.as1.watch(ALICE, 's'));
    return [front, hss];
  }

  test.each([
    ['after a lost connection, if the HSS has no Origin-State-Id', undefined, undefined, 2],
    ['if that has changed', 7, 8, 2],
    ['but not if that is the same', 7, 7, 1],
  ])('%s; a change that was missed is told', async (_, before, after, count) => {
    const [front, hss] = await subscribed({ 'Origin-State-Id': before });
    Object.assign(hss, { cea: { 'Origin-State-Id': after }, document: [1, '<missed/>'] });
    await hss.peer.close();
    expect([numbersIn(await front.as1.take(1)), snrs(hss, 0).length]).toEqual([[1], count]);
    expect([await hss.pushDocument(), await front.as1.take()]).toEqual([2001, []]);
  });

  const restarted = { 'Origin-State-Id': 8 };
  test.each([
    ['a DWR', (hss) => hss.peer.request('DWR', restarted)],
    ['a DWA', (hss) => Object.assign(hss, { dwa: restarted })],
    ['a PNR', (hss) => hss.push(ALICE, stateXml(1), restarted)],
    [
      'an answer',
      (hss, front) => {
        hss.reply = (request) => ({ ...hss.answer(request), ...restarted });
        return front.as1.udr(state);
      },
    ],
  ])('when %s shows a new Origin-State-Id', async (_, show) => {
    const [front, hss] = await subscribed({ 'Origin-State-Id': 7 });
    await show(hss, front);
    await expect.poll(() => snrs(hss, 0)).toHaveLength(2);
    await front.idle();
    expect(snrs(hss, 0)).toHaveLength(2);
  });

  test.each(['after', 'before'])('at the next peer, when the first is lost %s the AS has its answer', async (when) => {
    const peers = [await documentHss(), await documentHss({ originHost: 'hss2.ims.example.net' })];
    const front = await frontOf(peers);
    await expect.poll(() => peers[1].peer?.inbox.length).toBeGreaterThan(0);
    await peers[1].peer.request('DWR');
    // The AS's answer waits for the read that goes with the SNR.
    if (when === 'before') peers[0].reply = (request) => (request.command === 308 ? success() : undefined);
    const subscribing = ok(front.as1.snr(state));
    await (when === 'after' ? subscribing : expect.poll(() => snrs(peers[0], 0)).toHaveLength(1));
    await peers[0].peer.request('DWR');
    peers[0].cea = { 'Result-Code': 3010 };
    await peers[0].peer.close();
    await subscribing;
    await expect.poll(() => snrs(peers[1], 0)).toHaveLength(1);
  });

  test.each(STORES)("after the front's own restart on %s, and its lane goes on", async (store) => {
    const [front, hss] = await start({ store });
    await ok(front.as1.watch(ALICE, 's'));
    await hss.change('<one/>');
    await front.restart();
    await expect.poll(() => snrs(hss, 0)).toHaveLength(2);
    await hss.change('<two/>');
    const [first, second] = await front.as1.take(2);
    expect([numbersIn([first, second]), second.lane, second.version > first.version]).toEqual([
      [1, 2],
      first.lane,
      true,
    ]);
  });

  test('and the PNRs that the HSS has kept come before what is read', async () => {
    const [front, hss] = await subscribed();
    hss.document = [3, '<three/>'];
    await front.restart();
    await front.idle();
    await hss.push(ALICE, repositoryXml(['s', 1, '<one/>']));
    await front.idle();
    skip(6);
    await front.idle();
    skip(6);
    expect(numbersIn(await front.as1.take(2))).toEqual([1, 3]);
  });

  test.each([
    [5001, { deletedIdentities: { imsPublicIdentity: [ALICE] } }],
    [5106, { repositoryData: [{ serviceIndication: 's', sequenceNumber: 1 }] }],
  ])('and ends, with a notification, only if the HSS keeps answering %i', async (code, userData) => {
    const [front, hss] = await subscribed();
    hss.reply = () => experimental(code);
    await front.restart();
    await front.idle();
    expect([await front.as1.take(), (await front.as1.subscriptions()).length]).toEqual([[], 1]);
    skip(16);
    expect([dataOf(await front.as1.take(1)), await front.as1.subscriptions()]).toEqual([[userData], []]);
  });

  test('if a 5107 may have crossed it', async () => {
    const [front, hss] = await start();
    await hss.push(ALICE, stateXml(1));
    await ok(front.as1.snr(state));
    skip(3);
    await expect.poll(() => snrs(hss, 0)).toHaveLength(2);
  });

  test('if unsubscribing has failed', async () => {
    const [front, hss] = await subscribed();
    hss.reply = (request) => (request.get('Subs-Req-Type') === 1 ? { 'Result-Code': 5012 } : hss.answer(request));
    await refused(front.as1.unsubscribe({ identity: ALICE, dataReference: 0, serviceIndication: 's' }), 503, 5012);
    await expect.poll(() => snrs(hss, 0)).toHaveLength(2);
  });
});

describe('a PNR', () => {
  test('is acknowledged only once it is stored, and is told once if that fails halfway', async () => {
    const [front, hss] = await start();
    await ok(front.as1.snr(state));
    for (const kind of ['outbox', 'upstream']) {
      const held = holdCommit(front.core.store, touching(kind));
      const answer = hss.push(ALICE, stateXml(1));
      await held.reached;
      held.release(new Error('the disk is full'));
      expect(await answer).toBe(3004);
    }
    expect([await hss.push(ALICE, stateXml(1)), statesIn(await front.as1.take())]).toEqual([2001, ['REGISTERED']]);
  });

  test('that is repeated is not told again, even after another', async () => {
    const [front, hss] = await start();
    await ok(front.as1.snr(state));
    await ok(front.as1.watch(ALICE, 's'));
    const first = (flags) => hss.push(ALICE, stateXml(1), { 'Session-Id': 'hss;1' }, { endToEnd: 1, flags });
    const pushes = [
      () => first(0xc0),
      () => hss.push(ALICE, stateXml(1)),
      () => hss.push(ALICE, stateXml(0)),
      () => first(0xd0),
    ];
    for (const push of pushes) expect(await push()).toBe(2001);
    expect(statesIn(await front.as1.take())).toEqual(['REGISTERED', 'NOT_REGISTERED']);
    for (const content of ['<one/>', '<two/>']) await hss.change(content);
    await hss.push(ALICE, repositoryXml(['s', 1, '<one/>']));
    await front.idle();
    expect(numbersIn(await front.as1.take())).toEqual([1, 2]);
  });

  test('tells each AS only what it has subscribed to, by webhook too; what nobody wants gets 5107', async () => {
    const [front, hss] = await start();
    const receiver = await startReceiver();
    onTestFinished(receiver.close);
    await ok(front.putServer({ originHost: AS2, permissions: 'all', webhook: { url: receiver.url } }));
    await ok(front.as1.snr({ ...state, dataReference: [11, 12] }));
    await ok(front.as2.snr({ ...state, dataReference: 12 }));
    expect(await hss.push(`${ALICE};user=phone`, stateXml(1, '<SCSCFName>sip:s</SCSCFName><IMSI>1</IMSI>'))).toBe(2001);
    expect(dataOf(await front.as1.take())).toEqual([{ imsUserState: 'REGISTERED', scscfName: 'sip:s' }]);
    await expect.poll(() => dataOf(receiver.accepted)).toEqual([{ scscfName: 'sip:s' }]);
    expect([await hss.pushDocument(), await hss.push('sip:bob@ims.example.net', stateXml(1))]).toEqual([
      'E5107',
      'E5107',
    ]);
  });

  test("does not give one server's filter criteria to another", async () => {
    const [front, hss] = await start();
    await ok(front.as1.snr({ identity: ALICE, dataReference: 13, serverName: 'sip:one' }));
    await ok(front.as3.snr({ identity: ALICE, dataReference: 13, serverName: 'sip:three' }));
    const server = '<ApplicationServer><ServerName>sip:one;lr</ServerName></ApplicationServer>';
    await hss.push(
      ALICE,
      shData(`<IFCs><InitialFilterCriteria><Priority>1</Priority>${server}</InitialFilterCriteria></IFCs>`),
    );
    await front.idle();
    expect([await front.as1.take(), await front.as3.take()]).toMatchObject([[{ serverName: ['sip:one'] }], []]);
  });

  test('that cannot be read gets 5100, with the cause in the trace', async () => {
    const [front, hss] = await start(undefined, await scriptedHss());
    await ok(front.as1.snr(state));
    expect(await hss.push(ALICE, '<Sh-Data>')).toBe('E5100');
    expect((await front.trace()).map(({ rule }) => rule)).toContainEqual(expect.stringMatching(/PNR.*not well-formed/));
  });

  test('that cannot be read has the data read instead', async () => {
    const [front, hss] = await start();
    await ok(front.as1.watch(ALICE, 's'));
    hss.document = [1, '<one/>'];
    expect(await hss.push(ALICE, '<Sh-Data>')).toBe('E5100');
    await front.idle();
    expect(numbersIn(await front.as1.take())).toEqual([1]);
  });

  test('with an address that is none is passed on as it is', async () => {
    const [front, hss] = await start();
    await ok(front.as1.snr({ identity: ALICE, dataReference: 22 }));
    await hss.push(ALICE, shData('<IPv6Prefix>None</IPv6Prefix>'));
    expect(dataOf(await front.as1.take())).toEqual([{ ipv6Prefix: 'None' }]);
  });
});

test('the data is read for an AS that asked for it, if the SNA has none', async () => {
  const [front] = await start();
  expect((await ok(front.as1.watch(ALICE, 's', { sendData: true }))).userData.repositoryData).toMatchObject([
    { sequenceNumber: 0 },
  ]);
});
