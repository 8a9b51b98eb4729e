import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { launchChromium } from '../../scripts/console-browser.mjs';
import { hasCommand } from '../support/available.ts';
import { startLab } from '../support/lab.ts';

export const CHROMIUM = hasCommand('chromium');

let browser;

/** One browser for all the suites of a file. */
export function useBrowser() {
  if (!CHROMIUM) return;
  beforeAll(async () => {
    browser = await launchChromium();
    return () => browser.close();
  });
}

/**
 * One gateway and one page for a suite. A test fails on a page error, on a
 * breach of the content security policy, and on a request to anything but the gateway.
 */
export function useConsole(options) {
  const complaints = [];
  const ui = {
    /** Goes to a view by its address, as a bookmark does. */
    async open(address = 'subscribers', key = ui.lab.adminKey) {
      await ui.page.goto(`${ui.lab.url}/#key=${key}`);
      await ui.button('Sign out').waitFor();
      if (address) await ui.page.goto(`${ui.lab.url}/#/${address}`);
    },
    button: (name) => ui.page.getByRole('button', { name, exact: true }),
    click: (name) => ui.button(name).click(),
    follow: (name) => ui.page.getByRole('link', { name, exact: true }).click(),
    see: (text) => ui.page.getByText(text).first().waitFor(),
    field: (label) => ui.page.getByLabel(label, { exact: true }),
    row: (text) => ui.page.getByRole('row').filter({ hasText: text }),
    block: (name) => ui.page.getByRole('figure', { name, exact: true }).locator('pre').textContent(),
    /** By label. A choice is given as `[its text]`. */
    async enter(values) {
      for (const [label, value] of Object.entries(values)) {
        await (Array.isArray(value) ? ui.field(label).selectOption({ label: value[0] }) : ui.field(label).fill(value));
      }
    },
    /** Presses a button of the open dialog, and waits until the dialog has gone. */
    async submit(name) {
      const button = await ui.page.getByRole('dialog').getByRole('button', { name, exact: true }).elementHandle();
      await button.click();
      await button.waitForElementState('hidden');
    },
    async download(name) {
      const [file] = await Promise.all([ui.page.waitForEvent('download'), ui.click(name)]);
      return readFileSync(await file.path());
    },
    /** The files are named 1, 2 and so on. */
    async drop(...contents) {
      const dataTransfer = await ui.page.evaluateHandle(
        (files) => {
          const transfer = new DataTransfer();
          for (const [at, base64] of files.entries()) {
            transfer.items.add(new File([Uint8Array.from(atob(base64), (it) => it.charCodeAt(0))], `${at + 1}`));
          }
          return transfer;
        },
        contents.map((content) => Buffer.from(content).toString('base64')),
      );
      await ui.page.getByText('A lab file (JSON, YAML)').dispatchEvent('drop', { dataTransfer });
    },
    get: async (path) => (await ui.lab.admin('GET', `/v1/admin/${path}`)).body,
    takeComplaints: () => complaints.splice(0),
  };
  beforeAll(async () => {
    ui.lab = await startLab(options);
    ui.context = await browser.newContext();
    ui.context.setDefaultTimeout(60_000);
    ui.context.on('weberror', (it) => complaints.push(it.error().stack));
    ui.context.on('request', (it) => it.url().includes(ui.lab.url) || complaints.push(`requested ${it.url()}`));
    await ui.context.exposeFunction('complain', (text) => complaints.push(text));
    await ui.context.addInitScript(() =>
      addEventListener('securitypolicyviolation', (it) => window.complain(`CSP: ${it.violatedDirective}`)),
    );
    ui.page = await ui.context.newPage();
  });
  // A new page would be a new process, which costs more than most tests.
  afterEach(async () => {
    await ui.page.evaluate(() => [sessionStorage, localStorage].map((it) => it.clear()));
    await ui.page.goto(`${ui.lab.url}/healthz`);
    expect(ui.takeComplaints()).toEqual([]);
  });
  afterAll(async () => {
    await ui.context?.close();
    await ui.lab?.close();
  });
  return ui;
}
