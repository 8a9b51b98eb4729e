import { expect, test } from 'vitest';
import { criteria, dataOf, names, ok, onOwnStores, REALM, refused, SCSCF } from '../sh/support.ts';
import { query } from '../support/http.ts';

const grouped = (...groups) => ({
  publicIdentities: groups.flatMap((uris, index) => uris.map((uri) => ({ uri, aliasGroup: `group${index}` }))),
});
const texts = (notifications) => dataOf(notifications).map(({ repositoryData }) => repositoryData[0].serviceData);

onOwnStores((lab) => {
  const text = async (identity, service = 's') => (await lab.as1.read(identity, service))?.serviceData;

  test('the identities that stay keep their data, subscriptions and network state', async () => {
    const user = await lab.user();
    const listener = await lab.server();
    await lab.happens('register', user.sip, { scscfName: SCSCF });
    await ok(lab.as1.write(user.sip, 's', 0, '<a/>'));
    await listener.subscribe(user.tel, [0, 11], { serviceIndication: 's' });
    await user.provision({ publicIdentities: [{ uri: user.tel }] });
    expect(await lab.as1.data(user.tel, [11, 12])).toEqual({ imsUserState: 'REGISTERED', scscfName: SCSCF });
    await ok(lab.as1.write(user.tel, 's', 1, '<b/>'));
    expect(texts(await listener.heard())).toEqual(['<b/>']);
    await refused(lab.as1.udr({ identity: user.sip, dataReference: 11 }), 404, 5001);
  });

  test.each([
    ['another subscriber', () => lab.user()],
    ['a new subscriber of the same id', (first) => first],
  ])('a deleted identity hands over no data and no subscription to %s', async (_, heir) => {
    const first = await lab.user();
    const { sip } = first;
    const listener = await lab.server();
    await lab.happens('register', sip);
    await ok(lab.as1.write(sip, 's', 0, '<secret/>'));
    await listener.subscribe(sip, [0, 11], { serviceIndication: 's' });

    const catchUp = lab.holdDispatch();
    await first.remove();
    await (await heir(first)).provision({ publicIdentities: [{ uri: sip }] });
    expect(await text(sip)).toBeUndefined();
    expect(await lab.as1.data(sip, 11)).toEqual({ imsUserState: 'NOT_REGISTERED' });
    await ok(lab.as1.write(sip, 's', 0, '<new/>'));
    await ok(lab.as1.write(sip, 's', 1, '<newer/>'));
    await lab.happens('register', sip);
    catchUp();

    expect(dataOf(await listener.heard())).toEqual([{ deletedIdentities: { imsPublicIdentity: [sip] } }]);
    expect(await listener.subscriptions()).toEqual([]);
    expect(await text(sip)).toBe('<newer/>');
  });

  test('an identity of any kind that another subscriber holds is 409, and nothing is stored', async () => {
    const [holder, it] = [await lab.user(), names()];
    for (const [device, uri] of [
      [{}, holder.tel],
      [{ id: holder.impi }, it.tel],
      [{ imsi: holder.imsi }, it.tel],
      [{ msisdn: holder.msisdn }, it.tel],
      [{ externalIdentifiers: [holder.external] }, it.tel],
    ]) {
      const entry = {
        id: it.id,
        privateIdentities: [{ id: it.impi, ...device }],
        publicIdentities: [{ uri: it.sip }, { uri }],
      };
      expect((await refused(lab.put(entry), 409, 5004)).detail).toContain(`the subscriber "${holder.id}"`);
    }
    await refused(lab.as1.udr({ identity: it.sip, dataReference: 11 }), 404, 5001);
  });

  test('an identity that leaves its alias group takes a copy of the data, and its subscriptions', async () => {
    const user = await lab.user();
    const { sip, tel } = user;
    const listener = await lab.server();
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
    await ok(listener.watch(tel, 's'));
    await user.provision(grouped([sip], [tel]));
    await ok(lab.as1.write(sip, 's', 1, '<sip/>'));
    expect(await text(tel)).toBe('<a/>');
    await ok(lab.as1.write(tel, 's', 1, '<tel/>'));
    expect(texts(await listener.heard())).toEqual(['<tel/>']);
    expect(await listener.subscriptions()).toHaveLength(1);
  });

  test('an identity that joins an alias group brings its data, unless that would lose a document', async () => {
    const user = await lab.user();
    const { sip, tel, work } = user;
    const listener = await lab.server();
    await ok(lab.as1.write(sip, 'both', 0, '<home/>'));
    await ok(lab.as1.write(work, 'both', 0, '<work/>'));
    await ok(lab.as1.write(work, 's', 0, '<a/>'));
    await ok(listener.watch(work, 's'));
    const joined = { id: user.id, privateIdentities: [{ id: user.impi }], ...grouped([sip, tel, work]) };
    expect((await refused(lab.put(joined), 409, 5004)).detail).toContain('different repository data for "both"');
    await ok(lab.as1.write(work, 'both', 1));
    await ok(lab.put(joined));
    expect([await text(work, 'both'), await text(tel)]).toEqual(['<home/>', '<a/>']);
    await ok(lab.as1.write(sip, 's', 1, '<b/>'));
    expect(texts(await listener.heard())).toEqual(['<b/>']);
  });

  test('an AS that unsubscribed after a regrouping does not hear of the deletion', async () => {
    const user = await lab.user();
    const author = await lab.server();
    await ok(author.write(user.tel, 's', 0, '<a/>'));
    await ok(author.watch(user.tel, 's'));
    await ok(author.write(user.tel, 's', 1, '<b/>'));
    await user.provision(grouped([user.sip], [user.tel]));
    await ok(author.unsubscribe({ identity: user.tel, dataReference: 0, serviceIndication: 's' }));
    await user.remove();
    expect(await author.heard()).toEqual([]);
  });

  test('a subscriber may have 90 identities, and be replaced by 90 others', async () => {
    const { id, impi } = names();
    const entry = (prefix, length) => ({
      id,
      privateIdentities: [{ id: impi }],
      publicIdentities: Array.from({ length }, (_, n) => ({ uri: `sip:${prefix}${n}.${id}@${REALM}` })),
    });
    expect((await refused(lab.put(entry('a', 91)), 400, 5004)).detail).toContain('limit of 90');
    await ok(lab.put(entry('a', 90)));
    await ok(lab.put(entry('b', 90)));
    expect((await lab.as1.data(`sip:b89.${id}@${REALM}`, 10)).publicIdentifiers.imsPublicIdentity).toHaveLength(90);
    await refused(
      lab.as1.udr({ identity: `sip:a89.${id}@${REALM}`, dataReference: 0, serviceIndication: 's' }),
      404,
      5001,
    );
  });

  test.each([
    [{ publicIdentities: [{ uri: 'sip:a@b' }, { uri: 'SIP:a@B' }] }, 'publicIdentities'],
    [{ publicIdentities: [{ uri: 'sip:a@b', privateIdentities: ['other'] }] }, 'publicIdentities[0].privateIdentities'],
    [{ publicIdentities: [{ uri: 'sip:a@b', type: 'service', aliasGroup: 'g' }] }, 'publicIdentities[0].aliasGroup'],
    [{ publicIdentities: [{ uri: 'sip:a@b', bared: true }] }, 'publicIdentities[0].bared'],
    [{ privateIdentities: [{ id: 'a', imsi: 1010000000001 }] }, 'privateIdentities[0].imsi'],
    [{ initialFilterCriteria: [criteria(1, 'sip:as', { dsaiTags: ['none'] })] }, 'initialFilterCriteria'],
    [{ initialFilterCriteria: [criteria(1, 'sip:100%@as')] }, 'initialFilterCriteria[0].applicationServer.serverName'],
    [{ chargingInformation: { secondaryEventChargingFunctionName: 'aaa://ocs' } }, 'chargingInformation'],
    [{ serviceLevelTraceInfo: '\u0001' }, 'serviceLevelTraceInfo'],
  ])('a profile that Sh could not serve is refused, and the field is named: case %#', async (changes, field) => {
    const entry = { id: 'bad', privateIdentities: [{ id: 'a' }], publicIdentities: [{ uri: 'sip:a@b' }], ...changes };
    await refused(lab.put(entry), 400, 5004, { field });
  });

  test('seeds give a subscriber its first data, state and subscriptions, and never overwrite later ones', async () => {
    const listener = await lab.server();
    const user = await lab.user(({ sip, work, impi }) => ({
      repositoryData: [{ serviceIndication: 's', serviceData: '<a/>', associatedIdentities: [work] }],
      state: { scscfName: SCSCF, registrations: [{ identity: work, registered: [impi] }] },
      subscriptions: [{ originHost: listener.host, identity: sip, dataReference: 0, serviceIndication: 's' }],
    }));
    expect(await lab.as1.data(user.work, [11, 12])).toEqual({ imsUserState: 'REGISTERED', scscfName: SCSCF });
    await ok(lab.as1.write(user.work, 's', 1));
    await lab.happens('deregister', user.work);
    await user.provision();
    expect([await text(user.sip), await lab.as1.data(user.work, 12)]).toEqual([undefined, undefined]);
    expect([texts(await listener.heard()), await listener.subscriptions()]).toEqual([[undefined], []]);
  });

  test('an admin finds a subscriber by any identity, sees its data, and can end a subscription', async () => {
    const [user, server] = [await lab.user(), await lab.server()];
    const get = (path, parameters) => ok(lab.admin('GET', `/v1/admin/${path}${query(parameters)}`));
    for (const identity of [user.tel, user.msisdn, user.external, user.impi, user.imsi]) {
      expect((await get('subscribers', { identity })).subscribers, identity).toMatchObject([{ id: user.id }]);
    }
    expect(await get('subscribers', { identity: 'nobody' })).toEqual({ subscribers: [] });
    await ok(lab.as1.write(user.tel, 's', 0, '<a/>'));
    expect((await get(`subscribers/${user.id}/repository-data`)).repositoryData).toEqual([
      { identity: user.sip, serviceIndication: 's', sequenceNumber: 0, serviceData: '<a/>' },
    ]);
    await server.subscribe(user.sip, 11);
    const [{ id }] = (await get('subscriptions', { originHost: server.host })).subscriptions;
    const end = () => lab.admin('DELETE', `/v1/admin/subscribers/${user.id}/subscriptions/${id}`);
    await ok(end());
    expect([(await end()).status, await server.subscriptions()]).toEqual([404, []]);
  });
});
