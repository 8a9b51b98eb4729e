import { describe, expect, onTestFinished, test } from 'vitest';
import { ShClient, verifyWebhook } from '../../lib/index.ts';
import { GATEWAYS } from '../support/lab.ts';
import { startReceiver } from '../support/receiver.ts';
import { useStartedGateway } from './support.ts';

const scscfName = 'sip:scscf.example.net';
const REGISTERED = { scscfName, imsUserState: 'REGISTERED' };

describe.each(GATEWAYS)('watch on %s', (store) => {
  const lab = useStartedGateway(store);

  async function watching(options, client = lab.as1) {
    const watch = await client.watch(options);
    onTestFinished(() => watch.close());
    return watch;
  }

  async function registeredUser() {
    const user = await lab.newUser();
    await lab.event('register', user.identity, { scscfName });
    return user;
  }

  /** The requests that some work makes, by the gateway's trace. */
  async function requestsOf(work) {
    await lab.admin('DELETE', 'trace');
    await lab.admin('PATCH', 'settings', { trace: true });
    await work();
    await lab.admin('PATCH', 'settings', { trace: false });
    return (await lab.admin('GET', 'trace')).entries.map(({ command }) => command).reverse();
  }

  test('follows registration, clears an empty S-CSCF name, and unsubscribes when it is closed', async () => {
    const [{ identity }, other, views] = [await lab.newUser(), await registeredUser(), []];
    const watch = await lab.as1.watch({ identity, onChange: (view) => views.push(view) });
    const second = await watching({ identity: other.identity });
    expect([watch.view, watch.failures]).toEqual([{ imsUserState: 'NOT_REGISTERED' }, []]);
    await lab.event('register', identity, { scscfName });
    await expect.poll(() => watch.view).toEqual(REGISTERED);
    await lab.event('deregister', identity);
    await expect
      .poll(() => views)
      .toEqual([{ imsUserState: 'NOT_REGISTERED' }, REGISTERED, { imsUserState: 'NOT_REGISTERED' }]);
    await watch.close();
    expect(await lab.as1.request('GET', '/v1/subscriptions', { query: { identity } })).toEqual({ subscriptions: [] });
    expect(second.view).toEqual(REGISTERED);
    await lab.event('deregister', other.identity);
    await expect.poll(() => second.view.imsUserState).toBe('NOT_REGISTERED');
  });

  // The error rules of BroadWorks' public identity refresh procedure.
  test.each([
    ['subscribe', 'S-CSCFName', 5104, REGISTERED],
    ['subscribe', 'IMSUserState', 3004, REGISTERED],
    ['pull', 'S-CSCFName', 4100, { imsUserState: 'REGISTERED' }],
    ['pull', 'IMSUserState', 5012, { scscfName }],
  ])(
    'a failure to %s %s with %i affects no other step, and is not retried',
    async (step, dataReference, code, view) => {
      const { identity } = await registeredUser();
      await lab.inject({ command: step === 'pull' ? 'UDR' : 'SNR', dataReference, result: code, times: 1 });
      const requests = await requestsOf(async () => {
        const watch = await watching({ identity });
        expect([watch.view, watch.failures]).toEqual([view, [expect.objectContaining({ step, dataReference })]]);
        expect(watch.failures[0].error.result.code).toBe(code);
      });
      expect(requests).toEqual(['SNR', 'SNR', 'UDR', 'UDR']);
    },
  );

  test('an unknown user abandons the procedure at any point, and nothing of it is stored', async () => {
    const unknown = { result: { code: 5001 } };
    const start = () => expect(lab.as1.watch({ identity: 'sip:nobody@x' })).rejects.toMatchObject(unknown);
    expect(await requestsOf(start)).toEqual(['SNR', 'SNR']);

    const { identity } = await lab.newUser();
    const watch = await watching({ identity });
    await lab.inject({ drop: true }, { command: 'UDR', dataReference: 'IMSUserState', result: 5001 });
    await lab.event('register', identity, { scscfName });
    await expect(watch.refresh()).rejects.toMatchObject(unknown);
    expect(watch.view).toEqual({ imsUserState: 'NOT_REGISTERED' });
  });

  test('a wrong key or a bad identity gives no empty view', async () => {
    const stranger = new ShClient({ url: lab.gateway.url, key: 'wrong' });
    await expect(stranger.watch({ identity: 'sip:a@x' })).rejects.toMatchObject({ status: 401 });
    await expect(lab.as1.watch({ identity: 'nonsense' })).rejects.toMatchObject({ result: { code: 5004 } });
  });

  test("other data of the identity is ignored, and holds up none of the watch's", async () => {
    const { identity } = await registeredUser();
    const watch = await watching({ identity, dataReference: 'IMSUserState' });
    await lab.as1.subscribe({ identity, dataReference: 'S-CSCFName' });
    await lab.event('register', identity, { scscfName: 'sip:other' });
    await lab.event('deregister', identity);
    await expect.poll(() => watch.view).toEqual({ imsUserState: 'NOT_REGISTERED' });
  });

  test("follows a document, and a late notification does not undo the AS's own update", async () => {
    const name = { identity: (await lab.newUser()).identity, serviceIndication: 'a' };
    const write = (client, serviceJson) => client.modify(name, () => (serviceJson ? { serviceJson } : null));
    await write(lab.as3, 'first');
    const watch = await watching({ ...name, dataReference: 'RepositoryData', notifications: 'webhook' });
    const applyNext = async () => {
      const notification = (await lab.as1.receive({ wait: 25 })).find(({ identity }) => identity === name.identity);
      if (!notification) return applyNext();
      expect(await watch.apply(notification)).toBe(true);
      await lab.as1.answer(notification.id);
      return watch.view.repositoryData?.[0].serviceJson;
    };
    await write(lab.as3, 'second');
    expect(await applyNext()).toBe('second');
    await write(lab.as3, 'late');
    await write(lab.as1, 'own');
    await watch.refresh();
    expect(await applyNext()).toBe('own');
    await write(lab.as3, null);
    expect(await applyNext()).toBeUndefined();
  });

  test('follows identity sets and wildcards, and tells when the identity is deleted', async () => {
    const { id, identity } = await lab.newUser();
    const entry = await lab.admin('GET', `subscribers/${id}`);
    const watch = await watching({ identity, dataReference: 'IMSPublicIdentity' });
    entry.publicIdentities.push({ uri: 'sip:added@x' });
    await lab.admin('PUT', `subscribers/${id}`, entry);
    await expect.poll(() => watch.view.publicIdentifiers.imsPublicIdentity).toEqual([identity, 'sip:added@x']);
    await lab.admin('DELETE', `subscribers/${id}`);
    await expect.poll(() => [watch.deleted, watch.view]).toEqual([true, {}]);

    const room = (n) => ({ identity: `sip:room-${n}@ims.example.net`, serviceIndication: 'a' });
    await lab.as3.modify(room(1), () => ({ serviceJson: 1 }));
    const rooms = await Promise.all([1, 2].map((n) => watching({ ...room(n), dataReference: 'RepositoryData' })));
    await lab.as3.modify(room(3), () => ({ serviceJson: 2 }));
    await expect.poll(() => rooms.map(({ view }) => view.repositoryData[0].serviceJson)).toEqual([2, 2]);
  });

  test('takes webhooks, and ignores one that comes again', async () => {
    const { identity } = await lab.newUser();
    const receiver = await startReceiver(async ({ body, headers }) =>
      (await watch.apply(verifyWebhook(webhook.secret, body, headers).data)) ? 204 : 500,
    );
    onTestFinished(receiver.close);
    const { key, webhook } = await lab.admin('PUT', 'application-servers/hooked', {
      permissions: 'all',
      webhook: { url: receiver.url },
    });
    const watch = await watching({ identity, notifications: 'webhook' }, new ShClient({ url: lab.gateway.url, key }));
    await lab.event('authenticate', identity, { scscfName });
    await lab.event('register', identity, { scscfName });
    await expect.poll(() => receiver.accepted.length).toBe(2);
    await watch.apply(receiver.accepted[0]);
    expect(watch.view).toEqual(REGISTERED);
    expect(await watch.apply({ ...receiver.accepted[1], identity: 'sip:other@x' })).toBe(false);
  });
});
