import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { upstreamOptionsFrom } from '../../lib/cli/upstream-flags.ts';
import { FRONT } from '../support/front.ts';
import { HSS, scriptedHss, shData, success } from '../support/hss.ts';
import { applicationServer, call } from '../support/http.ts';
import { ALICE } from '../support/lab.ts';
import { launchServe, ready, temporaryFolder } from '../support/process.ts';

test("serve --upstream answers from the HSS, and the same folder without it has the sample's subscribers", async () => {
  const hss = await scriptedHss(() => success(shData('<IMSUserState>1</IMSUserState>')));
  const data = temporaryFolder();
  onTestFinished(() => rmSync(data, { recursive: true }));
  async function stateFrom(flags, env) {
    const server = launchServe(['--data', data, ...flags], { env });
    onTestFinished(() => server.signal());
    const { url, stdout } = await ready(server);
    const key = /as1\.example\.net +(shg_\S+)/.exec(stdout)[1];
    const { body } = await applicationServer((...rest) => call(url, key, ...rest)).udr({
      identity: ALICE,
      dataReference: 11,
    });
    const health = await call(url, undefined, 'GET', '/healthz');
    await server.signal('SIGINT');
    return [body.userData.imsUserState, health.body.upstreamReachable];
  }
  const flags = ['--upstream', `${HSS}=aaa://127.0.0.1:${hss.port}`, '--upstream-realm', 'carrier.net'];
  const env = { SH_GATEWAY_UPSTREAM_ORIGIN_HOST: FRONT, SH_GATEWAY_UPSTREAM_ORIGIN_REALM: 'example.net' };
  expect(await stateFrom(flags, env)).toEqual(['REGISTERED', true]);
  const sent = ['Origin-Host', 'Origin-Realm', 'Destination-Realm'].map((name) => hss.requests[0].get(name));
  expect([sent, hss.peer.inbox.at(-1).command]).toEqual([[FRONT, 'example.net', 'carrier.net'], 282]);
  expect(await stateFrom([])).toEqual(['NOT_REGISTERED', undefined]);
});

const whole = { upstream: ['aaa://hss.invalid'], upstreamRealm: 'carrier.net', upstreamOriginHost: FRONT };

test.each([
  [{ ...whole, upstreamRealm: undefined }, 'needs --upstream-realm'],
  [{ ...whole, upstreamOriginHost: undefined }, 'needs --upstream-origin-host'],
  [{ upstreamOriginHost: FRONT }, '--upstream-origin-host has no effect without --upstream'],
  [{ ...whole, upstreamTlsKey: 'key.pem' }, '--upstream-tls-cert and --upstream-tls-key go together'],
  [{ ...whole, upstreamTlsCa: 'missing.pem' }, 'the file of --upstream-tls-ca cannot be read'],
])('the flags %j are refused', (flags, message) => {
  expect(() => upstreamOptionsFrom(flags)).toThrow(message);
});
