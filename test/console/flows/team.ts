import { describe, expect, test } from 'vitest';
import { workbook } from '../../import/workbook.ts';
import { connect } from '../../support/diameter-peers.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

const HOST = 'mmtel.example.net';
const [DANA, ERIK] = ['sip:dana@team.example.net', 'sip:erik@team.example.net'];

describe.runIf(CHROMIUM)("a team's day in the console", () => {
  const ui = useConsole({ diameter: true });

  test('from a new lab and a spreadsheet to a PUR on the ladder, and back to the snapshot', async () => {
    await ui.open('labs');
    await ui.click('New lab');
    await ui.enter({ 'Lab id': 'voice' });
    await ui.submit('Create');
    await ui.submit('Done');
    await ui.click('Open voice');
    const port = Number(/:(\d+)$/.exec(await ui.page.getByText(/^aaa:/).textContent())[1]);
    expect(port).not.toBe(ui.lab.diameterPort);

    await ui.follow('Import and export');
    const rows = [DANA, ERIK].map((uri, at) => [uri.slice(4), uri, 15550100101 + at]);
    await ui.drop(workbook({ Subscribers: [['IMPI', 'IMPU', 'MSISDN'], ...rows] }));
    await ui.click('Import');
    await ui.see('2 subscribers imported (xlsx)');

    await ui.follow('Application servers');
    await ui.click('New application server');
    await ui.enter({ 'Origin-Host': HOST });
    await ui.submit('Save');
    await ui.submit('Done');
    await ui.follow('Service profiles');
    await ui.click('New service profile');
    await ui.enter({ Name: 'mmtel' });
    await ui.submit('Create');
    await ui.click('Add a criterion');
    await ui.enter({ 'Server name': `sip:${HOST}` });
    await ui.submit('Save');
    await ui.click('Assign mmtel');
    await ui.submit('Assign');
    await ui.see('Changed 2 of 2 subscribers');

    const openDana = async () => {
      await ui.follow('Subscribers');
      await ui.page.getByRole('link', { name: /dana/ }).click();
    };
    await openDana();
    await ui.click('New document');
    await ui.enter({ 'Service indication': 'cdiv', Identity: [DANA], ServiceData: '<old/>' });
    await ui.submit('Save');
    await ui.follow('Snapshots');
    await ui.click('Take a snapshot');
    await ui.enter({ Name: 'morning' });
    await ui.submit('Take');

    await ui.follow('Trace');
    await ui.field('Record').check();
    await ui.see('Waiting for traffic');
    const as = await connect(port, { originHost: HOST });
    const read = async (...request) => `${(await as.udr(...request)).get('User-Data')}`;
    for (const identity of [DANA, ERIK]) {
      expect(await read(identity, 13, { 'Server-Name': `sip:${HOST}` })).toContain(`<ServerName>sip:${HOST}<`);
    }
    const keys = '<ServiceIndication>cdiv</ServiceIndication><SequenceNumber>1</SequenceNumber>';
    await as.pur(DANA, `<Sh-Data><RepositoryData>${keys}<ServiceData><new/></ServiceData></RepositoryData></Sh-Data>`);
    const rung = ui.page.getByRole('option', { name: `PUR ${HOST} RepositoryData ${DANA}: 2001 SUCCESS` });
    expect(await rung.textContent()).toContain('Diameter');
    expect(await read(DANA, 0, { 'Service-Indication': 'cdiv' })).toContain('<new/>');

    await ui.follow('Snapshots');
    await ui.click('Restore morning');
    await ui.submit('Restore');
    await ui.see('The snapshot morning is restored');
    expect(await read(DANA, 0, { 'Service-Indication': 'cdiv' })).toMatch(/<SequenceNumber>0<.*<old\/>/s);
    await openDana();
    expect(await ui.page.locator('article pre').textContent()).toBe('<old/>');
  }, 120_000);
});
