import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DynamoDBClient, ScanCommand } from '@aws-sdk/client-dynamodb';
import { SILENT } from '../../lib/base/log.ts';
import { runGateway } from '../../lib/server/run.ts';
import { openDynamoDb, openEmbedded } from '../../lib/server/storage.ts';
import { clientConfig } from '../../lib/store/dynamodb/client.ts';
import { FORMAT } from '../../lib/store/store.ts';
import { TestAs } from '../support/diameter-as.ts';
import { TestCscf } from '../support/diameter-cscf.ts';
import { eventually } from '../support/gateway-process.ts';
import { call } from '../support/http.ts';
import { ALICE, AS1, AS2, AS3, subscriber, testLab } from '../support/lab-file.ts';
import { startMoto } from '../support/moto.ts';
import { temporaryFolder } from '../support/process.ts';
import { callersOf, ERIN, folderOf, keyOf, MADE_AT, SCSCF, SECRET, SERVICE_DATA, SMSC } from './fixture.ts';

// node scripts/run.mjs test/store/make-fixture.ts writes the fixtures of a new format. Released ones are never rewritten.

const folder = folderOf(FORMAT);
if (existsSync(folder)) throw new Error(`${folder} exists`);
const [{ now }, started] = [Date, Date.now()];
Date.now = () => MADE_AT + now() - started;

const CREDENTIALS = { password: 'fixture', k: '01'.repeat(16), opc: '02'.repeat(16) };

const run = (storage) =>
  runGateway(storage, { host: '127.0.0.1', port: 0, diameter: { port: 0 }, adminKey: keyOf('operator') });

/** Leaves an item of every kind. */
async function fill(storage) {
  const { url, diameterPort, close } = await run(storage);
  const { admin, as } = callersOf(url);
  const webhook = { url: 'https://as3.example.net/sh', secret: SECRET, disabled: true };
  const applicationServers = [AS1, AS2, AS3].map((originHost) => ({
    ...{ originHost, key: keyOf(originHost), permissions: 'all' },
    ...(originHost === AS3 && { webhook }),
  }));
  await admin('POST', '/v1/admin/import', { ...testLab(), trace: true, applicationServers });
  await admin('POST', '/v1/admin/events', { type: 'register', identity: ALICE, scscfName: 'sip:scscf.example.net' });
  for (const service of ['kept', 'deleted', 'failed']) await as(AS1).write(ALICE, service, 0, '');
  await as(AS1).write(ALICE, 'deleted', 1);
  await as(AS2).watch(ALICE, ['kept', 'failed']);
  await as(AS1).write(ALICE, 'failed', 1, '<refused/>');
  await as(AS2).answer((await as(AS2).fetch(25))[0].id, 5100);
  await as(AS3).watch(ALICE, 'kept');
  const peer = await TestAs.connect(diameterPort, { originHost: AS2 });
  await peer.snr(ALICE, 0, { 'Service-Indication': 'kept' });
  await peer.disconnect();
  await as(AS1).write(ALICE, 'kept', 1, SERVICE_DATA, { 'Idempotency-Key': 'once' });
  await eventually(async () => (await admin('GET', '/v1/admin/deliveries')).body.deliveries.length === 3);
  await admin('PUT', '/v1/admin/faults', [{ command: 'UDR', originHost: AS3, result: 3004, times: 1 }]);
  const erin = { ...subscriber('erin'), privateIdentities: [{ id: 'erin', credentials: CREDENTIALS }] };
  const sms = { name: 'sms', initialFilterCriteria: [{ priority: 30, applicationServer: { serverName: SMSC } }] };
  const core = { cscfs: [{ originHost: SCSCF }], serviceProfiles: [sms] };
  await admin('POST', '/v1/admin/import', { ...core, subscribers: [{ ...erin, serviceProfiles: ['sms'] }] });
  const scscf = await TestCscf.connect(diameterPort, { originHost: SCSCF });
  for (const command of ['mar', 'sar']) await scscf[command]('erin', ERIN);
  await scscf.disconnect();
  await admin('PUT', '/v1/admin/snapshots/kept');
  const { adminKey } = (await admin('POST', '/v1/labs', { id: 'team-a', quotas: { subscribers: 1 } })).body;
  const other = { applicationServers: [{ originHost: AS1, key: keyOf('team-a'), permissions: 'all' }] };
  await call(url, adminKey, 'POST', '/v1/admin/import', { ...other, subscribers: [subscriber('dave')] });
  await close();
}

mkdirSync(folder, { recursive: true });
const data = temporaryFolder();
await fill(await openEmbedded(data));
// As after a crash: a change that is not dispatched yet. DynamoDB keeps those in its stream.
const { url, close } = await run({ ...(await openEmbedded(data)), feed: async () => {} });
await callersOf(url).as(AS1).write(ALICE, 'failed', 2, '<undispatched/>');
await close();
writeFileSync(join(folder, 'store.mdb.gz'), gzipSync(readFileSync(join(data, 'store.mdb'))));
rmSync(data, { recursive: true });

const { endpoint, stop } = await startMoto();
await fill(await openDynamoDb({ endpoint, table: 'fixture' }, SILENT));
const { Items } = await new DynamoDBClient(clientConfig(endpoint)).send(new ScanCommand({ TableName: 'fixture' }));
writeFileSync(join(folder, 'table.jsonl'), Items.map((item) => `${JSON.stringify(item)}\n`).join(''));
await stop();
