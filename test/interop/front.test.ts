import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { verifyWebhook } from '../../lib/client/verify.ts';
import { ok } from '../lab/support.ts';
import { hasCommand } from '../support/available.ts';
import { buildErlang } from '../support/diameter-erlang.ts';
import { AS1, AS2, startLab } from '../support/lab.ts';
import { freePort } from '../support/process.ts';
import { startReceiver } from '../support/receiver.ts';

const source = (name) => fileURLToPath(new URL(`erlang/${name}`, import.meta.url));
const ALICE = 'sip:alice@carrier.example';
const FRONT = 'gateway.example.net';

describe.runIf(hasCommand('diameterc'))(
  "a front before an HSS on Erlang/OTP's stack that announces no features",
  () => {
    let erlang, port, hss, receiver, front;
    /** What the HSS has printed and no test has looked at: a line for each request and PNA. */
    const lines = [];

    async function startHss() {
      const started = erlang.run('sh_hss', port);
      expect(await started.line()).toBe('started');
      const collect = async () => {
        for (let line = await started.line(); line !== undefined; line = await started.line()) lines.push(line);
      };
      void collect();
      hss = started;
    }

    /** Waits for so many messages of a kind. OTP must have found no fault in these, or in any other. */
    async function received(name, count) {
      const ofKind = () => lines.filter((line) => line.startsWith(name));
      await expect.poll(ofKind, { timeout: 20_000 }).toHaveLength(count);
      const found = ofKind();
      for (const line of lines.splice(0)) expect(line).toMatch(/^\w+ errors=\[\] /);
      return found;
    }

    async function notified(count) {
      await expect.poll(() => receiver.requests).toHaveLength(count);
      const { secret } = front.credentials.get(AS2);
      return receiver.requests.splice(0).map(({ body, headers }) => verifyWebhook(secret, body, headers).data.userData);
    }

    const register = (name) => hss.child.stdin.write(`{register, "${name}"}.\n`);

    beforeAll(async () => {
      erlang = await buildErlang(source('sh.dia'), source('sh_hss.erl'));
      [port, receiver] = [await freePort(), await startReceiver()];
      await startHss();
      const applicationServers = [
        { originHost: AS1, permissions: 'all' },
        { originHost: AS2, permissions: 'all', webhook: { url: receiver.url } },
      ];
      const peers = [`hss.carrier.example=aaa://127.0.0.1:${port}`];
      const upstream = { peers, realm: 'carrier.example', originHost: FRONT, reconnectSeconds: 0.2 };
      front = await startLab({ lab: { applicationServers }, upstream });
    });
    afterAll(async () => {
      await front?.close();
      await Promise.all([hss?.stop(), receiver?.close()]);
      erlang?.remove();
    });

    test("updates, and gives the HSS's results", async () => {
      const as1 = front.as(AS1);
      await ok(as1.write(ALICE, 'mmtel', 0, '<cdiv>é</cdiv>'));
      expect((await as1.write(ALICE, 'mmtel', 5, '<late/>')).code).toBe(5105);
      expect((await as1.write('sip:nobody@carrier.example', 'mmtel', 0, '<a/>')).code).toBe(5001);
      const repositoryData = ['a', 'b'].map((serviceIndication) => ({
        serviceIndication,
        sequenceNumber: 0,
        serviceData: '<a/>',
      }));
      expect((await as1.pur({ identity: ALICE, dataReference: 0 }, { repositoryData })).code).toBe(5011);
      for (const line of await received('PUR', 3)) expect(line).toContain(`'Origin-Host' => <<"${FRONT}">>`);
    });

    test('reads several pieces of data one by one, and passes the XML of one on as it came', async () => {
      const as1 = front.as(AS1);
      const { userData } = await ok(as1.udr({ identity: ALICE, dataReference: [0, 11], serviceIndication: 'mmtel' }));
      expect(userData).toEqual({
        repositoryData: [{ serviceIndication: 'mmtel', sequenceNumber: 0, serviceData: '<cdiv>é</cdiv>' }],
        imsUserState: 'NOT_REGISTERED',
      });
      await received('UDR', 2);
      const { text } = await as1.udr({ identity: ALICE, dataReference: 11 }, { Accept: 'application/xml' });
      expect(text).toBe(
        "<?xml version='1.0'?>\n<Sh-Data>\n<Sh-IMS-Data><IMSUserState>0</IMSUserState></Sh-IMS-Data>\n</Sh-Data>\n",
      );
    });

    test("brings a PNR and another AS's update to a webhook, also after the HSS has lost its subscriptions", async () => {
      const [as1, as2] = [front.as(AS1), front.as(AS2)];
      const name = { identity: ALICE, dataReference: 12 };
      await ok(as2.snr({ identity: ALICE, dataReference: [0, 12], serviceIndication: 'mmtel' }));
      await received('SNR', 2);
      register('sip:one.carrier.example');
      expect(await notified(1)).toEqual([{ scscfName: 'sip:one.carrier.example' }]);
      expect((await received('PNA', 1))[0]).toContain(`'Result-Code' => [2001]`);
      await ok(as1.write(ALICE, 'mmtel', 1));
      expect(await notified(1)).toEqual([{ repositoryData: [{ serviceIndication: 'mmtel', sequenceNumber: 1 }] }]);

      await hss.stop();
      lines.length = 0;
      await startHss();
      await received('SNR', 1);
      // The new HSS has no S-CSCF for the user, which is a change too.
      expect(await notified(1)).toEqual([{ scscfName: '' }]);
      register('sip:two.carrier.example');
      expect(await notified(1)).toEqual([{ scscfName: 'sip:two.carrier.example' }]);
      await ok(as2.unsubscribe(name));
      expect((await received('SNR', 1))[0]).toContain(`'Subs-Req-Type' => 1`);
    });
  },
);
