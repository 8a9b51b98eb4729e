import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addKey, hashOf, removeKeys } from '../../lib/lab/keys.ts';
import { getLab } from '../../lib/lab/labs.ts';
import { configKey } from '../../lib/store/keys.ts';
import { ALICE, AS1, AS2, STORES, testLab } from '../support/lab.ts';
import { anotherProcess } from './process.ts';
import { newTeam, ok, travel, useGateway } from './support.ts';

const STATE = { identity: ALICE, dataReference: 'IMSUserState' };

function labWith(count) {
  const lab = testLab();
  for (let n = 0; n < count; n++) lab.applicationServers.push({ originHost: `as-${n}`, permissions: 'all' });
  return { lab };
}

/** Lets time pass on the monotonic clock, while the wall clock is set back by as much. */
function passUnnoticed(milliseconds) {
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + milliseconds);
  onTestFinished(() => clock.mockRestore());
}

describe('the cost of a configuration', () => {
  const gateway = useGateway({ store: 'embedded' });

  async function costsWith(count, exclusive) {
    const team = await newTeam(gateway, labWith(count));
    const other = anotherProcess(gateway, team, { exclusive });
    const udr = () => ok(other.withKey(team.keyOf(AS1)).udr(STATE));
    await Promise.all([udr(), ok(other.admin('GET', 'lab'))]);
    let id: string;
    const steps = {
      put: () => ok(other.admin('PUT', 'application-servers/new', { permissions: 'all', alternateHosts: ['other'] })),
      get: () => ok(other.admin('GET', 'application-servers/new')),
      issue: async () => ({ id } = await ok(other.admin('POST', 'keys', { role: 'bridge' }))),
      rotate: () => ok(other.admin('POST', `keys/${id}/rotate`)),
      revoke: () => ok(other.admin('DELETE', `keys/${id}`)),
      settings: () => ok(other.admin('PATCH', 'settings', { subscriptionSeconds: 60 })),
      udr,
      async poll() {
        travel(5000);
        await udr();
      },
      async pollAfterChange() {
        await ok(team.admin('PUT', `application-servers/${AS1}`, { permissions: {} }));
        travel(5000);
        expect((await other.withKey(team.keyOf(AS1)).udr(STATE)).code).toBe(5102);
      },
    };
    const costs = {};
    for (const [name, step] of Object.entries(steps)) costs[name] = await other.itemsReadBy(step);
    return costs;
  }

  test("an admin's change reads the lab once before its write, and once after", async () => {
    const team = await newTeam(gateway, {});
    const reloads = vi.spyOn(gateway.core.labs, 'reload');
    onTestFinished(() => reloads.mockRestore());
    await team.get('lab');
    reloads.mockClear();
    await ok(team.admin('PUT', 'application-servers/new', { permissions: 'all' }));
    expect(reloads.mock.calls.filter(([keyspace]) => keyspace.startsWith(`${team.id}~`))).toHaveLength(2);
  });

  test.each([false, true])('a request reads as much with 150 ASs as with 15 (exclusive store: %s)', async (alone) => {
    const few = await costsWith(15, alone);
    expect(await costsWith(150, alone)).toEqual(few);
    // The revision, and where older functions may share the store, the caller's key.
    expect(few.poll - few.udr).toBe(alone ? 1 : 2);
  });

  test('a process that has missed more changes than the revision lists sees them all', async () => {
    const team = await newTeam(gateway, labWith(15));
    const other = anotherProcess(gateway, team);
    await ok(other.withKey(team.keyOf(AS1)).udr(STATE));
    await ok(team.admin('PUT', `application-servers/${AS1}`, { permissions: {} }));
    await ok(team.admin('POST', 'import', { applicationServers: labWith(80).lab.applicationServers.slice(3) }));
    travel(5000);
    expect((await other.withKey(team.keyOf(AS1)).udr(STATE)).code).toBe(5102);
  });

  test('requests that find the cache expired share one read', async () => {
    const team = await newTeam(gateway, labWith(15));
    const other = anotherProcess(gateway, team);
    const { keyspace } = await getLab(other.core.labs, team.id);
    travel(5000);
    expect(await other.itemsReadBy(() => Promise.all([1, 2, 3].map(() => other.core.labs.get(keyspace))))).toBe(1);
  });

  test('a lab is refused at the limit of its configuration, by name, and can still shrink', async () => {
    const team = await newTeam(gateway);
    const lab = await getLab(gateway.core.labs, team.id);
    lab.update('ballast', { ...configKey(lab.keyspace, 'ballast'), text: 'x'.repeat(16 * 1024 * 1024) });
    const { status, body } = await team.admin('PUT', 'application-servers/new', { permissions: 'all' });
    expect([status, body.detail]).toEqual([403, expect.stringContaining('limit of 16 MiB')]);
    await ok(team.admin('DELETE', `application-servers/${AS1}`));
  });

  test.each([
    ['faults', Array(101).fill({ result: 5012 }), 'limit of 100 faults'],
    ['application-servers/a', { permissions: {}, webhook: { url: `https://a/${'a'.repeat(2048)}` } }, 'limit of 2048'],
  ])('too much in %s is refused with the limit', async (path, body, limit) => {
    expect((await gateway.admin('PUT', `/v1/admin/${path}`, body)).body.detail).toContain(limit);
  });

  test('setting the clock back stretches neither the cache nor an overlap', async () => {
    const team = await newTeam(gateway);
    const other = anotherProcess(gateway, team);
    const statusOf = async (host) => (await other.withKey(team.keyOf(host)).udr(STATE)).status;
    const { keys } = await team.get('keys');
    const idOf = (host) => keys.find(({ originHost }) => originHost === host).id;
    await ok(team.admin('POST', `keys/${idOf(AS2)}/rotate`, { overlapSeconds: 5 }));
    expect([await statusOf(AS1), await statusOf(AS2)]).toEqual([200, 200]);
    await ok(team.admin('DELETE', `keys/${idOf(AS1)}`));
    passUnnoticed(5000);
    expect([await statusOf(AS1), await statusOf(AS2)]).toEqual([401, 401]);
  });
});

// Version 0.1.0 writes the same items, and no revision.
describe.each(STORES)('a large lab that older functions change too, on %s', (store) => {
  const gateway = useGateway({ store });

  test('their keys work at once and end within 5 s, and their ASs are not overlooked', async () => {
    const team = await newTeam(gateway, labWith(12));
    const other = anotherProcess(gateway, team);
    const lab = await getLab(other.core.labs, team.id);
    const { keyspace } = lab;
    const commit = (writes) => gateway.core.store.commit(writes);
    const server = (originHost, data) => ({
      put: { ...configKey(keyspace, `server#${originHost}`), data: { originHost, grants: {}, ...data }, tag: 'old' },
    });
    const codeOf = async (key) => (await other.withKey(key).udr(STATE)).code;
    expect(other.core.labs.seesEveryWrite(lab)).toBe(false);

    const [issued, adding] = addKey(keyspace, 'application-server', 'new');
    await commit([server('new', { permissions: 'all' }), ...adding]);
    expect(await codeOf(issued.key)).toBe(2001);
    await commit(removeKeys(keyspace, [[hashOf(issued.key), issued]]));
    travel(5000);
    expect(await codeOf(issued.key)).toBe(4001);

    await commit([server('created', { permissions: {} })]);
    expect((await other.admin('PUT', 'application-servers/created', { permissions: 'all' })).status).toBe(200);

    await commit([server(AS2, { permissions: 'all', grants: { IMSUserState: 'regranted' } })]);
    const tenant = await other.core.tenant(keyspace);
    expect(tenant.serverOf(AS2).grants.IMSUserState).not.toBe('regranted');
    expect((await tenant.reload()).serverOf(AS2).grants.IMSUserState).toBe('regranted');

    await commit([server(AS1, { permissions: {} })]);
    travel(300_000);
    expect(await codeOf(team.keyOf(AS1))).toBe(5102);
  });
});
