import { execFile } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ShClient } from '../../lib/index.ts';
import { startGateway } from '../../lib/server/start.ts';
import { call, query } from '../support/http.ts';
import { ROOT, temporaryFolder } from '../support/process.ts';
import { startReceiver } from '../support/receiver.ts';

const folder = temporaryFolder();
let receiver;
let gateway;
let document;
let operations;

beforeAll(async () => {
  receiver = await startReceiver();
  const sample = readFileSync(join(ROOT, 'examples/lab.json'), 'utf8');
  gateway = await startGateway({ lab: JSON.parse(sample.replace('http://127.0.0.1:9000/sh', receiver.url)) });
  document = (await call(gateway.url, undefined, 'GET', '/openapi.json')).body;
  writeFileSync(join(folder, 'openapi.json'), JSON.stringify(document));
  operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );
});
afterAll(async () => {
  await gateway.close();
  await receiver.close();
  rmSync(folder, { recursive: true });
});

/** Runs a Node program of the checkout, and gives its output whether it succeeds or not. */
async function run(program, ...args) {
  const env = { ...process.env, REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' };
  const running = promisify(execFile)(process.execPath, [join(ROOT, program), ...args], { cwd: folder, env });
  const { code = 0, stdout, stderr } = await running.catch((error) => error);
  return { code, output: stdout + stderr };
}

const SCSCF = 'scscf1.ims.example.net';

/** The sample lab has neither CSCFs nor credentials. */
async function prepareForCx() {
  await gateway.admin.importFile(JSON.stringify({ cscfs: [{ originHost: SCSCF }] }));
  const alice = await gateway.admin.getSubscriber('alice');
  alice.privateIdentities[0].credentials = { password: 'secret' };
  await gateway.admin.putSubscriber(alice);
}

/** Where in a part of the document a description or an example is missing. */
function gapsIn(node, where) {
  if (typeof node !== 'object' || node === null) return [];
  const named = { ...node.properties, ...node.headers, ...node.responses };
  const parts = [...Object.entries(named), ...(node.parameters ?? []).map((it) => [it.name, it])];
  return [
    ...parts.filter(([, part]) => !part.description).map(([name]) => `${where}/${name} has no description`),
    ...(node.operationId && !node.description ? [`${where} has no description`] : []),
    ...(/json$/.test(where) && node.schema && !('example' in node) ? [`${where} has no example`] : []),
    ...(node.in && node.in !== 'header' && node.required && !('example' in node) ? [`${where} has no example`] : []),
    ...Object.entries(node).flatMap(([key, inner]) => (key === 'example' ? [] : gapsIn(inner, `${where}/${key}`))),
  ];
}

test('every operation, parameter and field has a description, and every body an example', () => {
  expect(operations.length).toBeGreaterThan(50);
  expect(gapsIn(document, ''), 'add them in lib/http/openapi').toEqual([]);
});

test("Redocly's recommended rules pass, by which every example fits its schema", async () => {
  const config = `--config=${join(ROOT, 'redocly.yaml')}`;
  const { code, output } = await run(
    'node_modules/@redocly/cli/bin/cli.js',
    'lint',
    config,
    '--format=stylish',
    'openapi.json',
  );
  expect(code, output).toBe(0);
});

test("the requests of the examples succeed on the sample lab, bar those that need an id of the gateway's", async () => {
  const { key: bridgeKey } = await gateway.admin.createKey({ role: 'bridge' });
  const last = ['deleteSnapshot', 'deleteServiceProfile', 'deleteApplicationServer', 'deleteLab', 'resetOwnLab'];
  const ordered = operations.toSorted((a, b) => last.indexOf(a.operationId) - last.indexOf(b.operationId));
  for (const { operationId, method, path, parameters, requestBody, 'x-access': access } of ordered) {
    if (operationId.endsWith('AsServer')) continue;
    const examples = (place) => parameters.filter((it) => it.in === place).map(({ name, example }) => [name, example]);
    const values = Object.fromEntries(examples('path'));
    const target = path.replace(/\{(\w+)\}/g, (_, name) => values[name]) + query(Object.fromEntries(examples('query')));
    const body = Object.values(requestBody?.content ?? {})[0]?.example;
    const isAdmin = access === 'admin' || access === 'operator';
    const isCx = path.startsWith('/v1/bridge/cx/');
    if (operationId === 'userAuthorization') await prepareForCx();
    const server = /Webhook$/.test(operationId) ? 'as2.example.net' : 'as1.example.net';
    const headers = isAdmin ? {} : { 'Sh-Origin-Host': isCx ? SCSCF : server };
    const answer = await call(gateway.url, isAdmin ? gateway.adminKey : bridgeKey, method, target, body, headers);
    const expected = target.includes('given-by-the-gateway') ? [404] : [200, 201, 204];
    expect(expected, `${method} ${target}: ${answer.text}`).toContain(answer.status);
    expect(answer.body?.errors ?? []).toEqual([]);
  }
});

test("a program with openapi-typescript's types compiles, and its calls work", async () => {
  const generator = 'scripts/openapi-types/node_modules/openapi-typescript/bin/cli.js';
  expect(await run(generator, 'openapi.json', '-o', 'api.d.mts', '--default-non-nullable=false')).toMatchObject({
    code: 0,
  });
  copyFileSync(join(ROOT, 'test/http/typed-caller.mts'), join(folder, 'typed-caller.mts'));
  const options = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--types', ''];
  expect(await run('node_modules/typescript/bin/tsc', ...options, 'typed-caller.mts')).toEqual({ code: 0, output: '' });
  const { main } = await import(join(folder, 'typed-caller.mjs'));
  expect(await main(gateway.url, gateway.adminKey)).toEqual([2001, '20', 5105]);
});

test("each of an admin's operations is a method of the client, which calls that route", async () => {
  const calls = [];
  const client = new ShClient({ url: gateway.url, key: gateway.adminKey });
  const record = async (method, path) => calls.push(`${method} ${path}`) && new Response('{}');
  Object.assign(client, { request: record, fetch: record });
  // As a name it is "a/b", and as an entry it has that name.
  const argument = { id: 'a/b', name: 'a/b', originHost: 'a/b', toString: () => 'a/b' };
  for (const { operationId, method, path, 'x-access': access } of operations) {
    if (!['admin', 'operator'].includes(access) || operationId.endsWith('AsServer')) continue;
    expect(client[operationId], `add ${operationId} to lib/client/admin.ts`).toBeTypeOf('function');
    await client[operationId](argument, argument);
    expect(calls.pop()).toBe(`${method} ${path.replace(/\{\w+\}/g, 'a%2Fb')}`);
  }
});

test("the client's admin methods wait for their jobs", async () => {
  const { adminKey } = await gateway.admin.createLab({ id: 'typed' });
  const admin = new ShClient({ url: gateway.url, key: adminKey });
  expect(await admin.importFile('impu\nsip:a@ims.example.net\n')).toMatchObject({ created: 1 });
  await admin.resetOwnLab({ deleteSubscribers: true });
  expect((await admin.listSubscribers()).subscribers).toEqual([]);
});
