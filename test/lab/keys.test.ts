import { randomUUID } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { Core } from '../../lib/core/core.ts';
import { Authenticator } from '../../lib/lab/authenticate.ts';
import { ALICE, AS1, AS2, STORES } from '../support/lab.ts';
import { newTeam, ok, recordWrites, travel, useGateway } from './support.ts';

const STATE = { identity: ALICE, dataReference: 'IMSUserState' };

describe.each(STORES)('keys on %s', (store) => {
  const gateway = useGateway({ store });
  const statuses = (team, ...keys) => Promise.all(keys.map(async (key) => (await team.withKey(key).udr(STATE)).status));
  const idOf = async (team, originHost) => (await team.get('keys')).keys.find((it) => it.originHost === originHost).id;

  test('a generated key or secret is shown once, and no key is stored', async () => {
    const written = recordWrites(gateway);
    const team = await newTeam(gateway);
    const [path, chosen] = ['application-servers/new.example.net', randomUUID()];
    const entry = { permissions: 'all', webhook: { url: 'https://new.invalid/sh' } };
    const { key, webhook } = await ok(team.admin('PUT', path, entry));
    expect([key, webhook.secret]).toEqual([expect.stringMatching(/^\S{24,}$/), expect.stringMatching(/^whsec_/)]);
    const later = [
      await ok(team.admin('PUT', path, entry)),
      await ok(team.admin('PUT', `application-servers/${AS1}`, { permissions: 'all', key: chosen })),
      ...(await Promise.all([path, 'application-servers', 'keys', 'export', 'lab'].map(team.get))),
    ];
    expect(await statuses(team, key, chosen)).toEqual([200, 200]);
    expect(JSON.stringify(later)).not.toContain(webhook.secret);
    const everything = JSON.stringify([later, written]);
    for (const it of [key, chosen, team.adminKey, team.bridgeKey, team.keyOf(AS2)])
      expect(everything).not.toContain(it);
  });

  test("a chosen key has 24 characters or more, is nobody else's, and replaces the AS's others", async () => {
    const team = await newTeam(gateway);
    const choose = (key) => team.admin('PUT', `application-servers/${AS1}`, { permissions: 'all', key });
    const chosen = randomUUID().slice(0, 24);
    expect((await choose(chosen.slice(1))).body).toMatchObject({
      status: 400,
      detail: expect.stringMatching(/^key: .*24/),
    });
    for (const taken of [team.keyOf(AS2), team.adminKey, gateway.adminKey, gateway.credentials.get(AS1).key]) {
      const { status, text } = await choose(taken);
      expect([status, text.includes(taken)]).toEqual([409, false]);
    }
    expect(await statuses(team, team.keyOf(AS1), chosen)).toEqual([200, 401]);
    for (const _ of [1, 2]) await ok(choose(chosen));
    expect(await statuses(team, team.keyOf(AS1), chosen)).toEqual([401, 200]);

    const { key } = await ok(team.admin('POST', `keys/${await idOf(team, AS1)}/rotate`, { overlapSeconds: 0 }));
    expect(await statuses(team, key, chosen)).toEqual([200, 401]);
    await ok(choose(chosen));
    expect(await statuses(team, key, chosen)).toEqual([401, 200]);
  });

  test('of labs that choose one key at the same time, one gets it', async () => {
    const teams = await Promise.all([1, 2, 3].map(() => newTeam(gateway, {})));
    const entry = { permissions: 'all', key: randomUUID() };
    const answers = await Promise.all(teams.map((team) => team.admin('PUT', `application-servers/${AS1}`, entry)));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409]);
  });

  test('a rotated key works beside its successor until the overlap ends', async () => {
    const team = await newTeam(gateway);
    const id = await idOf(team, AS1);
    const successor = await ok(team.admin('POST', `keys/${id}/rotate`, { overlapSeconds: 100 }));
    expect(successor).toMatchObject({ role: 'application-server', originHost: AS1 });
    // Rotating it again does not prolong it.
    await ok(team.admin('POST', `keys/${id}/rotate`));
    expect(await statuses(team, team.keyOf(AS1), successor.key)).toEqual([200, 200]);
    travel(100_000);
    expect(await statuses(team, team.keyOf(AS1), successor.key)).toEqual([401, 200]);
    expect((await team.get('keys')).keys.map((it) => it.id)).not.toContain(id);
  });

  test('a key with a lifetime ends in every process, like its successor, and is cleaned up', async () => {
    const team = await newTeam(gateway);
    const written = recordWrites(gateway);
    const holder = { role: 'application-server', originHost: AS1, lifetimeSeconds: 100 };
    const issued = await ok(team.admin('POST', 'keys', holder));
    const spare = await ok(team.admin('POST', 'keys', holder));
    const successor = await ok(team.admin('POST', `keys/${spare.id}/rotate`));
    const visit = await ok(gateway.admin('POST', `/v1/labs/${team.id}/admin-keys`, { lifetimeSeconds: 100 }));
    const visitStatus = async () => (await gateway.call(visit.key, 'GET', '/v1/admin/lab')).status;
    const elsewhere = new Authenticator(new Core({ store: gateway.core.store }).labs);
    expect(await elsewhere.authenticate(visit.key)).toMatchObject({ role: 'admin' });
    expect([await visitStatus(), ...(await statuses(team, issued.key, successor.key))]).toEqual([200, 200, 200]);

    travel(101_000);
    expect([await visitStatus(), ...(await statuses(team, issued.key, successor.key))]).toEqual([401, 401, 401]);
    expect([elsewhere.recall(visit.key), await elsewhere.authenticate(visit.key)]).toEqual([undefined, undefined]);
    expect((await team.get('keys')).keys.filter((it) => it.expiresAt)).toEqual([]);
    const items = written.filter(({ tag }) => tag === issued.id);
    expect(items.map(({ ttl }) => ttl <= Date.now() / 1000)).toEqual([true, true]);

    // As the store does in its own time. A lab file still does not bring the key back.
    await gateway.core.store.commit(items.map(({ pk, sk }) => ({ delete: { pk, sk } })));
    await ok(team.admin('POST', 'keys', holder));
    const applicationServers = [{ originHost: AS1, permissions: 'all', key: issued.key }];
    await ok(team.admin('POST', 'import', { applicationServers }));
    expect(await statuses(team, issued.key)).toEqual([401]);
  });

  test('a revoked key ends at once, and in another process within 5 s', async () => {
    const team = await newTeam(gateway);
    const { id, key } = await ok(team.admin('POST', 'keys', { role: 'application-server', originHost: AS1 }));
    const elsewhere = new Authenticator(new Core({ store: gateway.core.store }).labs);
    expect(await elsewhere.authenticate(key)).toMatchObject({ originHost: AS1 });
    expect(await statuses(team, key)).toEqual([200]);
    await ok(team.admin('DELETE', `keys/${id}`));
    expect(await statuses(team, key, team.keyOf(AS1))).toEqual([401, 200]);
    expect((await team.admin('DELETE', `keys/${id}`)).status).toBe(404);
    travel(5000);
    expect([elsewhere.recall(key), await elsewhere.authenticate(key)]).toEqual([undefined, undefined]);
  });

  test('the operator lets a team back in that has revoked its last admin key', async () => {
    const team = await newTeam(gateway, {});
    await ok(team.admin('DELETE', `keys/${(await team.get('keys')).keys.find(({ role }) => role === 'admin').id}`));
    expect((await team.admin('GET', 'lab')).status).toBe(401);
    const { key } = await ok(gateway.admin('POST', `/v1/labs/${team.id}/admin-keys`));
    expect(await ok(gateway.call(key, 'GET', '/v1/admin/lab'))).toMatchObject({ id: team.id, role: 'admin' });
  });

  test('an AS has at most 32 keys, and all can be replaced at once', async () => {
    const team = await newTeam(gateway);
    const issue = () => team.admin('POST', 'keys', { role: 'application-server', originHost: AS1 });
    for (let count = 1; count < 32; count++) await ok(issue());
    expect((await issue()).body.detail).toMatch(/limit of 32 keys/);
    await ok(team.admin('PUT', `application-servers/${AS1}`, { permissions: 'all', key: randomUUID() }));
    expect((await team.get('keys')).keys.filter((it) => it.originHost === AS1)).toHaveLength(1);
  });

  test('a webhook verifies with either secret during the overlap, and then with the new one only', async () => {
    const team = await newTeam(gateway);
    const receiver = await team.hook(AS2);
    await ok(team.as(AS2).snr({ identity: ALICE, dataReference: 'S-CSCFName' }));
    const rotate = async (overlapSeconds) =>
      (await ok(team.admin('POST', `application-servers/${AS2}/rotate-secret`, { overlapSeconds }))).secret;
    async function nextVerifiesWith(...secrets) {
      const count = receiver.requests.length;
      await team.event('register', ALICE, { scscfName: `sip:scscf${count}` });
      await expect.poll(() => receiver.requests.length).toBe(count + 1);
      const { body, headers } = receiver.requests[count];
      const outcomes = await Promise.allSettled(secrets.map(async (it) => new Webhook(it).verify(body, headers)));
      return outcomes.map(({ status }) => status === 'fulfilled');
    }
    const second = await rotate(100);
    expect(await nextVerifiesWith(receiver.secret, second)).toEqual([true, true]);
    travel(100_000);
    expect(await nextVerifiesWith(receiver.secret, second)).toEqual([false, true]);
    expect(await nextVerifiesWith(second, await rotate(0))).toEqual([false, true]);
    expect((await team.admin('POST', `application-servers/${AS1}/rotate-secret`)).status).toBe(409);
  });
});
