import { describe, expect, onTestFinished, test } from 'vitest';
import { Metrics } from '../../lib/base/metrics.ts';
import { ShClient } from '../../lib/client/client.ts';
import { createApp } from '../../lib/http/app.ts';
import { addJob, newJob, unlist } from '../../lib/lab/jobs/record.ts';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { connect } from '../support/diameter-peers.ts';
import { ALICE, AS1, AS2, AS3, STORES, testLab } from '../support/lab.ts';

const STATE = { identity: ALICE, dataReference: 'IMSUserState' };

describe.each(STORES)('the overview on %s', (store) => {
  const gateway = useGateway({ store, diameter: true });
  const rowsOf = ({ traffic }) => traffic.results.map((it) => [it.command, it.door, it.result.name, it.count]);

  test("has the lab's own peers, traffic and jobs, and no other lab's", async () => {
    const [team, other] = [await newTeam(gateway, { lab: testLab(), diameterPort: 0 }), await newTeam(gateway, {})];
    const as3 = await connect(team.diameterPort, { originHost: AS3 });
    for (const _ of [1, 2, 3]) await team.as(AS1).udr(STATE);
    for (const _ of [1, 2]) await as3.udr('sip:nobody@ims.example.net', 11);
    // The bridge refuses this one itself.
    await as3.request('UDR', {});
    // Of a kind that this release leaves to a later one, so it stays running.
    const job = newJob({ kind: 'later', keyspace: (await gateway.core.store.get({ pk: '_#lab', sk: team.id })).data });
    await gateway.core.store.commit(addJob(job));
    onTestFinished(() => gateway.core.store.commit([unlist(job)]));

    const overview = await new ShClient({ url: gateway.url, key: team.adminKey }).getOverview();
    expect(overview).toMatchObject({ diameter: { port: team.diameterPort, peers: [AS3] }, jobs: [{ id: job.id }] });
    expect(rowsOf(overview)).toEqual([
      ['UDR', 'http', 'DIAMETER_SUCCESS', 3],
      ['UDR', 'diameter', 'DIAMETER_ERROR_USER_UNKNOWN', 2],
      ['UDR', 'diameter', 'DIAMETER_MISSING_AVP', 1],
    ]);
    const nothing = { traffic: { results: [] }, webhooks: [], troubledWebhooks: 0, jobs: [] };
    expect(await ok(gateway.admin('GET', '/v1/admin/overview'))).toMatchObject(nothing);
    expect(await other.get('overview')).toMatchObject(nothing);
    expect((await other.get('overview')).diameter).toEqual({ canOpenPorts: true });
  });

  test('lists a webhook while it fails or is disabled', async () => {
    const team = await newTeam(gateway);
    const receiver = await team.hook(AS2, () => 500);
    const ping = () => ok(gateway.call(team.keyOf(AS2), 'POST', '/v1/webhook/test'));
    expect((await team.get('overview')).webhooks).toEqual([]);
    await ping();
    expect(await team.get('overview')).toMatchObject({
      webhooks: [{ originHost: AS2, state: 'failing', lastFailure: { detail: 'HTTP 500' } }],
      troubledWebhooks: 1,
    });
    receiver.reply = () => 204;
    await ping();
    expect((await team.get('overview')).webhooks).toEqual([]);
    await ok(team.admin('PATCH', `application-servers/${AS2}`, { webhook: { disabled: true } }));
    expect((await team.get('overview')).webhooks).toMatchObject([{ originHost: AS2, state: 'disabled' }]);
  });

  test('leaves out what a host without a lasting process cannot know', async () => {
    const headers = { Authorization: `Bearer ${gateway.adminKey}` };
    const response = await createApp(gateway.core).request('/v1/admin/overview', { headers });
    const known = { diameter: { canOpenPorts: false }, webhooks: [], troubledWebhooks: 0, jobs: [] };
    expect(await response.json()).toEqual(known);
  });
});

test("an ended lab's counts are freed, and stay in the metrics", async () => {
  const metrics = new Metrics();
  const udr = { command: 'UDR', protocol: 'http', code: 2001, experimental: false, milliseconds: 7 };
  for (const keyspace of ['ended', 'ended', 'alive']) metrics.meter(udr, keyspace);
  await metrics.forgetEndedLabs(async (keyspace) => keyspace === 'alive');
  expect([metrics.countsOf('ended'), metrics.countsOf('alive')]).toMatchObject([[], [{ count: 1 }]]);
  const text = await metrics.registry.metrics();
  expect(text).toMatch(/^sh_requests_total\{.*result="2001".*\} 3$/m);
  expect([...text.matchAll(/^sh_request_seconds_bucket.* (\d+)$/gm)].map(([, it]) => it).join('')).toBe('0033333333');
});
