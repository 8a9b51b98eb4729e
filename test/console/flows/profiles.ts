import axe from 'axe-core';
import { beforeAll, describe, expect, test } from 'vitest';
import { ALICE, AS1, AS2 } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('service profiles in the console', () => {
  const ui = useConsole();
  const dialog = () => ui.page.getByRole('dialog');
  beforeAll(async () => void (await ui.context.addInitScript(axe.source)));
  /** For the states that only some entering leads to. */
  async function expectAccessible() {
    const { violations } = await ui.page.evaluate(() =>
      window.axe.run(document.querySelector('dialog') ?? document, { preload: false }),
    );
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
  }
  /** Fills in the condition that was added last. */
  async function condition(kind, values) {
    const row = ui.page.locator('.condition').last();
    await row.getByLabel('Condition on').selectOption({ label: kind });
    for (const [label, value] of Object.entries(values)) {
      const field = row.getByLabel(label, { exact: true });
      if (value === true) await field.check();
      else await (Array.isArray(value) ? field.selectOption({ label: value[0] }) : field.fill(value));
    }
  }

  test('the form makes every kind of trigger, says it in words, and tries a request before it is saved', async () => {
    await ui.open('profiles');
    await ui.click('New service profile');
    await ui.enter({ Name: 'voice & video' });
    await ui.submit('Create');
    await ui.click('Add a criterion');
    await ui.enter({ 'Server name': `sip:${AS2}`, 'If the AS fails': ['End the session'] });
    await ui.click('Add a condition');
    await condition('Method', { Method: 'REGISTER', 'Registration type': ['a de-registration'] });
    await ui.click('Add a condition to group 1');
    await condition('Session description', { 'SDP line': 'm', 'Content matches': '^video' });
    await ui.click('Add a group');
    await condition('SIP header', { Header: 'Subject', 'Content matches': '<b>', Negated: true });
    await ui.click('Add a condition to group 2');
    await condition('Session case', { 'Session case': ['terminating'] });
    await ui.click('Add a group');
    await condition('Request-URI', { 'Request-URI matches': 'example' });
    await ui.enter({ 'Send the request if': ['Every group matches, with any of its conditions (CNF)'] });
    await ui.page.getByText('Profile part, DSAI').click();
    await ui.enter({ 'Only while the user is': ['Registered'], 'DSAI tag': 'video', 'Include the REGISTER': ['Yes'] });
    await ui.see('(it has no header Subject that matches /<b>/ or the session is terminating)');

    await ui.page.getByText('Try a request before saving').click();
    await dialog().getByLabel('Line of SDP', { exact: true }).fill('m=video 9 RTP/AVP 31');
    await ui.page.keyboard.press('Enter');
    await ui.see(`taken as originating, reaches sip:${AS2}.`);
    expect((await ui.get('service-profiles')).serviceProfiles[0].initialFilterCriteria).toEqual([]);
    await expectAccessible();
    await ui.submit('Save');
    const spt = [
      { group: [0], method: 'REGISTER', registrationType: ['DE-REGISTRATION'] },
      { group: [0], sessionDescription: { line: 'm', content: '^video' } },
      { group: [1], conditionNegated: true, sipHeader: { header: 'Subject', content: '<b>' } },
      { group: [1], sessionCase: 'TERMINATING_SESSION' },
      { group: [2], requestUri: 'example' },
    ];
    expect((await ui.get('service-profiles')).serviceProfiles[0].initialFilterCriteria).toEqual([
      {
        priority: 10,
        triggerPoint: { conditionTypeCnf: true, spt },
        applicationServer: {
          serverName: `sip:${AS2}`,
          defaultHandling: 'SESSION_TERMINATED',
          includeRegisterRequest: {},
        },
        profilePartIndicator: 'REGISTERED',
        dsaiTags: ['video'],
      },
    ]);

    await ui.field('Paste a whole request').check();
    await ui.enter({ 'SIP request': 'INVITE sip:b@example.net SIP/2.0\ns: <b>\n\nm=video 9' });
    await ui.click('Try the request');
    await ui.see('reaches no application server');
    await expectAccessible();
  });

  test("a profile is assigned to a search's results, and the same form edits a subscriber's own criteria", async () => {
    const triggerPoint = { conditionTypeCnf: true, spt: [{ group: [3, 7], method: 'INVITE' }] };
    const shared = { priority: 20, triggerPoint, applicationServer: { serverName: 'sip:shared' } };
    const put = (...all) => ui.lab.admin('PUT', '/v1/admin/service-profiles/base', { initialFilterCriteria: all });
    await put(shared);
    await ui.open('subscribers?find=alice');
    await ui.click('Assign a service profile');
    await ui.enter({ 'Service profile': ['base'] });
    await ui.submit('Assign');
    await ui.see('Changed 1 of 1 subscriber');

    await ui.follow('alice');
    await ui.row('sip:shared').waitFor();
    await ui.click('Add a criterion');
    await ui.page.getByText('Profile part, DSAI').click();
    await ui.enter({ 'Server name': 'sip:own', 'DSAI tag': 'new' });
    await ui.submit('Save');
    await ui.page.getByText('Which ASs would').click();
    await ui.enter({ 'Served identity': [ALICE] });
    await ui.click('Try the request');
    await ui.see(`reaches sip:${AS1}, then sip:shared, then sip:own.`);
    await expectAccessible();

    await ui.follow('base');
    await ui.button('Delete base').waitFor();
    await ui.click('Edit criterion 20');
    await ui.enter({ Priority: '21' });
    const theirs = { priority: 40, applicationServer: { serverName: 'sip:theirs' } };
    await put(shared, theirs);
    await ui.click('Save');
    await ui.see('Someone else has changed the service profile base');
    await ui.submit('Save');
    expect((await ui.get('service-profiles/base')).initialFilterCriteria).toEqual([
      { ...shared, priority: 21 },
      theirs,
    ]);
    await ui.click('Delete base');
    await ui.click('Delete');
    await ui.see('is in use');
  });
});
