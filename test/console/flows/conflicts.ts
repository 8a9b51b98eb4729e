import { describe, expect, test } from 'vitest';
import { AS1, AS2, subscriber } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)("two people's edits in the console", () => {
  const ui = useConsole();
  const patch = (path, body) => ui.lab.admin('PATCH', `/v1/admin/${path}`, body);

  test('a subscriber: the second is told, keeps what they typed, and then adds it to the first', async () => {
    const dana = subscriber('dana');
    const theirs = [...dana.publicIdentities, { uri: 'tel:+15550100044' }];
    await ui.lab.put(dana);
    await ui.open('subscribers?id=dana');
    await ui.click('Edit dana');
    await ui.enter({ IMSI: '001010000000044' });
    await patch('subscribers/dana', { publicIdentities: theirs });
    await ui.click('Save');
    await ui.see('Someone else has changed dana meanwhile (Public identities)');
    expect(await ui.field('IMSI').inputValue()).toBe('001010000000044');
    expect((await ui.get('subscribers/dana')).privateIdentities).toEqual(dana.privateIdentities);
    await ui.submit('Save');
    expect(await ui.get('subscribers/dana')).toMatchObject({
      privateIdentities: [{ imsi: '001010000000044' }],
      publicIdentities: theirs,
    });

    await ui.click('Delete dana');
    await ui.page.getByRole('dialog').waitFor();
    await patch('subscribers/dana', { publicIdentities: dana.publicIdentities });
    await ui.click('Delete');
    await ui.see('Delete again');
    await ui.submit('Delete');
    expect((await ui.get('subscribers/dana')).status).toBe(404);
  });

  test('an AS that is deleted meanwhile comes back only on purpose', async () => {
    await ui.open('servers');
    await ui.click(`Edit ${AS1}`);
    await ui.enter({ 'OAuth client ids': 'mine' });
    await ui.lab.admin('DELETE', `/v1/admin/application-servers/${AS1}`);
    await ui.click('Save');
    await ui.see(`Someone else has deleted ${AS1}`);
    expect((await ui.get(`application-servers/${AS1}`)).status).toBe(404);
    await ui.submit('Save');
    expect(await ui.get(`application-servers/${AS1}`)).toMatchObject({ permissions: 'all', clientIds: ['mine'] });
  });

  test('the matrix does not give back a permission that was withdrawn after it was loaded', async () => {
    const path = `application-servers/${AS2}`;
    await ui.open('permissions');
    await ui.field(`${AS2} may pull MSISDN`).check();
    await patch(path, { permissions: { pull: ['RepositoryData'] } });
    await ui.click('Save');
    await ui.see(`Someone else has changed ${AS2} meanwhile (Permissions)`);
    expect((await ui.get(path)).permissions.pull).toEqual(['RepositoryData']);
    await ui.click('Save');
    await ui.see('Permissions saved');
    expect((await ui.get(path)).permissions.pull).toEqual(['RepositoryData', 'MSISDN']);
  });
});
