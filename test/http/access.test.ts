import { beforeAll, describe, expect, test } from 'vitest';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { AS1, AS2, STORES, subscriber } from '../support/lab.ts';

// Both labs have the same ASs. Only the other lab has the subscriber, and all that it holds is marked.
const MARK = 'private-to-them';
const IDENTITY = 'sip:their-user@ims.example.net';
const SERVERS = [AS1, AS2].map((originHost) => ({ originHost, permissions: 'all' }));
const USER_DATA = `identity=${IDENTITY}&dataReference=0&serviceIndication=mmtel`;

/**
 * For each operation, a request that names what the other lab has, and the status that it gets in one's own lab.
 * Those that destroy come last. A route that is missing here fails the test.
 */
const probes = (their) => {
  const sh = {
    pull: [404, { query: USER_DATA }],
    update: [404, { query: USER_DATA, body: { repositoryData: [{ serviceIndication: 'mmtel', sequenceNumber: 3 }] } }],
    subscribe: [404, { query: USER_DATA }],
    unsubscribe: [404, { query: USER_DATA }],
    listOwnSubscriptions: [200],
    receive: [200],
    getWebhook: [404],
    testWebhook: [404],
    answer: [404, { id: their.pending, body: { result: { code: 5001 } } }],
  };
  const user = { identity: IDENTITY, privateIdentity: 'their-user@ims.example.net' };
  const end = { address: '192.0.2.1', port: 3868 };
  return {
    ...sh,
    ...Object.fromEntries(Object.entries(sh).map(([id, probe]) => [`${id}AsServer`, probe])),
    getBridgeSettings: [200],
    traceRefusals: [204, { body: [] }],
    capture: [204, { body: [{ time: Date.now(), source: end, destination: end, bytes: 'AAAA' }] }],
    userAuthorization: [404, { body: { ...user, visitedNetwork: 'x' } }],
    multimediaAuth: [404, { body: { ...user, serverName: 'sip:x', scheme: 'SIP Digest' } }],
    serverAssignment: [404, { body: { identities: [IDENTITY], serverName: 'sip:x', serverAssignmentType: 5 } }],
    locationInfo: [404, { body: { identity: IDENTITY } }],
    receivePushes: [200, { command: 'RTR' }],
    answerPush: [404, { command: 'RTR', id: their.pending, body: { result: { code: 2001 } } }],
    listRegistrations: [200],
    listSubscribers: [200],
    getSubscriber: [404, { id: 'their-user' }],
    patchSubscriber: [404, { id: 'their-user', body: {} }],
    listRepositoryData: [404, { id: 'their-user' }],
    listSubscriptions: [200, { query: 'subscriberId=their-user' }],
    endSubscription: [404, { id: 'their-user', subscriptionId: their.subscription }],
    applyEvent: [404, { body: { type: 'deregister', identity: IDENTITY } }],
    getCredentialKinds: [404, { id: 'their-user' }],
    deleteCredentials: [404, { id: 'their-user' }],
    listCscfs: [200],
    getCscf: [404, { originHost: 'their-cscf' }],
    deleteCscf: [404, { originHost: 'their-cscf' }],
    putCscf: [201, { originHost: 'their-cscf', body: {} }],
    deleteSubscriber: [404, { id: 'their-user' }],
    listServiceProfiles: [200],
    getServiceProfile: [404, { name: 'theirs' }],
    assignServiceProfile: [404, { name: 'theirs' }],
    unassignServiceProfile: [404, { name: 'theirs' }],
    deleteServiceProfile: [404, { name: 'theirs' }],
    putServiceProfile: [201, { name: 'theirs', body: {} }],
    evaluateFilterCriteria: [404, { body: { request: 'INVITE sip:a@b', identity: IDENTITY } }],
    listApplicationServers: [200],
    getApplicationServer: [404, { originHost: 'their-as' }],
    patchApplicationServer: [404, { originHost: 'their-as', body: {} }],
    rotateWebhookSecret: [404, { originHost: 'their-as' }],
    listKeys: [200],
    createKey: [400, { body: { role: 'application-server', originHost: 'their-as' } }],
    rotateKey: [404, { id: their.key }],
    revokeKey: [404, { id: their.key }],
    getOwnLab: [200],
    getOverview: [200],
    listJobs: [200],
    getJob: [404],
    exportOwnLab: [200],
    listSnapshots: [200],
    getSnapshot: [404, { name: 'theirs' }],
    restoreSnapshot: [404, { name: 'theirs' }],
    deleteSnapshot: [404, { name: 'theirs' }],
    putSnapshot: [201, { name: 'theirs' }],
    getFaults: [200],
    getTrace: [200],
    getCapture: [200],
    listDeliveries: [200, { query: 'status=failed' }],
    replayDelivery: [404, { originHost: AS2, id: their.failed }],
    putSubscriber: [201, { id: 'their-user', body: subscriber('their-user') }],
    importFile: [200, { body: `impi,impu\ntheir-user@ims.example.net,sip:added@ims.example.net` }],
    generateSubscribers: [200, { body: { count: 1 } }],
    putApplicationServer: [201, { originHost: 'their-as', body: { permissions: {} } }],
    patchSettings: [200, { body: { trace: false } }],
    putFaults: [200, { body: [{ result: 3004 }] }],
    clearFaults: [204],
    clearTrace: [204],
    deleteApplicationServer: [204, { originHost: AS2 }],
    resetOwnLab: [204, { body: { deleteSubscribers: true } }],
  };
};

const ROLES = { sh: ['server', 'bridge'], bridge: ['bridge'], admin: ['admin', 'operator'], operator: ['operator'] };

describe.each(STORES)('every route on %s', (store) => {
  const gateway = useGateway({ store });
  let operations;
  beforeAll(async () => {
    const { paths } = await ok(gateway.call(undefined, 'GET', '/openapi.json'));
    operations = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, it]) => ({ path, method, id: it.operationId, access: it['x-access'] })),
    );
  });

  function send(key, { method, path }, { query = '', body = undefined, ...parameters } = {}) {
    const filled = path.replace(/\{(\w+)\}/g, (_, name) => parameters[name] ?? 'x');
    return gateway.call(key, method.toUpperCase(), `${filled}?${query}`, body, { 'Sh-Origin-Host': AS2 });
  }

  const ownLab = async () => {
    const team = await newTeam(gateway, {
      lab: { applicationServers: SERVERS, cscfs: [{ originHost: AS2 }], trace: true },
    });
    return { server: team.keyOf(AS2), bridge: team.bridgeKey, admin: team.adminKey, operator: gateway.adminKey };
  };

  async function otherLab() {
    const webhook = { url: `https://${MARK}.invalid/` };
    const team = await newTeam(gateway, {
      id: MARK,
      lab: {
        realm: MARK,
        trace: true,
        applicationServers: [...SERVERS, { originHost: 'their-as', alternateHosts: [MARK], permissions: {}, webhook }],
        serviceProfiles: [
          { name: 'theirs', initialFilterCriteria: [{ priority: 1, applicationServer: `sip:${MARK}` }] },
        ],
        cscfs: [{ originHost: 'their-cscf', serverName: `sip:${MARK}` }],
        faults: [{ identity: `sip:${MARK}@x`, result: 5012 }],
        subscribers: [subscriber('their-user', IDENTITY, `sip:${MARK}@x`)],
      },
    });
    await ok(team.admin('PUT', 'snapshots/theirs'));
    await team.event('register', IDENTITY, { scscfName: `sip:${MARK}` });
    for (const sequenceNumber of [0, 1, 2]) {
      await ok(team.as(AS1).write(IDENTITY, 'mmtel', sequenceNumber, `<${MARK}/>`));
      await ok(team.as(AS2).watch(IDENTITY, 'mmtel'));
    }
    await gateway.dispatched();
    const [{ id: failed }] = await team.as(AS2).fetch();
    await ok(team.as(AS2).answer(failed, 5100));
    const end = { address: '192.0.2.2', port: 3868 };
    const captured = [{ time: Date.now(), source: end, destination: end, bytes: btoa(MARK) }];
    await ok(gateway.call(team.bridgeKey, 'POST', '/v1/bridge/capture', captured));
    const ids = {
      failed,
      pending: (await team.get('deliveries')).deliveries[0].id,
      subscription: (await team.as(AS2).subscriptions())[0].id,
      key: (await team.get('keys')).keys[0].id,
    };
    const views = ['lab', 'export', 'keys', 'trace', 'trace.pcap', 'deliveries', 'deliveries?status=failed'];
    return { ids, state: () => Promise.all(views.map(async (path) => (await team.admin('GET', path)).text)) };
  }

  test('is 401 without a good key, and 403 with the wrong role', async () => {
    const keys = await ownLab();
    expect(operations.length).toBeGreaterThan(50);
    for (const operation of operations) {
      const { path, id, access } = operation;
      const prefixes = { admin: /^\/v1\/admin\//, operator: /^\/v1\/(labs|undispatched)/, bridge: /^\/v1\/bridge\// };
      expect(access, id).toBe(Object.keys(prefixes).find((it) => prefixes[it].test(path)) ?? 'sh');
      for (const key of [undefined, `${keys.admin}x`]) {
        const { status, headers } = await send(key, operation);
        expect([status, headers.get('www-authenticate')], id).toEqual([401, 'Bearer']);
      }
      for (const role of Object.keys(keys).filter((it) => !ROLES[access].includes(it)))
        expect((await send(keys[role], operation)).status, `${id} as ${role}`).toBe(403);
    }
  });

  test("lets no key of one lab read, change or hear anything of another's", async () => {
    const [{ operator: _, ...keys }, other] = await Promise.all([ownLab(), otherLab()]);
    const before = await other.state();
    for (const view of before.toSpliced(2, 1)) expect(view).toContain(MARK);
    const all = probes(other.ids);
    // The operator's routes refuse every key of a lab, as the test above shows.
    const ofLabs = operations.filter(({ access }) => access !== 'operator');
    expect(Object.keys(all).sort()).toEqual(ofLabs.map(({ id }) => id).sort());

    for (const [id, [expected, request]] of Object.entries(all)) {
      const operation = ofLabs.find((it) => it.id === id);
      for (const role of ROLES[operation.access].filter((it) => keys[it])) {
        const { status, text } = await send(keys[role], operation, request);
        expect(status, `${id} as ${role}: ${text}`).toBe(expected);
        for (const secret of [MARK, ...(status === 200 ? Object.values(other.ids) : [])])
          expect(text, id).not.toContain(secret);
      }
    }
    await gateway.dispatched();
    expect(await other.state()).toEqual(before);
  });

  test('a change is heard in its own lab only, though another has the same subscription', async () => {
    const lab = { applicationServers: SERVERS, subscribers: [subscriber('their-user')] };
    const teams = await Promise.all([newTeam(gateway, { lab }), newTeam(gateway, { lab })]);
    const receivers = await Promise.all(teams.map((team) => team.hook(AS2)));
    for (const team of teams) await ok(team.as(AS2).snr({ identity: IDENTITY, dataReference: 'S-CSCFName' }));
    for (const [n, team] of teams.entries()) {
      await team.event('register', IDENTITY, { scscfName: `sip:scscf${n}` });
      await expect.poll(() => receivers[n].accepted.length).toBeGreaterThan(0);
    }
    await gateway.dispatched();
    for (const team of teams) await expect.poll(async () => (await team.get('deliveries')).deliveries).toEqual([]);
    expect(receivers.map(({ accepted }) => accepted.map(({ userData }) => userData.scscfName))).toEqual([
      ['sip:scscf0'],
      ['sip:scscf1'],
    ]);
  });
});
