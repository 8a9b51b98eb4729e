import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tableAt } from '../support/gateway-process.ts';
import { DYNAMODB } from '../support/lab.ts';
import { ROOT, temporaryFolder } from '../support/process.ts';
import { badNetwork, frontKills, kills } from './scenarios.ts';

test('nothing is lost or out of order when the gateway is provisioned and killed again and again', async () => {
  const { violations, results } = await kills({ times: 4, pairs: 2 });
  expect(violations).toEqual([]);
  expect(Math.min(results.http[2001], results.diameter[2001])).toBeGreaterThan(0);
});

test('nor through a front, when it or its HSS is killed', async () => {
  const { violations, results } = await frontKills({ times: 2, pairs: 1, changes: ['regroup', 'resubscribe'] });
  expect(violations).toEqual([]);
  expect(Math.min(...Object.values(results).map((counts) => counts[2001]))).toBeGreaterThan(0);
});

// moto is slow, so the soak has the other changes.
const ON_MOTO = { pairs: 1, changes: ['regroup'] };

test.runIf(DYNAMODB)('nor with two gateways on one table', async () => {
  expect((await kills({ ...ON_MOTO, times: 2, gateways: 2, flags: tableAt(DYNAMODB) })).violations).toEqual([]);
});

test.runIf(DYNAMODB)('nor when requests to DynamoDB and its replies are dropped, delayed and repeated', async () => {
  const { violations, faults } = await badNetwork({ ...ON_MOTO, endpoint: DYNAMODB, times: 0, rounds: 2 });
  expect(violations).toEqual([]);
  expect(Math.min(...Object.values(faults))).toBeGreaterThan(0);
});

describe('the checker', () => {
  test('finds a gateway out whose writes have lost their condition', async () => {
    const copy = temporaryFolder();
    onTestFinished(() => rmSync(copy, { recursive: true }));
    cpSync(join(ROOT, 'dist'), copy, { recursive: true, filter: (path) => !/dist.(types|.*\.js\.\d+)$/.test(path) });
    cpSync(join(ROOT, 'package.json'), join(copy, 'package.json'));
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    for (const path of readdirSync(copy).flatMap((name) => (name.endsWith('.js') ? join(copy, name) : []))) {
      const source = readFileSync(path, 'utf8');
      writeFileSync(path, source.replace('function predecessorsOf(sent) {', '$& return [sent - 1, sent];'));
    }
    const { violations } = await kills({ times: 0, rounds: 6, changes: ['none'], cli: join(copy, 'cli.js') });
    expect(violations.join('\n')).toMatch(/^not linear/m);
  });
});
