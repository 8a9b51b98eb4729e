import { expect, onTestFinished, vi } from 'vitest';
import { AS_XML, extension, ok, onEachStore, REALM, refused, shData } from '../sh/support.ts';
import { testOn } from '../support/front-exceptions.ts';

let hosts = 0;
const newHost = () => `host${++hosts}.${REALM}`;

onEachStore((lab, store) => {
  const test = testOn(store);
  const provision = (type, ...uris) => lab.user({ publicIdentities: uris.map((uri) => ({ uri, type })) });
  const read = (identity, more) => lab.as1.udr({ identity, dataReference: 12, ...more });
  const matchOf = async (identity) => (await ok(read(identity))).wildcardedIdentity;

  test('a PSI that matches a wildcard is listed with it', async () => {
    const host = newHost();
    const [wildcard, identity] = [`sip:room-![0-9]{2}!@${host}`, `sip:room-42@${host}`];
    await provision('service', wildcard);
    const answer = await lab.as1.udr({ identity, dataReference: 10 }, AS_XML);
    const escaped = `sip:room-!%5B0-9%5D{2}!@${host}`;
    const type = extension(1, `<IdentityType>2</IdentityType><WildcardedPSI>${escaped}</WildcardedPSI>`);
    expect(answer.text).toBe(
      shData(`<PublicIdentifiers><IMSPublicIdentity>${identity}</IMSPublicIdentity>${type}</PublicIdentifiers>`),
    );
    expect(decodeURIComponent(answer.headers.get('sh-wildcarded-identity'))).toBe(wildcard);
    for (const other of ['room-4', 'room-421', 'room-ab', 'xroom-42'])
      await refused(read(`sip:${other}@${host}`), 404, 5001);
    await refused(read(`sip:room-42@x${host}`), 404, 5001);
  });

  test('a wildcarded public user identity registers, and is listed, as one', async () => {
    const wildcard = 'tel:+1666![0-9]{4}!';
    await provision('user', wildcard);
    await lab.happens('register', 'tel:+16660001');
    expect(await ok(read('tel:+1-666-0002', { dataReference: [10, 11] }))).toMatchObject({
      wildcardedIdentity: wildcard,
      wildcardType: 'WILDCARDED_IMPU',
      userData: {
        imsUserState: 'REGISTERED',
        publicIdentifiers: {
          imsPublicIdentity: ['tel:+16660002'],
          identityType: 'WILDCARDED_IMPU',
          wildcardedImpu: wildcard,
        },
      },
    });
  });

  test('data and subscriptions are those of the wildcard', async () => {
    const host = newHost();
    const [wildcard, first, second] = ['!.*!', '1', '2'].map((it) => `sip:room-${it}@${host}`);
    await provision('service', wildcard);
    const listener = await lab.server();
    const match = { wildcardedIdentity: wildcard, wildcardType: 'WILDCARDED_PSI' };
    expect(await ok(lab.as1.write(first, 's', 0, '<a/>'))).toMatchObject(match);
    expect(await ok(listener.watch(first, 's'))).toMatchObject(match);
    await ok(lab.as1.write(second, 's', 1, '<b/>'));
    expect(await listener.heard()).toMatchObject([{ identity: first, ...match }]);
    expect((await lab.as1.read(wildcard, 's')).serviceData).toBe('<b/>');
    await ok(listener.unsubscribe({ identity: second, dataReference: 0, serviceIndication: 's' }));
    expect(await listener.subscriptions()).toEqual([]);
  });

  test('a distinct identity wins, then the longest prefix, then the longest suffix', async () => {
    const host = newHost();
    const at = (user) => `sip:${user}@${host}`;
    for (const user of ['!.*!', 'a!.*!', 'a!.*!z', 'ab![0-9]+!']) await provision('service', at(user));
    const distinct = await provision('service', at('ab1'));
    expect(await matchOf(at('ab1'))).toBeUndefined();
    for (const [user, wildcard] of [
      ['ab2', 'ab![0-9]+!'],
      ['abz', 'a!.*!z'],
      ['abc', 'a!.*!'],
      ['b', '!.*!'],
    ]) {
      expect(await matchOf(at(user))).toBe(at(wildcard));
    }
    await distinct.remove();
    expect(await matchOf(at('ab1'))).toBe(at('ab![0-9]+!'));
  });

  test('an AS may name the wildcard itself', async () => {
    const host = newHost();
    const [wide, narrow, identity] = ['!.*!', 'a!.*!', 'ab'].map((it) => `sip:${it}@${host}`);
    await provision('service', wide, narrow);
    await ok(lab.as1.write(wide, 's', 0, '<wide/>'));
    const answer = await ok(read(identity, { wildcardedIdentity: wide, dataReference: 0, serviceIndication: 's' }));
    expect(answer.userData.repositoryData[0].serviceData).toBe('<wide/>');
    expect(answer).not.toHaveProperty('wildcardedIdentity');
    await refused(read(`sip:b@${host}`, { wildcardedIdentity: narrow }), 400, 5004, { field: 'wildcardedIdentity' });
    const problem = await refused(read(identity, { wildcardedIdentity: `sip:!a.*!@${host}` }), 404, 5001);
    expect(problem.detail).toContain('sip:!a.*!@');
  });

  test('a match reads only the wildcards with its own prefix and host', async () => {
    const host = newHost();
    await provision('service', ...Array.from({ length: 40 }, (_, n) => `sip:pbx${100 + n}-!.*!@${host}`));
    await lab.dispatched();
    const query = vi.spyOn(lab.core.store, 'query');
    onTestFinished(() => query.mockRestore());
    expect(await matchOf(`sip:pbx123-7@${host}`)).toBe(`sip:pbx123-!.*!@${host}`);
    const pages = query.mock.settledResults.filter((_, call) => query.mock.calls[call][0].includes('#wildcard#'));
    expect(pages.flatMap(({ value }) => value)).toHaveLength(1);
  });

  test('an expression that backtracking would never finish is answered', async () => {
    const host = newHost();
    await provision('service', `sip:!(a+)+(a|aa)*b!@${host}`);
    await refused(read(`sip:${'a'.repeat(400)}@${host}`), 404, 5001);
    await ok(read(`sip:${'a'.repeat(400)}b@${host}`));
  });

  test.each(['(', '(a)\\1', '(?=a)', '(a{99}){99}'])(
    'the expression %s is refused when it is provisioned',
    async (expression) => {
      const uri = `sip:!${expression}!@${REALM}`;
      const entry = { id: 'bad', privateIdentities: [{ id: 'bad' }], publicIdentities: [{ uri }] };
      await refused(lab.put(entry), 400, 5004, { field: 'publicIdentities[0].uri' });
      await refused(lab.admin('PUT', '/v1/admin/faults', [{ identity: uri, result: 3004 }]), 400, 5004);
    },
  );
});
