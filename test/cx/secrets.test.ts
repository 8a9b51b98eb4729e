import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { jsonLogger } from '../../lib/base/log.ts';
import { startGateway } from '../../lib/index.ts';
import { openEmbedded } from '../../lib/server/storage.ts';
import { ok, recordWrites } from '../lab/support.ts';
import { SCHEMES, TestCscf } from '../support/diameter-cscf.ts';
import { query } from '../support/http.ts';
import { AS1 } from '../support/lab.ts';
import { ROOT, temporaryFolder } from '../support/process.ts';
import { cxLab, newUser, OP, PASSWORD, REALM, SCSCF1, SIM, useCore, usim } from './support.ts';

const NEW_PASSWORD = 'a second password';

/** The bytes by which a secret would show: raw, in hex, and in base64 at each of the three offsets. */
function formsOf(secret) {
  const raws = [Buffer.from(secret), ...(/^[\da-f]+$/.test(secret) ? [Buffer.from(secret, 'hex')] : [])];
  const encoded = (raw) => [
    raw.toString('hex'),
    raw.toString('hex').toUpperCase(),
    ...[0, 1, 2].flatMap((skip) =>
      ['base64', 'base64url'].map((encoding) =>
        raw
          .subarray(skip)
          .toString(encoding)
          .replace(/.=+$|.$/, ''),
      ),
    ),
  ];
  return [...raws, ...raws.flatMap(encoded).map((text) => Buffer.from(text))];
}

const leaksIn = (content, secrets) =>
  secrets.filter((secret) => formsOf(secret).some((form) => Buffer.from(content).includes(form)));

test('the search finds a secret in each of its forms', () => {
  const raw = Buffer.concat([Buffer.from('x'), Buffer.from(SIM.k, 'hex'), Buffer.from('y')]);
  for (const form of [raw, raw.toString('base64'), SIM.k.toUpperCase(), btoa(`ab${SIM.k}`)]) {
    expect(leaksIn(form, [SIM.k, OP])).toEqual([SIM.k]);
  }
});

describe('credentials', () => {
  const log = [];
  const core = useCore({ lab: { ...cxLab(), trace: true }, logger: jsonLogger((line) => log.push(line)) });
  const kinds = async ({ id }) =>
    (await ok(core.lab.admin('GET', `/v1/admin/subscribers/${id}/credentials`))).privateIdentities;

  test('a PUT keeps the kinds that it leaves out, and null or a DELETE removes them', async () => {
    const { lab } = core;
    const user = await core.user();
    const { id, impi } = user;
    const after = async (credentials) => {
      await user.change({ privateIdentities: [{ id: impi, credentials }] });
      const [{ password, aka }] = await kinds(user);
      return [password, aka];
    };
    expect(await after(undefined)).toEqual([true, true]);
    expect(await after({ password: NEW_PASSWORD })).toEqual([true, true]);
    expect(await after({ password: null })).toEqual([false, true]);
    expect(await after(null)).toEqual([false, false]);

    const both = [impi, `other-${impi}`].map((id) => ({ id, credentials: { password: PASSWORD } }));
    const passwords = async () => (await kinds(user)).map(({ password }) => password);
    const remove = (parameters) => lab.admin('DELETE', `/v1/admin/subscribers/${id}/credentials${query(parameters)}`);
    await user.change({ privateIdentities: both });
    expect((await remove({ privateIdentity: 'nobody' })).status).toBe(404);
    await ok(remove({ privateIdentity: impi }));
    expect(await passwords()).toEqual([false, true]);
    const tag = async () => (await lab.admin('GET', `/v1/admin/subscribers/${id}`)).headers.get('etag');
    const before = await tag();
    await ok(remove());
    expect(await tag()).not.toBe(before);
    expect(await passwords()).toEqual([false, false]);
  });

  test('fit a subscriber with as many private identities as it may have', async () => {
    const withSqn =
      (sqn) =>
      ({ impi }) => ({
        privateIdentities: Array.from({ length: 90 }, (_, n) => ({ id: `${n}-${impi}`, credentials: { ...SIM, sqn } })),
      });
    const user = await core.user(withSqn(64));
    await user.change(withSqn(640)(user));
    const maa = await core.one.mar(`89-${user.impi}`, user.sip);
    expect(usim().accept(maa.get('SIP-Auth-Data-Item'))).toBe(672);
    await ok(core.lab.admin('DELETE', `/v1/admin/subscribers/${user.id}`));
  });

  test('go with their private identity and their subscriber, also one that the last release deleted', async () => {
    const { lab } = core;
    const user = await core.user();
    const bare = (id = user.impi) => user.change({ privateIdentities: [{ id }] });
    const none = [{ id: user.impi, password: false, aka: false }];
    await bare('for-a-while').then(() => bare());
    expect(await kinds(user)).toEqual(none);

    const written = recordWrites(lab);
    await user.change();
    const stored = written.find(({ sk }) => sk.startsWith('credentials#'));
    await ok(lab.admin('DELETE', `/v1/admin/subscribers/${user.id}`));
    expect(await lab.core.store.get(stored)).toBeUndefined();
    await lab.core.store.commit([{ put: stored }]);
    await bare();
    expect(await kinds(user)).toEqual(none);
  });

  test.each([
    [{ k: SIM.k }, 'needs opc or op beside k'],
    [{ ...SIM, op: OP }, 'and not both'],
    [{ opc: SIM.opc }, 'needs k beside'],
    [{ k: `${SIM.k}0`, opc: SIM.opc }, 'credentials.k: must be 32 hex digits'],
    [{ password: `${PASSWORD}\0` }, 'control character'],
    [{ password: [PASSWORD] }, 'must be text'],
    [{ [`password:${PASSWORD}`]: null }, 'has a member other than password, k'],
    [{ ...SIM, sqn: 2 ** 48 }, 'must be at most'],
    [{}, 'needs a password'],
    [PASSWORD, 'must be an object'],
  ])('%j is refused without being shown', async (credentials, message) => {
    const { entry } = newUser(credentials);
    const answers = [
      await core.lab.put(entry),
      await core.lab.admin('POST', '/v1/admin/import', { subscribers: [entry] }),
    ];
    for (const { text } of answers) {
      expect(text).toContain(message);
      expect(leaksIn(text, [PASSWORD, OP, SIM.k, SIM.opc])).toEqual([]);
    }
  });

  test.each([
    `{"subscribers": [{"id": "a", "privateIdentities": [{"credentials": {"password": ${PASSWORD}}}]}]}`,
    `{"subscribers": [{"id": "a", "privateIdentities": [{"credentials": {"k": "${SIM.k}" "opc": "${SIM.opc}"}}]}]}`,
    `subscribers:\n- id: a\n  privateIdentities:\n  - credentials:\n      password: ${PASSWORD}: x\n`,
    `subscribers:\n- id: a\n  privateIdentities:\n  - credentials:\n      password: *${SIM.k}\n`,
    `subscribers:\n- id: a\n  privateIdentities:\n  - credentials:\n      password: !${SIM.k} x\n`,
    `subscribers:\n- id: a\n  privateIdentities:\n  - id: a\n    password: ${PASSWORD}\n`,
  ])('a file with a slip is refused without them: %j', async (file) => {
    const json = { 'Content-Type': 'application/json' };
    const imported = await core.lab.admin('POST', '/v1/admin/import', file);
    const put = await core.lab.admin('PUT', '/v1/admin/subscribers/a', file, json);
    expect([imported.body.imported ?? 0, put.status]).toEqual([0, 400]);
    expect(imported.text + put.text).not.toMatch(/correct|battery|465b5c|38a6bc|cd63cb/);
  });

  test('are in no answer of any route but the MAA, and in no export, trace, capture, log or other item', async () => {
    const { lab, one } = core;
    const written = recordWrites(lab);
    // The examples of the API are about the sample lab's subscribers, and carol.
    const sample = JSON.parse(readFileSync(join(ROOT, 'examples/lab.json'), 'utf8'));
    const credentials = { password: PASSWORD, k: SIM.k, op: OP };
    const carol = {
      id: 'carol',
      privateIdentities: [{ id: `carol@${REALM}` }],
      publicIdentities: [`sip:carol@${REALM}`],
    };
    const subscribers = [...sample.subscribers, carol];
    for (const identity of subscribers.flatMap((it) => it.privateIdentities)) identity.credentials = credentials;
    const seen = new Map();
    const look = async (key, method, path, body?, headers = {}) => {
      const sent = typeof body === 'object' ? JSON.stringify(body) : body;
      const type = typeof body === 'object' && { 'Content-Type': 'application/json' };
      const response = await fetch(lab.url + path, {
        method,
        body: sent,
        headers: { Authorization: `Bearer ${key}`, ...type, ...headers },
      });
      const content = Buffer.concat([
        Buffer.from(await response.arrayBuffer()),
        Buffer.from(`${[...response.headers]}`),
      ]);
      seen.set(`${seen.size} ${method} ${path}`, content);
      return response;
    };
    const file = { ...sample, applicationServers: undefined, subscribers };
    const job = await look(lab.adminKey, 'POST', '/v1/admin/import', file, { Prefer: 'respond-async' });
    const jobPath = job.headers.get('location');
    await expect.poll(async () => (await lab.admin('GET', jobPath)).body).toMatchObject({ result: { failed: 0 } });
    await look(lab.adminKey, 'GET', jobPath);

    const [alice] = subscribers;
    const [impi, sip] = [alice.privateIdentities[0].id, `sip:alice@${REALM}`];
    const ha1 = (password) => createHash('md5').update(`${impi}:${REALM}:${password}`).digest('hex');
    const aka = (await one.mar(impi, sip, SCHEMES.aka, usim().resynchronise(64))).get('SIP-Auth-Data-Item');
    for (const scheme of [SCHEMES.digest, SCHEMES.md5]) expect((await one.mar(impi, sip, scheme)).result).toBe(2001);
    await one.sar(impi, sip);
    one.respond = () => ({ 'Result-Code': 5012 });
    const changed = { id: impi, credentials: { password: NEW_PASSWORD } };
    await look(lab.adminKey, 'PUT', '/v1/admin/subscribers/alice', {
      ...alice,
      privateIdentities: [{ ...alice.privateIdentities[0], ...changed }],
    });
    await one.next('PPR');
    const secrets = [PASSWORD, NEW_PASSWORD, ha1(PASSWORD), ha1(NEW_PASSWORD), OP, SIM.k, SIM.opc];
    secrets.push(aka['SIP-Authorization'], aka['Confidentiality-Key'], aka['Integrity-Key']);
    const admin = async (path) => (await lab.admin('GET', `/v1/admin/${path}`)).text;
    await expect.poll(() => admin('deliveries?status=failed')).toContain('digest');
    await expect.poll(() => admin('trace.pcap')).toMatch(/Digest-MD5.*SIP Digest/s);
    await ok(lab.admin('PUT', '/v1/admin/snapshots/with-secrets'));
    await look(lab.adminKey, 'POST', '/v1/labs', { id: 'cloned', cloneFrom: 'default' });
    for (const path of ['admin/deliveries?status=failed', 'admin/subscribers?search=alice', 'labs/cloned/export']) {
      expect((await look(lab.adminKey, 'GET', `/v1/${path}`)).status).toBe(200);
    }

    // The description of the API is made from the table of routes. Reads come first and last, deletions in between.
    const { paths } = await ok(lab.call(undefined, 'GET', '/openapi.json'));
    const operations = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, it]) => ({ ...it, path, method: method.toUpperCase() })),
    );
    const isLast = ({ method, path }) => method === 'DELETE' || /(reset|restore)$/.test(path);
    const reads = operations.filter(({ method }) => method === 'GET');
    const writes = operations.filter((it) => it.method !== 'GET' && !isLast(it) && it.operationId !== 'multimediaAuth');
    for (const { method, path, parameters, requestBody, 'x-access': access } of [
      ...reads,
      ...writes,
      ...reads,
      ...operations.filter(isLast),
    ]) {
      const examples = (place) =>
        Object.fromEntries(parameters.filter((it) => it.in === place).map((it) => [it.name, it.example]));
      const target = path.replace(/\{(\w+)\}/g, (_, name) => examples('path')[name]) + query(examples('query'));
      const key = ['admin', 'operator'].includes(access) ? lab.adminKey : lab.bridgeKey;
      const originHost = path.includes('/cx/') ? SCSCF1 : AS1;
      await look(key, method, target, Object.values(requestBody?.content ?? {})[0]?.example, {
        'Sh-Origin-Host': originHost,
      });
    }
    for (const path of ['/metrics', '/healthz']) await look(lab.adminKey, 'GET', path);
    seen.set('the log', log.join('\n'));
    const isHome = ({ pk, sk }) => sk.includes('credentials#') || pk.startsWith('_#job#');
    seen.set('the store', JSON.stringify(written.filter((item) => !isHome(item))));

    expect(seen.size).toBeGreaterThan(operations.length);
    expect([...seen.values()].filter((content) => content.includes(impi)).length).toBeGreaterThan(10);
    expect([...seen].filter(([, content]) => leaksIn(content, secrets).length > 0).map(([where]) => where)).toEqual([]);
  });
});

test('a restart applies what a lab file has changed of credentials, lowers no SQN, and records no secret', async () => {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const options = { lab: join(folder, 'lab.json'), data: join(folder, 'data'), diameter: true };
  const { impi, sip, entry } = newUser();
  const start = async (credentials, more, check) => {
    const subscribers = [{ ...entry, privateIdentities: [{ id: impi, credentials }], ...more }];
    writeFileSync(options.lab, JSON.stringify({ ...cxLab(), subscribers }));
    const gateway = await startGateway(options);
    const cscf = await TestCscf.connect(gateway.diameterPort, { originHost: SCSCF1 });
    const item = async (scheme) => (await cscf.mar(impi, sip, scheme)).get('SIP-Auth-Data-Item');
    const password = Buffer.from((await item(SCHEMES.md5))['SIP-Authorization'], 'hex').toString();
    const sqn = usim().accept(await item(SCHEMES.aka));
    await check?.(gateway.admin);
    await cscf.close();
    await gateway.close();
    return [password, sqn];
  };
  const asAdmin = (admin) =>
    admin.putSubscriber({ ...entry, privateIdentities: [{ id: impi, credentials: { password: 'by the admin' } }] });
  const first = { password: PASSWORD, ...SIM, sqn: 0 };
  expect(await start(first, {}, asAdmin)).toEqual([PASSWORD, 32]);
  expect(await start(first, { servicePriorityLevel: 1 })).toEqual(['by the admin', 64]);
  expect(await start({ ...first, password: NEW_PASSWORD })).toEqual([NEW_PASSWORD, 96]);

  const { store } = await openEmbedded(options.data);
  const history = JSON.stringify(await store.query('default#history', ''));
  await store.close();
  expect(history).toContain(impi);
  expect(leaksIn(history, [NEW_PASSWORD, SIM.k, SIM.opc])).toEqual([]);
});
