import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { DynamoDBClient, PutItemCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startGateway } from '../../lib/index.ts';
import { sweep } from '../../lib/provision/sweep.ts';
import { clientConfig } from '../../lib/store/dynamodb/client.ts';
import { withRetries } from '../../lib/store/dynamodb/retry.ts';
import { ensureTable } from '../../lib/store/dynamodb/table.ts';
import { FORMAT_KEY } from '../../lib/store/format.ts';
import { FORMAT } from '../../lib/store/store.ts';
import { TestAs } from '../support/diameter-as.ts';
import { TestCscf } from '../support/diameter-cscf.ts';
import { ALICE, ALICE_TEL, AS1, AS2, AS3, DYNAMODB, STORES, startLab, subscriber } from '../support/lab.ts';
import { temporaryFolder } from '../support/process.ts';
import { startReceiver } from '../support/receiver.ts';
import { callersOf, ERIN, folderOf, keyOf, MADE_AT, SCSCF, SECRET, SERVICE_DATA, SMSC } from './fixture.ts';

const FORMATS = Array.from({ length: FORMAT }, (_, index) => index + 1);

/** Puts a fixture in place, and gives the options that open it. */
async function restore(store, format) {
  if (store === 'embedded') {
    const data = temporaryFolder();
    onTestFinished(() => rmSync(data, { recursive: true }));
    for (const name of readdirSync(folderOf(format)).filter((it) => it.endsWith('.gz'))) {
      writeFileSync(join(data, basename(name, '.gz')), gunzipSync(readFileSync(join(folderOf(format), name))));
    }
    return { data };
  }
  const [client, table] = [new DynamoDBClient(clientConfig(DYNAMODB)), `test-${randomUUID()}`];
  await withRetries(() => ensureTable(client, table));
  const lines = readFileSync(join(folderOf(format), 'table.jsonl'), 'utf8')
    .trim()
    .split('\n');
  // Every stream of moto has the same shard, so a checkpoint in the old one would be taken for the new.
  for (const line of lines.filter((it) => !it.includes('_#stream'))) {
    await withRetries(() => client.send(new PutItemCommand({ TableName: table, Item: JSON.parse(line) })));
  }
  client.destroy();
  return { dynamodb: { endpoint: DYNAMODB, table } };
}

describe.each(STORES)('on %s', (store) => {
  test.each(FORMATS)('a store of format %i opens whole', async (format) => {
    const options = await restore(store, format);
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: MADE_AT + 3_600_000 });
    onTestFinished(() => void vi.useRealTimers());
    const [gateway, receiver] = [
      await startGateway({ ...options, adminKey: keyOf('operator'), diameter: true }),
      await startReceiver(),
    ];
    onTestFinished(() => Promise.all([gateway.close(), receiver.close()]));
    const { admin, as } = callersOf(gateway.url);
    const contents = (notifications) =>
      notifications.map(({ userData }) => userData.repositoryData[0].serviceData).sort();

    expect((await admin('GET', '/v1/admin/trace')).text).toContain('<refused/>');
    expect(await as(AS1).read(ALICE_TEL, 'kept')).toMatchObject({ sequenceNumber: 1, serviceData: SERVICE_DATA });
    expect(await as(AS1).read(ALICE, 'deleted')).toBeUndefined();
    expect((await as(AS1).udr({ identity: '15550100001', dataReference: 17 })).code).toBe(2001);
    expect((await as(AS1).udr({ identity: ALICE, dataReference: [11, 12] })).body.userData).toEqual({
      imsUserState: 'REGISTERED',
      scscfName: 'sip:scscf.example.net',
    });
    expect((await as(AS1).write('sip:room-7@ims.example.net', 'new', 0, '')).body.wildcardedIdentity).toBe(
      'sip:room-!.*!@ims.example.net',
    );
    expect((await as(AS1).write(ALICE, 'kept', 1, SERVICE_DATA, { 'Idempotency-Key': 'once' })).code).toBe(2001);
    expect((await as(AS3).udr({ identity: ALICE, dataReference: 11 })).code).toBe(3004);
    expect((await admin('GET', '/v1/admin/deliveries?status=failed')).text).toContain('5100');
    expect((await admin('PUT', '/v1/admin/subscribers/thief', subscriber('thief', ALICE))).status).toBe(409);

    // What waited is delivered, at each door, and the subscriptions still hear.
    await as(AS1).write(ALICE, 'kept', 2, '<new/>');
    const waited = [SERVICE_DATA, '<new/>', ...(store === 'embedded' ? ['<undispatched/>'] : [])];
    expect(contents(await as(AS2).take(waited.length))).toEqual(waited);
    const peer = await TestAs.connect(gateway.diameterPort, { originHost: AS2 });
    expect((await peer.next()).xml).toContain(SERVICE_DATA);
    await peer.close();
    await admin('PUT', `/v1/admin/application-servers/${AS3}`, { permissions: 'all', webhook: { url: receiver.url } });
    await expect.poll(() => contents(receiver.accepted)).toEqual([SERVICE_DATA, '<new/>']);
    new Webhook(SECRET).verify(receiver.requests[0].body, receiver.requests[0].headers);

    expect((await as('team-a').udr({ identity: 'sip:dave@ims.example.net', dataReference: 11 })).code).toBe(2001);
    expect((await admin('GET', '/v1/labs/team-a')).body.quotas).toEqual({ subscribers: 1 });
    if (format === 1) return;

    // Format 2 also has credentials, a registration over Cx, a service profile and a snapshot.
    const scscf = await TestCscf.connect(gateway.diameterPort, { originHost: SCSCF });
    expect((await scscf.lir(ERIN)).result).toBe(2001);
    expect((await scscf.mar('erin', ERIN)).result).toBe(2001);
    await scscf.close();
    expect((await as(AS1).udr({ identity: ERIN, dataReference: 13, serverName: SMSC })).text).toContain(
      '"priority":30',
    );
    expect((await admin('DELETE', '/v1/admin/service-profiles/sms')).status).toBe(409);
    expect((await admin('POST', '/v1/admin/snapshots/kept/restore')).status).toBe(200);
    expect(await as(AS1).read(ALICE, 'kept')).toMatchObject({ sequenceNumber: 1, serviceData: SERVICE_DATA });
  });

  test.runIf(store === 'dynamodb')(
    'a table stays in format 1 for an hour, while the release before may run',
    async () => {
      const { dynamodb } = await restore(store, 1);
      vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: MADE_AT });
      onTestFinished(() => void vi.useRealTimers());
      const lab = await startLab({ store, table: dynamodb.table, lab: {} });
      onTestFinished(lab.close);
      const as = callersOf(lab.url).as(AS1);
      const latestFormat = async () => {
        const client = new DynamoDBClient(clientConfig(DYNAMODB));
        const { Items } = await client.send(new ScanCommand({ TableName: dynamodb.table }));
        return Math.max(...Items.map(({ pk, format, data }) => Number(pk.S === FORMAT_KEY.pk ? data.S : format.N)));
      };
      await as.snr({ identity: ALICE, dataReference: 11 });
      await lab.event('deregister', ALICE);
      await lab.dispatched();
      vi.setSystemTime(MADE_AT + 3_500_000);
      await sweep(lab.core);
      expect(await latestFormat()).toBe(1);

      vi.setSystemTime(MADE_AT + 3_700_000);
      await sweep(lab.core);
      for (const dataReference of [11, 12, 16]) await as.snr({ identity: ALICE, dataReference });
      expect(await latestFormat()).toBe(2);
      await lab.event('register', ALICE);
      const heard = (await as.take(2)).map(({ dataReferences }) => dataReferences.toSorted());
      expect(heard).toEqual([['IMSUserState'], ['IMSUserState', 'S-CSCFName']]);
    },
  );

  test('a store of a later format is refused, with what to do', async () => {
    const lab = await startLab({ store });
    onTestFinished(lab.close);
    await lab.core.store.commit([{ put: { ...FORMAT_KEY, data: FORMAT + 1 } }]);
    await expect(lab.restart()).rejects.toThrow(
      `the store holds format ${FORMAT + 1}, and this release reads up to format ${FORMAT}; upgrade sh-gateway`,
    );
  });
});
