import { afterAll, beforeAll, describe, expect } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import { ALICE, AS1, AS2, AS3, GATEWAYS, startLab, subscriber, testLab } from '../support/lab.ts';

// A change that dispatch could never store would hold up every change behind it.

describe.each(GATEWAYS)('on %s', (store) => {
  const test = testOn(store);
  const warnings = [];
  let lab;
  beforeAll(async () => {
    const logger = { info() {}, error() {}, warn: (fields) => warnings.push(fields.detail) };
    lab = await startLab({ store, logger, lab: { ...testLab(), serviceDataBytes: 256 * 1024 } });
  });
  afterAll(() => lab.close());

  test('notifications that together are more than one transaction holds all arrive', async () => {
    const aliases = Array.from({ length: 17 }, (_, n) => `sip:member${n}@ims.example.net`);
    await lab.put({ ...subscriber('crowd'), publicIdentities: aliases.map((uri) => ({ uri, aliasGroup: 'all' })) });
    await lab.as(AS1).write(aliases[0], 'large', 0, '');
    for (const alias of aliases) await lab.as(AS2).watch(alias, 'large');
    await lab.as(AS1).write(aliases[0], 'large', 1, 'x'.repeat(256 * 1024));
    const told = (await lab.as(AS2).take(17)).map(({ identity }) => identity);
    expect(told.sort()).toEqual(aliases.sort());
  });

  test('namespaces cannot pad a document past what its notification can hold', async () => {
    const document = { serviceIndication: 'x', sequenceNumber: 0, serviceData: '' };
    const namespaces = { a: 'x'.repeat(4000), b: 'x'.repeat(4000), c: 'x'.repeat(4000) };
    const answer = await lab
      .as(AS1)
      .pur({ identity: ALICE, dataReference: 0 }, { repositoryData: [{ ...document, namespaces }] });
    expect(answer.body.detail).toMatch(/namespaces.*limit of 8192 bytes/);
  });

  test('one that no item can hold is listed as failed, and the next change is still notified', async () => {
    const [identity, serverName] = ['sip:heavy@ims.example.net', `sip:${AS3}`];
    const withCriteria = (count) => ({
      ...subscriber('heavy'),
      initialFilterCriteria: Array.from({ length: count }, (_, priority) => ({
        priority,
        applicationServer: { serverName, serviceInfo: 'x'.repeat(3980) },
      })),
    });
    await lab.put(withCriteria(0));
    await lab.as(AS3).snr({ identity, dataReference: 13, serverName });
    expect((await lab.put(withCriteria(100))).text).not.toContain('detail');
    await lab.put(withCriteria(1));
    expect((await lab.as(AS3).take(1))[0].userData.ifcs.initialFilterCriteria).toHaveLength(1);
    expect(warnings).toEqual([expect.stringMatching(/the notification takes \d+ bytes to store/)]);
    const [failed] = (await lab.admin('GET', '/v1/admin/deliveries?status=failed')).body.deliveries;
    expect(failed).toMatchObject({ originHost: AS3, lastOutcome: expect.stringContaining('the limit is') });
    const replayed = await lab.admin('POST', `/v1/admin/deliveries/${AS3}/${failed.id}/replay`);
    expect([replayed.status, replayed.body.detail]).toEqual([409, expect.stringContaining('UDR')]);
  });
});
