// Retakes docs/console.png: the trace of the sample lab, after real traffic over HTTP and Diameter. Needs Chromium.
import './ready.mjs';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { launchChromium } from './console-browser.mjs';

const pathOf = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const identity = 'sip:alice@ims.example.net';

async function diameterClient() {
  const entryPoints = [pathOf('test/support/diameter-as.ts')];
  const { outputFiles } = await build({ entryPoints, bundle: true, platform: 'node', format: 'esm', write: false });
  return import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].text).toString('base64')}`);
}

/** as2 subscribes over Diameter and is told of an update by as1, whose next update is out of step. */
async function makeTraffic(gateway, page) {
  const { TestAs, user } = await diameterClient();
  const as1 = await gateway.client('as1.example.net');
  const as2 = await TestAs.connect(gateway.diameterPort, { originHost: 'as2.example.net' });
  const document = { identity, dataReference: ['RepositoryData'] };
  const repositoryData = [{ serviceIndication: 'mmtel', sequenceNumber: 1, serviceData: '<cdiv active="true"/>' }];
  const update = () => as1.request('PATCH', '/v1/user-data', { query: document, body: { repositoryData } });
  await as2.request('UDR', { ...user(identity), 'Data-Reference': 11 });
  await as2.request('SNR', {
    ...user(identity),
    'Data-Reference': 0,
    'Service-Indication': 'mmtel',
    'Subs-Req-Type': 0,
  });
  await as1.pull({ ...document, serviceIndication: ['mmtel'] });
  await update();
  await page.getByRole('option', { name: /^PNR/ }).waitFor();
  await update().catch(() => {});
  await page.getByText('sequence 1 sent').waitFor();
  as2.close();
}

const { startGateway } = await import('../dist/index.js');
const lab = JSON.parse(readFileSync(pathOf('examples/lab.json'), 'utf8'));
// Nothing here listens at the sample's webhook URL.
for (const server of lab.applicationServers) delete server.webhook;
const gateway = await startGateway({ lab, diameter: true });
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1536, height: 736 }, deviceScaleFactor: 1.125 });
  await page.goto(`${gateway.url}/#key=${gateway.adminKey}`);
  await page.getByRole('link', { name: 'Trace' }).click();
  await makeTraffic(gateway, page);
  await page.screenshot({ path: pathOf('docs/console.png') });
} finally {
  await browser.close();
  await gateway.close();
}
