import { expect, onTestFinished, test, vi } from 'vitest';
import { pointerKey, subscriptionsOf } from '../../lib/store/keys.ts';
import { names, ok, onOwnStores } from '../sh/support.ts';
import { deferred } from '../support/deferred.ts';
import { overtake, stopAtCommit } from '../support/races.ts';

// Provisioning while ASs are at work. Each race is forced, by stopping one side just before its commit.

const PROFILE = /"sk":"subscriber#[^"]*","data":\{"profile"/;
const MOVE_ENDS = /^\[\{"revise":\{"pk":"default#subscriber#(?!.*movingTo)/;
const texts = (notifications) => notifications.map(({ userData }) => userData.repositoryData[0].serviceData);

onOwnStores((lab, store) => {
  /** A subscriber with the identities `sip` and `tel`, which `join` makes aliases and `split` does not. */
  async function pair(start) {
    const it = names();
    const entry = (aliasGroup, more) => ({
      id: it.id,
      privateIdentities: [{ id: it.impi }],
      publicIdentities: [it.sip, it.tel].map((uri) => ({ uri, aliasGroup })),
      ...more,
    });
    const user = {
      ...it,
      entry,
      join: (more) => lab.put(entry('both', more)),
      split: (more) => lab.put(entry(undefined, more)),
    };
    if (start) await ok(user[start]());
    return user;
  }
  const text = async (identity, service = 'a') => (await lab.as1.read(identity, service))?.serviceData;
  const write = (identity, number, content = `<n>${number}</n>`) => lab.as1.write(identity, 'a', number, content);

  test('a document that is created while its identity joins an alias is kept, whichever commits first', async () => {
    const early = await pair('split');
    await overtake(lab, PROFILE, early.join, () => ok(write(early.tel, 0)));
    const late = await pair('split');
    const [answer] = await overtake(lab, /<n>0/, () => write(late.tel, 0), late.join);
    expect(answer.code).toBe(2001);
    for (const uri of [early.sip, early.tel, late.sip, late.tel]) expect(await text(uri)).toBe('<n>0</n>');
  });

  test('a join is refused if a document that is created meanwhile differs from that of the alias', async () => {
    const user = await pair('split');
    await ok(write(user.sip, 0, '<sip/>'));
    const [answer] = await overtake(lab, PROFILE, user.join, () => ok(write(user.tel, 0, '<tel/>')));
    expect(answer.status).toBe(409);
    expect([await text(user.sip), await text(user.tel)]).toEqual(['<sip/>', '<tel/>']);
  });

  test.each([
    ['before it is held', / held/],
    ['after it is held', PROFILE],
  ])('a join is refused if one of two equal documents is updated %s', async (_, moment) => {
    const user = await pair('split');
    for (const uri of [user.sip, user.tel]) await ok(write(uri, 0));
    const [answer] = await overtake(lab, moment, user.join, () => ok(write(user.sip, 1)));
    expect(answer.status).toBe(409);
    await ok(write(user.tel, 1, '<tel/>'));
    expect([await text(user.sip), await text(user.tel)]).toEqual(['<n>1</n>', '<tel/>']);
  });

  test('an update that a split overtakes reaches the identity that it named, and only that', async () => {
    const user = await pair('join');
    await ok(write(user.sip, 0));
    const [answer] = await overtake(lab, /<n>1/, () => write(user.tel, 1), user.split);
    expect(answer.code).toBe(2001);
    expect([await text(user.sip), await text(user.tel)]).toEqual(['<n>0</n>', '<n>1</n>']);
  });

  test('an update that lands as the move begins is in both copies', async () => {
    const user = await pair('join');
    await ok(write(user.sip, 0));
    const update = stopAtCommit(lab, /<n>1/);
    const updating = write(user.tel, 1);
    await update.reached;
    await overtake(lab, / held/, user.split, async () => {
      update.release();
      await ok(updating);
    });
    expect([await text(user.sip), await text(user.tel)]).toEqual(['<n>1</n>', '<n>1</n>']);
  });

  test('a subscription that is made during a split is notified, whichever commits first', async () => {
    const [early, late, as] = [await pair('join'), await pair('join'), await lab.server()];
    for (const { sip } of [early, late]) await ok(write(sip, 0));
    await overtake(lab, PROFILE, early.split, () => ok(as.watch(early.tel, 'a')));
    const [answer] = await overtake(lab, /#subscription#/, () => as.watch(late.tel, 'a'), late.split);
    expect(answer.code).toBe(2001);
    for (const { sip, tel } of [early, late]) await ok(write(sip, 1, '<sip/>')).then(() => ok(write(tel, 1)));
    expect(texts(await as.heard())).toEqual(['<n>1</n>', '<n>1</n>']);
  });

  test('a subscription is refused if its document or its subscriber goes before it is stored', async () => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    const subscribing = (request, between) => overtake(lab, /#subscription#/, request, between);
    const [absent] = await subscribing(
      () => as.watch(user.sip, 'a'),
      () => ok(lab.as1.write(user.sip, 'a', 1)),
    );
    const [unknown] = await subscribing(
      () => as.snr({ identity: user.sip, dataReference: 11 }),
      () => ok(lab.admin('DELETE', `/v1/admin/subscribers/${user.id}`)),
    );
    expect([absent.code, unknown.code]).toEqual([5106, 5001]);
  });

  test('an unsubscription during a move stays one', async () => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    await ok(as.watch(user.tel, 'a'));
    const leaving = stopAtCommit(lab, /1970-/);
    const left = as.unsubscribe({ identity: user.tel, dataReference: 0, serviceIndication: 'a' });
    await leaving.reached;
    await overtake(lab, /"laneKey"/, user.split, async () => {
      leaving.release();
      await ok(left);
    });
    await ok(write(user.tel, 1));
    expect(await as.heard()).toEqual([]);
  });

  test.each([
    ['wait to be pulled', false],
    ['are not dispatched yet', true],
  ])('updates that %s keep their order, and their lane, through a split and a join', async (_, lags) => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    await ok(as.watch(user.tel, 'a'));
    const resume = lags ? lab.holdDispatch() : () => {};
    for (const n of [1, 2]) await ok(write(user.tel, n));
    await ok(user.split());
    for (const uri of [user.tel, user.sip]) await ok(write(uri, 3));
    await ok(user.join());
    await ok(write(user.sip, 4));
    resume();
    await lab.dispatched();
    const heard = await as.take(4);
    expect(texts(heard)).toEqual([1, 2, 3, 4].map((n) => `<n>${n}</n>`));
    expect(new Set(heard.map(({ lane }) => lane)).size).toBe(1);
    expect(heard.every(({ version }, at) => at === 0 || version > heard[at - 1].version)).toBe(true);
    expect(await as.heard()).toEqual([]);
  });

  test('a change in the new place waits for those in the old, which a stream may bring later', async () => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    await ok(as.watch(user.tel, 'a'));
    const resume = lab.holdDispatch();
    const [item] = await lab.documents(user.id);
    await ok(write(user.tel, 1));
    await ok(user.split());
    const copies = (await lab.documents(user.id)).filter(({ sk }) => sk !== item.sk);
    await ok(write(user.tel, 2));
    for (const before of copies) await lab.dispatchNow({ before, after: await lab.core.store.get(before) });
    expect(await as.fetch()).toEqual([]);
    resume();
    expect(texts(await as.take(2))).toEqual(['<n>1</n>', '<n>2</n>']);
  });

  test.each([0, 1, 2, 3])('a move that is cut off at its step %i is finished by the next request', async (skip) => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    await ok(as.watch(user.tel, 'a'));
    const stop = stopAtCommit(lab, /^\[\{"check":\{"pk":"default#subscriber#/, { skip });
    const splitting = user.split();
    await stop.reached;
    stop.crash();
    expect((await splitting).status).toBe(500);
    await ok(write(user.tel, 1));
    expect([await text(user.sip), await text(user.tel)]).toEqual(['<n>0</n>', '<n>1</n>']);
    expect(texts(await as.heard())).toEqual(['<n>1</n>']);
  });

  /** Leaves a split with all of its work done but the last commit. */
  async function cutOffSplit(user) {
    const stop = stopAtCommit(lab, MOVE_ENDS);
    const splitting = user.split();
    await stop.reached;
    stop.crash();
    await splitting;
  }

  test('a document is kept whose creation finishes one move and then meets the next', async () => {
    const user = await pair('join');
    await cutOffSplit(user);
    const [reached, released] = [deferred(), deferred()];
    const get = lab.core.store.get.bind(lab.core.store);
    let pointerReads = 0;
    const spy = vi.spyOn(lab.core.store, 'get').mockImplementation(async (key) => {
      if (key.pk === pointerKey('default', user.tel).pk && ++pointerReads === 2) {
        reached.resolve();
        await released.promise;
      }
      return get(key);
    });
    onTestFinished(() => spy.mockRestore());
    const creating = write(user.tel, 0);
    await reached.promise;
    await overtake(lab, MOVE_ENDS, user.join, async () => {
      released.resolve();
      await ok(creating);
    });
    expect(await text(user.tel)).toBe('<n>0</n>');
  });

  test.each([
    [
      'an export',
      async (id) => (await lab.admin('GET', '/v1/admin/export')).body.subscribers.find((it) => it.id === id),
    ],
    ['a listing', (id) => ok(lab.admin('GET', `/v1/admin/subscribers/${id}/repository-data`))],
  ])('%s has the documents of a move that was cut off, once their old places have expired', async (_, read) => {
    const user = await pair('join');
    await ok(write(user.sip, 0));
    await cutOffSplit(user);
    const expiring = (await lab.documents(user.id)).filter(({ ttl }) => ttl);
    await lab.core.store.commit(expiring.map(({ pk, sk }) => ({ delete: { pk, sk } })));
    expect((await read(user.id)).repositoryData?.map(({ identity }) => identity)).toEqual([user.sip, user.tel]);
  });

  test('a move keeps the mark of an unsubscription for as long as a notification may wait', async () => {
    const [user, as] = [await pair('join'), await lab.server()];
    await ok(write(user.sip, 0));
    await ok(as.watch(user.tel, 'a'));
    await ok(as.unsubscribe({ identity: user.tel, dataReference: 0, serviceIndication: 'a' }));
    await ok(user.split());
    const { pk, sk } = subscriptionsOf('default', user.id);
    const [mark] = await lab.core.store.query(pk, sk);
    expect(mark?.ttl * 1000).toBeGreaterThan(Date.now() + 72 * 3_600_000);
  });

  test.runIf(store === 'embedded')('aliases join in the PUT that replaces all other identities', async () => {
    const user = await pair();
    const withOthers = (aliasGroup, name) => {
      const others = Array.from({ length: 88 }, (_, n) => ({ uri: `sip:${user.id}.${name}${n}@example.net` }));
      return { publicIdentities: [...user.entry(aliasGroup).publicIdentities, ...others] };
    };
    await ok(user.split(withOthers(undefined, 'old')));
    await ok(user.join(withOthers('both', 'new')));
    expect((await lab.as1.udr({ identity: `sip:${user.id}.old87@example.net`, dataReference: 11 })).code).toBe(5001);
  });

  test('a join is refused if a differing document is created through an alias that it removes', async () => {
    const user = await pair();
    const home = [user.tel, user.work].map((uri) => ({ uri, aliasGroup: 'home' }));
    await ok(user.split({ publicIdentities: [{ uri: user.sip }, ...home] }));
    await ok(write(user.sip, 0, '<sip/>'));
    const [answer] = await overtake(lab, PROFILE, user.join, () => ok(write(user.work, 0, '<work/>')));
    expect([answer.status, await text(user.tel)]).toEqual([409, '<work/>']);
  });

  test('a step of a move that runs late touches nothing that was written since', async () => {
    const user = await pair('join');
    for (const n of [0, 1]) await ok(write(user.sip, n));
    await overtake(lab, /"versionBelow":3/, user.split, async () => {
      for (const uri of [user.sip, user.tel]) await ok(lab.as1.write(uri, 'a', 2));
      await ok(lab.admin('DELETE', `/v1/admin/subscribers/${user.id}`));
      await lab.dispatched();
    });
    expect((await lab.documents(user.id)).filter(({ ttl }) => ttl === undefined)).toEqual([]);
  });

  test('aliases with many documents split and join again, and a deleted one stays deleted', async () => {
    const services = Array.from({ length: store === 'embedded' ? 150 : 3 }, (_, n) => `s${n}`);
    const repositoryData = services.map((serviceIndication) => ({
      serviceIndication,
      serviceData: `<${serviceIndication}/>`,
    }));
    const user = await pair();
    await ok(user.join({ repositoryData }));
    await ok(lab.as1.write(user.sip, 's0', 1));
    const listed = async () =>
      (await ok(lab.admin('GET', `/v1/admin/subscribers/${user.id}/repository-data`))).repositoryData;
    await ok(user.split({ repositoryData }));
    expect(await listed()).toHaveLength(2 * (services.length - 1));
    await ok(user.join());
    expect(await listed()).toHaveLength(services.length - 1);
    expect([await text(user.tel, 's0'), await text(user.tel, 's2')]).toEqual([undefined, '<s2/>']);
  });

  test('a new subscriber whose seeds take several commits is served whole or not at all', async () => {
    const [user, as] = [await pair(), await lab.server()];
    const services = Array.from({ length: 50 }, (_, n) => `s${n}`);
    const seeds = {
      repositoryData: services.map((serviceIndication) => ({ serviceIndication, serviceData: '' })),
      subscriptions: services.map((serviceIndication) => ({
        originHost: as.host,
        identity: user.tel,
        dataReference: 0,
        serviceIndication,
      })),
    };
    const stop = stopAtCommit(lab, PROFILE);
    const creating = user.join(seeds);
    await stop.reached;
    expect((await lab.as1.udr({ identity: user.sip, dataReference: 11 })).code).toBe(5001);
    stop.crash();
    await creating;
    expect((await user.join(seeds)).status).toBe(201);
    expect(await lab.documents(user.id)).toHaveLength(50);
    expect(await as.subscriptions()).toHaveLength(50);
    await ok(lab.as1.write(user.sip, 's49', 1, '<told/>'));
    expect(texts(await as.heard())).toEqual(['<told/>']);
  });

  test.runIf(store === 'embedded')('a creation that is overtaken while it stages replaces nothing unseen', async () => {
    const user = await pair();
    const repositoryData = Array.from({ length: 120 }, (_, n) => ({ serviceIndication: `s${n}`, serviceData: '<s/>' }));
    const [answer] = await overtake(
      lab,
      PROFILE,
      () => user.join({ repositoryData }),
      async () => {
        await ok(user.join());
        await ok(write(user.sip, 0));
      },
    );
    expect(answer.status).toBe(200);
    expect([await text(user.tel), await text(user.tel, 's119')]).toEqual(['<n>0</n>', '<s/>']);
  });

  test.runIf(store === 'embedded')('nor is it served without the seeds that a rival has discarded', async () => {
    const [user, owner] = [await pair(), await pair('join')];
    const repositoryData = Array.from({ length: 120 }, (_, n) => ({ serviceIndication: `s${n}`, serviceData: '<s/>' }));
    const rival = () => user.join({ publicIdentities: [{ uri: owner.sip }] });
    const answers = await overtake(lab, PROFILE, () => user.join({ repositoryData }), rival);
    expect(answers.map(({ status }) => status)).toEqual([201, 409]);
    expect(await text(user.tel, 's119')).toBe('<s/>');
  });

  test('a PUT brings back a pointer that was lost', async () => {
    const user = await pair('join');
    await lab.core.store.commit([{ delete: pointerKey('default', user.tel) }]);
    await ok(user.join());
    expect((await lab.as1.udr({ identity: user.tel, dataReference: 11 })).code).toBe(2001);
  });
});
