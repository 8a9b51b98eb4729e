import { SH_COMMAND } from '../base/commands.ts';
import type { Gateway } from '../sh/gateway.ts';
import { SH_APPLICATION, SH_AVPS } from './avps/commands.ts';
import { writePnr } from './avps/notifications.ts';
import type { Channel } from './notifier.ts';

export function pnrChannel(gateway: Gateway): Channel {
  return {
    kind: { command: SH_COMMAND.PNR, applicationId: SH_APPLICATION, shape: SH_AVPS },
    directoryIn: (settings) => settings,
    receive: (options, caller) => gateway.receive(options, caller),
    content: writePnr,
    answer: (id, { result }, caller) => gateway.answer(id, result, caller),
  };
}
