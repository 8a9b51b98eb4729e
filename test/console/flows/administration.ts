import { describe, expect, onTestFinished, test } from 'vitest';
import { verifyWebhook } from '../../../lib/client/verify.ts';
import { ALICE, AS1, DYNAMODB } from '../../support/lab.ts';
import { startReceiver } from '../../support/receiver.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('administration in the console', () => {
  const ui = useConsole();
  const readWith = async (key) =>
    (await ui.lab.call(key, 'GET', `/v1/user-data?identity=${ALICE}&dataReference=11`)).status;
  async function revealed(name) {
    const value = await ui.block(name);
    await ui.submit('Done');
    return value;
  }
  async function choose(of, item) {
    await ui.click(`More for ${of}`);
    await ui.click(item);
  }

  test('issues a key, rotates it with an overlap, and revokes the old one', async () => {
    await ui.open('keys');
    await ui.click('Issue a key');
    await ui.enter({ For: [AS1] });
    await ui.submit('Issue');
    const old = await revealed('New key');
    const { id } = (await ui.get('keys')).keys.at(-1);
    await ui.click(`Rotate ${id}`);
    await ui.enter({ 'The old key stays good': ['For an hour'] });
    await ui.submit('Rotate');
    const successor = await revealed('New key');
    await ui
      .row(id)
      .getByText(/in (1 hour|\d\d minutes)/)
      .waitFor();
    expect([await readWith(old), await readWith(successor)]).toEqual([200, 200]);
    await ui.click(`Revoke ${id}`);
    await ui.submit('Revoke');
    expect([await readWith(old), await readWith(successor)]).toEqual([401, 200]);
  });

  test('adds an AS with a webhook, rotates its secret, takes the webhook away, and deletes it', async () => {
    const [host, receiver] = ['as9.example.net', await startReceiver()];
    onTestFinished(receiver.close);
    await ui.open('servers');
    await ui.click('New application server');
    await ui.enter({ 'Origin-Host': host, 'Webhook URL': receiver.url });
    await ui.submit('Save');
    const key = await ui.block(`Key of ${host}`);
    const old = await revealed(`Webhook secret of ${host}`);
    await choose(host, 'Rotate the webhook secret');
    await ui.submit('Rotate');
    const secret = await revealed('New secret');
    expect(secret).not.toBe(old);
    await ui.lab.call(key, 'PUT', `/v1/subscriptions?identity=${ALICE}&dataReference=11`);
    await ui.lab.event('register', ALICE);
    await expect.poll(() => receiver.requests).toHaveLength(1);
    const [{ body, headers }] = receiver.requests;
    for (const it of [old, secret]) expect(verifyWebhook(it, body, headers).data.identity).toBe(ALICE);

    await choose(host, 'Check the webhook');
    await ui.see('Healthy');
    await ui.click('Send a test event');
    await ui.see(/Delivered: HTTP 204/);
    receiver.reply = () => 401;
    await ui.click('Send a test event');
    await ui.see('Not delivered: HTTP 401');
    await ui.see('Failing');
    await ui.submit('Done');

    await ui.click(`Edit ${host}`);
    await ui.enter({ 'Webhook URL': '' });
    await ui.submit('Save');
    expect(await ui.get(`application-servers/${host}`)).toEqual({ originHost: host, permissions: 'all' });
    await choose(host, 'Delete');
    await ui.submit('Delete');
    expect(await readWith(key)).toBe(401);
  });

  test('changes a setting, and takes it back to its default', async () => {
    await ui.open('settings');
    await ui.enter({ 'Largest ServiceData (bytes)': '10' });
    await ui.click('Save');
    await ui.see('Settings saved');
    expect((await ui.lab.as(AS1).write(ALICE, 'big', 0, '<more-than-ten/>')).code).toBe(5008);
    await ui.page.reload();
    await ui.enter({ 'Largest ServiceData (bytes)': '' });
    await ui.click('Save');
    await expect.poll(async () => (await ui.get('lab')).settings).toEqual({ realm: 'ims.example.net' });
  });

  test("sets the lab's issuer and an AS's client ids", async () => {
    const oauth = { issuer: 'https://id.example.net/', scope: 'sh' };
    await ui.open('settings');
    await ui.enter({ Issuer: oauth.issuer, Scope: oauth.scope });
    await ui.click('Apply');
    await expect.poll(async () => (await ui.get('lab')).settings.oauth).toEqual(oauth);
    await ui.page.reload();
    await ui.enter({ Issuer: '', Scope: '' });
    await ui.click('Apply');
    await expect.poll(async () => (await ui.get('lab')).settings.oauth).toBeUndefined();

    await ui.open('servers');
    await ui.click(`Edit ${AS1}`);
    await ui.enter({ 'OAuth client ids': 'forwarding' });
    await ui.submit('Save');
    await expect.poll(async () => (await ui.get(`application-servers/${AS1}`)).clientIds).toEqual(['forwarding']);
  });

  test('clones, limits, opens, exports, resets and deletes a lab', async () => {
    await ui.open('labs');
    await choose('default', 'Clone');
    await ui.enter({ 'Lab id': 'team-a', 'Lifetime (hours)': '2', 'Most subscribers': '50' });
    await ui.submit('Create');
    const adminKey = await revealed('Admin key');
    const own = (path) => ui.lab.call(adminKey, 'GET', `/v1/admin/${path}`);
    const { createdAt, expiresAt, quotas } = (await own('lab')).body;
    expect([Math.round((Date.parse(expiresAt) - Date.parse(createdAt)) / 3_600_000), quotas]).toEqual([
      2,
      { subscribers: 50 },
    ]);
    await choose('team-a', 'Lifetime and quotas');
    await ui.field('Never end').check();
    await ui.submit('Save');
    expect((await own('lab')).body).not.toHaveProperty('expiresAt');

    const keys = (await own('keys')).body;
    await ui.click('Open team-a');
    await ui.see('Lab team-a');
    await ui.follow('Subscribers');
    await ui.follow('family');
    await ui.click('Delete family');
    await ui.submit('Delete');
    await ui.click('Back to all labs');
    await ui.click('More for team-a');
    expect((await own('keys')).body).toEqual(keys);
    expect((await ui.get('subscribers/family')).id).toBe('family');
    const { subscribers } = JSON.parse(await ui.download('Export'));
    expect(subscribers.map(({ id }) => id).sort()).toEqual(['alice', 'conference']);

    await choose('team-a', 'Reset');
    await ui.field('Delete the subscribers too').check();
    await ui.submit('Reset');
    expect((await own('subscribers')).body.subscribers).toEqual([]);
    await choose('team-a', 'Delete');
    await ui.submit('Delete');
    expect((await own('lab')).status).toBe(401);
  });
});

describe.runIf(CHROMIUM && DYNAMODB)('the console on DynamoDB', () => {
  const ui = useConsole({ store: 'dynamodb' });

  test('makes a lab, fills it, and traces a request to it', async () => {
    await ui.open('labs');
    await ui.click('New lab');
    await ui.enter({ 'Lab id': 'team-b' });
    await ui.submit('Create');
    await ui.submit('Done');
    await ui.click('Open team-b');
    // The lab opens only once its key is issued.
    await ui.page.getByRole('heading', { name: 'Overview', level: 1 }).waitFor();
    await ui.follow('Subscribers');
    await ui.follow('Import or generate');
    await ui.enter({ Count: '1', 'Public identities': 'sip:{id}@example.net' });
    await ui.click('Generate');
    await ui.follow('See the subscribers');
    await ui.click('Register sip:user1@example.net');
    await ui.button('Deregister sip:user1@example.net').waitFor();
    await ui.follow('Trace');
    await ui.field('Record').check();
    await ui.see('Waiting for traffic');
    await ui.follow('Application servers');
    await ui.click('New application server');
    await ui.enter({ 'Origin-Host': AS1 });
    await ui.submit('Save');
    await ui.submit('Done');
    await ui.follow('Send a request');
    await ui.click('Send');
    expect(JSON.parse(await ui.block('Body')).userData).toEqual({ imsUserState: 'REGISTERED' });
    await ui.follow('Trace');
    await ui.page.getByRole('option', { name: `UDR ${AS1} IMSUserState sip:user1@example.net: 2001` }).waitFor();
  });
});
