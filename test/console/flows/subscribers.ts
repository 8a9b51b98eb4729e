import { describe, expect, test } from 'vitest';
import { ALICE, AS1, AS2, AS3, subscriber } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('provisioning in the console', () => {
  const ui = useConsole();
  const userData = async (query) => (await ui.lab.as(AS1).udr(query)).body.userData;
  const stateOf = async (identity) => (await userData({ identity, dataReference: 11 })).imsUserState;

  test('finds a subscriber by any identity or its id', async () => {
    await ui.open();
    for (const [text, found] of [
      ['001010000000001', 'alice'],
      ['family', 'family'],
      ['sip:room-7@ims.example.net', 'conference'],
    ]) {
      await ui.enter({ 'Find a subscriber': text });
      await ui.click('Find');
      await expect.poll(() => ui.page.locator('tbody a').allTextContents()).toEqual([found]);
    }
    await ui.enter({ 'Find a subscriber': 'CE@' });
    await ui.click('Find');
    await ui.see('2 subscribers');
    expect(await ui.page.locator('tbody a').allTextContents()).toEqual(['alice', 'conference']);
    await ui.enter({ 'Find a subscriber': 'no/body?' });
    await ui.click('Find');
    await ui.see('Nobody found');
  });

  test('creates and deletes a subscriber, points at a wrong field, and overwrites nobody', async () => {
    await ui.open();
    await ui.click('New subscriber');
    await ui.enter({
      'Subscriber id': 'alice',
      IMPI: 'dana@ims.example.net',
      URI: 'sip:dana@ims.example.net',
      IMSI: '1x',
    });
    await ui.click('Save');
    await ui.see('There is a subscriber alice already');
    await ui.enter({ 'Subscriber id': 'dana & co' });
    await ui.click('Save');
    await ui.see('must be 5 to 15 digits');
    expect(await ui.field('IMSI').getAttribute('aria-invalid')).toBe('true');
    await ui.enter({ IMSI: '001010000000044' });
    await ui.submit('Save');
    expect(await userData({ identity: 'sip:dana@ims.example.net', dataReference: 'IMSI' })).toEqual({
      imsi: '001010000000044',
    });
    await ui.click('Delete dana & co');
    await ui.submit('Delete');
    expect((await ui.lab.as(AS1).udr({ identity: 'sip:dana@ims.example.net', dataReference: 11 })).code).toBe(5001);
  });

  test('edits in the form and as JSON, and keeps what the form does not show', async () => {
    const before = await ui.get('subscribers/alice');
    await ui.open('subscribers?id=alice');
    await ui.click('Edit alice');
    await ui.click('Add a public identity');
    await ui.page.keyboard.type('sip:ally@ims.example.net');
    await ui.field('Edit as JSON').check();
    const text = await ui.field('Profile').inputValue();
    await ui.enter({ Profile: `${text},` });
    await ui.click('Save');
    await ui.see('is not valid JSON');
    await ui.enter({ Profile: text.replace('cdf1', 'cdf2') });
    await ui.submit('Save');
    expect(await ui.get('subscribers/alice')).toEqual({
      ...before,
      publicIdentities: [...before.publicIdentities, { uri: 'sip:ally@ims.example.net' }],
      chargingInformation: { primaryChargingCollectionFunctionName: 'aaa://cdf2.example.net' },
    });
  });

  test('registers and deregisters with a click, and asks for the device of a shared identity', async () => {
    await ui.open();
    await ui.click(`Register ${ALICE}`);
    await ui.button(`Deregister ${ALICE}`).waitFor();
    expect(await stateOf(ALICE)).toBe('REGISTERED');
    await ui.click(`Deregister ${ALICE}`);
    await ui.button(`Register ${ALICE}`).waitFor();
    expect(await stateOf(ALICE)).toBe('NOT_REGISTERED');
    await ui.click('Register sip:family@ims.example.net');
    await ui.enter({ 'Private identity': ['carol@ims.example.net'] });
    await ui.submit('Register');
    expect((await ui.get('subscribers/family')).state.registrations[0].registered).toEqual(['carol@ims.example.net']);
  });

  test('applies another network event, with a location', async () => {
    await ui.open('subscribers?id=alice');
    await ui.click('Network event');
    await ui.enter({ Event: ['attach'], Address: 'mme9.example.net' });
    await ui.page.getByText('Location', { exact: true }).click();
    await ui.enter({ MCC: '001', MNC: '01', TAC: '7' });
    await ui.submit('Apply');
    await ui.see('MME mme9.example.net');
    const [node] = (await ui.get('subscribers/alice')).state.devices[0].nodes;
    expect(node.location).toEqual({ mcc: '001', mnc: '01', tac: 7 });
  });

  test('writes repository data as a PUR, which notifies and cannot overwrite a newer change', async () => {
    const identity = 'sip:docs@ims.example.net';
    const [as2, as3] = [ui.lab.as(AS2), ui.lab.as(AS3)];
    await ui.lab.put(subscriber('docs'));
    await ui.open('subscribers?id=docs');
    await ui.click('New document');
    await ui.enter({ 'Service indication': 'mmtel', ServiceData: '<a/>' });
    await ui.submit('Save');
    await as2.watch(identity, 'mmtel');
    await ui.click('Edit mmtel');
    await ui.enter({ ServiceData: '<b>é</b>' });
    await ui.submit('Save');
    await ui.see('sequence 1');
    expect((await as2.take(1))[0].userData.repositoryData).toMatchObject([
      { sequenceNumber: 1, serviceData: '<b>é</b>' },
    ]);

    await ui.click('As JSON mmtel');
    await ui.enter({ 'ServiceData as JSON': '{"b": {"@on": true, "#text": "<"}}' });
    await ui.submit('Save');
    await ui.see('<b on="true">&lt;</b>');

    await as3.write(identity, 'mmtel', 3, '<theirs/>');
    await ui.click('Edit mmtel');
    await ui.click('Save');
    await ui.see('3 sent, 4 expected');
    await ui.click('Cancel');
    await ui.see('<theirs/>');
    await ui.click('Delete mmtel');
    await ui.submit('Delete');
    expect((await as3.read(identity, 'mmtel'))?.serviceData).toBeUndefined();
  });

  test('gives and withdraws permissions in the matrix', async () => {
    const read = async (dataReference) => (await ui.lab.as(AS2).udr({ identity: ALICE, dataReference })).code;
    await ui.open('permissions');
    await ui.field(`${AS2} may pull MSISDN`).check();
    await ui.field(`${AS2} may pull IMSUserState`).uncheck();
    await ui.see('Not saved yet');
    expect([await read('MSISDN'), await read('IMSUserState')]).toEqual([5102, 2001]);
    await ui.click('Save');
    await ui.see('Permissions saved');
    expect([await read('MSISDN'), await read('IMSUserState')]).toEqual([2001, 5102]);
    expect((await ui.get(`application-servers/${AS2}`)).alternateHosts).toEqual(['as2-standby.example.net']);
  });
});
