import { describe, expect, test } from 'vitest';
import { keyOf, unavailable } from '../../lib/store/store.ts';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { holdCommit, otherProcess } from '../support/hold.ts';
import { AS1, AS2, STORES, subscriber } from '../support/lab.ts';

const ASYNC = { Prefer: 'respond-async' };
const uriOf = (id) => `sip:${id}@ims.example.net`;
const criterion = (priority, more?) => ({ priority, applicationServer: { serverName: `sip:${AS1}` }, ...more });
const profile = (...priorities) => ({ initialFilterCriteria: priorities.map((it) => criterion(it)) });
const user = (id, more?) => ({ ...subscriber(id), serviceProfiles: ['voice'], ...more });
const criteriaOf = (id) => ({ identity: uriOf(id), dataReference: 'InitialFilterCriteria', serverName: `sip:${AS1}` });
const priorities = (userData) => userData?.ifcs?.initialFilterCriteria?.map(({ priority }) => priority) ?? [];
const writing = (id) => (writes) => writes.some((it) => it.revise?.sk === `subscriber#${id}`);

describe.each(STORES)('service profiles on %s', (store) => {
  const gateway = useGateway({ store, lab: {} });

  async function teamWith(subscribers, voice = profile(10)) {
    const applicationServers = [AS1, AS2].map((originHost) => ({ originHost, permissions: 'all' }));
    const serviceProfiles = [{ name: 'voice', ...voice }];
    const team = await newTeam(gateway, { lab: { applicationServers, serviceProfiles, subscribers } });
    return Object.assign(team, {
      put: (body, headers?) => team.admin('PUT', 'service-profiles/voice', body, headers),
      read: async (id) => priorities((await ok(team.as(AS1).udr(criteriaOf(id)))).userData),
      /** Through a process of its own, so that its jobs do not queue behind the gateway's. */
      elsewhere: (method, path, body?) => otherProcess(gateway).call(team.adminKey, method, `/v1/admin/${path}`, body),
      async told() {
        await gateway.dispatched();
        return (await team.as(AS1).take()).map(({ identity, userData }) => [identity, priorities(userData)]).sort();
      },
    });
  }

  test('add their criteria by priority, are shown by name, and a change is notified once', async () => {
    const ann = user('ann', { initialFilterCriteria: [criterion(15)] });
    const team = await teamWith([ann, subscriber('ben')], profile(20, 10));
    expect([await team.read('ann'), await team.read('ben')]).toEqual([[10, 15, 20], []]);
    for (const id of ['ann', 'ben']) await ok(team.as(AS1).snr(criteriaOf(id)));
    const before = await team.admin('GET', 'subscribers/ann');

    const changed = await ok(team.put(profile(15, 30)));
    expect(changed).toEqual({ name: 'voice', ...profile(15, 30), warnings: [expect.stringMatching(/priority 15 of/)] });
    await ok(team.put(profile(15, 30)));
    expect(await team.told()).toEqual([[uriOf('ann'), [15, 15, 30]]]);
    const after = await team.admin('GET', 'subscribers/ann');
    expect([after.body, after.headers.get('etag')]).toEqual([ann, before.headers.get('etag')]);
    expect(await ok(team.admin('PATCH', 'subscribers/ann', { serviceProfiles: null }))).not.toHaveProperty('shared');
    expect(await team.told()).toEqual([[uriOf('ann'), [15]]]);
  });

  test('make the DSAIs that they name, which keep what an AS has set while they stay', async () => {
    const tagged = (priority) => ({ initialFilterCriteria: [criterion(priority, { dsaiTags: ['mail'] })] });
    const off = [{ dsaiTag: 'mail', dsaiValue: 'INACTIVE' }];
    const team = await teamWith([user('ann'), user('ben', { dsai: off })], tagged(1));
    const dsai = { identity: uriOf('ann'), dataReference: 'DSAI' };
    expect([await team.read('ann'), await team.read('ben')]).toEqual([[1], []]);
    await ok(team.as(AS1).snr({ ...dsai, dsaiTag: 'mail', serverName: `sip:${AS1}` }));
    expect((await team.as(AS2).pur(dsai, { dsai: off })).code).toBe(5103);
    await ok(team.as(AS1).pur(dsai, { dsai: off }));
    await ok(team.put(tagged(2)));
    expect(await team.read('ann')).toEqual([]);
    await ok(team.put(profile(3)));
    await ok(team.put(tagged(4)));
    expect(await team.read('ann')).toEqual([4]);
    await gateway.dispatched();
    const told = await team.as(AS1).take();
    expect(told.map(({ userData }) => userData.dsai?.[0].dsaiValue)).toEqual([undefined, 'ACTIVE']);
  });

  test('a change that is cut off is finished by another process, and nobody is told twice', async () => {
    const ids = ['ann', 'ben', 'cy'];
    const team = await teamWith(ids.map((id) => user(id)));
    for (const id of ids) await ok(team.as(AS1).snr(criteriaOf(id)));
    const held = holdCommit(gateway.core.store, writing('ben'), { after: true });
    const putting = team.put(profile(11));
    await held.reached;
    held.release(unavailable(new Error('the reply was lost')));
    const { status, headers } = await putting;
    expect(status).toBe(503);
    await otherProcess(gateway).core.jobs.resume();
    expect(await ok(gateway.call(team.adminKey, 'GET', headers.get('location')))).toMatchObject({
      status: 'succeeded',
    });
    expect(await team.told()).toEqual(ids.map((id) => [uriOf(id), [11]]));
  });

  test('a change that is overtaken by the next, or by an event, undoes neither', async () => {
    const team = await teamWith([user('ann')]);
    const held = holdCommit(gateway.core.store, writing('ann'));
    const first = team.put(profile(11));
    await held.reached;
    // Back to what ann still has, so the second job does not write her.
    await ok(team.elsewhere('PUT', 'service-profiles/voice', profile(10)));
    held.release();
    await ok(first);
    expect(await team.read('ann')).toEqual([10]);

    const again = holdCommit(gateway.core.store, writing('ann'));
    const { status } = await team.put(profile(12), ASYNC);
    await again.reached;
    await team.event('register', uriOf('ann'));
    await ok(team.elsewhere('PUT', 'service-profiles/voice', profile(12)));
    expect([status, await team.read('ann')]).toEqual([202, [12]]);
    again.release();
    expect((await team.get('subscribers/ann')).state.registrations).toHaveLength(1);
  });

  test('a subscriber that is put during a change or a deletion gets the outcome', async () => {
    const team = await teamWith([subscriber('old')]);
    const during = async (entry, ...change) => {
      const held = holdCommit(gateway.core.store, writing(entry.id));
      const putting = team.admin('PUT', `subscribers/${entry.id}`, entry);
      await held.reached;
      await ok(team.admin(...change));
      held.release();
      return putting;
    };
    await ok(during(user('old'), 'PUT', 'service-profiles/voice', profile(11)));
    expect(await team.read('old')).toEqual([11]);
    await ok(team.admin('DELETE', 'subscribers/old'));
    const { status, body } = await during(user('new'), 'DELETE', 'service-profiles/voice');
    expect([status, body.detail]).toEqual([400, expect.stringContaining('there is no service profile "voice"')]);
    expect((await team.admin('GET', 'subscribers/new')).status).toBe(404);
  });

  test('one in use is not deleted, even if it comes into use after the subscribers were looked through', async () => {
    const team = await teamWith([]);
    const held = holdCommit(gateway.core.store, (writes) => writes[0].delete?.sk === 'voice');
    const deleting = team.admin('DELETE', 'service-profiles/voice');
    await held.reached;
    await ok(team.admin('PUT', 'subscribers/ann', user('ann')));
    held.release();
    expect((await deleting).status).toBe(409);
    const { status, body } = await team.admin('DELETE', 'service-profiles/voice');
    expect([status, body.detail]).toEqual([409, expect.stringMatching(/in use.*"ann"/)]);
    expect(await team.get('service-profiles')).toEqual({ serviceProfiles: [{ name: 'voice', ...profile(10) }] });
  });

  test("are assigned to a search's results or to everyone, and taken away", async () => {
    const large = Array.from({ length: 72 }, (_, at) => ({
      priority: 100 + at,
      applicationServer: { serverName: 'sip:other', serviceInfo: 'x'.repeat(4096) },
    }));
    const team = await teamWith([
      subscriber('ann'),
      subscriber('ben'),
      { ...subscriber('big'), initialFilterCriteria: large },
    ]);
    await ok(team.as(AS1).snr(criteriaOf('ann')));
    const post = (action, body?) => ok(team.admin('POST', `service-profiles/voice/${action}`, body));
    expect(await post('assign', { search: 'ANN' })).toMatchObject({ matched: 1, changed: 1, failed: 0 });
    expect(await post('assign')).toMatchObject({
      matched: 3,
      changed: 1,
      errors: [expect.stringMatching(/"big".*limit/)],
    });
    expect(await team.get('subscribers/ben')).toEqual(user('ben'));
    expect(await post('unassign')).toMatchObject({ changed: 2, failed: 0 });
    expect(await team.get('subscribers/ben')).toEqual(subscriber('ben'));
    expect((await team.told()).map(([, told]) => told)).toEqual([[], [10]]);
  });

  test('are exported, imported, cloned, kept by a reset, and removed with their lab', async () => {
    const team = await teamWith([user('ann')]);
    const file = await team.get('export');
    expect([file.serviceProfiles, file.subscribers]).toEqual([[{ name: 'voice', ...profile(10) }], [user('ann')]]);
    const report = await ok(team.admin('POST', 'import', { serviceProfiles: [{ name: 'voice', ...profile(11) }] }));
    expect([report.errors, await team.read('ann'), await team.get('jobs')]).toEqual([[], [11], { jobs: [] }]);
    const row = await ok(team.admin('POST', 'import', 'id,impi,msisdn\nann,ann@ims.example.net,15550100\n'));
    expect([row.updated, await team.read('ann')]).toEqual([1, [11]]);

    const clone = await newTeam(gateway, { cloneFrom: team.id });
    await ok(clone.admin('POST', 'reset'));
    expect(priorities((await ok(clone.as(AS1).udr(criteriaOf('ann')))).userData)).toEqual([11]);
    const keyspace = (await gateway.core.store.get({ pk: '_#lab', sk: clone.id })).data;
    await ok(gateway.admin('DELETE', `/v1/labs/${clone.id}`));
    for (const pk of [`${keyspace}#service-profile`, `${keyspace}#service-profile#7`]) {
      expect(await gateway.core.store.query(pk, '')).toEqual([]);
    }
  });

  if (store !== 'embedded') return;

  test('a stale ETag is 412, also if it goes stale just before the write', async () => {
    const team = await teamWith([]);
    const ifMatch = { 'If-Match': (await team.admin('GET', 'service-profiles/voice')).headers.get('etag') };
    const held = holdCommit(gateway.core.store, (writes) => keyOf(writes[0]).sk === 'voice');
    const late = team.put(profile(11), ifMatch);
    await held.reached;
    const { headers } = await team.put(profile(12), ifMatch);
    held.release();
    const deletion = (conditions) => team.admin('DELETE', 'service-profiles/voice', undefined, conditions);
    const answers = [await late, await team.put(profile(), { 'If-None-Match': '*' }), await deletion(ifMatch)];
    expect(answers.map(({ status }) => status)).toEqual([412, 412, 412]);
    expect((await deletion({ 'If-Match': headers.get('etag') })).status).toBe(204);
    const createdAgain = await team.put(profile(12));
    expect((await deletion({ 'If-Match': headers.get('etag') })).status).toBe(412);
    expect((await deletion({ 'If-Match': createdAgain.headers.get('etag') })).status).toBe(204);
  });

  test('a dry run knows the profiles of its file, and stores none', async () => {
    const team = await teamWith([user('ann')]);
    const serviceProfiles = [{ name: 'voice', ...profile(11) }, { name: 'video' }];
    const subscribers = [
      user('ann'),
      user('ben', { serviceProfiles: ['video'] }),
      user('cy', { serviceProfiles: ['fax'] }),
    ];
    const report = await ok(team.admin('POST', 'import?dryRun=true', { serviceProfiles, subscribers }));
    expect(report).toMatchObject({ unchanged: 1, created: 1, errors: [{ message: expect.stringContaining('"fax"') }] });
    expect((await team.get('service-profiles')).serviceProfiles).toEqual([{ name: 'voice', ...profile(10) }]);
  });

  test('a clone takes along a profile that was made while it ran', async () => {
    const team = await teamWith([subscriber('ann')]);
    const held = holdCommit(gateway.core.store, (writes) => keyOf(writes[0]).sk === 'voice');
    const cloning = newTeam(gateway, { cloneFrom: team.id });
    await held.reached;
    await ok(team.admin('PUT', 'service-profiles/video', profile(5)));
    await ok(team.admin('POST', 'service-profiles/video/assign'));
    held.release();
    expect(await (await cloning).get('service-profiles/video')).toEqual({ name: 'video', ...profile(5) });
  });

  test('what breaks a rule or a limit is refused with its cause', async () => {
    const team = await teamWith([]);
    const names = Array.from({ length: 99 }, (_, at) => `p${at}`);
    const long = (at) => ({ priority: at, applicationServer: { serverName: 'sip:a', serviceInfo: 'x'.repeat(4096) } });
    const crowded = {
      ...user('ann'),
      privateIdentities: names.slice(0, 8).map((id) => ({ id })),
      publicIdentities: names.slice(0, 90).map((id) => ({ uri: uriOf(id) })),
    };
    const refusals = [
      [/priority 1 twice/, 'PUT', 'service-profiles/voice', profile(1, 2, 1)],
      [
        /limit is 32768/,
        'PUT',
        'service-profiles/voice',
        { initialFilterCriteria: [0, 1, 2, 3, 4, 5, 6, 7].map(long) },
      ],
      [/has "voice" twice/, 'PUT', 'subscribers/ann', user('ann', { serviceProfiles: ['voice', 'voice'] })],
      [/at most 8/, 'PUT', 'subscribers/ann', user('ann', { serviceProfiles: names.slice(0, 9) })],
      [/limited to 97 identities/, 'PUT', 'subscribers/ann', crowded],
      [/"shared" is not known/, 'PUT', 'subscribers/ann', user('ann', { shared: [] })],
      [/no service profile "fax"/, 'POST', 'service-profiles/fax/assign'],
      [/"p0" is listed twice/, 'POST', 'import', { serviceProfiles: [{ name: 'p0' }, { name: 'p0' }] }],
      [/limited to 100/, 'POST', 'import', { serviceProfiles: ['one', ...names].map((name) => ({ name })) }],
    ];
    for (const [cause, ...request] of refusals) expect((await team.admin(...request)).body.detail).toMatch(cause);
    expect((await team.get('service-profiles')).serviceProfiles).toHaveLength(1);

    await ok(team.admin('POST', 'import', { serviceProfiles: names.slice(1).map((name) => ({ name })) }));
    const held = holdCommit(gateway.core.store, (writes) => keyOf(writes[0]).sk === 'late');
    const late = team.admin('PUT', 'service-profiles/late', {});
    await held.reached;
    await ok(team.admin('PUT', 'service-profiles/last', {}));
    held.release();
    expect((await late).body.detail).toMatch(/limited to 100/);
  });
});
