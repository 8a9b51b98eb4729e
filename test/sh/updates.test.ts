import { expect } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import {
  criteria,
  dataOf,
  imsData,
  ok,
  onEachStore,
  REALM,
  refused,
  SCSCF,
  shared,
  shData,
  withService,
  XML,
} from './support.ts';

const dsai = (dsaiTag, dsaiValue) => ({ dsaiTag, dsaiValue });

onEachStore((lab, store) => {
  const test = testOn(store);
  const update = (identity, dataReference, data, server = lab.as1) =>
    server.pur({ identity, dataReference }, data, typeof data === 'string' ? XML : undefined);

  test('a PSI that goes inactive is deregistered, and the other ASs are told', async () => {
    const { psi } = await lab.user(withService);
    const [author, listener] = [await lab.server(), await lab.server()];
    await lab.happens('unregistered-services', psi, { scscfName: SCSCF });
    for (const server of [author, listener]) await server.subscribe(psi, [12, 18]);
    expect(await author.xml(psi, 18)).toBe(shData(imsData(1, '<PSIActivation>1</PSIActivation>')));

    await ok(update(psi, 18, shData(imsData(1, '<PSIActivation>0</PSIActivation>')), author));
    expect(await author.data(psi, [12, 18])).toEqual({ scscfName: '', psiActivation: 'INACTIVE' });
    expect(dataOf(await listener.heard())).toEqual([{ scscfName: '', psiActivation: 'INACTIVE' }]);
    expect(dataOf(await author.heard())).toEqual([{ scscfName: '' }]);
    await refused(lab.event('unregistered-services', psi), 400, 5004);

    await ok(update(psi, 18, { psiActivation: 'ACTIVE' }, author));
    expect(dataOf(await listener.heard())).toEqual([{ psiActivation: 'ACTIVE' }]);
  });

  test('a PSI that the operator makes inactive is deregistered too', async () => {
    const user = await lab.user(withService);
    await lab.happens('unregistered-services', user.psi);
    await user.provision({ publicIdentities: [{ uri: user.psi, type: 'service', psiActivation: 'INACTIVE' }] });
    expect(await lab.as1.data(user.psi, [12, 18])).toEqual({ scscfName: '', psiActivation: 'INACTIVE' });
  });

  test('the activation of a wildcarded PSI can be read, but not updated', async () => {
    const { id } = await lab.user((it) => ({
      publicIdentities: [{ uri: `sip:${it.id}-!.*!@${REALM}`, type: 'service' }],
    }));
    for (const identity of [`sip:${id}-7@${REALM}`, `sip:${id}-!.*!@${REALM}`]) {
      await refused(update(identity, 18, { psiActivation: 'INACTIVE' }), 403, 5101);
      expect(await lab.as1.data(identity, 18)).toEqual({ psiActivation: 'ACTIVE' });
    }
  });

  test('criteria are masked while all their DSAIs are inactive, and their subscribers are told', async () => {
    const [owner, listener] = [await lab.server(), await lab.server()];
    const serverName = owner.name;
    const bindings = [[], ['a'], ['a', 'b']];
    const { sip, tel, work } = await lab.user({
      dsai: [dsai('a', 'ACTIVE'), dsai('b', 'ACTIVE')],
      initialFilterCriteria: bindings.map((dsaiTags, priority) => criteria(priority, serverName, { dsaiTags })),
    });
    const ifcs = (...priorities) => ({ initialFilterCriteria: priorities.map((it) => criteria(it, serverName)) });
    for (const server of [owner, listener]) await server.subscribe(tel, [13, 19], { serverName, dsaiTag: 'a' });

    await ok(
      update(sip, 19, shData(imsData(2, '<DSAI><DSAI-Tag>a</DSAI-Tag><DSAI-Value>1</DSAI-Value></DSAI>')), owner),
    );
    expect(dataOf(await listener.heard())).toEqual([{ ifcs: ifcs(0, 2), dsai: [dsai('a', 'INACTIVE')] }]);
    await ok(update(sip, 19, { dsai: [dsai('b', 'INACTIVE')] }, owner));
    expect(dataOf(await owner.heard())).toEqual([{ ifcs: ifcs(0, 2) }, { ifcs: ifcs(0) }]);
    expect(await owner.data(work, 13, { serverName })).toEqual({ ifcs: ifcs(0, 1, 2) });
    expect(await owner.xml(sip, 19, { serverName, dsaiTag: 'b' })).toBe(
      shData(imsData(2, '<DSAI><DSAI-Tag>b</DSAI-Tag><DSAI-Value>1</DSAI-Value></DSAI>')),
    );
  });

  test('only its own AS may change a DSAI', async () => {
    const owner = await lab.server('all', { serverNames: ['sip:voicemail.example.net'] });
    const serverNames = ['sip:voicemail.example.net;lr', `${owner.name}:5070`];
    const { sip } = await lab.user({
      dsai: [dsai('a', 'ACTIVE'), dsai('unbound', 'ACTIVE')],
      initialFilterCriteria: serverNames.map((name, priority) => criteria(priority, name, { dsaiTags: ['a'] })),
    });
    await refused(update(sip, 19, { dsai: [dsai('a', 'INACTIVE')] }), 403, 5103);
    expect(await lab.as1.data(sip, 19, { serverName: lab.as1.name, dsaiTag: 'a' })).toBeUndefined();
    await ok(update(sip, 19, { dsai: [dsai('unbound', 'INACTIVE')] }));
    await ok(update(sip, 19, { dsai: [dsai('a', 'INACTIVE')] }, owner));
    for (const serverName of serverNames) {
      expect(await owner.data(sip, 19, { serverName, dsaiTag: 'a' })).toEqual({ dsai: [dsai('a', 'INACTIVE')] });
    }
  });

  test('a DSAI that the identity lacks is 5108, and the others of the update stay as they were', async () => {
    const { sip } = await lab.user({ dsai: [dsai('a', 'ACTIVE')] });
    await refused(update(sip, 19, { dsai: [dsai('a', 'INACTIVE'), dsai('b', 'INACTIVE')] }), 404, 5108);
    expect(await lab.as1.data(sip, 19, { serverName: lab.as1.name, dsaiTag: 'a' })).toEqual({
      dsai: [dsai('a', 'ACTIVE')],
    });
  });

  test('an update sets and clears the registered IP-SM-GW number, and never the preconfigured data', async () => {
    const preconfigured = { ipSmGwNumber: '15559001', scAddress: '15559002' };
    const { sip, msisdn, external } = await lab.user({ device: { smsRegistrationInfo: preconfigured } });
    await ok(update(msisdn, 24, { smsRegistrationInfo: { ipSmGwNumber: '15559003', scAddress: '9' } }));
    expect(await lab.as1.data(sip, 24)).toEqual({
      smsRegistrationInfo: { ...preconfigured, ipSmGwNumber: '15559003' },
    });
    await refused(update(sip, 24, { smsRegistrationInfo: { ipSmGwNumber: 'gateway' } }), 400, 5004);
    await ok(update(external, 24, shData(imsData(3, '<SMSRegistrationInfo><IP-SM-GW-Number/></SMSRegistrationInfo>'))));
    expect(await lab.as1.data(sip, 24)).toEqual({ smsRegistrationInfo: preconfigured });
  });

  test('an STN-SR is overwritten, and is 5101 for a user who has none', async () => {
    const user = await lab.user();
    await refused(update(user.sip, 27, { stnSr: '15559002' }), 403, 5101);
    await user.provision({ device: { stnSr: '15559001' } });
    await ok(update(user.msisdn, 27, shData(imsData(4, '<STN-SR>015559002</STN-SR>'))));
    expect(await lab.as1.data(user.sip, 27)).toEqual({ stnSr: '015559002' });
  });

  test('an update for a shared identity is for one private identity', async () => {
    const { sip, tel, work, otherImpi } = await lab.user(shared);
    const data = { smsRegistrationInfo: { ipSmGwNumber: '15559001' } };
    await refused(update(sip, 24, data), 400, 5005, { field: 'privateIdentity' });
    await ok(lab.as1.pur({ identity: sip, dataReference: 24, privateIdentity: otherImpi }, data));
    expect([await lab.as1.data(tel, 24), await lab.as1.data(work, 24)]).toEqual([undefined, data]);
  });

  test('several references are updated all or not at all, and the answer names the first that failed', async () => {
    const { sip } = await lab.user({ device: { stnSr: '1' } });
    const data = (sequenceNumber) => ({
      repositoryData: [{ serviceIndication: 's', sequenceNumber, serviceData: '<a/>' }],
      smsRegistrationInfo: { ipSmGwNumber: '2' },
      stnSr: '3',
    });
    const unknownTag = { dsai: [dsai('none', 'ACTIVE')] };
    const stored = () => lab.as1.data(sip, [0, 24, 27], { serviceIndication: 's' });
    const stale = { dataReference: 'RepositoryData', repositoryDataId: { serviceIndication: 's', sequenceNumber: 4 } };
    await refused(update(sip, [24, 27, 0], data(4)), 409, 5105, stale);
    await refused(update(sip, [0, 27, 19], { ...data(0), ...unknownTag }), 404, 5108, { dataReference: 'DSAI' });
    await refused(update(sip, [0, 19], { ...data(4), ...unknownTag }), 409, 5105, stale);
    await refused(update(sip, [19, 0], { ...data(4), ...unknownTag }), 404, 5108, { dataReference: 'DSAI' });
    await refused(update(sip, [27, 19], data(0)), 400, 5005, { dataReference: 'DSAI', field: 'userData.dsai' });
    await refused(update(sip, [27, 11], data(0)), 403, 5103, { dataReference: 'IMSUserState' });
    expect(await stored()).toEqual({ repositoryData: [{ serviceIndication: 's', sequenceNumber: 0 }], stnSr: '1' });
    await ok(update(sip, [0, 24, 27], data(0)));
    expect(await stored()).toEqual(data(0));
  });

  test('data that no reference of the update names is not written', async () => {
    const { sip } = await lab.user({ device: { stnSr: '1' } });
    await ok(update(sip, 24, { smsRegistrationInfo: { ipSmGwNumber: '2' }, stnSr: '3', imsUserState: 'REGISTERED' }));
    expect(await lab.as1.data(sip, [11, 27])).toEqual({ imsUserState: 'NOT_REGISTERED', stnSr: '1' });
  });

  test('updates of one subscriber that come at once are all applied', async () => {
    const tags = ['a', 'b', 'c', 'd', 'e'];
    const { sip } = await lab.user({ dsai: tags.map((tag) => dsai(tag, 'ACTIVE')) });
    await Promise.all(tags.map((tag) => ok(update(sip, 19, { dsai: [dsai(tag, 'INACTIVE')] }))));
    expect(await lab.as1.data(sip, 19, { serverName: lab.as1.name, dsaiTag: tags })).toEqual({
      dsai: tags.map((tag) => dsai(tag, 'INACTIVE')),
    });
  });
});
