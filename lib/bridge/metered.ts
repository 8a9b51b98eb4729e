import type { Measurement, Meter } from '../base/log.ts';
import type { Result } from '../base/results.ts';
import { RESULTS, ShError } from '../base/results.ts';
import type { CxGateway } from '../cx/gateway.ts';
import type { BridgeGateway, Caller } from '../sh/gateway.ts';

/** Measures a remote gateway from its caller's side. The core measures itself. */
export function metered(gateway: BridgeGateway & CxGateway, meter: Meter): BridgeGateway & CxGateway {
  const measure = (
    command: Measurement['command'],
    caller: Caller,
    { code, experimental = false }: Pick<Result, 'code'> & { experimental?: boolean },
    since: number,
  ): void =>
    meter({
      command,
      protocol: caller.diameter ? 'diameter' : 'http',
      code,
      experimental,
      milliseconds: Date.now() - since,
    });
  const timed = async <Answer extends { result: Result }>(
    command: Measurement['command'],
    caller: Caller,
    call: () => Promise<Answer>,
  ): Promise<Answer> => {
    const since = Date.now();
    try {
      const answer = await call();
      measure(command, caller, answer.result, since);
      return answer;
    } catch (error) {
      measure(command, caller, error instanceof ShError ? error.result : RESULTS.UNABLE_TO_COMPLY, since);
      throw error;
    }
  };
  return {
    pull: (request, caller) => timed('UDR', caller, () => gateway.pull(request, caller)),
    update: (request, caller) => timed('PUR', caller, () => gateway.update(request, caller)),
    subscribe: (request, caller) => timed('SNR', caller, () => gateway.subscribe(request, caller)),
    unsubscribe: (request, caller) => timed('SNR', caller, () => gateway.unsubscribe(request, caller)),
    receive: (options, caller) => gateway.receive(options, caller),
    answer: async (id, result, caller) => {
      const since = Date.now();
      await gateway.answer(id, result, caller).finally(() => measure('PNR', caller, result, since));
    },
    userAuthorization: (request, caller) => timed('UAR', caller, () => gateway.userAuthorization(request, caller)),
    serverAssignment: (request, caller) => timed('SAR', caller, () => gateway.serverAssignment(request, caller)),
    locationInfo: (request, caller) => timed('LIR', caller, () => gateway.locationInfo(request, caller)),
    multimediaAuth: (request, caller) => {
      const call = () => gateway.multimediaAuth(request, caller);
      return request.forPush ? call() : timed('MAR', caller, call);
    },
    receivePushes: (command, options, caller) => gateway.receivePushes(command, options, caller),
    answerPush: async (command, id, result, caller) => {
      const since = Date.now();
      await gateway.answerPush(command, id, result, caller).finally(() => measure(command, caller, result, since));
    },
    bridgeSettings: () => gateway.bridgeSettings(),
    capture: (messages) => gateway.capture(messages),
    traceRefusals: async (refusals) => gateway.traceRefusals?.(refusals),
  };
}
