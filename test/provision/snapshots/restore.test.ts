import { describe, expect, test } from 'vitest';
import { applyLabFile } from '../../../lib/import/import.ts';
import { unavailable } from '../../../lib/store/store.ts';
import { ok, recordWrites, travel, useGateway } from '../../lab/support.ts';
import { deferred } from '../../support/deferred.ts';
import { holdCommit, otherProcess } from '../../support/hold.ts';
import { AS1, AS2, AS3, STORES, subscriber } from '../../support/lab.ts';
import { stopAtCommit } from '../../support/races.ts';
import { ANN, ANN_WORK, ASYNC, ann, BOB, newLab, STATE, writing } from './support.ts';

const CY = 'sip:cy@ims.example.net';

describe.each(STORES)('a restore on %s', (store) => {
  const gateway = useGateway({ store, lab: {} });

  test('makes the lab what it was, even if it is cut off, and notifies nobody', async () => {
    const lab = await newLab(gateway, { quotas: { subscribers: 2 } });
    await lab.event('register', ANN);
    await lab.as2.take(1);
    const before = await lab.contents();
    const taken = await lab.admin('PUT', 'snapshots/base');
    expect([taken.status, taken.body]).toEqual([
      201,
      {
        name: 'base',
        createdAt: expect.any(String),
        subscribers: 2,
        serviceProfiles: 0,
        documents: 2,
        subscriptions: 2,
      },
    ]);

    const once = { 'Idempotency-Key': 'once' };
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<changed/>', once));
    await ok(lab.as1.write(ANN, 'added', 0, '<added/>'));
    await ok(lab.as2.watch(ANN, 'added'));
    await lab.event('deregister', ANN);
    await ok(lab.as2.unsubscribe(STATE));
    await lab.remove('bob');
    await lab.put(subscriber('ann', ANN, BOB));
    await lab.put(subscriber('cy', CY, ANN_WORK));
    await gateway.dispatched();
    const { key } = await ok(lab.admin('PUT', `application-servers/${AS3}`, { permissions: 'all' }));

    const other = otherProcess(gateway);
    holdCommit(other.store, writing('subscriber#bob')).release(unavailable(new Error('down')));
    const cutOff = await other.call(lab.adminKey, 'POST', '/v1/admin/snapshots/base/restore');
    expect(cutOff.status).toBe(503);
    expect(await lab.finish(cutOff)).toMatchObject({ kind: 'restore', status: 'succeeded' });

    await gateway.dispatched();
    expect(await lab.contents()).toEqual(before);
    expect(await lab.get('deliveries')).toEqual({ deliveries: [] });
    const as3 = lab.withKey(key);
    const holders = [ANN_WORK, BOB, 'sip:bob-7@ims.example.net'].map((identity) =>
      lab.get(`subscribers?identity=${identity}`),
    );
    expect((await Promise.all(holders)).map((it) => it.subscribers[0].id)).toEqual(['ann', 'bob', 'bob']);
    expect((await as3.udr({ ...STATE, identity: CY })).code).toBe(5001);
    expect(await as3.read(BOB, 'mmtel')).toMatchObject({ sequenceNumber: 4, serviceData: '<kept/>' });

    // Its remembered answer is gone, so the same request is applied again.
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<changed/>', once));
    expect(await lab.as2.take(1)).toMatchObject([{ userData: { repositoryData: [{ sequenceNumber: 5 }] } }]);
  });
});

describe('a restore', () => {
  let prepare;
  const gateway = useGateway({ lab: {}, prepare: (lab) => prepare?.(lab) });

  /** A receiver as the manual describes it, which never forgets a lane. */
  function carefulReceiver(as) {
    const versions = new Map();
    return async () => {
      await gateway.dispatched();
      const fresh = (await as.take()).filter(({ lane, version }) => {
        return version > (versions.get(lane) ?? 0) && versions.set(lane, version);
      });
      return fresh.map(({ userData }) => userData.repositoryData?.[0].serviceData ?? userData.imsUserState);
    };
  }

  const writeOften = async (lab, service, first) => {
    for (let step = 0; step < 4; step++) await ok(lab.as1.write(ANN, service, first + step, '<early/>'));
  };

  test.each([
    ['nothing else', async () => {}],
    ['a deletion of the document', (lab) => ok(lab.as1.write(ANN, 'mmtel', 9))],
    ['a deletion of the subscriber', (lab) => lab.remove('ann')],
    ['a change of aliases', (lab) => lab.put(ann('both'))],
    ['a reset', (lab) => ok(lab.admin('POST', 'reset'))],
    ['a reset that deletes the subscribers', (lab) => ok(lab.admin('POST', 'reset', { deleteSubscribers: true }))],
  ])('after changes and %s lets a receiver see every later change', async (_, between) => {
    const lab = await newLab(gateway);
    const received = carefulReceiver(lab.as2);
    await lab.take();
    await writeOften(lab, 'mmtel', 5);
    await ok(lab.as1.write(ANN, 'added', 0, '<early/>'));
    await ok(lab.as2.watch(ANN, 'added'));
    await writeOften(lab, 'added', 1);
    for (const type of ['register', 'deregister', 'register']) await lab.event(type, ANN);
    expect(await received()).toHaveLength(11);
    await between(lab);
    await received();

    await lab.restore();
    expect(await received()).toEqual([]);
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<late/>'));
    await lab.event('register', ANN);
    await ok(lab.as1.write(ANN, 'added', 0, '<early/>'));
    await ok(lab.as2.watch(ANN, 'added'));
    await ok(lab.as1.write(ANN, 'added', 1, '<again/>'));
    expect((await received()).sort()).toEqual(['<again/>', '<late/>', 'REGISTERED']);
  });

  test.each([
    ['a deleted subscriber', (lab) => lab.remove('ann')],
    ['what a reset deleted', (lab) => ok(lab.admin('POST', 'reset', { deleteSubscribers: true }))],
    ['what an earlier restore removed', (lab) => lab.restore('empty')],
  ])('keeps versions growing when the marks of %s have expired', async (_, removal) => {
    const lab = await newLab(gateway);
    const received = carefulReceiver(lab.as2);
    const written = recordWrites(gateway);
    await lab.take();
    await lab.remove('ann');
    await lab.remove('bob');
    await lab.take('empty');
    await lab.restore();
    for (const type of ['register', 'deregister', 'register', 'deregister', 'register']) await lab.event(type, ANN);
    expect(await received()).toHaveLength(5);
    await removal(lab);
    await received();
    const marks = written.filter(({ pk, ttl }) => ttl && /#(document|subscriber)#/.test(pk));
    for (const { pk, sk } of marks) await gateway.core.store.commit([{ delete: { pk, sk }, if: { tag: [null] } }]);

    await lab.restore();
    await lab.event('register', ANN);
    expect(await received()).toEqual(['REGISTERED']);
  });

  test('is not undone, and nobody is notified, by changes from before it that are dispatched late', async () => {
    const lab = await newLab(gateway);
    const before = await lab.contents();
    await lab.take();
    const resumeDispatch = gateway.holdDispatch();
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<changed/>'));
    await lab.event('register', ANN);
    await lab.remove('ann');
    await lab.restore();
    resumeDispatch();
    await gateway.dispatched();
    expect(await lab.as2.fetch()).toEqual([]);
    expect(await lab.contents()).toEqual(before);
    expect(await lab.as1.read(ANN, 'mmtel')).toMatchObject({ serviceData: '<kept/>' });
  });

  test('is not undone by the removal of leftovers that was under way', async () => {
    const lab = await newLab(gateway);
    await lab.take();
    const tidying = holdCommit(gateway.core.store, (writes) => writes[0].put?.sk.startsWith('document#bob'));
    await lab.remove('bob');
    await tidying.reached;
    await lab.restore();
    tidying.release();
    await gateway.dispatched();
    expect(await lab.as1.read(BOB, 'mmtel')).toMatchObject({ serviceData: '<kept/>' });
  });

  test.each([
    ['before a document is held', /"4 held"/],
    ['before a document is copied', /"versionBelow":2/],
    ['before the subscriber is told', /"revise":\{[^}]*subscriber#ann(?!.*movingTo)/],
  ])('brings back a change of aliases that had stopped %s', async (_, pattern) => {
    const lab = await newLab(gateway);
    const stop = stopAtCommit(gateway, pattern);
    const regrouping = lab.admin('PUT', 'subscribers/ann', ann('both'));
    await stop.reached;
    stop.crash();
    await regrouping;
    expect(await lab.take()).toMatchObject({ subscriptions: 2 });

    for (const serviceData of ['<one/>', '<two/>']) {
      await lab.restore();
      await ok(lab.as1.write(ANN_WORK, 'mmtel', 5, serviceData));
      expect(await lab.as2.take(1)).toMatchObject([{ identity: ANN, userData: { repositoryData: [{ serviceData }] } }]);
    }
  });

  test('keeps a document whose move went on after the snapshot, and did not end', async () => {
    const lab = await newLab(gateway);
    const crashAt = async (pattern, request) => {
      const stop = stopAtCommit(gateway, pattern);
      const answer = request();
      await stop.reached;
      stop.crash();
      await answer;
    };
    await crashAt(/"versionBelow":2/, () => lab.admin('PUT', 'subscribers/ann', ann('both')));
    await lab.take();
    await crashAt(/"laneKey"/, () => lab.as1.read(ANN, 'mmtel'));
    await lab.restore();
    expect(await lab.as1.read(ANN_WORK, 'mmtel')).toMatchObject({ serviceData: '<kept/>' });
  });

  test('brings a subscription back only while it has not expired and its AS may subscribe', async () => {
    const lab = await newLab(gateway);
    const setPermissions = (originHost, permissions) =>
      ok(lab.admin('PUT', `application-servers/${originHost}`, { permissions }));
    const kept = async () =>
      (await lab.get('subscriptions')).subscriptions.map((it) => `${it.originHost} ${it.dataReference}`);
    await ok(lab.as1.snr({ ...STATE, expiryTime: new Date(Date.now() + 60_000).toISOString() }));
    await ok(lab.as1.watch(BOB, 'mmtel'));
    await setPermissions(AS1, { subscribe: ['IMSUserState'] });
    expect(await lab.take()).toMatchObject({ subscriptions: 3 });

    travel(61_000);
    await setPermissions(AS1, 'all');
    await ok(lab.admin('DELETE', `application-servers/${AS2}`));
    expect(await lab.restore()).toMatchObject({ subscriptionsLeftOut: 3 });
    expect(await kept()).toEqual([]);

    const { key } = await setPermissions(AS2, { subscribe: ['IMSUserState'] });
    expect(await lab.restore()).toMatchObject({ subscriptionsLeftOut: 2 });
    expect(await kept()).toEqual([`${AS2} IMSUserState`]);
    await lab.event('register', ANN);
    expect(await lab.withKey(key).take(1)).toMatchObject([{ userData: { imsUserState: 'REGISTERED' } }]);
  });

  test('lets a lab file create a document that it removed, and not one that had been deleted before', async () => {
    const lab = await newLab(gateway);
    await ok(lab.as1.write(ANN, 'mmtel', 5));
    await lab.take();
    await ok(lab.as1.write(ANN, 'mmtel', 0, '<again/>'));
    await ok(lab.as1.write(ANN, 'added', 0, '<added/>'));
    await lab.restore();
    const repositoryData = ['mmtel', 'added'].map((serviceIndication) => ({
      serviceIndication,
      serviceData: '<seed/>',
    }));
    await lab.put({ ...ann(), repositoryData });
    expect((await lab.get('subscribers/ann/repository-data')).repositoryData).toMatchObject([repositoryData[1]]);
  });

  test('counts for the quota of subscribers, and is refused if it would exceed it', async () => {
    const lab = await newLab(gateway, { quotas: { subscribers: 3 } });
    const setQuota = (subscribers) => ok(gateway.admin('PATCH', `/v1/labs/${lab.id}`, { quotas: { subscribers } }));
    const create = async (id) => (await lab.admin('PUT', `subscribers/${id}`, subscriber(id))).status;
    await lab.take();
    await lab.remove('bob');
    await lab.restore();
    expect([await create('cy'), await create('di')]).toEqual([201, 403]);
    await setQuota(1);
    const { status, body } = await lab.admin('POST', 'snapshots/base/restore');
    expect([status, body.detail]).toEqual([403, expect.stringMatching(/has 2 subscribers.*quota is 1/)]);
    await lab.get('subscribers/cy');
  });

  test('refuses requests and the deletion of its snapshot, and a reset waits for it', async () => {
    const lab = await newLab(gateway);
    await lab.take();
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<changed/>'));
    const other = otherProcess(gateway);
    const late = holdCommit(other.store, writing('document#bob'), { after: true });
    const racing = other.as(lab.keyOf(AS1)).write(BOB, 'mmtel', 5, '<racing/>');
    await late.reached;
    const held = holdCommit(gateway.core.store, writing('document#ann'));
    const started = await lab.admin('POST', 'snapshots/base/restore', undefined, ASYNC);
    await held.reached;
    late.release();

    const refused = [
      await racing,
      await lab.as1.write(ANN, 'mmtel', 6, '<no/>'),
      await lab.admin('DELETE', 'snapshots/base'),
    ];
    expect(refused.map(({ status, body }) => [status, body.detail])).toEqual([
      [503, expect.stringMatching(/restored during this request/)],
      [503, expect.stringMatching(/being restored/)],
      [409, expect.stringMatching(/"base" is being restored/)],
    ]);
    const again = await lab.admin('POST', 'snapshots/base/restore', undefined, ASYNC);
    expect(again.body.id).toBe(started.body.id);
    const resetting = lab.admin('POST', 'reset');
    await lab.get('jobs');
    held.release();
    expect((await resetting).status).toBe(204);
    expect(await lab.as1.read(BOB, 'mmtel')).toBeUndefined();
  });

  test('that the last run left is finished before a lab file is applied at the start', async () => {
    await ok(gateway.admin('PUT', '/v1/admin/snapshots/empty'));
    await ok(gateway.put(subscriber('ann')));
    await otherProcess(gateway).admin('POST', '/v1/admin/snapshots/empty/restore', undefined, ASYNC);
    prepare = (lab) => applyLabFile(lab, { subscribers: [subscriber('bob')] });
    await gateway.restart();
    expect((await ok(gateway.admin('GET', '/v1/admin/subscribers'))).subscribers).toMatchObject([{ id: 'bob' }]);
  });

  test.each([
    ['base', 200, [['voice'], ['voice']]],
    ['earlier', 404, [undefined, undefined]],
  ])('of %s in the middle of an assignment leaves it whole or not at all', async (snapshot, status, expected) => {
    const lab = await newLab(gateway);
    await lab.take('earlier');
    await ok(lab.admin('PUT', 'service-profiles/voice', {}));
    await lab.take();
    const other = otherProcess(gateway);
    const restored = deferred();
    const { query } = other.store;
    other.store.query = async (pk, ...rest) => {
      if (pk.endsWith('#subscriber#31')) await restored.promise;
      return query(pk, ...rest);
    };
    const assigned = async () => (await lab.contents()).map(({ serviceProfiles }) => serviceProfiles);
    const assigning = other.call(lab.adminKey, 'POST', '/v1/admin/service-profiles/voice/assign');
    await expect.poll(assigned, { timeout: 30_000 }).toContainEqual(['voice']);
    await lab.restore(snapshot);
    restored.resolve();
    expect((await assigning).status).toBe(status);
    expect(await assigned()).toEqual(expected);
  });

  test('writes only what differs', async () => {
    const lab = await newLab(gateway);
    await lab.take();
    await lab.event('register', BOB);
    await lab.restore();
    await ok(lab.as1.write(BOB, 'mmtel', 5, '<changed/>'));
    const written = recordWrites(gateway);
    await lab.restore();
    const ofLab = written.filter(({ pk }) => /#(document|subscriber|subscription|identity|wildcard)#/.test(pk));
    expect(ofLab.map(({ text }) => text)).toEqual(['<kept/>']);
  });
});
