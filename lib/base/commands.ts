// The commands that a lab serves and sends, with their Diameter codes (TS 29.329 6.1, TS 29.229 6.1).

export const SH_COMMAND = { UDR: 306, PUR: 307, SNR: 308, PNR: 309 } as const;
export const CX_COMMAND = { UAR: 300, SAR: 301, LIR: 302, MAR: 303, RTR: 304, PPR: 305 } as const;
export const COMMAND_CODES = { ...SH_COMMAND, ...CX_COMMAND };

/** Those that the HSS answers. */
export const REQUEST_COMMANDS = ['UDR', 'PUR', 'SNR', 'UAR', 'SAR', 'LIR', 'MAR'] as const;
/** Those that the HSS sends. */
export const NOTIFICATION_COMMANDS = ['PNR', 'RTR', 'PPR'] as const;

export type RequestCommand = (typeof REQUEST_COMMANDS)[number];
export type NotificationCommand = (typeof NOTIFICATION_COMMANDS)[number];
export type Command = RequestCommand | NotificationCommand;

export function isCxCommand(command: Command): command is keyof typeof CX_COMMAND {
  return command in CX_COMMAND;
}

export function isNotificationCommand(command: Command | undefined): command is NotificationCommand {
  return NOTIFICATION_COMMANDS.includes(command as NotificationCommand);
}
