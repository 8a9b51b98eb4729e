import { expect, onTestFinished, vi } from 'vitest';
import { subscriptionsOf } from '../../lib/store/keys.ts';
import { dataOf, ok, onEachStore, SCSCF, shared } from '../sh/support.ts';
import { testOn } from '../support/front-exceptions.ts';
import { itemsQueried, overtake } from '../support/races.ts';

// What becomes of a notification between the change and its delivery.

function moveClock(milliseconds) {
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: Date.now() + milliseconds });
  onTestFinished(() => void vi.useRealTimers());
}

onEachStore((lab, store) => {
  const test = testOn(store);
  const register = (user) => lab.happens('register', user.sip, { scscfName: SCSCF }).then(lab.dispatched);
  async function watched() {
    const [user, as] = [await lab.user(), await lab.server()];
    await ok(lab.as1.write(user.sip, 'a', 0, '<n>0</n>'));
    await ok(as.watch(user.sip, 'a'));
    const change = (n) => ok(lab.as1.write(user.sip, 'a', n, `<n>${n}</n>`)).then(lab.dispatched);
    const leave = () => ok(as.unsubscribe({ identity: user.sip, dataReference: 0, serviceIndication: 'a' }));
    const heard = async () => (await as.heard()).map(({ userData }) => userData.repositoryData[0].sequenceNumber);
    return { user, as, change, leave, heard };
  }

  test('nothing older than the subscription is sent, and nothing after it', async () => {
    const { user, as, change, leave, heard } = await watched();
    await change(1);
    await leave();
    await change(2);
    await ok(as.watch(user.sip, 'a'));
    await change(3);
    expect(await heard()).toEqual([3]);
    await change(4);
    await leave();
    expect(await heard()).toEqual([]);
  });

  test('a merged notification loses the part whose subscription has expired', async () => {
    const [user, as] = [await lab.user(), await lab.server()];
    await as.subscribe(user.sip, 11);
    await as.subscribe(user.sip, 12, { expiryTime: new Date(Date.now() + 60_000).toISOString() });
    await register(user);
    moveClock(61_000);
    expect(await as.take()).toMatchObject([
      { dataReferences: ['IMSUserState'], userData: expect.not.objectContaining({ scscfName: SCSCF }) },
    ]);
  });

  test.each([
    ['permission is withdrawn', (as) => as.permit({ subscribe: ['IMSUserState'] })],
    ['subscription is ended', (as, user) => ok(as.unsubscribe({ identity: user.sip, dataReference: 12 }))],
  ])('and the part whose %s', async (_, end) => {
    const [user, as] = [await lab.user(), await lab.server()];
    await as.subscribe(user.sip, [11, 12]);
    await register(user);
    await end(as, user);
    const heard = await as.take();
    expect([heard[0].dataReferences, dataOf(heard)]).toEqual([['IMSUserState'], [{ imsUserState: 'REGISTERED' }]]);
  });

  test('User-Name tells subscriptions apart only where it chooses the data', async () => {
    const [user, family, as] = [await lab.user(), await lab.user(shared), await lab.server()];
    await as.subscribe(user.sip, [11, 28], { privateIdentity: user.impi });
    await ok(as.unsubscribe({ identity: user.sip, dataReference: [11, 28] }));
    for (const privateIdentity of [family.impi, family.otherImpi])
      await as.subscribe(family.sip, [11, 28], { privateIdentity });
    expect(await as.subscriptions()).toHaveLength(3);
    await ok(as.unsubscribe({ identity: family.sip, dataReference: [11, 28], privateIdentity: family.impi }));
    expect(await as.subscriptions()).toMatchObject([
      { dataReference: 'UE-SRVCC-Capability', privateIdentity: family.otherImpi },
    ]);
  });

  test('a renewal in other words keeps the lane', async () => {
    const { user, as, change } = await watched();
    await change(1);
    await ok(as.watch(user.sip, 'a', { privateIdentity: user.impi }));
    await change(2);
    const [first, second] = await as.heard();
    expect(second).toMatchObject({ lane: first.lane, privateIdentity: user.impi });
  });

  test('a clock that is set back does not stretch the wait for a retry', async () => {
    const { as, change } = await watched();
    await change(1);
    const [{ id }] = await as.fetch();
    await ok(as.answer(id, 5012));
    moveClock(-3_600_000);
    expect(await as.fetch(5)).toMatchObject([{ id }]);
  });

  test('a replay that a delivery overtakes does not bring the notification back', async () => {
    const { as, change } = await watched();
    await change(1);
    const [{ id }] = await as.fetch();
    const replay = () => lab.admin('POST', `/v1/admin/deliveries/${as.host}/${id}/replay`);
    const [answer] = await overtake(lab, /replayedAt/, replay, () => ok(as.answer(id)));
    expect([answer.status, await as.fetch()]).toEqual([404, []]);
  });

  test('a change that cannot be dispatched is set aside for the operator, and holds up nothing', async () => {
    const [{ user, as }, other] = [await watched(), await lab.server()];
    for (const server of [as, other]) await server.subscribe(user.sip, 11);
    const { pk, sk } = subscriptionsOf('default', user.id);
    const stored = await lab.core.store.query(pk, sk);
    const item = stored.find(({ data }) => data.originHost === as.host && data.dataReference === 'IMSUserState');
    await lab.core.store.commit([{ put: { ...item, data: { ...item.data, identity: null } } }]);
    await register(user);
    await ok(lab.as1.write(user.sip, 'a', 1, '<n>1</n>'));
    expect(await other.heard()).toMatchObject([{ dataReferences: ['IMSUserState'] }]);
    expect(await as.heard()).toMatchObject([{ dataReferences: ['RepositoryData'] }]);
    expect((await ok(lab.admin('GET', '/v1/undispatched'))).changes).toMatchObject([
      { lab: 'default', subscriberId: user.id, originHost: as.host, cause: expect.stringContaining('TypeError') },
    ]);
  });

  test("a change and an SNR read no more for the subscriptions to the subscriber's other documents", async () => {
    const as = await lab.server();
    const services = Array.from({ length: store === 'embedded' ? 300 : 20 }, (_, n) => `s${n}`);
    const user = await lab.user(({ sip: identity }) => ({
      repositoryData: services.map((serviceIndication) => ({ serviceIndication, serviceData: '' })),
      subscriptions: services.map((serviceIndication) => ({
        originHost: as.host,
        identity,
        dataReference: 0,
        serviceIndication,
      })),
    }));
    const count = (work) => itemsQueried(lab, '#subscription#', work);
    expect(await count(() => ok(as.watch(user.sip, 's7')))).toBeLessThan(10);
    expect(await count(() => ok(lab.as1.write(user.sip, 's7', 1, '<a/>')).then(lab.dispatched))).toBeLessThan(10);
    expect(await as.heard()).toHaveLength(1);
    await user.remove();
    expect((await as.heard()).every(({ userData }) => userData.deletedIdentities)).toBe(true);
    expect(await as.subscriptions()).toEqual([]);
  });

  test.runIf(store === 'embedded')(
    'a fan-out is written a megabyte or two at a time, and reaches every AS',
    async () => {
      const user = await lab.user({ repositoryData: [{ serviceIndication: 'a', serviceData: '' }] });
      const servers = await Promise.all(Array.from({ length: 60 }, () => lab.server()));
      await Promise.all(servers.map((as) => ok(as.watch(user.sip, 'a'))));
      const { commit } = lab.core.store;
      let [now, most] = [0, 0];
      const spy = vi.spyOn(lab.core.store, 'commit').mockImplementation(async (writes) => {
        const bytes = JSON.stringify(writes).length;
        now += bytes;
        most = Math.max(most, now);
        return commit(writes).finally(() => {
          now -= bytes;
        });
      });
      await ok(lab.as1.write(user.sip, 'a', 1, 'x'.repeat(65_000))).then(lab.dispatched);
      spy.mockRestore();
      expect(most).toBeLessThan(2_000_000);
      for (const as of servers) expect(await as.fetch()).toHaveLength(1);
    },
  );
});
