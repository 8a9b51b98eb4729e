import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { build } from 'esbuild';
import { VARIABLES } from '../../lib/aws/names.ts';
import { documentKey } from '../../lib/sh/repository.ts';
import { itemIn, keyAttributes } from '../../lib/store/dynamodb/attributes.ts';
import { clientConfig } from '../../lib/store/dynamodb/client.ts';
import { documentItemKey, pointerKey } from '../../lib/store/keys.ts';
import { pointerIn } from '../../lib/store/pointers.ts';
import { httpEvent } from '../support/aws-lambda.ts';
import { keyOf, tableAt } from '../support/gateway-process.ts';
import { startMoto } from '../support/moto.ts';
import { ROOT, temporaryFolder } from '../support/process.ts';
import { alternate } from './measure.ts';
import { identityOf, populated, SERVICE, WRITER } from './population.ts';

/** Milliseconds from the start of a process to the first answer of each bundle. */
async function coldStarts(endpoint, table, itemKey) {
  const folder = temporaryFolder();
  const { bundleFunctions, LAMBDA_OPTIONS } = await import(pathToFileURL(join(ROOT, 'scripts/bundle.mjs')).href);
  await bundleFunctions(folder, ['api']);
  await build({
    ...LAMBDA_OPTIONS,
    entryPoints: { index: 'test/bench/baselines/api.mjs' },
    outdir: join(folder, 'bare'),
  });
  const target = `/v1/user-data?identity=${identityOf(0)}&dataReference=0&serviceIndication=${SERVICE}`;
  const event = httpEvent('GET', target, undefined, { authorization: `Bearer ${keyOf(WRITER)}` });
  const program = `const { handler } = await import('./index.mjs');
    const { body } = await handler(${JSON.stringify(event)}, {});
    console.error(JSON.stringify([performance.now(), body]));
    process.exit();`;
  const env = {
    ...Object.fromEntries(Object.values(VARIABLES).map((name) => [name, 'unused'])),
    ...{ [VARIABLES.table]: table, [VARIABLES.allowWebhooksTo]: '', ITEM_KEY: JSON.stringify(itemKey) },
    ...{
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'local',
      AWS_SECRET_ACCESS_KEY: 'local',
    },
    ...{ AWS_EC2_METADATA_DISABLED: 'true', AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' },
  };
  const start = (name) => async () => {
    const options = { cwd: join(folder, name), env };
    const { stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], options);
    const [milliseconds, body] = JSON.parse(stderr);
    if (!body.includes('user=\\"0000000')) throw new Error(`a wrong answer: ${body}`);
    return milliseconds;
  };
  return alternate(start('api'), start('bare'), 21).finally(() => rmSync(folder, { recursive: true }));
}

/** moto's speed says nothing of the service's, so requests are not timed here: the capacity test counts their units. */
export async function* dynamodb() {
  const moto = await startMoto();
  const flags = tableAt(moto.endpoint);
  const table = flags.at(-1);
  const gateway = await populated(1, { flags });
  await gateway.close();
  const client = new DynamoDBClient(clientConfig(moto.endpoint));
  const Key = keyAttributes(pointerKey('default', identityOf(0)));
  const { Item } = await client.send(new GetItemCommand({ TableName: table, Key }));
  const document = documentItemKey('default', documentKey(pointerIn(itemIn(Item)), SERVICE));
  const starts = await coldStarts(moto.endpoint, table, keyAttributes(document));
  yield {
    work: 'Start of the api bundle, to its first answer',
    unit: ' ms',
    ...starts,
    must: 1.4,
    aim: 1.2,
    lower: true,
  };
  client.destroy();
  await moto.stop();
}
