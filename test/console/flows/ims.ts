import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { connectCscf, cxLab, ICSCF, SCSCF, SERVER_NAME } from '../../bridge/cx/support.ts';
import { SCHEMES } from '../../support/diameter-cscf.ts';
import { ALICE } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

const IMPI = 'alice@ims.example.net';

describe.runIf(CHROMIUM)('an IMS core in the console', () => {
  const ui = useConsole({ diameter: true, lab: cxLab({ trace: true }) });

  test('adds, edits and deletes a CSCF', async () => {
    const host = 'scscf2.ims.example.net';
    await ui.open('cscfs');
    await ui.click('New CSCF');
    await ui.enter({ 'Origin-Host': host });
    await ui.submit('Save');
    await ui.click(`Edit ${host}`);
    await ui.enter({ 'Server name': 'sip:second' });
    await ui.submit('Save');
    await ui.row(host).getByText('sip:second').waitFor();
    expect(await ui.get(`cscfs/${host}`)).toEqual({ originHost: host, serverName: 'sip:second' });
    await ui.click(`Delete ${host}`);
    await ui.submit('Delete');
    expect((await ui.get('cscfs')).cscfs.map(({ originHost }) => originHost)).toEqual([ICSCF, SCSCF]);
  });

  test('sets a password that it never shows, lists the registration, and draws it in the ladder', async () => {
    const scscf = await connectCscf(ui.lab.diameterPort);
    const icscf = await connectCscf(ui.lab.diameterPort, { originHost: ICSCF });
    await ui.open('subscribers?id=alice');
    await ui.click(`Set the credentials of ${IMPI}`);
    await ui.enter({ Password: ' typed secret ' });
    await ui.submit('Save');
    await ui.button(`Remove the credentials of ${IMPI}`).waitFor();
    expect(await ui.page.content()).not.toContain('typed secret');

    await icscf.uar(IMPI, ALICE);
    const item = (await scscf.mar(IMPI, ALICE, SCHEMES.digest)).get('SIP-Auth-Data-Item');
    const ha1 = createHash('md5').update(`${IMPI}:ims.example.net: typed secret `).digest('hex');
    expect(item['SIP-Digest-Authenticate']['Digest-HA1']).toBe(ha1);
    await scscf.sar(IMPI, ALICE);
    await ui.follow('Registrations');
    await ui.row(ALICE).getByText(SERVER_NAME).waitFor();
    expect(await ui.row(ALICE).textContent()).toContain(`${IMPI}Registered`);
    await ui.click(`Deregister ${ALICE}`);
    await ui.see('Nobody is registered');

    await ui.follow('Trace');
    const rtr = ui.page.getByRole('option', { name: `RTR ${SCSCF} PERMANENT_TERMINATION ${ALICE}` });
    await rtr.locator('.push.right').waitFor();
    await ui.page
      .getByRole('option', { name: `SAR ${SCSCF} REGISTRATION ${ALICE}` })
      .locator('.ask.left')
      .waitFor();
    expect(await ui.page.locator('.party b').allTextContents()).toEqual(['I-CSCF', 'HSS', 'S-CSCF']);

    await ui.open('subscribers?id=alice');
    await ui.click(`Remove the credentials of ${IMPI}`);
    await ui.submit('Remove');
    expect((await ui.get('subscribers/alice/credentials')).privateIdentities).toMatchObject([{ password: false }]);
  });
});
