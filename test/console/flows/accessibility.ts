import axe from 'axe-core';
import { beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../../support/diameter-peers.ts';
import { ALICE, AS1, AS2, AS3 } from '../../support/lab.ts';
import { startReceiver } from '../../support/receiver.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

/** A folder for a picture of each view and dialog, wide and light, and narrow and dark. */
const PICTURES = process.env.CONSOLE_PICTURES;
/** Those that the menu does not lead to. */
const FURTHER_VIEWS = ['#/subscribers?id=alice', '#/deliveries?show=attempts', '#/profiles?name=mmtel', '#/nowhere'];
/** Buttons that open no dialog, and would take away what the others need. */
const NOT_PRESSED = ['Open', 'Clear all', 'Remove', 'Retry now', 'Export', 'Export the lab', 'Download pcap', 'Copy'];

describe.runIf(CHROMIUM)('axe on the console', () => {
  const ui = useConsole({ diameter: true });
  const violations = [];
  const checked = [];

  // Something to show in every view.
  beforeAll(async () => {
    const { lab } = ui;
    const receiver = await startReceiver(() => 500);
    const criteria = [{ priority: 20, applicationServer: { serverName: `sip:${AS3}` } }];
    await ui.context.addInitScript(axe.source);
    await lab.admin('PATCH', '/v1/admin/settings', { trace: true });
    await lab.putServer({ originHost: AS3, permissions: 'all', webhook: { url: receiver.url } });
    await lab.as(AS1).write(ALICE, 'mmtel', 0, '<cdiv active="false"/>');
    for (const host of [AS2, AS3]) await lab.as(host).watch(ALICE, 'mmtel');
    for (const _ of ['accepted', 'refused']) await lab.as(AS1).write(ALICE, 'mmtel', 1, '<cdiv active="true"/>');
    await lab.admin('PUT', '/v1/admin/faults', [{ command: 'SNR', result: 3004, delayMs: 5 }]);
    await lab.admin('PUT', '/v1/admin/service-profiles/mmtel', { initialFilterCriteria: criteria });
    await lab.admin('PUT', '/v1/admin/cscfs/scscf.example.net', { serverName: 'sip:scscf.example.net' });
    await lab.admin('PUT', '/v1/admin/snapshots/baseline');
    await lab.admin('POST', '/v1/labs', { id: 'team-a', diameterPort: 0, lifetimeSeconds: 3600 });
    await eventually(async () => expect((await ui.get('overview')).webhooks).toHaveLength(1));
    return receiver.close;
  });

  const settled = () =>
    ui.page.waitForFunction(
      () =>
        !document.querySelector('.loading, main [aria-busy]') ||
        document.querySelector('dialog[open]:not(:has(.loading))'),
    );

  async function takePictures(name) {
    for (const [width, colorScheme] of [
      [375, 'dark'],
      [1280, 'light'],
    ]) {
      await ui.page.setViewportSize({ width, height: 720 });
      await ui.page.emulateMedia({ colorScheme });
      const path = `${PICTURES}/${name.replace(/\W+/g, '-').replace(/^-/, '')}-${width}.png`;
      await ui.page.screenshot({ path, fullPage: (await ui.page.getByRole('dialog').count()) === 0 });
    }
  }

  /** Every rule in the light theme. The dark one differs only in its colours. */
  async function check(name) {
    const found = await ui.page.evaluate(async () => {
      const scope = document.querySelector('dialog[open]') ?? document;
      const { dataset } = document.documentElement;
      const lines = [];
      for (const theme of ['light', 'dark']) {
        dataset.theme = theme;
        const runOnly = theme === 'dark' ? ['color-contrast', 'link-in-text-block'] : undefined;
        const { violations } = await window.axe.run(scope, { runOnly, resultTypes: ['violations'], preload: false });
        for (const { id, nodes } of violations) {
          // A rung of the ladder is a drawing, and its name says what the drawing shows by position.
          const found = nodes.find(
            ({ html }) => id !== 'label-content-name-mismatch' || !html.includes('class="rung"'),
          );
          if (found) lines.push(`${theme} ${id}: ${found.html} ${found.failureSummary}`);
        }
      }
      dataset.theme = '';
      return lines;
    });
    checked.push(name);
    violations.push(...found.map((it) => `${name}: ${it}`));
    if (PICTURES) await takePictures(name);
  }

  /** Presses one button of each label, those in menus too, and checks the dialogs that they open. */
  async function checkDialogs(view) {
    const buttons = ui.page.locator('main button[type=button]:not([popovertarget], .square, form *)');
    for (const label of new Set(await buttons.allTextContents())) {
      if (NOT_PRESSED.includes(label)) continue;
      await buttons.evaluateAll((all, text) => all.findLast((it) => it.textContent === text)?.click(), label);
      await settled();
      if ((await ui.page.getByRole('dialog').count()) === 0) continue;
      await check(`${view} ${label}`);
      await ui.page.evaluate(() => document.querySelector('dialog[open]').close());
      await settled();
    }
  }

  test('finds nothing in any view or dialog, in either theme', async () => {
    await ui.page.goto(ui.lab.url);
    await ui.enter({ Key: 'wrong' });
    await ui.click('Sign in');
    await ui.see('The key is not valid');
    await check('sign-in');
    await ui.open();
    const listed = await ui.page.locator('aside nav a').evaluateAll((all) => all.map((it) => it.hash));
    for (const view of [...listed, ...FURTHER_VIEWS]) {
      const before = await ui.page.locator('h1').elementHandle();
      await ui.page.goto(`${ui.lab.url}/${view}`);
      await before.waitForElementState('hidden');
      await settled();
      await check(view);
      await checkDialogs(view);
    }
    await ui.follow('Import and export');
    await ui.drop('impi,msisdn\ngood@x.net,15550100009\nbad@x.net,1.5E+10\n');
    await ui.see('1 refused');
    await check('import report');
    expect(violations).toEqual([]);
    const dialogs = ['#/labs Diameter port', '#/labs Issue an admin key', '#/subscribers?id=alice Network event'];
    expect(checked).toEqual(expect.arrayContaining(dialogs));
  }, 240_000);
});
