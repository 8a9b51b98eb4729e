import { describe, expect, onTestFinished, test } from 'vitest';
import { ProblemError, RESULTS, ShClient, ShError, UnreachableError, verifyWebhook } from '../../lib/index.ts';
import { travel } from '../lab/support.ts';
import { ALICE, AS1, GATEWAYS } from '../support/lab.ts';
import { startReceiver } from '../support/receiver.ts';
import { useStartedGateway } from './support.ts';

describe.each(GATEWAYS)('the client on %s', (store) => {
  const lab = useStartedGateway(store);
  const create = (identity, serviceData, sequenceNumber = 0) => ({
    identity,
    dataReference: 'RepositoryData',
    userData: { repositoryData: [{ serviceIndication: 'a&b=c +é', sequenceNumber, serviceData }] },
  });

  test('updates, reads, subscribes, receives, answers and unsubscribes', async () => {
    const { identity } = await lab.newUser('plus', 'tel:+15550109999');
    const document = { identity, dataReference: 'RepositoryData', serviceIndication: 'a&b=c +é' };
    expect(await lab.as1.pull(document)).toEqual({ result: { code: 2001, name: 'DIAMETER_SUCCESS' } });
    await lab.as1.update(create(identity, '<a/>'));
    expect((await lab.as2.subscribe({ ...document, sendData: true })).userData).toEqual(
      create(identity, '<a/>').userData,
    );
    await lab.as1.update(create(identity, '<b/>', 1));
    const [notification] = await lab.as2.receive({ wait: 25 });
    expect(notification).toMatchObject({ identity, userData: create(identity, '<b/>', 1).userData });
    await lab.as2.answer(notification.id);
    await lab.as2.unsubscribe(document);
    expect(await lab.as2.request('GET', '/v1/subscriptions')).toEqual({ subscriptions: [] });
    expect(await lab.admin('GET', 'deliveries')).toEqual({ deliveries: [] });
  });

  test('throws a failure with its result and details', async () => {
    const { identity } = await lab.newUser();
    await lab.as1.update(create(identity, ''));
    const error = await lab.as1.update(create(identity, '', 7)).catch((it) => it);
    expect([error instanceof ProblemError, error instanceof ShError]).toEqual([true, true]);
    expect(error.result).toBe(RESULTS.ERROR_TRANSPARENT_DATA_OUT_OF_SYNC);
    expect(error).toMatchObject({ status: 409, details: { currentSequenceNumber: 0 } });
  });

  test('sends an update again whose answer was lost, and it is applied once', async () => {
    const { identity } = await lab.newUser();
    const { key } = await lab.admin('POST', 'keys', { role: 'application-server', originHost: AS1 });
    const lossy = await startReceiver(async ({ path, headers, body }, response) => {
      const passed = { authorization: headers.authorization, 'idempotency-key': headers['idempotency-key'] };
      const answer = await fetch(lab.gateway.url + path, { method: 'PATCH', headers: passed, body });
      if (lossy.requests.length === 1) response.destroy();
      else response.writeHead(answer.status).end(await answer.text());
    });
    onTestFinished(lossy.close);
    const client = new ShClient({ url: new URL(lossy.url).origin, key });
    expect([(await client.update(create(identity, '<a/>'))).result.code, lossy.requests.length]).toEqual([2001, 2]);
  });

  test('modify loses none of many concurrent changes', async () => {
    const name = { identity: (await lab.newUser()).identity, serviceIndication: 'counter' };
    let runs = 0;
    const increment = (current) => {
      runs++;
      return { serviceJson: (current?.serviceJson ?? 0) + 1 };
    };
    const stored = await Promise.all(
      Array.from({ length: 8 }, (_, n) => [lab.as1, lab.as3][n % 2].modify(name, increment)),
    );
    expect(stored.map(({ serviceJson }) => serviceJson).sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(await lab.as1.modify(name, () => undefined)).toMatchObject({ sequenceNumber: 7, serviceJson: 8 });
    expect(runs).toBeGreaterThan(8);
  });

  test('modify wraps the sequence number, keeps namespaces, and deletes', async () => {
    const { id, identity } = await lab.newUser();
    const seed = { serviceIndication: 'a', sequenceNumber: 65535, serviceData: '<s:a/>', namespaces: { s: 'urn:s' } };
    await lab.admin('PUT', `subscribers/${id}`, {
      ...(await lab.admin('GET', `subscribers/${id}`)),
      repositoryData: [seed],
    });
    const modify = (change) => lab.as1.modify({ identity, serviceIndication: 'a' }, change);
    await modify(({ serviceData }) => ({ serviceData: `${serviceData}<s:b/>` }));
    await expect(modify(() => ({}))).rejects.toThrow(/give null to delete/);
    expect(await modify(() => undefined)).toEqual({ ...seed, sequenceNumber: 1, serviceData: '<s:a/><s:b/>' });
    for (const change of [null, undefined, null]) expect(await modify(() => change)).toBeUndefined();
  });

  test('modify gives up after its attempts, and retries nothing but a lost race', async () => {
    const name = { identity: (await lab.newUser()).identity, serviceIndication: 'a' };
    for (const [result, left] of [
      [5105, 7],
      [5012, 9],
    ]) {
      await lab.inject({ command: 'PUR', result, times: 10 });
      await expect(lab.as1.modify(name, () => ({ serviceData: '' }), { attempts: 3 })).rejects.toMatchObject({
        result: { code: result },
      });
      expect(await lab.admin('GET', 'faults')).toMatchObject([{ times: left }]);
    }
  });

  test('verifyWebhook takes a real webhook, and none that is altered, old or of another secret', async () => {
    const receiver = await startReceiver();
    onTestFinished(receiver.close);
    const { key, webhook } = await lab.admin('PUT', 'application-servers/hooked', {
      permissions: 'all',
      webhook: { url: receiver.url },
    });
    await new ShClient({ url: lab.gateway.url, key }).subscribe({ identity: ALICE, dataReference: 'IMSUserState' });
    await lab.event('register', ALICE);
    await expect.poll(() => receiver.requests.length).toBe(1);
    const [[{ body, headers }], { secret }, other] = [receiver.requests, webhook, `whsec_${btoa('x'.repeat(32))}`];
    expect(verifyWebhook(secret, body, headers).data.userData).toEqual({ imsUserState: 'REGISTERED' });
    expect(verifyWebhook([other, secret], Buffer.from(body), new Headers(headers))).toEqual(JSON.parse(body));
    expect(() => verifyWebhook(other, body, headers)).toThrow(/signature/);
    expect(() => verifyWebhook(secret, body.replace('"REG', '"NOT_REG'), headers)).toThrow(/signature/);
    expect(() => verifyWebhook(secret, body, { ...headers, 'webhook-signature': undefined })).toThrow(/headers/);
    expect(() => verifyWebhook(secret, JSON.parse(body), headers)).toThrow(/not parsed JSON/);
    expect(() => verifyWebhook([], body, headers)).toThrow(/no secret/);
    travel(6 * 60_000);
    expect(() => verifyWebhook(secret, body, headers)).toThrow(/too old/);
  });
});

test.each([
  ['is silent', () => undefined, /timed out after 0.2 s/],
  ['is no gateway', () => 502, /HTTP 502/],
  ['redirects', (_, response) => void response.writeHead(307, { location: '/elsewhere' }).end(), /HTTP 307/],
])('a server that %s is unreachable', async (name, reply, cause) => {
  const server = await startReceiver(reply);
  onTestFinished(server.close);
  const client = new ShClient({ url: server.url, key: 'k', timeoutMs: name === 'is silent' ? 200 : undefined });
  const error = await client.pull({ identity: ALICE, dataReference: 'MSISDN' }).catch((it) => it);
  expect([error instanceof UnreachableError, error.message]).toEqual([true, expect.stringMatching(cause)]);
});

test('a bad address or key is refused at once', () => {
  expect(() => new ShClient({ url: 'gateway.invalid', key: 'k' })).toThrow(/no gateway address/);
  expect(() => new ShClient({ url: 'http://gateway.invalid', key: undefined })).toThrow(/the key is empty/);
});
