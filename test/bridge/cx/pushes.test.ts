import { describe, expect, test } from 'vitest';
import { ok } from '../../lab/support.ts';
import { COMMANDS } from '../../support/diameter-as.ts';
import { administer, clientOf, diameterLab } from '../../support/diameter-lab.ts';
import { bridgeTo, connect } from '../../support/diameter-peers.ts';
import { connectCscf, cxLab, newUser, SCSCF } from './support.ts';

const criteria = (priority) => ({ initialFilterCriteria: [{ priority, applicationServer: 'sip:as1.example.net' }] });
/** As Kamailio does. */
const ignoringPprs = ({ command }) => command !== COMMANDS.PPR && { 'Result-Code': 2001 };

async function registered(lab, scscf) {
  const user = await newUser(lab);
  expect((await scscf.sar(...user.names)).result).toBe(2001);
  return user;
}

describe('an RTR', () => {
  test('and a PNR pass more unanswered PPRs than a window holds, on one connection', async () => {
    const applicationServers = [{ originHost: SCSCF, permissions: 'all' }];
    // No PPR times out during the test.
    const lab = await diameterLab({ lab: cxLab({ applicationServers }), diameter: { timeoutSeconds: 600 } });
    const scscf = await connect(lab.diameterPort, { originHost: SCSCF, relay: true, respond: ignoringPprs });
    const sender = await connectCscf(lab.diameterPort);
    const users = await Promise.all(Array.from({ length: 70 }, () => registered(lab, sender)));
    await sender.disconnect();
    const [first] = users;
    await scscf.snr(first.impu, 11);
    await first.put(criteria(1));
    await scscf.next('PPR');
    await Promise.all(users.map(({ put }) => put(criteria(2))));
    for (let count = 1; count < 64; count++) await scscf.next('PPR');

    await ok(lab.event('deregister', first.impu));
    expect((await scscf.next('RTR')).get('Public-Identity')).toBe(first.impu);
    expect((await scscf.next('PNR')).xml).toContain('<IMSUserState>0<');
    expect(scscf.inbox.filter(({ command }) => command === COMMANDS.PPR)).toEqual([]);
    await scscf.close();
  });

  test("waits for an S-CSCF that is away, and takes no connection of that host's that lacks Cx", async () => {
    const lab = await diameterLab({ lab: cxLab() });
    const before = await connectCscf(lab.diameterPort);
    const { impu } = await registered(lab, before);
    await before.disconnect();
    await ok(lab.event('deregister', impu));
    await lab.dispatched();
    const after = await connectCscf(lab.diameterPort, { respond: () => undefined });
    const shOnly = await connect(lab.diameterPort, { originHost: SCSCF });
    after.answer(await after.next('RTR'), { 'Result-Code': 3004 });
    expect((await after.next('RTR')).get('Public-Identity')).toBe(impu);
    expect(shOnly.inbox).toEqual([]);
  });

  test('leaves the emergency registrations of its answer with their S-CSCF, through a bridge alone too', async () => {
    const lab = await diameterLab({ lab: cxLab(), diameter: undefined });
    const bridge = await bridgeTo(clientOf(lab));
    const scscf = await connectCscf(bridge.port, { respond: () => undefined });
    const { id, impi, impu } = await registered(lab, scscf);
    await ok(lab.event('deregister', impu));
    const emergency = { 'Identity-with-Emergency-Registration': { 'User-Name': impi, 'Public-Identity': impu } };
    scscf.answer(await scscf.next('RTR'), { 'Result-Code': 5012, ...emergency });
    const registrations = async () => (await administer(lab, 'GET', `subscribers/${id}`)).state?.registrations;
    await expect.poll(registrations).toMatchObject([{ identity: impu, unregisteredServices: true }]);
    await scscf.close();
  });

  test("is not among Sh's notifications, which are all that an earlier bridge fetches", async () => {
    const applicationServers = [{ originHost: SCSCF, permissions: 'all' }];
    const lab = await diameterLab({ lab: cxLab({ applicationServers }) });
    const scscf = await connectCscf(lab.diameterPort);
    const { impu } = await registered(lab, scscf);
    await scscf.disconnect();
    await ok(lab.event('deregister', impu));
    await lab.dispatched();
    const client = clientOf(lab);
    const caller = { originHost: SCSCF, diameter: { originRealm: 'ims.example.net', via: SCSCF, features: 0 } };
    expect((await client.bridgeSettings()).destinations).toEqual([]);
    expect(await client.receive({}, caller)).toEqual([]);
    expect(await client.receivePushes('RTR', {}, caller)).toMatchObject([{ cx: { identities: [impu] } }]);
  });
});

test('faults drop a PPR and repeat an RTR', async () => {
  const lab = await diameterLab({ lab: cxLab() });
  const scscf = await connectCscf(lab.diameterPort);
  const { impu, put } = await registered(lab, scscf);
  const faults = [
    { command: 'PPR', drop: true, times: 1 },
    { command: 'RTR', identity: impu, repeat: true },
  ];
  await administer(lab, 'PUT', 'faults', faults);
  await put(criteria(1));
  await expect.poll(() => administer(lab, 'GET', 'faults')).toHaveLength(1);
  await put(criteria(2));
  expect((await scscf.next('PPR')).xml).toContain('<Priority>2<');
  await ok(lab.event('deregister', impu));
  for (const _ of [1, 2]) expect((await scscf.next('RTR')).get('Public-Identity')).toBe(impu);
});
