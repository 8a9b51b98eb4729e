import { describe, expect, onTestFinished, test } from 'vitest';
import { LabGateway } from '../../lib/core/gateway.ts';
import { newTeam, ok } from '../lab/support.ts';
import { SCHEMES, TestCscf } from '../support/diameter-cscf.ts';
import { GatewayProcess } from '../support/gateway-process.ts';
import { holdCommit, otherProcess, touching } from '../support/hold.ts';
import { STORES } from '../support/lab.ts';
import { cxLab, newUser, SCSCF1, SIM, useCore, usim } from './support.ts';

const OTHER_SIM = { k: '0396eb317b6d1c36f19c1c84cd6ffd16', opc: '53c15671c60a4b731c55b4a441c0bde2' };

async function nextSqn(cscf, { impi, sip }, options?, sim = SIM) {
  const maa = await cscf.mar(impi, sip, SCHEMES.aka, options);
  return maa.result === 2001 ? usim(sim).accept(maa.get('SIP-Auth-Data-Item')) : `refused with ${maa.result}`;
}

/** A MAR without a socket: in another process, or another lab. */
async function nextSqnAt(core, keyspace, { impi, sip }) {
  const request = { identity: sip, privateIdentity: impi, scheme: SCHEMES.aka, serverName: `sip:${SCSCF1}` };
  const answer = await new LabGateway(core, keyspace).multimediaAuth(request, { originHost: SCSCF1 });
  const [{ authenticate, authorization, confidentialityKey, integrityKey }] = answer.authDataItems;
  return usim().accept({
    'SIP-Authenticate': authenticate,
    'SIP-Authorization': authorization,
    'Confidentiality-Key': confidentialityKey,
    'Integrity-Key': integrityKey,
  });
}

describe.each(STORES)('an SQN on %s', (store) => {
  const core = useCore({ store });
  const withSim = (user, sim) => user.change({ privateIdentities: [{ id: user.impi, credentials: sim }] });

  test('is given out once when requests and processes race, the first as well as later ones', async () => {
    const user = await core.user();
    const other = otherProcess(core.lab);
    await core.one.mar(user.impi, user.sip, SCHEMES.digest);
    const given = [];
    for (const _ of ['first', 'later']) {
      const held = holdCommit(other.store, touching('sqn'));
      const slow = nextSqnAt(other.core, 'default', user);
      await held.reached;
      given.push(...(await Promise.all([1, 2, 3].map(() => nextSqn(core.one, user)))));
      held.release();
      given.push(await slow);
    }
    expect(given).toEqual([32, 64, 96, 128, 160, 192, 224, 256]);
  });

  test('is not lowered by a PUT that was planned before it rose', async () => {
    const user = await core.user();
    const held = holdCommit(core.lab.core.store, touching('sqn'));
    const putting = withSim(user, { ...SIM, sqn: 40 });
    await held.reached;
    await core.one.mar(user.impi, user.sip, SCHEMES.aka, { 'SIP-Number-Auth-Items': 3 });
    held.release();
    await putting;
    expect(await nextSqn(core.one, user)).toBe(128);
  });

  test('is not given out unless it is stored', async () => {
    const user = await core.user();
    const held = holdCommit(core.lab.core.store, touching('sqn'));
    held.release(new Error('the store is away'));
    expect([await nextSqn(core.one, user), await core.overSh(user.sip)]).toEqual([
      'refused with 5012',
      'NOT_REGISTERED',
    ]);
  });

  test('goes on with a key that moves to another subscriber, past a MAR that was on its way, and back', async () => {
    const { one, lab } = core;
    const sim = { k: 'a1'.repeat(16), opc: SIM.opc };
    const [first, second] = [await core.user(), await core.user()];
    const next = (user) => nextSqn(one, user, undefined, sim);
    await withSim(first, { ...sim, sqn: 3200 });
    expect(await next(first)).toBe(3232);

    const held = holdCommit(lab.core.store, touching('sqn'));
    await withSim(second, sim);
    const slow = next(first);
    await held.reached;
    await withSim(first, null);
    expect(await next(second)).toBe(3264);
    held.release();
    expect(await slow).toBe('refused with E5006');

    await ok(lab.admin('DELETE', `/v1/admin/subscribers/${second.id}`));
    await withSim(first, sim);
    expect(await next(first)).toBe(3296);
  });

  if (store !== 'embedded') return;

  test('goes on with a key that a restore gives back to its earlier holder', async () => {
    const { one, lab } = core;
    const sim = { k: 'b2'.repeat(16), opc: SIM.opc };
    const [first, second] = [await core.user(), await core.user()];
    await withSim(first, sim);
    await ok(lab.admin('PUT', '/v1/admin/snapshots/before-the-move'));
    await withSim(first, OTHER_SIM);
    await withSim(second, sim);
    expect(await nextSqn(one, second, undefined, sim)).toBe(32);
    await ok(lab.admin('POST', '/v1/admin/snapshots/before-the-move/restore'));
    expect(await nextSqn(one, first, undefined, sim)).toBe(64);
  });

  test('follows a SIM that resynchronises upwards, by a right MAC-S and from its own S-CSCF', async () => {
    const { one, two } = core;
    const user = await core.user();
    expect(await nextSqn(one, user, usim().resynchronise(6400))).toBe(6432);
    expect(await nextSqn(one, user, usim().resynchronise(64))).toBe(6464);
    expect(await nextSqn(one, user, usim(OTHER_SIM).resynchronise(99_200))).toBe(6496);
    expect(await nextSqn(two, user, usim().resynchronise(99_200))).toBe('refused with 5012');
    expect(await nextSqn(one, user, { item: { 'SIP-Authorization': Buffer.alloc(14) } })).toBe('refused with 5004');
    expect(await nextSqn(one, user, usim().resynchronise(2 ** 48 - 1))).toBe('refused with 5012');
    expect(await nextSqn(one, user)).toBe(6528);
  });

  test('outlasts a PUT, an import, a reset, a restore, a deletion, another key and another name', async () => {
    const { one, lab } = core;
    const user = await core.user(({ impi }) => ({
      privateIdentities: [{ id: impi, imsi: '00101777', credentials: { ...SIM, sqn: 3200 } }],
    }));
    const admin = (method, path, body?) => ok(lab.admin(method, `/v1/admin/${path}`, body));
    const restore = () => admin('POST', 'snapshots/early/restore');
    const remove = () => admin('DELETE', `subscribers/${user.id}`);
    await admin('PUT', 'snapshots/early');
    const changes = {
      'a lower sqn': () => withSim(user, { ...SIM, sqn: 0 }),
      'a PUT without credentials': () => withSim(user, undefined),
      import: () => admin('POST', 'import', { subscribers: [user.entry] }),
      reset: () => admin('POST', 'reset', {}),
      restore,
      'deletion and restore': () => remove().then(restore),
      deletion: () => remove().then(user.change),
      'removal of the credentials': () => withSim(user, null).then(() => withSim(user, SIM)),
      async 'another key'() {
        await withSim(user, OTHER_SIM);
        expect(await nextSqn(one, user, undefined, OTHER_SIM)).toBe(32);
        await user.change();
      },
      'reset that deletes': () => admin('POST', 'reset', { deleteSubscribers: true }).then(user.change),
      async 'another name'() {
        user.impi = `renamed-${user.impi}`;
        await user.change({ privateIdentities: [{ id: user.impi, imsi: '00101777' }] });
      },
    };
    let expected = 3200;
    for (const [name, change] of Object.entries(changes)) {
      await change();
      expected += 32;
      expect(await nextSqn(one, user), name).toBe(expected);
    }
  });

  test('goes on in a clone, and is apart in each lab and for each SIM of one key', async () => {
    const { one, lab } = core;
    const [user, sibling] = [await core.user(), await core.user()];
    expect([await nextSqn(one, user), await nextSqn(one, user), await nextSqn(one, sibling)]).toEqual([32, 64, 32]);
    const { id } = await newTeam(lab, { cloneFrom: 'default' });
    const { data: keyspace } = await lab.core.store.get({ pk: '_#lab', sk: id });
    expect([await nextSqnAt(lab.core, keyspace, user), await nextSqnAt(lab.core, keyspace, user)]).toEqual([96, 128]);
    expect(await nextSqn(one, user)).toBe(96);

    const secrets = async () => {
      const partitions = ['credentials', 'sqn'].flatMap((kind) =>
        [...Array(32).keys()].map((n) => `${keyspace}#${kind}#${n}`),
      );
      return (await Promise.all(partitions.map((pk) => lab.core.store.query(pk, '')))).flat();
    };
    expect(await secrets()).not.toEqual([]);
    await ok(lab.admin('DELETE', `/v1/labs/${id}`));
    expect(await secrets()).toEqual([]);
  });
});

test('no SQN comes twice from a gateway that is killed under load', async () => {
  const users = [newUser(), newUser(), newUser()];
  const gateway = await GatewayProcess.start({ lab: { ...cxLab(), subscribers: users.map(({ entry }) => entry) } });
  onTestFinished(() => gateway.close());
  const given = users.map(() => []);
  for (const round of [1, 2, 3]) {
    if (round > 1) await gateway.start();
    const cscf = await TestCscf.connect(gateway.server.diameterPort, { originHost: SCSCF1 });
    const askUntilKilled = async (user, index) => {
      for (;;) {
        const maa = await cscf.mar(user.impi, user.sip).catch(() => undefined);
        if (!maa) return;
        if (given[index].push(usim().accept(maa.get('SIP-Auth-Data-Item'))) >= 20 * round) void gateway.kill();
      }
    };
    const { server } = gateway;
    await Promise.all([...users.map(askUntilKilled), server.exited]);
  }
  expect(Math.max(...given.map(({ length }) => length))).toBeGreaterThanOrEqual(60);
  for (const sqns of given) expect(sqns.filter((sqn, index) => sqn <= sqns[index - 1])).toEqual([]);
});
