import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { applyLabFile } from '../../lib/import/import.ts';
import { startGateway } from '../../lib/index.ts';
import { getLab } from '../../lib/lab/labs.ts';
import { loadLab } from '../../lib/server/load.ts';
import { anotherProcess } from '../lab/process.ts';
import { newTeam, ok, recordWrites, useGateway } from '../lab/support.ts';
import { ALICE, AS1, AS2, STORES, subscriber } from '../support/lab.ts';

const STATE = { identity: ALICE, dataReference: 'IMSUserState' };
const SECRET = `whsec_${Buffer.alloc(24, 1).toString('base64')}`;
const ADDED = 'sip:added@ims.example.net';

function newFile() {
  const webhook = { url: 'https://as2.invalid/sh', secret: SECRET, disabled: true };
  return {
    subscriptionSeconds: 100,
    serviceDataBytes: 1000,
    bridgeKey: randomUUID(),
    applicationServers: [
      { originHost: AS1, key: randomUUID(), permissions: 'all' },
      { originHost: AS2, permissions: { pull: ['IMSUserState'] }, webhook },
    ],
    faults: [{ originHost: 'other', result: 5012 }],
    subscribers: [subscriber('alice', ALICE, 'tel:+15550100001'), subscriber('bob')],
  };
}

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sh-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

describe.each(STORES)('starting with a lab file, on %s', (store) => {
  const gateway = useGateway({ store });

  /** A lab that is empty but for its keys. `start` does to it what a start does to the lab default. */
  async function setUp() {
    const team = await newTeam(gateway, {});
    const folder = newFolder();
    const lab = () => getLab(gateway.core.labs, team.id);
    const kept = { credentials: [], warnings: [] };
    async function start(file, name = 'lab', labs = gateway.core.labs) {
      writeFileSync(join(folder, name), typeof file === 'string' ? file : JSON.stringify(file));
      const keep = ({ credentials, warnings }) => {
        kept.credentials.push(...credentials);
        kept.warnings.push(...warnings.map(({ message }) => message));
      };
      await loadLab(await getLab(labs, team.id), join(folder, name), { keep });
      return kept;
    }
    const change = async (path, edit) => ok(team.admin('PUT', path, edit(await team.get(path))));
    /** One change of every kind that an admin can make to what the file gave. */
    async function administer() {
      await change('subscribers/alice', (it) => ({
        ...it,
        publicIdentities: [...it.publicIdentities, { uri: ADDED }],
      }));
      await change(`application-servers/${AS2}`, (it) => ({
        ...it,
        permissions: { pull: ['IMSUserState', 'MSISDN'] },
      }));
      await ok(team.admin('DELETE', 'subscribers/bob'));
      await ok(team.admin('DELETE', 'faults'));
      await ok(team.admin('PATCH', 'settings', { subscriptionSeconds: 200 }));
      await ok(team.admin('POST', `application-servers/${AS2}/rotate-secret`, { overlapSeconds: 0 }));
      for (const { id, role, originHost } of (await team.get('keys')).keys)
        if (role === 'bridge' || originHost === AS1) await ok(team.admin('DELETE', `keys/${id}`));
    }
    async function expectStillRevoked(file) {
      for (const key of [file.bridgeKey, file.applicationServers[0].key])
        expect((await team.withKey(key).udr(STATE)).status).toBe(401);
      expect((await lab()).servers.get(AS2).webhook.secret).not.toBe(SECRET);
    }
    return { team, lab, start, change, administer, expectStillRevoked, exported: () => team.get('export') };
  }

  test("a service profile gets the file's edits, keeps an admin's, and has reached its subscribers by the start", async () => {
    const { team, start, change } = await setUp();
    const to = (priority, host) => ({ priority, applicationServer: { serverName: `sip:${host}` } });
    const file = (...initialFilterCriteria) =>
      stringify({
        serviceProfiles: [{ name: 7, initialFilterCriteria }],
        subscribers: [{ ...subscriber('alice'), serviceProfiles: [7] }],
      });
    await start(file(to(1, 'a'), to(2, 'b')));
    await change('service-profiles/7', () => ({ initialFilterCriteria: [to(1, 'a'), to(2, 'admin'), to(3, 'c')] }));
    await start(file(to(1, 'file'), to(2, 'b')));
    const reached = await ok(
      team.admin('POST', 'filter-criteria/evaluate', { identity: ALICE, request: 'INVITE tel:1' }),
    );
    expect(reached.applicationServers).toEqual(['sip:file', 'sip:admin', 'sip:c']);
  });

  test('the same file, also saved in another form, changes nothing, and no key of it is stored', async () => {
    const { start, administer, exported, expectStillRevoked } = await setUp();
    const file = newFile();
    const written = recordWrites(gateway);
    expect((await start(file)).credentials).toEqual([{ originHost: AS2, key: expect.any(String) }]);
    for (const key of [file.bridgeKey, file.applicationServers[0].key])
      expect(JSON.stringify(written)).not.toContain(key);
    await administer();
    const before = await exported();
    written.length = 0;
    await start(file);
    expect(written).toEqual([]);
    const reordered = { ...file, subscribers: file.subscribers.toReversed() };
    await start(`# saved again\n${stringify(reordered, { sortMapEntries: true })}`, 'lab.yaml');
    expect(await exported()).toEqual(before);
    await expectStillRevoked(file);
  });

  test("a changed file applies its changes, and the admin's changes to other fields stay", async () => {
    const { team, start, administer, exported, expectStillRevoked } = await setUp();
    const file = newFile();
    await start(file);
    await administer();
    file.serviceDataBytes = 2000;
    file.faults.push({ originHost: 'another', result: 3004 });
    file.applicationServers[0].serverNames = ['sip:as1'];
    file.applicationServers[1].permissions = { pull: ['S-CSCFName'] };
    file.subscribers[0].publicIdentities = [{ uri: ALICE, implicitSet: 'home' }];
    file.subscribers.push(subscriber('carol'));
    await start(file);

    const { subscribers, applicationServers, ...settings } = await exported();
    expect(settings).toEqual({ subscriptionSeconds: 200, serviceDataBytes: 2000, faults: [file.faults[1]] });
    expect(applicationServers).toMatchObject([
      { serverNames: ['sip:as1'] },
      { permissions: { pull: ['S-CSCFName', 'MSISDN'] } },
    ]);
    expect(subscribers.map(({ id }) => id).sort()).toEqual(['alice', 'carol']);
    expect((await team.get('subscribers/alice')).publicIdentities).toEqual([
      { uri: ALICE, implicitSet: 'home' },
      { uri: ADDED },
    ]);
    await expectStillRevoked(file);

    file.applicationServers[0].key = randomUUID();
    await start(file);
    expect((await team.withKey(file.applicationServers[0].key).udr(STATE)).status).toBe(200);
  });

  test('of a CSV, only the cells that have changed are applied', async () => {
    const { team, start, change } = await setUp();
    const csv = (imsi) =>
      `id,impi,imsi,msisdn\nalice,alice@ims,${imsi},15550100001\nbob,bob@ims,001010000000002,15550100002\n`;
    await start(csv('001010000000001'));
    const renumbered = (msisdn) => (it) => ({ ...it, privateIdentities: [{ ...it.privateIdentities[0], msisdn }] });
    await change('subscribers/alice', renumbered('15550100008'));
    await change('subscribers/bob', renumbered('15550100009'));
    await ok(team.admin('PATCH', 'settings', { realm: 'other.example.net' }));
    const [alice, bob] = [await team.get('subscribers/alice'), await team.get('subscribers/bob')];
    await start(csv('001010000000003').replaceAll('\n', '\r\n'));
    alice.privateIdentities[0].imsi = '001010000000003';
    expect([await team.get('subscribers/alice'), await team.get('subscribers/bob')]).toEqual([alice, bob]);
  });

  test('an import passes over revoked keys and replaced secrets, and says so', async () => {
    const { team, administer, expectStillRevoked } = await setUp();
    const file = newFile();
    await ok(team.admin('POST', 'import', file));
    await administer();
    const { warnings } = await ok(team.admin('POST', 'import', file));
    const fields = ['bridgeKey', 'applicationServers[0].key', 'applicationServers[1].webhook.secret'];
    expect(warnings.map(({ message }) => message.split(':')[0])).toEqual(fields);
    await expectStillRevoked(file);

    await ok(team.admin('DELETE', `application-servers/${AS1}`));
    const { credentials } = await ok(team.admin('POST', 'import', file));
    expect((await team.withKey(credentials[0].key).udr(STATE)).status).toBe(200);
    await expectStillRevoked(file);
  });

  test('an import does not bring back a key that is revoked while it runs', async () => {
    const { team } = await setUp();
    const server = newFile().applicationServers[0];
    await ok(team.admin('POST', 'import', { applicationServers: [server] }));
    const { id } = (await team.get('keys')).keys.find(({ originHost }) => originHost === AS1);
    const other = anotherProcess(gateway, team);
    const lab = await getLab(other.core.labs, team.id);
    await other.overtaken(
      () => applyLabFile(lab, { applicationServers: [server] }),
      () => ok(team.admin('DELETE', `keys/${id}`)),
    );
    expect((await team.withKey(server.key).udr(STATE)).status).toBe(401);
  });

  test('in a lab that has no record of its file, what is there stays and what is new is added', async () => {
    const { team, lab, start, administer, exported, expectStillRevoked } = await setUp();
    const file = newFile();
    await ok(team.admin('POST', 'import', file));
    await administer();
    // Version 0.1.0 kept no history.
    const { store, keyspace } = await lab();
    await store.commit((await store.query(`${keyspace}#history`, '')).map((item) => ({ delete: item })));
    const before = await exported();
    expect((await start(file)).warnings).toEqual([expect.stringMatching(/no record of this file/)]);
    expect(await exported()).toEqual(before);
    file.subscribers.push(subscriber('carol'));
    await start(file);
    await ok(team.admin('GET', 'subscribers/carol'));
    await ok(team.admin('POST', 'import', file));
    await expectStillRevoked(file);
  });

  test('after a changed file was refused in part, the old one takes its changes back', async () => {
    const { team, start } = await setUp();
    const subscribers = [subscriber('alice')];
    await start({ subscribers });
    await expect(start({ subscribers: [subscriber('alice', ALICE, ADDED), { id: 'bad' }] })).rejects.toThrow(
      /1 of its/,
    );
    await start({ subscribers });
    expect((await team.get('subscribers/alice')).publicIdentities).toEqual([{ uri: ALICE }]);
  });

  test.runIf(store === 'embedded')('a start that is cut off at any commit is completed by the next', async () => {
    let expected: unknown;
    for (let allowed = Infinity, commits = 1; allowed > 0; allowed = Math.min(allowed, commits) - 1) {
      const { team, start, exported } = await setUp();
      const file = newFile();
      const { core, counts } = anotherProcess(gateway, team, { exclusive: true });
      const { commit } = core.labs.store;
      core.labs.store.commit = (writes) =>
        counts.commits < allowed ? commit(writes) : Promise.reject(new Error('killed'));
      await start(file, 'lab', core.labs).catch(() => {});
      if (allowed === Infinity) commits = counts.commits;
      const { credentials } = await start(file);
      expected ??= await exported();
      expect(await exported()).toEqual(expected);
      expect((await team.withKey(credentials.at(-1).key).udr(STATE)).status).toBe(200);
      for (const key of [file.bridgeKey, file.applicationServers[0].key])
        expect((await team.withKey(key).udr(STATE, { 'Sh-Origin-Host': AS1 })).status).toBe(200);
    }
  });
});

test('startGateway on the same folder undoes nothing', async () => {
  const options = { data: newFolder(), lab: newFile() };
  const first = await startGateway(options);
  await first.admin.request('DELETE', '/v1/admin/subscribers/bob').finally(first.close);
  const second = await startGateway(options);
  onTestFinished(second.close);
  await expect(second.admin.request('GET', '/v1/admin/subscribers/bob')).rejects.toMatchObject({ status: 404 });
});
