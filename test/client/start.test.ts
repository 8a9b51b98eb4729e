import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { startGateway } from '../../lib/index.ts';
import { connect } from '../support/diameter-peers.ts';
import { ALICE, AS1, testLab } from '../support/lab.ts';

let folder;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'sh-start-'));
  vi.stubEnv('TMPDIR', folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

const MMTEL = { identity: ALICE, serviceIndication: 'mmtel' };

test('two gateways run side by side with the sample lab, and leave nothing behind', async () => {
  const [one, two] = await Promise.all([startGateway({ diameter: true }), startGateway()]);
  const [first, second] = [await one.client('AS1.example.net'), await two.client(AS1)];
  await first.modify(MMTEL, () => ({ serviceData: '<changed/>' }));
  expect((await second.modify(MMTEL, () => undefined)).serviceData).toBe('<cdiv active="false"/>');
  const as = await connect(one.diameterPort);
  expect((await as.udr(ALICE, 0, { 'Service-Indication': 'mmtel' })).xml).toContain('<changed/>');
  expect([await one.client(AS1), two.diameterPort]).toEqual([first, undefined]);
  await expect(one.client('absent.example.net')).rejects.toThrow(/no application server "absent.example.net"/);
  expect(readdirSync(folder)).toHaveLength(2);
  await Promise.all([one.close(), two.close(), two.close()]);
  expect(readdirSync(folder)).toEqual([]);
});

test('a restore between tests undoes what a test did, and its clients go on working', async () => {
  const gateway = await startGateway();
  const as1 = await gateway.client(AS1);
  expect(await gateway.snapshot()).toMatchObject({ name: 'baseline', documents: 1 });
  await as1.modify(MMTEL, () => ({ serviceData: '<changed/>' }));
  await gateway.snapshot('changed');
  await gateway.restore();
  expect((await as1.modify(MMTEL, () => undefined)).serviceData).toBe('<cdiv active="false"/>');
  await gateway.restore('changed');
  expect((await as1.modify(MMTEL, () => undefined)).serviceData).toBe('<changed/>');
  await gateway.close();
});

test('a watch outlasts a restart on the same data and port', async () => {
  const options = { lab: join(folder, 'lab.json'), data: join(folder, 'data') };
  writeFileSync(options.lab, JSON.stringify(testLab()));
  const first = await startGateway(options);
  expect(first.credentials.map(({ originHost }) => originHost)).toContain(AS1);
  const errors = [];
  const watch = await (await first.client(AS1)).watch({ identity: ALICE, onError: (error) => errors.push(error.name) });
  await first.close();
  await expect.poll(() => errors).toContain('UnreachableError');
  await expect(watch.refresh()).rejects.toThrow(/no answer from a gateway/);

  const second = await startGateway({ ...options, port: Number(new URL(first.url).port) });
  await second.admin.request('POST', '/v1/admin/events', { body: { type: 'register', identity: ALICE } });
  await expect.poll(() => watch.view.imsUserState).toBe('REGISTERED');
  await watch.close();
  await second.close();
});

test.each([
  [{ lab: { relm: 'x' } }, /"relm".*"realm"/],
  [{ lab: { subscribers: [{ id: 'a' }] } }, /1 of its subscribers/],
  [{ lab: 'absent.yaml' }, /absent.yaml: there is no such file/],
  [{ adminKey: 'short' }, /adminKey: must be 24/],
])('%j is refused with its cause, and leaves nothing behind', async (options, cause) => {
  await expect(startGateway(options)).rejects.toThrow(cause);
  expect(readdirSync(folder)).toEqual([]);
});
