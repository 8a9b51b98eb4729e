import { describe, expect, onTestFinished, test } from 'vitest';
import { addJob, newJob, unlist } from '../../../lib/lab/jobs/record.ts';
import { connect } from '../../support/diameter-peers.ts';
import { ALICE, AS1, AS2, AS3 } from '../../support/lab.ts';
import { startReceiver } from '../../support/receiver.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('the overview in the console', () => {
  const ui = useConsole({ diameter: true });
  const card = (name) => ui.page.getByRole('region', { name, exact: true });
  const rowsOf = (name) => card(name).locator('tbody tr').allTextContents();

  test('opens first, with the port, the peers, the traffic, a failing webhook and a job', async () => {
    const { lab } = ui;
    const receiver = await startReceiver(() => 500);
    const job = { ...newJob({ kind: 'later', keyspace: 'default', total: 8 }), done: 2 };
    onTestFinished(() => Promise.all([receiver.close(), lab.core.store.commit([unlist(job)])]));
    await lab.core.store.commit(addJob(job));
    await lab.putServer({ originHost: AS2, permissions: 'all', webhook: { url: receiver.url } });
    await lab.call(lab.credentials.get(AS2).key, 'POST', '/v1/webhook/test');
    const as3 = await connect(lab.diameterPort, { originHost: AS3 });
    for (const _ of [1, 2]) await as3.udr(ALICE, 11);
    await lab.as(AS1).udr({ identity: 'sip:nobody@ims.example.net', dataReference: 11 });

    await ui.open('');
    await ui.see(`aaa://127.0.0.1:${lab.diameterPort}`);
    expect(await rowsOf('Diameter peers')).toEqual([`${AS3}Connected`]);
    expect(await rowsOf('Traffic by result')).toEqual(['UDRDiameter2001 SUCCESS2', 'UDRHTTP5001 USER_UNKNOWN1']);
    expect(await rowsOf('Failing webhooks')).toEqual([expect.stringContaining(`${AS2}Failing0HTTP 500`)]);
    expect(await rowsOf('Running jobs')).toEqual([expect.stringMatching(/^Later.*2 of 8$/)]);
  });

  test('moves and closes the port of a lab, which then has a bridge command, under a key that expires', async () => {
    const portOf = async () => (await ui.lab.admin('GET', '/v1/labs/ported')).body.diameterPort;
    await ui.lab.admin('POST', '/v1/labs', { id: 'ported' });
    await ui.open('labs');
    for (const [entered, expected] of [
      ['0', expect.any(Number)],
      ['', undefined],
    ]) {
      await ui.click('More for ported');
      await ui.click('Diameter port');
      await ui.enter({ 'Diameter port': entered });
      await ui.submit('Save');
      expect(await portOf()).toEqual(expected);
      await ui
        .row('ported')
        .getByText(`${(await portOf()) ?? 'By a bridge'}`)
        .waitFor();
    }

    await ui.click('Open ported');
    await card('Diameter peers').getByText('Not known here').waitFor();
    await ui.click('Issue a bridge key');
    const [, url, key] = /^sh-gateway bridge --gateway (\S+) --key (\S+)$/.exec(
      await ui.block('Bridge command, with its key'),
    );
    const { keys } = (await ui.lab.admin('GET', '/v1/admin/keys', undefined, { 'Sh-Lab': 'ported' })).body;
    expect([url, (await ui.lab.call(key, 'GET', '/v1/bridge/settings')).status]).toEqual([ui.lab.url, 200]);
    expect(keys.flatMap((it) => (it.expiresAt ? [[it.role, it.lifetimeSeconds]] : []))).toEqual([['admin', 8 * 3600]]);
  });

  test('says what a gateway on Lambda does not know', async () => {
    const json = { diameter: { canOpenPorts: false }, webhooks: [], troubledWebhooks: 0, jobs: [] };
    await ui.page.route('**/v1/admin/overview', (route) => route.fulfill({ json }));
    onTestFinished(() => ui.page.unrouteAll());
    await ui.open('');
    await card('Traffic by result').getByText('Not known here').waitFor();
    await card('Diameter peers').getByText('Not known here').waitFor();
    expect(await ui.block('Bridge command')).toBe(`sh-gateway bridge --gateway ${ui.lab.url} --key "$BRIDGE_KEY"`);
  });
});
