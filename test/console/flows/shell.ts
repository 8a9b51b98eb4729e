import { describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, AS1, subscriber } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('the console', () => {
  const ui = useConsole();
  const focused = () => ui.page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);

  test('signs in with a pasted key, says why another is refused, and forgets it on signing out', async () => {
    const attempt = async (key) => {
      await ui.enter({ Key: key });
      await ui.page.keyboard.press('Enter');
    };
    await ui.page.goto(ui.lab.url);
    await attempt('wrong');
    await ui.see('The key is not valid');
    await attempt(ui.lab.credentials.get(AS1).key);
    await ui.see("the console needs an admin's");
    await attempt(` ${ui.lab.adminKey} `);
    await ui.follow('Subscribers');
    await ui.see(ALICE);
    await ui.page.reload();
    await ui.click('Sign out');
    await ui.field('Key').waitFor();
    expect(await ui.page.evaluate(() => sessionStorage.length + localStorage.length + document.cookie.length)).toBe(0);
  });

  test('takes the key of a link out of the address bar, and signs out when it is revoked', async () => {
    const { id, key } = (await ui.lab.admin('POST', '/v1/admin/keys', { role: 'admin' })).body;
    await ui.open('', key);
    expect(ui.page.url()).toBe(`${ui.lab.url}/`);
    await ui.follow('Subscribers');
    await ui.see(ALICE);
    expect(await ui.page.getByRole('link', { name: 'Labs' }).count()).toBe(0);
    await ui.lab.admin('DELETE', `/v1/admin/keys/${id}`);
    await ui.follow('Faults');
    await ui.see('it is wrong or revoked');
    await ui.field('Key').waitFor();
  });

  test('works by keyboard alone', async () => {
    const { keyboard } = ui.page;
    const tabTo = async (name) => {
      for (let presses = 0; (await focused()) !== name; presses++) {
        expect(presses, `Tab does not reach ${name}`).toBeLessThan(40);
        await keyboard.press('Tab');
      }
    };
    await ui.open();
    await ui.row('family').waitFor();
    await keyboard.press('/');
    await keyboard.type('+15550100001\n');
    await ui.row('family').waitFor({ state: 'detached' });
    await tabTo(`Register ${ALICE}`);
    await keyboard.press('Enter');
    await expect.poll(focused).toBe(`Deregister ${ALICE}`);
    await tabTo('New subscriber');
    await keyboard.press('Enter');
    await keyboard.type('typed');
    expect(await ui.field('Subscriber id').inputValue()).toBe('typed');
    await keyboard.press('Escape');
    await expect.poll(focused).toBe('New subscriber');
    await tabTo('Permissions');
    await keyboard.press('Enter');
    await ui.see('Data-Reference');
    await tabTo(`${AS1} may pull everything`);
    for (const key of ['ArrowRight', 'ArrowDown', 'ArrowDown']) await keyboard.press(key);
    // Table 7.6.1 allows no update of the references between.
    expect(await focused()).toBe(`${AS1} may update PSIActivation`);
  });

  test('shows markup in identities, ServiceData and errors as text', async () => {
    const [id, markup] = ['<img src=x onerror=alert(1)>', '<u><script>alert(1)</script></u>'];
    const entry = { ...subscriber('marked'), id, privateIdentities: [{ id: '<i>x</i>' }] };
    await ui.lab.put({ ...entry, repositoryData: [{ serviceIndication: markup, serviceData: markup }] });
    await ui.lab.admin('PATCH', '/v1/admin/settings', { trace: true });
    await ui.lab.as(AS1).read('sip:marked@ims.example.net', markup);
    await ui.lab.as(AS1).udr({ identity: markup, dataReference: 11 });
    const injected = () => ui.page.locator('main :is(img, script, u), td i').count();
    await ui.open();
    await ui.follow(id);
    await ui.see('<i>x</i>');
    expect(await ui.page.locator('article pre').textContent()).toBe(markup);
    expect(await injected()).toBe(0);
    await ui.follow('Trace');
    for (const name of [/5004/, /2001/]) {
      await ui.page.getByRole('option', { name }).click();
      expect(await ui.page.getByRole('region', { name: 'Selected message' }).textContent()).toContain(markup);
      expect(await injected()).toBe(0);
    }
  });

  test('is held to its policy by the browser', async () => {
    await ui.open();
    const inject = ui.page.evaluate(() => {
      document.body.innerHTML = '<b>';
    });
    await expect(inject).rejects.toThrow(/TrustedHTML/);
    await expect.poll(ui.takeComplaints).toEqual(['CSP: require-trusted-types-for']);
  });

  test('says when the gateway does not answer, and recovers', async () => {
    await ui.open();
    await ui.lab.stop();
    await ui.follow('Keys');
    await ui.see('No answer from a gateway');
    await ui.lab.start();
    await ui.click('Try again');
    await ui.row(AS1).waitFor();
  });

  test('fits every view on a telephone, in the dark', async () => {
    await ui.page.setViewportSize({ width: 375, height: 700 });
    onTestFinished(() => ui.page.setViewportSize({ width: 1280, height: 720 }));
    await ui.page.emulateMedia({ colorScheme: 'dark' });
    await ui.page.goto(`${ui.lab.url}/#key=${ui.lab.adminKey}`);
    await ui.see('Connect over HTTP');
    const names = await ui.page.locator('aside nav a').allTextContents();
    expect(names.length).toBeGreaterThanOrEqual(13);
    for (const name of names.reverse()) {
      await ui.click('Menu');
      await ui.follow(name);
      await ui.page.getByRole('heading', { name, level: 1 }).waitFor();
      await ui.page.getByRole('progressbar').waitFor({ state: 'detached' });
      expect(await ui.page.getByText('could not be loaded').count(), name).toBe(0);
      expect(await ui.page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(375);
    }
    const red = () => ui.page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    expect(await red()).toBeLessThan(50);
    await ui.click('Menu');
    await ui.click('Switch between light and dark');
    expect(await red()).toBeGreaterThan(200);
  });

  test('has every route of the OpenAPI document in its reference', async () => {
    const { paths } = (await ui.lab.call(undefined, 'GET', '/openapi.json')).body;
    await ui.open('reference');
    await ui.see('Read user data (UDR)');
    const listed = await ui.page.locator('summary').allTextContents();
    for (const [path, methods] of Object.entries(paths)) {
      for (const [method, { summary }] of Object.entries(methods))
        expect(listed).toContain(method.toUpperCase() + path + summary);
    }
    await ui.enter({ 'Filter the routes': 'admin/events' });
    await ui.page.locator('summary').click();
    await ui.page.getByText('deregister', { exact: true }).click();
    await ui.see('keepScscf');
  });
});
