import { describe, expect, test } from 'vitest';
import { keyspaceOfLab } from '../../../lib/lab/labs.ts';
import { writeRecord } from '../../../lib/provision/snapshots/records.ts';
import { copiesPartitions } from '../../../lib/store/snapshots/copies.ts';
import { unavailable } from '../../../lib/store/store.ts';
import { newTeam, ok, useGateway } from '../../lab/support.ts';
import { deferred } from '../../support/deferred.ts';
import { holdCommit, otherProcess } from '../../support/hold.ts';
import { AS1, STORES, subscriber } from '../../support/lab.ts';
import { ANN, ASYNC, ann, BOB, copying, newLab, STATE, writing } from './support.ts';

/** Stores the job, as a function on Lambda would, and leaves it to whoever runs it next. */
const startTaking = (process, lab) => process.call(lab.adminKey, 'PUT', '/v1/admin/snapshots/base', undefined, ASYNC);

const serviceProfile = (priority) => ({
  initialFilterCriteria: [{ priority, applicationServer: { serverName: `sip:${AS1}` } }],
});

describe.each(STORES)('a snapshot on %s', (store) => {
  const gateway = useGateway({ store, lab: {} });

  test('shows the moment of its call, while requests through a process with a warm cache succeed', async () => {
    const lab = await newLab(gateway);
    const before = await lab.contents();
    const other = otherProcess(gateway);
    const as1 = other.as(lab.keyOf(AS1));
    expect((await as1.write(ANN, 'mmtel', 9, '<refused/>')).code).toBe(5105);
    const started = await startTaking(otherProcess(gateway), lab);

    await ok(as1.write(ANN, 'mmtel', 5, '<one/>'));
    await ok(as1.write(ANN, 'mmtel', 6, '<two/>'));
    await ok(as1.write(ANN, 'added', 0, '<added/>'));
    await ok(lab.as2.unsubscribe(STATE));
    await lab.remove('bob');
    await lab.put(subscriber('cy', BOB));
    expect(await lab.as2.take(2)).toHaveLength(2);
    expect((await lab.finish(started)).result).toMatchObject({ subscribers: 2, documents: 2, subscriptions: 2 });

    await lab.restore();
    expect(await lab.contents()).toEqual(before);
  });
});

describe('a snapshot', () => {
  const gateway = useGateway({ lab: {} });
  const documentOf = async (lab) => (await lab.as1.read(ANN, 'mmtel'))?.serviceData;

  async function copiesOf({ id }) {
    const keyspace = await keyspaceOfLab(gateway.core.labs, id);
    return async () => {
      await gateway.core.jobs.resume();
      const found = await Promise.all(copiesPartitions(keyspace).map((pk) => gateway.core.store.query(pk, '')));
      return found.flat().length;
    };
  }

  test('that is replaced stays good until the new one is whole, and then takes no room', async () => {
    const lab = await newLab(gateway);
    const copies = await copiesOf(lab);
    const first = await lab.take();
    const room = await copies();
    await ok(lab.as1.write(ANN, 'mmtel', 5, '<second/>'));

    const other = otherProcess(gateway);
    holdCommit(other.store, copying).release(unavailable(new Error('down')));
    const cutOff = await other.call(lab.adminKey, 'PUT', '/v1/admin/snapshots/base');
    expect(cutOff.status).toBe(503);
    expect(await lab.get('snapshots')).toEqual({ snapshots: [first] });
    expect((await lab.admin('DELETE', 'snapshots/base')).status).toBe(409);
    await ok(lab.as1.write(ANN, 'mmtel', 6, '<third/>'));

    // The restore needs the gate, and so first sees the other job through.
    await lab.restore();
    expect(await documentOf(lab)).toBe('<second/>');
    expect((await lab.admin('PUT', 'snapshots/base')).status).toBe(200);
    expect(await copies()).toBe(room);
    expect((await lab.admin('DELETE', 'snapshots/base')).status).toBe(204);
    expect([await copies(), await lab.get('snapshots')]).toEqual([0, { snapshots: [] }]);
  });

  test('takes in nothing from a write that began while it was taken, and ends afterwards', async () => {
    const lab = await newLab(gateway);
    const other = otherProcess(gateway);
    const started = await startTaking(other, lab);
    const [reached, released] = [deferred(), deferred()];
    const { getMany } = other.store;
    other.store.getMany = async (keys, ...rest) => {
      if (keys[0]?.sk.startsWith('document#ann')) {
        reached.resolve();
        await released.promise;
      }
      return getMany(keys, ...rest);
    };
    const slow = other.as(lab.keyOf(AS1)).write(ANN, 'added', 1, '<slow/>');
    await reached.promise;
    await lab.finish(started);
    await ok(lab.as1.write(ANN, 'added', 0, '<later/>'));
    released.resolve();
    await ok(slow);
    await lab.restore();
    expect(await lab.as1.read(ANN, 'added')).toBeUndefined();
  });

  test('is not begun while another process may still write without copying', async () => {
    const lab = await newLab(gateway);
    const [starting, unaware, aware] = [0, 1, 2].map(() => otherProcess(gateway, { shared: true }));
    const write = (process, identity, sequenceNumber) =>
      ok(process.as(lab.keyOf(AS1)).write(identity, 'mmtel', sequenceNumber, '<new/>'));
    await write(unaware, BOB, 5);
    const stored = holdCommit(starting.store, writing('gate'), { after: true });
    const started = startTaking(starting, lab);
    await stored.reached;
    stored.release();
    await write(aware, ANN, 5);
    await write(unaware, BOB, 6);
    await lab.finish(await started);
    await lab.restore();
    const numbers = [ANN, BOB].map(async (identity) => (await lab.as1.read(identity, 'mmtel')).sequenceNumber);
    expect(await Promise.all(numbers)).toEqual([4, 5]);
  });

  test('leaves out what only waits to be removed', async () => {
    const lab = await newLab(gateway);
    const resumeDispatch = gateway.holdDispatch();
    await lab.remove('ann');
    expect(await lab.take()).toMatchObject({ subscribers: 1, documents: 1, subscriptions: 0 });
    resumeDispatch();
  });

  test('has the change of a service profile that was still on its way to the subscribers', async () => {
    const lab = await newLab(gateway);
    const other = otherProcess(gateway);
    await ok(lab.admin('PUT', 'service-profiles/voice', serviceProfile(1)));
    await lab.put({ ...ann(), serviceProfiles: ['voice'] });
    const change = await other.call(lab.adminKey, 'PUT', '/v1/admin/service-profiles/voice', serviceProfile(2), ASYNC);
    expect(await lab.take()).toMatchObject({ serviceProfiles: 1 });
    await lab.finish(change);
    await lab.put(ann());
    await ok(lab.admin('DELETE', 'service-profiles/voice'));
    await ok(lab.admin('PUT', 'service-profiles/added', serviceProfile(3)));

    await lab.restore();
    expect((await lab.get('service-profiles')).serviceProfiles).toMatchObject([
      { name: 'voice', ...serviceProfile(2) },
    ]);
    const { userData } = await ok(lab.as1.udr({ identity: ANN, dataReference: 13, serverName: `sip:${AS1}` }));
    expect(userData.ifcs).toMatchObject(serviceProfile(2));
  });

  test("outlasts a reset that waits for it, is not another lab's or a clone's, and goes with its lab", async () => {
    const lab = await newLab(gateway);
    const copies = await copiesOf(lab);
    await startTaking(otherProcess(gateway), lab);
    const clone = await newTeam(gateway, { cloneFrom: lab.id });
    await ok(lab.admin('POST', 'reset', { deleteSubscribers: true }));
    await lab.restore();
    expect(await documentOf(lab)).toBe('<kept/>');

    expect(await clone.get('snapshots')).toEqual({ snapshots: [] });
    const calls = [
      ['GET', ''],
      ['DELETE', ''],
      ['POST', '/restore'],
    ];
    for (const [method, action] of calls) {
      const { status, body } = await clone.admin(method, `snapshots/base${action}`);
      expect([status, body.detail]).toEqual([404, 'there is no snapshot "base"']);
    }
    await ok(gateway.admin('DELETE', `/v1/labs/${lab.id}`));
    expect(await copies()).toBe(0);
  });

  test('needs a good name, an admin, and room among the 20 of a lab', async () => {
    const lab = await newLab(gateway);
    const keyspace = await keyspaceOfLab(gateway.core.labs, lab.id);
    const records = Array.from({ length: 19 }, (_, at) =>
      writeRecord(keyspace, { id: 'none', summary: { name: `s${at}` } }),
    );
    await gateway.core.store.commit(records);
    const statuses = [];
    for (const name of ['a%23b', 'x'.repeat(129), 'vor dem Büro: 2', 'vor dem Büro: 2', 'more']) {
      statuses.push((await lab.admin('PUT', `snapshots/${name}`)).status);
    }
    expect(statuses).toEqual([400, 400, 201, 200, 403]);
    expect(await lab.restore('vor dem Büro: 2')).toMatchObject({ name: 'vor dem Büro: 2' });
    expect((await lab.as1.send('POST', '/v1/admin/snapshots/last/restore')).status).toBe(403);
  });
});
