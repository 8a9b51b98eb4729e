import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ok, useGateway } from '../lab/support.ts';
import { freePort } from '../support/diameter-peers.ts';
import { holdCommit, touching } from '../support/hold.ts';
import { ALICE, AS1, AS2 } from '../support/lab.ts';
import { useCommand } from './run.ts';

const gateway = useGateway({ store: 'embedded' });
const { run, start, text, json, file, folder } = useCommand(() => ({
  SH_GATEWAY_GATEWAY: gateway.url,
  SH_GATEWAY_ADMIN_KEY: gateway.adminKey,
}));
const get = (path) => ok(gateway.admin('GET', `/v1/admin/${path}`));
const STATE = { identity: ALICE, dataReference: 11 };

test('lab creates, clones, changes, lists, resets and deletes', async () => {
  const [created, cloned] = await Promise.all([
    json('lab create empty --lifetime 2h'),
    text('lab clone default copy --max-rate 50'),
  ]);
  expect(Date.parse(created.expiresAt) - Date.parse(created.createdAt)).toBeCloseTo(7_200_000, -3);
  expect(cloned).toMatch(/^as1.example.net +shg_\S+/m);
  const key = /^admin +(\S+)/m.exec(cloned)[1];
  await text('lab set copy --max-subscribers 9');
  const [listed, shown, exported] = await Promise.all([
    text('lab list'),
    json(`lab show --key ${key}`),
    json('export empty'),
  ]);
  expect(listed).toMatch(/^copy +- +9 +50$/m);
  expect([shown.id, exported.subscribers]).toEqual(['copy', []]);
  await Promise.all([text(`lab reset --delete-subscribers --key ${key}`), text('lab delete empty')]);
  expect((await ok(gateway.call(key, 'GET', '/v1/admin/subscribers'))).subscribers).toEqual([]);
  expect((await get('subscribers')).subscribers).toHaveLength(3);
  expect((await gateway.admin('GET', '/v1/labs/empty')).status).toBe(404);
});

test('overview counts the traffic, and key create takes a lifetime', async () => {
  await gateway.as(AS1).udr({ ...STATE, identity: 'sip:nobody@ims.example.net' });
  const [overview, key] = await Promise.all([text('overview'), json('key create bridge --lifetime 2h')]);
  expect(overview).toMatch(/^UDR +http +5001 DIAMETER_ERROR_USER_UNKNOWN +1$/m);
  expect(overview).toContain('The peers of a separate bridge are not known.');
  expect(Date.parse(key.expiresAt) - Date.parse(key.createdAt)).toBeCloseTo(7_200_000, -3);
});

test('lab jobs lists the running jobs, and shows the result of one', async () => {
  const held = holdCommit(gateway.core.store, touching('subscriber#'));
  const request = { id: 'slow', cloneFrom: 'default' };
  const { id } = await ok(gateway.admin('POST', '/v1/labs', request, { Prefer: 'respond-async' }));
  expect(await text('lab jobs')).toMatch(new RegExp(`^${id} +clone +slow +0 of 0$`, 'm'));
  held.release();
  await gateway.core.jobs.wait(id);
  expect(await json(`lab jobs ${id}`)).toMatchObject({ done: 3, result: { adminKey: expect.any(String) } });
});

test('key issues, rotates and revokes, and api reaches any other route', async () => {
  await text('api put /v1/admin/application-servers/a {"permissions":"all","webhook":{"url":"https://a.invalid"}}');
  const issued = await json('key create application-server a');
  const [successor, secret] = await Promise.all([
    json(`key rotate ${issued.id} --overlap 1h`),
    text('key rotate-secret a'),
  ]);
  expect(secret).toMatch(/\nwhsec_\S+\n$/);
  await text(`key revoke ${successor.id}`);
  const statuses = [issued, successor].map(
    async ({ key }) => (await gateway.call(key, 'GET', '/v1/subscriptions')).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 401]);
  expect(await text('key list')).toMatch(new RegExp(`^${issued.id} +application-server +a +\\S+Z +\\S+Z$`, 'm'));
});

test('fault sets, adds, lists and clears', async () => {
  await text(`fault set ${file('faults.json', Buffer.from('\ufeff[{"drop":true}]\r\n', 'utf16le'))}`);
  await text('fault add --command pur --no-answer --apply --times 2');
  await text('fault add --result 5001 --base --data-reference 11');
  await text('fault add --overload 40 --overload-validity 10');
  expect(await json('fault list')).toEqual([
    { drop: true },
    { command: 'PUR', noAnswer: true, apply: true, times: 2 },
    { result: 5001, experimental: false, dataReference: 'IMSUserState' },
    { overload: { reductionPercentage: 40, validitySeconds: 10 } },
  ]);
  expect([await text('fault clear'), await get('faults')]).toEqual(['There are no faults.\n', []]);
});

test('an event is traced, its refused notification is listed and replayed', async () => {
  await text('trace on');
  const as2 = gateway.as(AS2);
  await ok(as2.snr(STATE));
  const following = start('trace show --follow');
  expect(await json(`event register ${ALICE} --scscf-name sip:scscf`)).toMatchObject({
    state: { scscfName: 'sip:scscf' },
  });
  await expect
    .poll(() => following.output.stdout)
    .toMatch(/Z SNR from as2.example.net \(http\) sip:alice\S+ 2001: subscribed/);
  const [{ id }] = await as2.fetch(25);
  await ok(as2.answer(id, 5100));
  await expect.poll(() => following.output.stdout).toMatch(/Z PNR to as2.* 5100: .*\(attempt 1, failed\)\n$/);
  await following.interrupt();
  expect(await text('delivery list --failed')).toMatch(new RegExp(`^${AS2} +${id} +${ALICE} +1 +answered 5100`, 'm'));
  await Promise.all([text(`delivery replay ${AS2} ${id}`), text('trace off'), text('trace pcap sh.pcap')]);
  expect(await as2.take(1)).toMatchObject([{ id }]);
  expect(readFileSync(join(folder, 'sh.pcap')).readUInt32BE()).toBe(0xa1b2c3d4);
  await text('trace clear');
  expect([(await get('trace')).entries, (await get('lab')).settings.trace]).toEqual([[], false]);
});

test.each([
  [0, '--help', /Exit codes: 0 success; 1 refused/],
  [0, 'udr --help', /12 S-CSCFName.*Examples:\n {2}sh-gateway udr .*SH_GATEWAY_<FLAG>/s],
  [1, 'event regster sip:a@x', /^sh-gateway: type: must be one of register, [^(]*$/],
  [1, 'fault set absent.json', /absent.json: there is no such file/],
  [1, `fault set ${file('comma.json', '[\r\n{"drop": true},\r\n]')}`, /comma.json: line 3, column 1: .*no comma/],
  [1, `pur ${ALICE} --key k -s a --service-data-file ${file('empty.xml', '')}`, /empty.xml: the file is empty/],
  [2, 'lba list', /Did you mean lab\?/],
  [2, `pur ${ALICE} --key k -s a`, /give one of --service-data/],
  [3, 'lab list --gateway CLOSED', /no answer from a gateway at .*ECONNREFUSED/],
  [4, 'lab list --key wrong', /the key is not valid/],
  [4, 'lab list --key SERVER', /has the role application-server/],
])('exit code %i: %s', async (expected, args, message) => {
  const filled = args
    .replace('CLOSED', `http://127.0.0.1:${await freePort()}`)
    .replace('SERVER', gateway.credentials.get(AS1).key);
  const { code, stdout, stderr } = await run(filled);
  expect([code, expected === 0 ? stdout : stderr]).toEqual([expected, expect.stringMatching(message)]);
});
