#!/usr/bin/env node
import { Command, CommanderError, Help, type Option } from 'commander';
import { RESULTS, ShError } from '../base/results.ts';
import { VERSION } from '../base/version.ts';
import { isKeyRefused, ProblemError } from '../client/transport.ts';
import { apiCommand } from './commands/api.ts';
import { asCommand } from './commands/as.ts';
import { bridgeCommand } from './commands/bridge.ts';
import { checkCommand } from './commands/check.ts';
import { credentialsCommand, cscfCommand } from './commands/cscf.ts';
import { deliveryCommand } from './commands/delivery.ts';
import { eventCommand } from './commands/event.ts';
import { exportCommand } from './commands/export.ts';
import { faultCommand } from './commands/fault.ts';
import { importCommand } from './commands/import.ts';
import { keyCommand } from './commands/key.ts';
import { labCommand } from './commands/lab.ts';
import { listenCommand } from './commands/listen.ts';
import { overviewCommand } from './commands/overview.ts';
import { profileCommand } from './commands/profile.ts';
import { redriveCommand } from './commands/redrive.ts';
import { serveCommand } from './commands/serve.ts';
import { purCommand, snrCommand, udrCommand } from './commands/sh.ts';
import { snapshotCommand } from './commands/snapshot.ts';
import { subscriberCommand } from './commands/subscriber.ts';
import { traceCommand } from './commands/trace.ts';
import { webhookCommand } from './commands/webhook.ts';
import { printable } from './output.ts';
import { UsageError } from './remote.ts';

const EXIT = { refused: 1, usage: 2, unavailable: 3, key: 4 };
const TRANSIENT = [
  RESULTS.UNABLE_TO_COMPLY,
  RESULTS.UNABLE_TO_DELIVER,
  RESULTS.TOO_BUSY,
  RESULTS.USER_DATA_NOT_AVAILABLE,
  RESULTS.PRIOR_UPDATE_IN_PROGRESS,
];
const AS_SERVER = 'As an application server:';
const FOOTER = `
Every flag has an environment variable, SH_GATEWAY_<FLAG>: SH_GATEWAY_KEY for --key.
Exit codes: 0 success; 1 refused, or failed; 2 wrong usage; 3 no gateway, or try again later; 4 wrong key or role.`;

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  if (error instanceof UsageError) return EXIT.usage;
  if (isKeyRefused(error)) return EXIT.key;
  if (!(error instanceof ShError)) return EXIT.refused;
  return TRANSIENT.includes(error.result) ? EXIT.unavailable : EXIT.refused;
}

function report(error: unknown, command: Command | undefined): void {
  const { message } = error as Error;
  const sh = error instanceof ShError ? error : undefined;
  if (command?.opts().json) console.log(JSON.stringify({ result: sh?.result, detail: message, ...sh?.details }));
  // To an admin, the nearest Sh result says nothing.
  const speaksSh = command?.helpGroup() === AS_SERVER && (error instanceof ProblemError || command.opts().upstream);
  const result = sh && speaksSh ? ` (${sh.result.code} ${sh.result.name})` : '';
  console.error(printable(`sh-gateway: ${message}${result}`));
}

/** The footer gives the rule for environment variables once. */
function optionDescription(this: Help, option: Option): string {
  return Help.prototype.optionDescription.call(this, { ...option, envVar: undefined } as Option);
}

function configure(command: Command): void {
  command.exitOverride().showHelpAfterError('Add --help for usage.').configureHelp({ optionDescription });
  for (const subcommand of command.commands) configure(subcommand);
}

const program = new Command('sh-gateway')
  .description('The HSS side of 3GPP Sh, over HTTP and Diameter.')
  .version(VERSION);
const groups = {
  'Run:': [serveCommand(), bridgeCommand()],
  [AS_SERVER]: [udrCommand(), purCommand(), snrCommand(), listenCommand(), webhookCommand()],
  "As a lab's admin:": [
    overviewCommand(),
    profileCommand(),
    subscriberCommand(),
    asCommand(),
    cscfCommand(),
    credentialsCommand(),
    eventCommand(),
    importCommand(),
    exportCommand(),
    faultCommand(),
    traceCommand(),
    deliveryCommand(),
    keyCommand(),
    labCommand(),
    snapshotCommand(),
    apiCommand(),
  ],
  'As the operator:': [checkCommand(), redriveCommand()],
};
for (const [heading, commands] of Object.entries(groups)) {
  for (const command of commands) program.addCommand(command.helpGroup(heading));
}
let running: Command | undefined;
program.addHelpText('afterAll', FOOTER).hook('preAction', (_, command) => {
  running = command;
});
configure(program);
// The reader of a pipe has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : EXIT.refused));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) report(error, running);
  process.exitCode = exitCodeOf(error);
}
