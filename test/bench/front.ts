import { GatewayProcess } from '../support/gateway-process.ts';
import { httpUdr } from './load.ts';
import { alternate } from './measure.ts';
import { serverOf, WRITER } from './population.ts';

/** The same reads through a front that has `gateway` as its HSS, and from `gateway` itself. */
export async function* front(gateway) {
  const { server, subscribers } = gateway;
  const flags = [
    ...['--upstream', `aaa://127.0.0.1:${server.diameterPort}`],
    ...['--upstream-realm', 'ims.example.net', '--upstream-origin-host', WRITER],
  ];
  const inFront = await GatewayProcess.start({ flags, lab: { applicationServers: [serverOf(WRITER)] } });
  const figures = await alternate(
    () => httpUdr(inFront.server.url, subscribers),
    () => httpUdr(server.url, subscribers),
  ).finally(() => inFront.close());
  yield { work: 'HTTP UDR through a front, 32 connections', unit: '/s', ...figures, must: 0.5 };
}
