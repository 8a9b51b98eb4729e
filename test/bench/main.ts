import { cpus, totalmem } from 'node:os';
import { dynamodb } from './dynamodb.ts';
import { diameter, http, update } from './embedded.ts';
import { fanOut } from './fan-out.ts';
import { front } from './front.ts';
import { importing } from './import.ts';
import { labs, search } from './labs.ts';
import { ROUNDS, SECONDS } from './measure.ts';
import { million } from './million.ts';
import { populated } from './population.ts';
import { registrations } from './registrations.ts';
import { snapshots } from './snapshots.ts';
import { webhooks } from './webhooks.ts';

// npm run bench [-- PART...]. It prints a row as soon as it has one, and fails if a target is missed.

/** These share one gateway of 100,000 subscribers. */
const SHARING = { diameter, http, front, webhooks, update, search, import: importing };
const PARTS = { ...SHARING, 'fan-out': fanOut, registrations, snapshots, labs, million, dynamodb };

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = chosen.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`there is no part ${unknown}; choose among ${Object.keys(PARTS).join(', ')}`);
  process.exit(2);
}

const shown = (value, unit) => value.toLocaleString('en', { maximumSignificantDigits: 3 }) + unit;

function print({ work, unit, figure, baseline, must, aim, lower }) {
  const [value, scale] = baseline ? [figure / baseline, '×'] : [figure, unit];
  const reaches = (target) => (lower ? value <= target : value >= target);
  const judged = (target) =>
    target === undefined ? '' : `${shown(target, scale)}: ${reaches(target) ? 'met' : 'MISSED'}`;
  if (must !== undefined && !reaches(must)) process.exitCode = 1;
  const compared = baseline ? [shown(baseline, unit), `${value.toFixed(2)}×`] : ['', ''];
  console.log(`| ${[work, shown(figure, unit), ...compared, judged(must), judged(aim)].join(' | ')} |`);
}

const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(`${machine}; Node ${process.version}; medians of ${ROUNDS} rounds of ${SECONDS} s\n`);
console.log('| Work | Gateway | Baseline | Ratio | Target | Aim |\n|---|---|---|---|---|---|');
const gateway = chosen.some((name) => name in SHARING) ? await populated(100_000) : undefined;
try {
  for (const name of chosen) for await (const row of PARTS[name](gateway)) print(row);
} finally {
  await gateway?.close();
}
