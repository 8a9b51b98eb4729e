import { Command, InvalidArgumentError } from 'commander';
import { ShError } from '../../base/results.ts';
import { FORMATS } from '../../import/formats/index.ts';
import { addTo, emptyReport, reportOfFile } from '../../import/report.ts';
import type { GenerateRequest, ImportOptions } from '../../import/schemas.ts';
import { count, flag, several } from '../flags.ts';
import { Batch } from '../import/batch.ts';
import type { Sending } from '../import/send.ts';
import { Summary } from '../import/summary.ts';
import { addRemoteFlags, adminClient, type RemoteFlags } from '../remote.ts';

type Flags = RemoteFlags &
  ImportOptions &
  NonNullable<GenerateRequest['pattern']> & { generate?: number; start?: number; batch?: number };

const PATTERN_FLAGS = ['start', 'id', 'impi', 'impu', 'msisdn', 'imsi'] as const;
const LARGEST_BATCH = 40_000;
const EXAMPLES = `
Examples:
  sh-gateway import lab.yaml subscribers.csv
  sh-gateway import --dry-run profiles/*.xml
  sh-gateway import --country GB --credentials sims.xlsx
  curl -s http://pyhss:8080/ims_subscriber/list | sh-gateway import -
  sh-gateway import --generate 10000 --msisdn '4477009{n:5}'`;

function batchSize(value: string): number {
  if (count(value) < 1 || count(value) > LARGEST_BATCH)
    throw new InvalidArgumentError(`It must be from 1 to ${LARGEST_BATCH}.`);
  return count(value);
}

function checkUsage(files: string[], flags: Flags, command: Command): void {
  const stray = PATTERN_FLAGS.find((name) => flags[name] !== undefined);
  if (flags.generate === undefined && files.length === 0)
    command.error('error: name a file, - for stdin, or --generate');
  if (flags.generate === undefined && stray) command.error(`error: --${stray} goes with --generate`);
  if (flags.generate === 0) command.error('error: --generate needs a count of 1 or more');
}

async function run(files: string[], flags: Flags, command: Command): Promise<void> {
  checkUsage(files, flags, command);
  const {
    dryRun = false,
    json = false,
    batch,
    generate,
    format,
    encoding,
    identity,
    domain,
    country,
    credentials,
    sheet,
  } = flags;
  const options = { dryRun, format, encoding, identity, domain, country, credentials, sheet };
  const client = adminClient(flags);
  // The parsers are loaded only for this command.
  const { sendFile, sendGenerated } = await import('../import/send.ts');
  const inputs = files.map((path): [string, (sending: Sending) => Promise<void>] => [
    path === '-' ? 'stdin' : path,
    (sending) => sendFile(path, options, sending),
  ]);
  if (generate !== undefined) {
    const { start, id, impi, impu, msisdn, imsi } = flags;
    const request = { count: generate, start, pattern: { id, impi, impu, msisdn, imsi }, dryRun };
    inputs.push(['generated', (sending) => sendGenerated(request, sending)]);
  }
  const sum = emptyReport('json', dryRun);
  let hasResult = false;
  try {
    for (const [name, send] of inputs) {
      const summary = new Summary(name, dryRun, json);
      let isComplete = false;
      try {
        await send({ client, batch: new Batch(batch), summary });
        isComplete = true;
      } catch (error) {
        if (error instanceof ShError) error.message = `${name}: ${error.message}`;
        throw error;
      } finally {
        // What was imported before a failure stays, so it is reported too.
        if (isComplete || summary.calls > 0) {
          summary.finish();
          addTo(sum, inputs.length > 1 ? reportOfFile(name, summary.report) : summary.report);
          hasResult = true;
        }
      }
    }
  } finally {
    if (json && hasResult) console.log(JSON.stringify(sum));
  }
  if (sum.failed > 0) process.exitCode = 1;
}

export function importCommand(): Command {
  const command = new Command('import')
    .summary("load lab files, spreadsheets or another HSS's export, or generate subscribers")
    .description(
      'load lab files (JSON, YAML), CSV, .xlsx, Cx or Sh-Data XML, or an export of PyHSS, Open5GS, FHoSS, srsRAN, ' +
        'Clearwater or Magma; or generate subscribers',
    )
    .argument('[files...]', 'files of any length, in order; - is stdin')
    .addOption(flag('--dry-run', 'check everything and store nothing'))
    .addOption(flag('--format <format>', 'detected if left out').choices(FORMATS))
    .addOption(flag('--encoding <name>', 'such as windows-1252, for a file that is neither UTF-8 nor UTF-16'))
    .addOption(flag('--domain <domain>', "for identities made from an IMSI or MSISDN (default: the lab's realm)"))
    .addOption(flag('--country <code>', 'such as GB: make its national numbers international'))
    .addOption(flag('--credentials', 'read passwords and SIM keys too; those of a lab file always are'))
    .addOption(flag('--sheet <name>', 'the one sheet of a workbook to read (default: all that name identities)'))
    .addOption(flag('--identity <identity>', 'whom an Sh-Data document is about, if it does not say'))
    .addOption(
      flag('--batch <n>', 'subscribers in one call (default: 1000, and more while calls are quick)').argParser(
        batchSize,
      ),
    )
    .optionsGroup('Generating, where {n} is the number and {n:7} the number in 7 digits:')
    .addOption(flag('--generate <count>', 'make this many subscribers').argParser(count))
    .addOption(flag('--start <n>', 'the first number (default: 1)').argParser(count))
    .addOption(flag('--id <pattern>', "the subscriber's id (default: user{n})"))
    .addOption(flag('--impi <pattern>', 'the private identity (default: {id}@{realm})'))
    .addOption(several('--impu <pattern>', 'public identities (default: sip:{id}@{realm} and tel:+{msisdn})'))
    .addOption(flag('--msisdn <pattern>', "'' for none (default: 1999{n:7})"))
    .addOption(flag('--imsi <pattern>', "'' for none (default: 00101999{n:7})"))
    .addHelpText('after', EXAMPLES);
  return addRemoteFlags(command).action(run);
}
