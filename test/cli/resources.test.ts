import { readFileSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { withRules } from '../../lib/cli/permissions.ts';
import { ok, useGateway } from '../lab/support.ts';
import { ALICE } from '../support/lab.ts';
import { useCommand } from './run.ts';

const gateway = useGateway({ store: 'embedded' });
const { run, text, json, file } = useCommand(() => ({
  SH_GATEWAY_GATEWAY: gateway.url,
  SH_GATEWAY_ADMIN_KEY: gateway.adminKey,
  VISUAL: '',
}));
const get = (path) => ok(gateway.admin('GET', `/v1/admin/${path}`));

test('subscriber adds, finds, edits under an ETag, and deletes', async () => {
  const adding = 'subscriber add dave --impu tel:+4930555 --impu sip:dave@ims.test --msisdn +4930555 --imsi 26201999';
  await text(adding);
  await ok(gateway.event('register', 'sip:dave@ims.test'));
  const [again, found, listed, shown] = await Promise.all([
    run(adding),
    text(['subscriber', 'search', '+49 30-5']),
    text('subscriber list --limit 2'),
    run('subscriber show 26201999'),
  ]);
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('exists already') });
  expect(found).toMatch(/^dave +yes +4930555 +26201999 +tel:\+4930555 sip:dave@ims.test$/m);
  expect(listed).toMatch(/^ID.*\nalice.*\nconference.*\n2 of 4;/);
  expect(JSON.parse(shown.stdout).privateIdentities[0].id).toBe('dave@ims.test');

  const tag = /^ETag: "(.*)"$/m.exec(shown.stderr)[1];
  await text(['subscriber', 'edit', 'dave', '{"serviceLevelTraceInfo": "on"}', `--if-match=${tag}`]);
  const stale = await Promise.all([
    run(`subscriber put dave --file - --if-match=${tag}`, { input: shown.stdout }),
    run(`subscriber delete dave --if-match=${tag}`),
  ]);
  for (const it of stale) expect(it).toMatchObject({ code: 1, stderr: expect.stringContaining('has changed') });
  expect((await get('subscribers/dave')).serviceLevelTraceInfo).toBe('on');
  await text('subscriber delete dave');
  expect((await gateway.admin('GET', '/v1/admin/subscribers/dave')).status).toBe(404);
});

test('subscriber documents lists repository data', async () => {
  await ok(gateway.as('as1.example.net').write(ALICE, 'listed', 0, '<a/>'));
  expect(await text(`subscriber documents ${ALICE}`)).toMatch(/ listed +0$/m);
});

test("an edit in $EDITOR is saved, unless someone else's came between; then the file is kept", async () => {
  const script = `
    import { readFileSync, writeFileSync } from 'node:fs';
    const [, , note, path] = process.argv;
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path)), serviceLevelTraceInfo: note }));
    const headers = { Authorization: 'Bearer ${gateway.adminKey}' };
    const rival = { method: 'PATCH', headers, body: '{"servicePriorityLevel": 1}' };
    if (note === 'late') await fetch('${gateway.url}/v1/admin/subscribers/conference', rival);`;
  const editing = (note) => ({ env: { EDITOR: `"${process.execPath}" ${file('editor.mjs', script)} ${note}` } });
  await text('subscriber edit conference', editing('first'));
  const { code, stderr } = await run('subscriber edit conference', editing('late'));
  const kept = /kept in (.*)/.exec(stderr)[1];
  expect([code, JSON.parse(readFileSync(kept, 'utf8')).serviceLevelTraceInfo]).toEqual([1, 'late']);
  rmSync(dirname(kept), { recursive: true });
  expect((await get('subscribers/conference')).serviceLevelTraceInfo).toBe('first');
});

test('as adds one, and changes its permissions and its webhook', async () => {
  const { key } = await json('as add tas.test --allow pull:IMSUserState,0 --alternate-host tas2.test');
  const udr = async (reference) =>
    (await gateway.call(key, 'GET', `/v1/user-data?identity=${ALICE}&dataReference=${reference}`)).code;
  expect([await udr(11), await udr(12)]).toEqual([2001, 5102]);
  expect(await text('as permissions tas.test --deny pull:11 --allow pull:12')).toBe(
    'pull RepositoryData, S-CSCFName\n',
  );
  expect([await udr(11), await udr(12)]).toEqual([5102, 2001]);
  expect(await text('as webhook tas.test https://tas.invalid/sh')).toMatch(/secret is shown only now: whsec_/);
  expect(await text('as list')).toMatch(/^tas.test +pull 2 +https:\/\/tas.invalid\/sh +tas2.test$/m);
  await text('as webhook tas.test --remove');
  expect(await get('application-servers/tas.test')).not.toHaveProperty('webhook');
  await text('as delete tas.test');
  expect(await udr(12)).toBe(4001);
});

test('a narrower rule is an exception to a broader one, and a wrong one is named', () => {
  expect(withRules('all', ['update:0'], ['all'])).toEqual({ update: ['RepositoryData'] });
  expect(Object.keys(withRules({}, ['all'], ['update']))).toEqual(['pull', 'subscribe']);
  expect(withRules({}, ['pull:11'], ['pull:11'])).toEqual({});
  expect(withRules({ pull: ['RepositoryData'] }, ['all'], [])).toBe('all');
  expect(() => withRules({}, ['read'], [])).toThrow('"read" is not all, pull');
  expect(() => withRules({}, ['update:IMSUserState'], [])).toThrow('no data reference for update');
});
