import { expect } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import { AS_XML, ok, onEachStore, REALM, refused } from './support.ts';

// The change request on associated public identities.

const separate = ({ sip, tel, work, psi }) => ({ publicIdentities: [sip, tel, work, psi].map((uri) => ({ uri })) });

onEachStore((lab, store) => {
  const test = testOn(store);
  const update = (identity, associatedIdentity, sequenceNumber = 0, serviceData = '<a/>') =>
    lab.as1.pur(
      { identity, dataReference: 0, associatedIdentity },
      { repositoryData: [{ serviceIndication: 's', sequenceNumber, serviceData }] },
    );
  const text = async (identity, service = 's') => (await lab.as1.read(identity, service))?.serviceData;

  test('an update associates identities with one service, and every answer lists them', async () => {
    const { sip, tel, work } = await lab.user(separate);
    const associatedIdentities = [sip, tel];
    expect(await ok(update(sip, tel))).toMatchObject({ associatedIdentities });
    expect(await ok(lab.as1.write(tel, 's', 1, '<b/>'))).toMatchObject({ associatedIdentities });
    const request = { identity: sip, dataReference: 0, serviceIndication: 's' };
    expect(await ok(lab.as1.udr(request))).toMatchObject({
      associatedIdentities,
      userData: { repositoryData: [{ serviceData: '<b/>' }] },
    });
    const { headers } = await lab.as1.udr(request, AS_XML);
    expect(headers.get('sh-associated-identities').split(', ').map(decodeURIComponent)).toEqual(associatedIdentities);

    expect(await ok(lab.as1.write(sip, 'other', 0, '<c/>'))).not.toHaveProperty('associatedIdentities');
    expect([await text(tel, 'other'), await text(work)]).toEqual([undefined, undefined]);
    expect(await ok(update(tel, work, 2))).toMatchObject({ associatedIdentities: [sip, tel, work] });
  });

  test('an identity that is unknown, foreign or has its own data is passed over', async () => {
    const [{ sip, tel, work }, stranger] = [await lab.user(separate), await lab.user()];
    await ok(lab.as1.write(work, 's', 0, '<own/>'));
    const answer = await ok(update(sip, [`sip:nobody@${REALM}`, stranger.sip, work, tel]));
    expect(answer.associatedIdentities).toEqual([sip, tel]);
    expect([await text(work), await text(stranger.sip)]).toEqual(['<own/>', undefined]);
  });

  test('an update that fails associates nobody', async () => {
    const { sip, tel } = await lab.user(separate);
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
    await refused(update(sip, tel, 7), 409, 5105);
    await refused(update(sip, [tel, 'nonsense'], 1), 400, 5004, { field: 'associatedIdentity' });
    expect(await text(tel)).toBeUndefined();
  });

  test('a subscription associates too, and its notifications list the identities', async () => {
    const { sip, tel } = await lab.user(separate);
    const listener = await lab.server();
    const associatedIdentities = [sip, tel];
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
    expect(await ok(listener.watch(sip, 's', { associatedIdentity: tel }))).toMatchObject({ associatedIdentities });
    await ok(lab.as1.write(tel, 's', 1, '<b/>'));
    const [notification] = await listener.fetch(20);
    expect(notification).toMatchObject({ identity: sip, associatedIdentities });
    await ok(
      listener.send('POST', `/v1/notifications/${notification.id}/answer`, {
        result: { code: 2001 },
        associatedIdentities,
      }),
    );
  });

  test('an association ends with its document', async () => {
    const { sip, tel } = await lab.user(separate);
    const listener = await lab.server();
    await ok(update(sip, tel));
    await ok(listener.watch(tel, 's'));
    await ok(lab.as1.write(tel, 's', 1));
    expect(await listener.heard()).toMatchObject([
      { identity: tel, userData: { repositoryData: [{ sequenceNumber: 1 }] } },
    ]);
    await ok(lab.as1.write(sip, 's', 0, '<own/>'));
    expect(await text(tel)).toBeUndefined();
  });

  test('the data outlives the identity that wrote it, which gets none of it when it returns', async () => {
    const user = await lab.user(separate);
    const { sip, tel, work } = user;
    await ok(update(sip, [tel, work]));
    await user.provision({ publicIdentities: [{ uri: tel }, { uri: work }] });
    await user.provision();
    await lab.dispatched();
    expect(await ok(lab.as1.write(tel, 's', 1, '<b/>'))).toMatchObject({ associatedIdentities: [tel, work] });
    expect([await text(sip), await text(work)]).toEqual([undefined, '<b/>']);
  });

  test('an alias of an associated identity shares the data', async () => {
    const { sip, tel, work } = await lab.user();
    expect(await ok(update(work, sip))).toMatchObject({ associatedIdentities: [sip, tel, work] });
    expect(await text(tel)).toBe('<a/>');
  });

  test('an identity is associated or creates its own data, never both', async () => {
    const { sip, tel } = await lab.user(separate);
    const [association, creation] = await Promise.all([ok(update(sip, tel)), lab.as1.write(tel, 's', 0, '<own/>')]);
    const outcome = [association.associatedIdentities, creation.code, await text(tel)];
    expect([
      [[sip, tel], 5105, '<a/>'],
      [undefined, 2001, '<own/>'],
    ]).toContainEqual(outcome);
  });
});
