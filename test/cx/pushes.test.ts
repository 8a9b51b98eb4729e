import { createHash } from 'node:crypto';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { ok, recordWrites } from '../lab/support.ts';
import { COMMANDS } from '../support/diameter-as.ts';
import { AS1, STORES } from '../support/lab.ts';
import { ICSCF, REALM, SAR, SCSCF1, textsOf, useCore } from './support.ts';

const REASON = { permanent: 0, newServer: 1, serverChange: 2, remove: 3 };
const criteria = (priority, more) => ({ priority, applicationServer: { serverName: `sip:${AS1}` }, ...more });
const withCriteria = (priority) => ({ initialFilterCriteria: [criteria(priority)] });
const experimental = (code) => ({ 'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': code } });
const twoPhones = ({ impi }) => ({ privateIdentities: [{ id: impi }, { id: `other-${impi}` }] });

async function rtr(cscf) {
  const request = await cscf.next('RTR');
  return [
    request.get('Deregistration-Reason')['Reason-Code'],
    request.get('User-Name'),
    ...request.all('Public-Identity'),
  ];
}

/** For the rest of the test, the S-CSCF answers requests of a command with what `respond` gives. */
function answering(cscf, name, respond) {
  const usual = cscf.respond;
  cscf.respond = (request) => (request.command === COMMANDS[name] ? respond(request) : usual(request));
  onTestFinished(() => {
    cscf.respond = usual;
  });
}

/** Each test ends with nothing waiting, and with nothing sent that it has not taken. */
function usePushes(options) {
  const core = useCore(options);
  core.deliveries = async (status = 'pending') =>
    (await ok(core.lab.admin('GET', `/v1/admin/deliveries?status=${status}`))).deliveries;
  core.registered = async (members) => {
    const user = await core.user(members);
    expect((await core.one.sar(user.impi, user.sip)).result).toBe(2001);
    return user;
  };
  afterEach(async () => {
    await core.lab.dispatched();
    await expect.poll(() => core.deliveries()).toEqual([]);
    expect([core.one, core.two].flatMap(({ inbox }) => inbox.splice(0).map(({ command }) => command))).toEqual([]);
  });
  return core;
}

describe.each(STORES)('on %s', (store) => {
  const core = usePushes({ store });

  test('a change sends a PPR and a deregistration an RTR, once however often they are dispatched', async () => {
    const { one, lab } = core;
    const { id, impi, sip, tel, change } = await core.registered();
    await change(withCriteria(7));
    const ppr = await one.next('PPR');
    expect([ppr.get('Destination-Host'), ppr.get('User-Name')]).toEqual([SCSCF1, impi]);
    expect(textsOf(ppr.xml, 'Priority')).toEqual(['7', '7']);
    await ok(lab.event('deregister', tel));
    expect(await rtr(one)).toEqual([REASON.permanent, impi, sip, tel]);
    await expect.poll(() => core.deliveries()).toEqual([]);
    await lab.dispatched();
    for (const it of lab.changes.filter(({ after }) => after.sk.endsWith(`#${id}`))) await lab.dispatchNow(it);
  });
});

describe('RTR', () => {
  const core = usePushes();

  test("an S-CSCF's own SAR, a posted registration and a pending authentication send nothing", async () => {
    const { one, lab } = core;
    const { impi, sip, work, change } = await core.registered();
    for (const type of [SAR.unregistered, SAR.register, SAR.deregister]) await one.sar(impi, sip, type);
    await one.mar(impi, work);
    await ok(lab.event('deregister', work));
    await ok(lab.event('register', sip, { scscfName: `sip:${SCSCF1}` }));
    await change(withCriteria(1));
    await ok(lab.event('deregister', sip));
    await lab.dispatched();
    expect([await core.deliveries(), one.inbox]).toEqual([[], []]);
  });

  test('each private identity that loses its registration gets one, and an unregistered user REMOVE_S-CSCF', async () => {
    const { one, lab } = core;
    const { id, impi, sip, tel, work } = await core.registered(twoPhones);
    const other = `other-${impi}`;
    await one.sar(other, sip);
    await one.sar(undefined, work, SAR.unregistered);
    await ok(lab.event('deregister', sip, { privateIdentity: other }));
    expect(await rtr(one)).toEqual([REASON.permanent, other, sip, tel]);
    await ok(lab.event('deregister', work));
    expect(await rtr(one)).toEqual([REASON.remove, impi, work]);
    await one.sar(other, sip);
    await ok(lab.admin('DELETE', `/v1/admin/subscribers/${id}`));
    expect([await rtr(one), await rtr(one)].sort()).toEqual(
      [other, impi].map((it) => [REASON.permanent, it, sip, tel]),
    );
  });

  test('a deleted identity is terminated, and the rest of its set is pushed', async () => {
    const { impi, sip, tel, change } = await core.registered();
    await change({ publicIdentities: [{ uri: sip }] });
    expect(await rtr(core.one)).toEqual([REASON.permanent, impi, tel]);
    expect(textsOf((await core.one.next('PPR')).xml, 'Identity')).toEqual([sip]);
    expect(await core.overSh(sip)).toMatch(/^REGISTERED /);
  });

  test('a registered set whose default identity changes must register again', async () => {
    const { impi, sip, tel, change } = await core.registered();
    await change({ publicIdentities: [{ uri: sip, barred: true }, { uri: tel }] });
    expect(await rtr(core.one)).toEqual([REASON.serverChange, impi, sip, tel]);
    expect(await core.overSh(tel)).toBe('NOT_REGISTERED');
  });

  test('the old S-CSCF hears of a new one, and then drops the other sets', async () => {
    const { one, two } = core;
    const { impi, sip, tel, work } = await core.registered();
    await one.sar(impi, work);
    await two.mar(impi, work);
    expect([await rtr(one), await rtr(one)]).toEqual([
      [REASON.newServer, impi, work],
      [REASON.serverChange, impi, sip, tel],
    ]);
    expect(await core.overSh(sip)).toMatch(/^NOT_REGISTERED/);
    await ok(core.lab.event('register', work, { scscfName: 'sip:elsewhere.example.net' }));
    expect(await rtr(two)).toEqual([REASON.newServer, impi, work]);
  });

  test('one that has waited is dropped if the user has registered again', async () => {
    const { one, lab } = core;
    const { impi, sip } = await core.registered();
    const release = lab.holdDispatch();
    await ok(lab.event('deregister', sip));
    await one.sar(impi, sip);
    release();
    await lab.dispatched();
    await expect.poll(() => core.deliveries()).toEqual([]);
    expect(one.inbox).toEqual([]);
  });

  test('an identity with an emergency registration keeps its S-CSCF', async () => {
    const { impi, sip } = await core.registered();
    const emergency = { 'Identity-with-Emergency-Registration': { 'User-Name': impi, 'Public-Identity': sip } };
    answering(core.one, 'RTR', () => ({ 'Result-Code': 5012, ...emergency }));
    await ok(core.lab.event('deregister', sip));
    await core.one.next('RTR');
    await expect.poll(() => core.overSh(sip)).toBe(`REGISTERED_UNREG_SERVICES at sip:${SCSCF1}`);
    expect(await core.deliveries('failed')).toEqual([]);
  });

  test('a service identity that an AS makes inactive is removed from its S-CSCF', async () => {
    const { impi, sip } = await core.user(({ sip }) => ({ publicIdentities: [{ uri: sip, type: 'service' }] }));
    await core.one.sar(undefined, sip, SAR.unregistered);
    await ok(core.lab.as(AS1).pur({ identity: sip, dataReference: 'PSIActivation' }, { psiActivation: 'INACTIVE' }));
    expect(await rtr(core.one)).toEqual([REASON.remove, impi, sip]);
  });

  test('a reset sends nothing', async () => {
    const { sip } = await core.registered();
    await core.lab.dispatched();
    const release = core.lab.holdDispatch();
    await ok(core.lab.admin('POST', '/v1/admin/reset', {}));
    release();
    await core.lab.dispatched();
    expect([await core.overSh(sip), await core.deliveries(), core.one.inbox]).toEqual(['NOT_REGISTERED', [], []]);
  });
});

describe('PPR', () => {
  const core = usePushes({ diameter: { timeoutSeconds: 0.3 } });

  test('each served set is pushed the parts that have changed, and nothing for the IMSI', async () => {
    const { one } = core;
    const { impi, sip, work, change } = await core.registered();
    await one.sar(impi, work, SAR.unregistered);
    const chargingInformation = { primaryEventChargingFunctionName: 'aaa://ocs.example.net' };
    const changed = { chargingInformation, privateIdentities: [{ id: impi, imsi: '00101999' }] };
    await change(changed);
    for (const ppr of [await one.next('PPR'), await one.next('PPR')]) {
      expect([ppr.xml, Object.values(ppr.get('Charging-Information'))]).toEqual([undefined, ['aaa://ocs.example.net']]);
    }
    const added = `sip:added-${impi}`;
    const { publicIdentities } = await change(changed);
    await change({ ...changed, publicIdentities: [...publicIdentities, { uri: added, implicitSet: 'work' }] });
    const ppr = await one.next('PPR');
    expect([textsOf(ppr.xml, 'Identity'), ppr.get('Charging-Information')]).toEqual([[work, added], undefined]);
    expect(await core.overSh(sip)).toMatch(/^REGISTERED /);
  });

  test('a DSAI and a shared profile are pushed', async () => {
    const { one, lab } = core;
    const putProfile = (priority) => ok(lab.admin('PUT', '/v1/admin/service-profiles/gold', withCriteria(priority)));
    await putProfile(1);
    const { sip } = await core.registered(({ sip }) => ({
      publicIdentities: [{ uri: sip }],
      serviceProfiles: ['gold'],
      initialFilterCriteria: [criteria(5, { dsaiTags: ['mail'] })],
      dsai: [{ dsaiTag: 'mail', dsaiValue: 'ACTIVE' }],
    }));
    await putProfile(2);
    expect(textsOf((await one.next('PPR')).xml, 'Priority')).toEqual(['2', '5']);
    await ok(lab.as(AS1).pur({ identity: sip, dataReference: 'DSAI' }, { dsai: [{ dsaiTag: 'mail', dsaiValue: 1 }] }));
    expect(textsOf((await one.next('PPR')).xml, 'Priority')).toEqual(['2']);
  });

  test('a new password is pushed as its HA1, which no record holds', async () => {
    const { one, lab } = core;
    const { impi, sip, change } = await core.user();
    await one.mar(impi, sip);
    const written = recordWrites(lab);
    await change({ privateIdentities: [{ id: impi, credentials: { password: 'changed' } }] });
    const ha1 = createHash('md5').update(`${impi}:${REALM}:changed`).digest('hex');
    expect((await one.next('PPR')).get('SIP-Auth-Data-Item')['SIP-Digest-Authenticate']['Digest-HA1']).toBe(ha1);
    await one.sar(impi, sip);
    await change({ privateIdentities: [{ id: impi, credentials: { password: 'changed' } }] });
    const records = JSON.stringify(written.filter(({ pk }) => pk.includes('#outbox#')));
    expect(records).toContain(impi);
    expect(records).not.toContain(ha1);
  });

  test('a profile that the S-CSCF refuses ends the registration', async () => {
    const { impi, sip, tel, change } = await core.registered();
    answering(core.one, 'PPR', () => experimental(5009));
    await change(withCriteria(1));
    await core.one.next('PPR');
    expect(await rtr(core.one)).toEqual([REASON.serverChange, impi, sip, tel]);
    expect(await core.overSh(sip)).toBe('NOT_REGISTERED');
  });

  test('a private identity that the S-CSCF does not know is deregistered, and another is tried', async () => {
    const { one, lab } = core;
    const { id, impi, sip, change } = await core.registered(twoPhones);
    const other = `other-${impi}`;
    await one.sar(other, sip);
    answering(one, 'PPR', (ppr) => (ppr.get('User-Name') === other ? experimental(5001) : { 'Result-Code': 2001 }));
    await change(withCriteria(1));
    expect([(await one.next('PPR')).get('User-Name'), (await one.next('PPR')).get('User-Name')]).toEqual([other, impi]);
    expect((await ok(lab.admin('GET', `/v1/admin/subscribers/${id}`))).state.registrations[0].registered).toEqual([
      impi,
    ]);
  });

  test('one that is never answered holds up no other, fails after three attempts, and can be replayed', async () => {
    const { one, lab } = core;
    const { impi, sip, work, change } = await core.registered(({ sip, work }) => ({
      publicIdentities: [{ uri: sip }, { uri: work, implicitSet: 'work' }],
    }));
    const priority = async () => textsOf((await one.next('PPR')).xml, 'Priority')[0];
    const replay = ({ id }) => ok(lab.admin('POST', `/v1/admin/deliveries/${SCSCF1}/${id}/replay`));
    answering(one, 'PPR', () => undefined);
    await change(withCriteria(1));
    expect(await priority()).toBe('1');
    const [unanswered] = await core.deliveries();
    await change(withCriteria(2));
    expect(await priority()).toBe('2');
    await one.sar(impi, work);
    await ok(lab.event('deregister', work));
    expect(await rtr(one)).toEqual([REASON.permanent, impi, work]);
    expect((await core.deliveries()).map(({ id }) => id)).toContain(unanswered.id);

    const failed = async () => (await core.deliveries('failed')).find(({ id }) => id === unanswered.id);
    await expect.poll(failed).toMatchObject({ attempts: 3, notification: { identity: sip, cx: { command: 'PPR' } } });
    await expect.poll(() => core.deliveries()).toEqual([]);
    expect(one.inbox.splice(0)).toHaveLength(4);
    one.respond = () => ({ 'Result-Code': 2001 });
    await replay(unanswered);
    expect(await priority()).toBe('2');
  });

  test('what waits for a CSCF goes with it', async () => {
    const { lab } = core;
    const state = ({ impi, sip }) => ({
      state: { scscfName: `sip:${ICSCF}`, scscfHost: ICSCF, registrations: [{ identity: sip, registered: [impi] }] },
    });
    const { sip, change } = await core.user(state);
    await change(withCriteria(1));
    await expect.poll(() => core.deliveries()).toMatchObject([{ originHost: ICSCF, status: 'pending' }]);
    await ok(lab.admin('DELETE', `/v1/admin/cscfs/${ICSCF}`));
    await ok(lab.event('deregister', sip));
    await lab.dispatched();
    expect(await core.deliveries()).toEqual([]);
  });
});
