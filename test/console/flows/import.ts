import { describe, expect, test } from 'vitest';
import { getLab } from '../../../lib/lab/labs.ts';
import { readCredentials } from '../../../lib/store/credentials.ts';
import { input } from '../../import/documents.ts';
import { workbook } from '../../import/workbook.ts';
import { subscriber } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('import in the console', () => {
  const ui = useConsole();
  const find = async (identity) => (await ui.get(`subscribers?identity=${identity}`)).subscribers[0];
  const cells = (text) => ui.row(text).getByRole('cell').allTextContents();

  test('checks a dropped CSV, names each error by line, imports it in parts, and sends no secret', async () => {
    const secret = '465b5ce8b199b49faa5f0a2ee238a6bc';
    const rows = Array.from({ length: 520 }, (_, n) => `csv${n}@x.net;0155${1000 + n};${secret}`);
    rows[510] = `ruined@x.net;1.55501E+10;${secret}`;
    const bodies = [];
    ui.page.on('request', (it) => it.url().includes('/v1/admin/import') && bodies.push(it.postData()));
    await ui.open('import');
    await ui.drop(Buffer.from(`\ufeffOur subscribers\r\nIMPI;MSISDN;Ki\r\n${rows.join('\r\n')}\r\n`, 'utf16le'));
    await ui.see('519 subscribers would be imported (csv), 1 refused');
    expect((await cells('1.55501E+10')).slice(0, 2)).toEqual(['513', '2']);
    expect(await find('csv0@x.net')).toBeUndefined();

    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    await ui.page.route(/import\?.*lineOffset=50\d/, (route) => held.then(() => route.continue()), { times: 1 });
    await ui.click('Import');
    await ui.see('500 of 520');
    release();
    await ui.see('519 subscribers imported');
    expect((await find('csv519@x.net')).privateIdentities[0].msisdn).toBe('01551519');
    expect(bodies).toHaveLength(4);
    expect(bodies.join()).toContain('csv519');
    expect(bodies.join()).not.toContain(secret);
  });

  test('takes several files at once, and reads credentials once the box is ticked', async () => {
    const sheets = workbook({ A: [['impi'], ['sheet@x.net']], B: [['imsi'], ['short']] });
    const bodies = [];
    ui.page.on('request', (it) => it.url().includes('/v1/admin/import') && bodies.push(it.postData()));
    await ui.open('import');
    await ui.drop(sheets, ...['srsran-user_db.csv', 'open5gs-shell.txt', 'fhoss-userdata.sql'].map(input));
    await ui.see('5 subscribers would be imported (xlsx, csv, open5gs, fhoss), 1 refused');
    expect((await cells('5 to 15 digits')).slice(0, 4)).toEqual(['1', 'B', '2', '1']);
    expect(bodies.join()).not.toMatch(/a1a1|not-a-real/);
    await ui.field('Read passwords and SIM keys too').check();
    await ui.click('Import');
    await ui.see('5 subscribers imported');
    const stored = await readCredentials(await getLab(ui.lab.core.labs, 'default'), 'erin');
    expect(stored).toMatchObject([{ password: 'not-a-real-password' }]);
  });

  test('splits a long lab file, finds a duplicate across its parts, and shows the generated key', async () => {
    const subscribers = [...Array.from({ length: 510 }, (_, n) => subscriber(`json${n}`)), subscriber('json0')];
    const list = subscribers.map((it) => JSON.stringify(it)).join(',\n');
    await ui.open('import');
    await ui.drop(
      `{"applicationServers": [{"originHost": "new.example.net", "permissions": "all"}],\n"subscribers": [\n${list}]}`,
    );
    await ui.click('Import');
    await ui.see('510 subscribers imported (json), 1 refused');
    expect(await cells('already')).toEqual(['513', '–', 'json0', 'It is already on line 3']);
    const key = await ui.block('Key of new.example.net');
    expect(
      (await ui.lab.call(key, 'GET', '/v1/user-data?identity=sip:json509@ims.example.net&dataReference=11')).code,
    ).toBe(2001);
  });

  test('takes a chosen YAML file, and says why another file is unreadable', async () => {
    const choose = (text) =>
      ui.field('File to import').setInputFiles({ name: 'lab', mimeType: '', buffer: Buffer.from(text) });
    await ui.open('import');
    await choose('{"subscribers": [\n{"id": }]}');
    await ui.page
      .getByRole('alert')
      .getByText(/line 2/i)
      .waitFor();
    expect(await ui.button('Import').count()).toBe(0);
    await choose(`subscribers:\n  - ${JSON.stringify(subscriber('yaml'))}\n`);
    await ui.click('Import');
    await ui.see('1 subscriber imported (yaml)');
    expect((await find('yaml@ims.example.net')).id).toBe('yaml');
  });

  test('generates subscribers, pages through them, and exports them all', async () => {
    await ui.open('import');
    await ui.enter({ Count: '230', 'Subscriber id': 'gen{m}' });
    await ui.click('Generate');
    await ui.see('"m" is not known');
    await ui.enter({ 'Subscriber id': 'gen{n:3}' });
    await ui.click('Generate');
    await ui.see('230 subscribers imported');
    const exported = JSON.parse(await ui.download('Export the lab'));
    expect(exported.subscribers.filter(({ id }) => id.startsWith('gen'))).toHaveLength(230);
    expect(exported).toEqual(await ui.get('export'));

    await ui.follow('Subscribers');
    await ui.button('Show more').waitFor();
    const shown = await ui.page.getByRole('row').count();
    await ui.click('Show more');
    await expect.poll(() => ui.page.getByRole('row').count()).toBeGreaterThan(shown);
  });
});
