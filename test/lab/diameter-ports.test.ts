import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LabGateway } from '../../lib/core/gateway.ts';
import { listClaims } from '../../lib/lab/ports.ts';
import { sweep } from '../../lib/provision/sweep.ts';
import { runGateway } from '../../lib/server/run.ts';
import { startGateway } from '../../lib/server/start.ts';
import { withCommit } from '../../lib/store/intercept.ts';
import { useCommand } from '../cli/run.ts';
import { repositoryXml } from '../support/diameter-as.ts';
import { diameterLab } from '../support/diameter-lab.ts';
import { certificates, connect, eventually, freePort } from '../support/diameter-peers.ts';
import { holdCommit, otherProcess, touching } from '../support/hold.ts';
import { call } from '../support/http.ts';
import { ALICE, AS1, AS2, STORES, subscriber } from '../support/lab.ts';
import { newTeam, ok, travel, useGateway } from './support.ts';

const LAB = {
  realm: 'team.test',
  applicationServers: [AS1, AS2].map((originHost) => ({ originHost, permissions: 'all' })),
  subscribers: [subscriber('alice')],
};

/** Listens on a port, which fails unless it is free. */
async function occupy(port = 0) {
  const server = createServer();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const release = () => new Promise((resolve) => server.close(resolve));
  onTestFinished(release);
  return { port: server.address().port, release };
}
const expectFree = async (port) => (await occupy(port)).release();

/** A further `serve` on a gateway's store, at another loopback address as if on another machine. */
async function secondGateway(gateway, host = '127.0.0.2') {
  const real = gateway.core.store;
  const store = { ...withCommit(real, (writes) => real.commit(writes)), exclusive: false, close: async () => {} };
  const options = { host, port: 0, adminKey: gateway.adminKey, opensLabPorts: true };
  const running = await runGateway({ store, feed: async () => {} }, options);
  onTestFinished(running.close);
  return { ...running, admin: (...request) => call(running.url, gateway.adminKey, ...request) };
}

describe.each(STORES)("a lab's Diameter port on %s", (store) => {
  const gateway = useGateway({ store, diameter: true, lab: {} });
  const create = (id, diameterPort, via = gateway) => via.admin('POST', '/v1/labs', { id, diameterPort });
  const patch = (id, body) => gateway.admin('PATCH', `/v1/labs/${id}`, body);

  test("serves that lab's data and notifications, and shows its peers", async () => {
    const team = await newTeam(gateway, { lab: LAB, diameterPort: 0 });
    const port = team.diameterPort;
    const as = await connect(port);
    expect(as.cea.get('Origin-Host')).toBe('hss.team.test');
    expect((await as.pur(ALICE, repositoryXml(['mmtel', 0, '<a/>']))).result).toBe(2001);
    expect((await as.snr(ALICE, 0, { 'Service-Indication': 'mmtel' })).result).toBe(2001);
    await ok(team.as(AS2).write(ALICE, 'mmtel', 1, '<b/>'));
    expect(`${(await as.next('PNR')).get('User-Data')}`).toContain('<b/>');
    expect(await team.get('lab')).toMatchObject({ diameterPort: port, diameter: { port, peers: [AS1], tls: false } });
    const { labs } = await ok(gateway.admin('GET', '/v1/labs'));
    expect(labs.map(({ diameterPort }) => diameterPort)).toEqual([gateway.diameterPort, port]);

    // The bridge hears of a change of settings, and asks its peers to learn the new name.
    await ok(team.admin('PATCH', 'settings', { realm: 'renamed.test' }));
    await as.next('DPR');
  });

  test('stays, moves and closes by PATCH, and deletion frees it', async () => {
    const { diameterPort: first } = await ok(create('moving', 0));
    for (const body of [{ quotas: {} }, { diameterPort: 0 }, { diameterPort: first }])
      expect((await ok(patch('moving', body))).diameterPort).toBe(first);
    const second = await freePort();
    await ok(patch('moving', { diameterPort: second }));
    await ok(create('heir', first));
    await connect(second);
    expect(await ok(patch('moving', { diameterPort: null }))).not.toHaveProperty('diameterPort');
    await expectFree(second);
    await ok(gateway.admin('DELETE', '/v1/labs/heir'));
    await expectFree(first);
    const claimed = [...(await listClaims(gateway.core.store)).keys()];
    expect(claimed.filter((port) => port === first || port === second)).toEqual([]);
  });

  test('one that is taken is 409, and nothing is half made', async () => {
    const [{ port: busy }, { diameterPort: owned }] = [await occupy(), await ok(create('owner', 0))];
    expect((await create('late', busy)).body).toMatchObject({ status: 409, detail: expect.stringContaining('in use') });
    expect((await create('late', owned)).body.detail).toContain('of the lab owner');
    expect((await gateway.admin('GET', '/v1/labs/late')).status).toBe(404);
    expect((await patch('owner', { diameterPort: busy, lifetimeSeconds: 60 })).status).toBe(409);
    expect(await ok(gateway.admin('GET', '/v1/labs/owner'))).not.toHaveProperty('expiresAt');
    await connect(owned);
    expect((await patch('default', { diameterPort: 0 })).body.detail).toContain('--diameter-port');

    const port = await freePort();
    expect((await create('owner', port)).status).toBe(409);
    const unfit = await gateway.admin('POST', '/v1/labs', { id: 'unfit', diameterPort: port, lab: { realm: 7 } });
    expect(unfit.status).toBe(400);
    await eventually(() => expectFree(port));
  });

  test('of two processes that give one port to two labs, one wins, and both then serve it', async () => {
    const [second, port] = [await secondGateway(gateway), await freePort()];
    const held = holdCommit(second.core.store, touching('port'));
    const losing = create('loser', port, second);
    await held.reached;
    await ok(create('winner', port));
    held.release();
    expect((await losing).body).toMatchObject({ status: 409, detail: expect.stringContaining('of the lab winner') });
    expect(second.labPorts.list()).toContainEqual(
      expect.objectContaining({ labId: 'winner', port, problem: undefined }),
    );

    await ok(gateway.admin('DELETE', '/v1/labs/winner'));
    travel(6000);
    await second.labPorts.review();
    expect(second.labPorts.list().map(({ labId }) => labId)).not.toContain('winner');
  });
});

describe('Diameter ports', () => {
  test("another process's sweep finds a new port", async () => {
    const gateway = await diameterLab({ lab: {} });
    const second = await secondGateway(gateway);
    const { diameterPort: port } = await newTeam(gateway, { diameterPort: 0 });
    await sweep(second.core);
    await eventually(() => expect(second.labPorts.list()).toMatchObject([{ port, bridge: { port } }]));
  });

  test('survive a restart; one that is taken then is reported, and opened once it is free', async () => {
    const warn = vi.fn();
    const gateway = await diameterLab({ lab: {}, logger: { info() {}, warn, error: warn } });
    const [kept, lost] = [await newTeam(gateway, { diameterPort: 0 }), await newTeam(gateway, { diameterPort: 0 })];
    await gateway.stop();
    const squatter = await occupy(lost.diameterPort);
    await gateway.start();
    await connect(kept.diameterPort);
    const problem = `port ${lost.diameterPort} on 127.0.0.1 is in use`;
    expect((await lost.get('lab')).diameter).toEqual({ canOpenPorts: true, peers: [], problem });
    expect(warn.mock.calls).toEqual([[{ lab: lost.id, cause: problem }, expect.stringContaining('not open')]]);
    await squatter.release();
    await ok(gateway.admin('PATCH', `/v1/labs/${lost.id}`, { diameterPort: lost.diameterPort }));
    await connect(lost.diameterPort);
  });

  test("close with the lab's lifetime, and a clone does not inherit one", async () => {
    const gateway = await diameterLab({ lab: {} });
    const { id, diameterPort } = await newTeam(gateway, { diameterPort: 0 });
    expect(await newTeam(gateway, { cloneFrom: id })).not.toHaveProperty('diameterPort');
    const as = await connect(diameterPort);
    await ok(gateway.admin('PATCH', `/v1/labs/${id}`, { lifetimeSeconds: 1 }));
    await as.next('DPR');
    await newTeam(gateway, { diameterPort });
    await connect(diameterPort);
  });

  test("have the gateway's TLS and allowed peers, but not the names of default", async () => {
    const pem = certificates('hss.test');
    const diameter = { tls: pem['hss.test'], allowedPeers: [AS1], originHost: 'own-name.test' };
    const { diameterPort } = await newTeam(await diameterLab({ lab: {}, diameter }), { diameterPort: 0 });
    const tls = { ca: pem.ca, servername: 'hss.test' };
    expect((await connect(diameterPort, { tls })).cea.get('Origin-Host')).toBe('hss.ims.example.net');
    await expect(connect(diameterPort, { tls, originHost: AS2 })).rejects.toThrow('CEA 3010');
  });

  test('are picked within the range, until it is used up', async () => {
    const port = await freePort();
    const gateway = await startGateway({ lab: {}, diameterLabPorts: { from: port, to: port } });
    onTestFinished(gateway.close);
    const outcomes = await Promise.allSettled(['a', 'b'].map((id) => gateway.admin.createLab({ id, diameterPort: 0 })));
    expect(outcomes.map(({ value, reason }) => value?.diameterPort ?? reason.message).sort()).toEqual([
      port,
      expect.stringContaining('widen --diameter-lab-ports'),
    ]);
    await connect(port);
  });

  test('a host that cannot open one says so, and names the bridge', async () => {
    const lambda = otherProcess(await diameterLab({ lab: {} }));
    const { body } = await lambda.admin('POST', '/v1/labs', { id: 'none', diameterPort: 0 });
    expect(body).toMatchObject({ status: 409, detail: expect.stringContaining('sh-gateway bridge') });
    expect((await lambda.admin('GET', '/v1/labs/none')).status).toBe(404);
    expect((await ok(lambda.admin('GET', '/v1/admin/lab'))).diameter).toEqual({ canOpenPorts: false, peers: [] });
  });

  test('one process holds 200, each its own lab, and polls none of them', async () => {
    const gateway = await diameterLab({ lab: {} });
    const labs = await Promise.all(Array.from({ length: 200 }, () => newTeam(gateway, { diameterPort: 0 })));
    await gateway.restart();
    await Promise.all(labs.map(({ id, diameterPort }) => connect(diameterPort, { originHost: id })));
    for (const lab of labs) expect((await lab.get('lab')).diameter.peers).toEqual([lab.id]);
    const reads = vi.spyOn(LabGateway.prototype, 'bridgeSettings');
    onTestFinished(() => reads.mockRestore());
    // Longer than a bridge's poll.
    await setTimeout(1100);
    expect(reads.mock.contexts.filter(({ keyspace }) => keyspace !== 'default').length).toBe(0);
  });
});

describe('the command', () => {
  const { run, start, text } = useCommand(() => ({ SH_GATEWAY_DIAMETER_PORT: '0', SH_GATEWAY_PORT: '0' }));

  test('gives, lists and closes a port, which serve shows when it starts', async () => {
    const port = await freePort();
    const serve = async () => {
      const serving = start(`serve --diameter-lab-ports ${port}-${port}`);
      await eventually(() => expect(serving.output.stdout).toContain('Keys'));
      return serving;
    };
    const first = await serve();
    expect(await text('lab create team --diameter-port 0')).toContain(`Its Diameter port is ${port}.`);
    await first.interrupt();
    const second = await serve();
    expect(second.output.stdout).toMatch(new RegExp(`^  team +127.0.0.1:${port}$`, 'm'));
    expect(await text('lab list')).toMatch(new RegExp(`^team .* ${port}$`, 'm'));
    await text('lab set team --diameter-port none');
    await expectFree(port);
    expect((await run('serve --diameter-lab-ports 4000-3000')).code).toBe(2);
    await second.interrupt();
  });
});
