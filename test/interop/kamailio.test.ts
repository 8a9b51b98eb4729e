import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../scripts/console-browser.mjs';
import { available, hasCommand } from '../support/available.ts';
import { connect } from '../support/diameter-peers.ts';
import { call } from '../support/http.ts';
import { freePort, launch, ROOT } from '../support/process.ts';

// examples/kamailio, started by its own command. The tests run in order, on one core.

const EXAMPLE = join(ROOT, 'examples/kamailio');
const [ALICE, BOB] = ['sip:alice@ims.test', 'sip:bob@ims.test'];
const INSTALLED = available(existsSync('/usr/sbin/kamailio'), 'Kamailio') && ['sipp', 'chromium'].every(hasCommand);

async function boundSocket() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return socket;
}

/** Held until all are chosen, so that they differ. */
async function freeUdpPorts(...names) {
  const sockets = await Promise.all(names.map(boundSocket));
  const ports = Object.fromEntries(names.map((name, at) => [name, sockets[at].address().port]));
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
  return ports;
}

describe.runIf(INSTALLED)("the example's Kamailio", () => {
  let env;
  let core;
  let consoleLink;
  let admin;
  beforeAll(async () => {
    const udp = await freeUdpPorts('ICSCF_PORT', 'SCSCF_PORT', 'PHONE_PORT', 'CALLER_PORT');
    env = { ...udp, HTTP_PORT: 0, DIAMETER_PORT: await freePort(), AS_PORT: await freePort() };
    core = launch(join(EXAMPLE, 'run.sh'), [], { env });
    await core.printed(/The IMS core is ready/);
    const [, link, url, key] = /Console +((\S+)\/#key=(\S+))/.exec(core.stdout);
    consoleLink = link;
    admin = async (method, path, body) => (await call(url, key, method, `/v1/admin/${path}`, body)).body;
  });
  afterAll(() => core?.signal());

  async function phone(parameters, more) {
    const options = { env: { ...process.env, ...env, ...more } };
    const running = promisify(execFile)(join(EXAMPLE, 'phone.sh'), parameters.split(' '), options);
    const { code = 0, stdout, stderr } = await running.catch((error) => error);
    return `${code} ${stdout}${stderr}`.trim();
  }

  /** Oldest first. */
  async function traced(command) {
    const { entries } = await admin('GET', 'trace?limit=200');
    return entries.filter((it) => it.command === command).reverse();
  }

  async function overSh(identity) {
    const as = await connect(env.DIAMETER_PORT, { originHost: 'as.ims.test' });
    return (await as.udr(identity, 11)).xml.match(/<IMSUserState>(\d)/)[1];
  }

  /** The status with which the S-CSCF itself answers a request for a user, with no LIR before it. */
  async function askScscf(identity, callId) {
    const socket = await boundSocket();
    const request = [
      `MESSAGE ${identity} SIP/2.0`,
      `Via: SIP/2.0/UDP 127.0.0.1:${socket.address().port};branch=z9hG4bK${callId}`,
      `From: <sip:test@other.test>;tag=1\r\nTo: <${identity}>\r\nCall-ID: ${callId}\r\nCSeq: 1 MESSAGE`,
      'Content-Length: 0\r\n\r\n',
    ];
    socket.send(request.join('\r\n'), env.SCSCF_PORT, '127.0.0.1');
    const [answer] = await once(socket, 'message');
    socket.close();
    return answer.toString().split('\r\n')[0];
  }

  /** Stands where the phones registered, and accepts any request. */
  async function answerAsPhone() {
    const socket = createSocket('udp4', (request, { port }) => {
      const copied = request.toString().match(/^(Via|From|To|Call-ID|CSeq):.*/gim);
      socket.send(['SIP/2.0 200 Phone', ...copied, 'Content-Length: 0\r\n\r\n'].join('\r\n'), port, '127.0.0.1');
    });
    await once(socket.bind(env.PHONE_PORT, '127.0.0.1'), 'listening');
    onTestFinished(() => void socket.close());
  }

  test('refuses a wrong password, and a call to a user who is not registered', async () => {
    expect(core.stderr).not.toContain('will not validate');
    expect(await phone('register alice wrong')).toBe('1 register alice failed: 403 Wrong Credentials');
    expect(await traced('SAR')).toEqual([]);
    expect(await overSh(ALICE)).not.toBe('1');
    expect(await phone('call bob')).toMatch(/^1 call bob failed: 480/);
  });

  test.each([
    ['alice alice-password', ALICE, 'SIP Digest'],
    ['bob', BOB, 'Digest-AKAv1-MD5'],
  ])('registers %s, which the AS learns over SIP, over Sh and by webhook', async (user, identity, scheme) => {
    expect(await phone(`register ${user}`)).toMatch(/^0 register \w+: 200 OK$/);
    expect((await traced('MAR')).at(-1).request).toMatchObject({ identity, scheme });
    const place = `sip:127.0.0.1:${env.SCSCF_PORT}`;
    await core.printed(RegExp(`AS: third-party REGISTER for ${identity}; Sh says REGISTERED at ${place}\n`));
    await core.printed(RegExp(`AS: webhook for ${identity} says REGISTERED\n`));
    expect(await overSh(identity)).toBe('1');
  });

  test("registers again with Kamailio's own Digest-MD5", async () => {
    expect(await phone('register alice alice-password', { ALGORITHM: 'MD5' })).toBe('0 register alice: 200 OK');
    expect((await traced('MAR')).at(-1).request.scheme).toBe('Digest-MD5');
  });

  test('locates the user for a terminating call', async () => {
    expect(await phone('call alice')).toBe('0 call alice: 200 OK');
    expect((await traced('LIR')).at(-1)).toMatchObject({
      originHost: 'icscf.ims.test',
      request: { identity: ALICE },
      answer: { serverName: `sip:127.0.0.1:${env.SCSCF_PORT}` },
    });
  });

  test('forgets a user who is deregistered in the console, behind a PPR that it never answers', async () => {
    await answerAsPhone();
    expect(await askScscf(ALICE, 'before')).toBe('SIP/2.0 200 Phone');
    await admin('PATCH', 'subscribers/alice', { initialFilterCriteria: [] });
    const attempts = async () => (await admin('GET', 'deliveries')).deliveries.map((it) => it.attempts);
    await expect.poll(attempts).toEqual([1]);

    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(consoleLink);
    await page.getByRole('link', { name: 'Registrations', exact: true }).click();
    const row = page.getByRole('row').filter({ hasText: `sip:127.0.0.1:${env.SCSCF_PORT}` });
    await row.getByRole('button', { name: `Deregister ${ALICE}` }).click();

    await expect.poll(() => traced('RTR')).toMatchObject([{ originHost: 'scscf.ims.test', result: { code: 2001 } }]);
    let tries = 0;
    await expect.poll(() => askScscf(ALICE, `after${++tries}`), { interval: 200 }).toMatch(/480 Not Registered Here/);
    await core.printed(RegExp(`AS: webhook for ${ALICE} says NOT_REGISTERED\n`));
    expect(await askScscf(BOB, 'other')).toBe('SIP/2.0 200 Phone');
  });

  test('lets a phone deregister, and ends with all that it started', async () => {
    expect(await phone('deregister bob')).toBe('0 deregister bob: 200 OK');
    expect(await overSh(BOB)).toBe('0');
    const [, data] = /SH_GATEWAY_DATA=(\S+)/.exec(core.stdout);
    // The output closes only when no process is left that holds it.
    core.child.kill('SIGTERM');
    await core.exited;
    expect(existsSync(data)).toBe(false);
  });
});
