import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ok, recordWrites } from '../lab/support.ts';
import { SCHEMES } from '../support/diameter-cscf.ts';
import { AS1, STORES } from '../support/lab.ts';
import { overtake } from '../support/races.ts';
import { OP, PASSWORD, REALM, SAR, SCSCF1, SCSCF2, SIM, textsOf, useCore, usim } from './support.ts';

const [NAME1, NAME2] = [`sip:${SCSCF1}`, `sip:${SCSCF2}`];
const NOBODY = `nobody@${REALM}`;
const ofType = (type) => ({ 'User-Authorization-Type': type });
const criteria = (priority, more) => ({ priority, applicationServer: { serverName: `sip:${AS1}` }, ...more });
/** The result and the top-level Server-Name. */
const located = (answer) => [answer.result, answer.get('Server-Name')];
const offered = (answer) => answer.allIn('Server-Capabilities', 'Server-Name');

/** Two private identities share `sip` and `tel`, and only the first has `work`. */
const shared = ({ impi, sip, tel, work }) => ({
  privateIdentities: [{ id: impi }, { id: `other-${impi}` }],
  publicIdentities: [{ uri: sip }, { uri: tel }, { uri: work, implicitSet: 'work', privateIdentities: [impi] }],
});
/** `sip` is a PSI, and so is a wildcard of `work`. */
const services =
  (more) =>
  ({ sip, id }) => ({
    publicIdentities: [
      { uri: sip, type: 'service', ...more },
      { uri: `sip:${id}.!.*!@${REALM}`, type: 'service' },
    ],
  });

describe.each(STORES)('a registration on %s', (store) => {
  const core = useCore({ store });

  test('UAR, MAR, UAR and SAR register the implicit set, which Sh shows and notifies', async () => {
    const { one, lab, overSh } = core;
    const { impi, sip, tel, work } = await core.user();
    await ok(lab.as(AS1).snr({ identity: tel, dataReference: 'IMSUserState' }));
    const first = await one.uar(impi, sip);
    expect([...located(first), offered(first)]).toEqual(['E2001', undefined, [NAME1, NAME2]]);
    expect((await one.mar(impi, sip)).result).toBe(2001);
    expect(await overSh(tel)).toBe(`AUTHENTICATION_PENDING at ${NAME1}`);
    expect(located(await one.uar(impi, work))).toEqual(['E2002', NAME1]);
    const saa = await one.sar(impi, sip);
    expect([saa.result, saa.get('User-Name'), textsOf(saa.xml, 'Identity')]).toEqual([2001, impi, [sip, tel]]);
    expect([await overSh(tel), await overSh(work)]).toEqual([`REGISTERED at ${NAME1}`, `NOT_REGISTERED at ${NAME1}`]);
    expect(located(await one.lir(tel))).toEqual([2001, NAME1]);
    expect((await one.sar(impi, tel, SAR.deregister)).result).toBe(2001);
    expect(await overSh(sip)).toBe('NOT_REGISTERED');
    const told = await lab.as(AS1).take(2);
    expect(told.map(({ userData }) => userData.imsUserState)).toEqual(['REGISTERED', 'NOT_REGISTERED']);
  });

  test('of two S-CSCFs that race for a user, one is stored and the other told so', async () => {
    const { one, two, lab } = core;
    const { impi, sip } = await core.user();
    const slow = () => one.sar(undefined, sip, SAR.unregistered);
    const [first, second] = await overtake(lab, /unregisteredServices/, slow, () => two.sar(impi, sip));
    expect([located(first), second.result]).toEqual([['E5005', NAME2], 2001]);
  });
});

describe('the steps', () => {
  const core = useCore();

  test('a registration writes its subscriber twice and its SQN once, and one that is repeated writes only the SQN', async () => {
    const { one, lab } = core;
    const { impi, sip } = await core.user();
    await one.mar(impi, sip);
    await one.sar(impi, sip, SAR.register).then(() => one.sar(impi, sip, SAR.deregister));
    await lab.dispatched();
    const release = lab.holdDispatch();
    const written = recordWrites(lab);
    const register = async () => {
      for (const command of ['uar', 'mar', 'uar', 'sar']) await one[command](impi, sip);
      return written.splice(0).map(({ sk }) => sk.split('#')[0]);
    };
    expect([await register(), await register()]).toEqual([['subscriber', 'sqn', 'subscriber'], ['sqn']]);
    release();
  });

  test('UAR and MAR need a distinct user identity and a private identity that belongs to it', async () => {
    const { impi, sip, work } = await core.user(shared);
    const service = await core.user(services());
    const range = await core.user(({ id }) => ({ publicIdentities: [{ uri: `sip:${id}.!.*!@${REALM}` }] }));
    for (const command of ['uar', 'mar']) {
      const pairs = [
        [impi, `sip:${NOBODY}`],
        [NOBODY, sip],
        [service.impi, service.sip],
        [range.impi, range.work],
        [service.impi, sip],
        [`other-${impi}`, work],
      ];
      const answers = await Promise.all(pairs.map((pair) => core.one[command](...pair)));
      expect(answers.map(({ result }) => result)).toEqual(['E5001', 'E5001', 'E5001', 'E5001', 'E5002', 'E5002']);
    }
  });

  test('a barred identity registers only with an unbarred one, or for an emergency', async () => {
    const { impi, sip, tel, work } = await core.user(({ sip, tel, work }) => ({
      publicIdentities: [{ uri: sip, barred: true }, { uri: tel }, { uri: work, implicitSet: 'work', barred: true }],
    }));
    const { one } = core;
    expect([(await one.uar(impi, sip)).result, (await one.uar(impi, work)).result]).toEqual(['E2001', 5003]);
    expect((await one.uar(impi, work, { 'UAR-Flags': 1 })).result).toBe('E2001');
    const { xml } = await one.sar(impi, sip);
    expect(textsOf(xml, 'Identity')).toEqual([tel, sip]);
    expect(xml).toContain(`<BarringIndication>1</BarringIndication><Identity>${sip}`);
  });

  test('roaming and the right to register are checked, except to deregister or for an emergency', async () => {
    const { impi, sip, change } = await core.user({ visitedNetworks: ['Partner.example.org'] });
    const from = async (network, more) =>
      (await core.one.uar(impi, sip, { 'Visited-Network-Identifier': network, ...more })).result;
    expect([await from(REALM), await from('"partner.example.org"'), await from('x')]).toEqual([
      'E2001',
      'E2001',
      'E5004',
    ]);
    expect([await from('x', ofType(2)), await from('x', ofType(1))]).toEqual(['E5004', 'E5003']);
    await change({ mayRegister: false });
    expect([await from(REALM), await from('x', { 'UAR-Flags': 1 })]).toEqual([5003, 'E2001']);
  });

  test('a UAR to deregister names the S-CSCF of that identity, and one for capabilities names none', async () => {
    const { one } = core;
    const { impi, sip, work } = await core.user();
    await one.mar(impi, sip);
    expect(located(await one.uar(impi, sip, ofType(1)))).toEqual([2001, NAME1]);
    expect((await one.uar(impi, work, ofType(1))).result).toBe('E5003');
    const uaa = await one.uar(impi, sip, ofType(2));
    expect([...located(uaa), offered(uaa)]).toEqual([2001, undefined, [NAME1, NAME2]]);
  });

  test('each scheme has its item, and one without credentials is 5006 and changes nothing', async () => {
    const { one } = core;
    const { impi, sip, change } = await core.user();
    const item = async (scheme) => (await one.mar(impi, sip, scheme)).get('SIP-Auth-Data-Item');
    const ha1 = createHash('md5').update(`${impi}:${REALM}:${PASSWORD}`).digest('hex');
    const digest = { 'Digest-Realm': REALM, 'Digest-Algorithm': 'MD5', 'Digest-QoP': 'auth', 'Digest-HA1': ha1 };
    for (const scheme of [SCHEMES.digest, 'Unknown']) {
      expect(await item(scheme)).toMatchObject({
        'SIP-Authentication-Scheme': SCHEMES.digest,
        'SIP-Digest-Authenticate': digest,
      });
    }
    const [md5, next] = [await item(SCHEMES.md5), await item(SCHEMES.md5)];
    expect(Buffer.from(md5['SIP-Authorization'], 'hex').toString()).toBe(PASSWORD);
    expect(md5['SIP-Authenticate']).not.toBe(next['SIP-Authenticate']);

    await one.sar(impi, sip, SAR.failure);
    const lacks = async (credentials, ...schemes) => {
      await change({ privateIdentities: [{ id: impi, credentials }] });
      for (const scheme of schemes) expect((await one.mar(impi, sip, scheme)).result, scheme).toBe('E5006');
    };
    await lacks({ password: null }, SCHEMES.digest, SCHEMES.md5, 'Unknown', 'NASS-Bundled');
    await lacks({ password: PASSWORD, k: null }, SCHEMES.aka);
    expect(await core.overSh(sip)).toBe('NOT_REGISTERED');
  });

  test("a digest is for the domain that the phone registers in, and for a tel URI the lab's realm", async () => {
    const { impi, tel } = await core.user(({ id, tel }) => ({ publicIdentities: [`sip:${id}@ims.test`, tel] }));
    const realms = { [`sip:${impi.replace(REALM, 'ims.test')}`]: 'ims.test', [tel]: REALM };
    for (const [identity, realm] of Object.entries(realms)) {
      const item = (await core.one.mar(impi, identity, SCHEMES.digest)).get('SIP-Auth-Data-Item');
      const ha1 = createHash('md5').update(`${impi}:${realm}:${PASSWORD}`).digest('hex');
      expect(item['SIP-Digest-Authenticate']).toMatchObject({ 'Digest-Realm': realm, 'Digest-HA1': ha1 });
    }
  });

  test('a posted registration that names no S-CSCF is at one of the lab, which the phone can then reach', async () => {
    const { impi, sip } = await core.user();
    await ok(core.lab.event('register', sip));
    expect(located(await core.one.uar(impi, sip))).toEqual(['E2002', NAME1]);
    expect((await core.one.sar(impi, sip)).result).toBe(2001);
  });

  test('an MAA has as many numbered vectors as were asked for, under OP as under OPc', async () => {
    const credentials = { k: SIM.k.toUpperCase(), op: OP, amf: 'b9b9', sqn: 7 };
    const { impi, sip } = await core.user(({ impi }) => ({ privateIdentities: [{ id: impi, credentials }] }));
    const asking = (count) => core.one.mar(impi, sip, SCHEMES.aka, { 'SIP-Number-Auth-Items': count });
    const items = (await asking(3)).all('SIP-Auth-Data-Item');
    expect(items.map(usim().accept)).toEqual([39, 71, 103]);
    expect(items.map((it) => `${it['SIP-Item-Number']} ${it['SIP-Authenticate'].slice(44, 48)}`)).toEqual([
      '1 b9b9',
      '2 b9b9',
      '3 b9b9',
    ]);
    expect((await asking(2 ** 32 - 1)).get('SIP-Number-Auth-Items')).toBe(32);
    expect((await asking(0)).result).toBe(5004);
  });

  test('a MAR leaves a registered user so, and another S-CSCF takes the user over', async () => {
    const { one, two, lab } = core;
    const { id, impi, sip } = await core.user();
    const state = async () => (await ok(lab.admin('GET', `/v1/admin/subscribers/${id}`))).state;
    await one.sar(impi, sip);
    const registered = await state();
    await one.mar(impi, sip);
    expect(await state()).toEqual(registered);
    await two.mar(impi, sip);
    expect(await state()).toMatchObject({ scscfName: NAME2, scscfHost: SCSCF2 });
    expect((await state()).registrations[0].authenticating).toEqual([impi]);
  });

  test('a SAR is checked for its identities, their number, its type and its S-CSCF', async () => {
    const { one, two } = core;
    const { impi, sip, tel, work } = await core.user(shared);
    const [service, inactive] = [await core.user(services()), await core.user(services({ psiActivation: 'INACTIVE' }))];
    const cases = [
      ['E5001', impi, `sip:${NOBODY}`],
      ['E5001', NOBODY, sip],
      ['E5001', NOBODY, undefined, SAR.administrative],
      ['E5002', `other-${impi}`, work],
      ['E5002', undefined, [sip, service.sip], SAR.administrative],
      [5009, impi, [sip, tel]],
      [5005, impi, undefined],
      [5005, undefined, sip],
      [5005, undefined, undefined, SAR.administrative],
      ...[1, 2, 5, 7, 9, 10].map((type) => ['E5007', service.impi, service.work, type]),
      ['E5001', undefined, inactive.sip, SAR.unregistered],
    ];
    for (const [result, ...request] of cases) expect((await one.sar(...request)).result, `${request}`).toBe(result);

    await one.sar(impi, sip);
    for (const type of [1, 3, 5, 9]) expect(located(await two.sar(impi, work, type))).toEqual(['E5005', NAME1]);
    expect((await two.sar(impi, sip, SAR.none)).result).toBe(5012);
    expect((await one.sar(impi, sip, SAR.again, { 'Server-Name': NAME1.toUpperCase() })).result).toBe(2001);
  });

  test('an identity stays registered until the last of its private identities leaves', async () => {
    const { one, overSh } = core;
    const { impi, sip, work } = await core.user(shared);
    const other = `other-${impi}`;
    expect((await one.sar(other, sip)).allIn('Associated-Identities', 'User-Name')).toEqual([impi, other]);
    for (const identity of [sip, work]) await one.sar(impi, identity);
    expect((await one.sar(undefined, sip, SAR.timeout)).result).toBe(5005);
    expect((await one.sar(impi, undefined, SAR.administrative)).result).toBe(2001);
    expect([await overSh(sip), await overSh(work)]).toEqual([`REGISTERED at ${NAME1}`, `NOT_REGISTERED at ${NAME1}`]);
    expect((await one.sar(undefined, [sip, work], SAR.tooMuchData)).result).toBe(2001);
    expect(await overSh(sip)).toBe('NOT_REGISTERED');
  });

  test('each type of assignment leaves the state that its row says', async () => {
    const { impi, sip, tel } = await core.user();
    const [registered, unregistered] = [`REGISTERED at ${NAME1}`, `REGISTERED_UNREG_SERVICES at ${NAME1}`];
    const steps = [
      [SAR.timeoutKeep, 'NOT_REGISTERED', 'E2004'],
      [SAR.register, registered],
      [SAR.failure, registered],
      [SAR.none, registered],
      [SAR.deregisterKeep, unregistered],
      [SAR.unanswered, unregistered],
      [SAR.again, registered],
      [SAR.unregistered, unregistered],
      [SAR.timeout, 'NOT_REGISTERED'],
    ];
    for (const [type, state, result = 2001] of steps) {
      const saa = await core.one.sar(impi, sip, type);
      expect([saa.result, await core.overSh(tel), saa.xml !== undefined], `${type}`).toEqual([
        result,
        state,
        type <= 3,
      ]);
    }
  });

  test('the profile has own and shared criteria less the masked, and is left out if the S-CSCF has it', async () => {
    const { one, lab } = core;
    await ok(lab.admin('PUT', '/v1/admin/service-profiles/gold', { initialFilterCriteria: [criteria(2)] }));
    const { impi, sip } = await core.user(({ sip, tel, work }) => ({
      publicIdentities: [{ uri: sip, aliasGroup: 'a' }, { uri: work }, { uri: tel, aliasGroup: 'a' }],
      initialFilterCriteria: [criteria(3), criteria(1, { dsaiTags: ['off'] })],
      dsai: [{ dsaiTag: 'off', dsaiValue: 'INACTIVE' }],
      serviceProfiles: ['gold'],
      chargingInformation: { primaryChargingCollectionFunctionName: 'aaa://cdf.example.net' },
    }));
    const saa = await one.sar(impi, sip);
    const profiles = textsOf(saa.xml, 'ServiceProfile');
    expect(profiles.map((it) => textsOf(it, 'Identity').length)).toEqual([2, 1]);
    expect(textsOf(profiles[0], 'Priority')).toEqual(['2', '3']);
    expect(Object.values(saa.get('Charging-Information'))).toEqual(['aaa://cdf.example.net']);
    const again = await one.sar(impi, sip, SAR.again, { 'User-Data-Already-Available': 1 });
    expect([again.result, again.xml, again.get('Charging-Information')]).toEqual([2001, undefined, undefined]);
  });

  test('an identity in a registered wildcard is not made unregistered unless the S-CSCF names the wildcard', async () => {
    const { one } = core;
    const user = await core.user(({ id, sip }) => ({
      publicIdentities: [{ uri: sip }, { uri: `sip:${id}.!.*!@${REALM}` }],
    }));
    const wildcard = user.entry.publicIdentities[1].uri;
    await one.sar(user.impi, user.sip);
    const lia = await one.lir(user.work);
    expect([...located(lia), lia.get('Wildcarded-Public-Identity')]).toEqual([2001, NAME1, wildcard]);
    const refused = await one.sar(undefined, user.work, SAR.unregistered);
    expect([refused.result, refused.get('Wildcarded-Public-Identity')]).toEqual(['E5007', wildcard]);
    expect(await core.overSh(user.sip)).toBe(`REGISTERED at ${NAME1}`);
    const named = (identity) =>
      one.sar(undefined, identity, SAR.unregistered, { 'Wildcarded-Public-Identity': wildcard });
    expect([(await named(`sip:${NOBODY}`)).result, (await named(user.work)).result]).toEqual([5004, 2001]);
  });

  test('a user who is not registered is located only for unregistered services, or an originating request', async () => {
    const { one } = core;
    const { impi, sip, work, change } = await core.user({
      initialFilterCriteria: [criteria(1, { profilePartIndicator: 'REGISTERED' })],
    });
    expect([(await one.lir(`sip:${NOBODY}`)).result, (await one.lir(sip)).result]).toEqual(['E5001', 'E5003']);
    const lia = await one.lir(sip, { 'Originating-Request': 0 });
    expect([...located(lia), offered(lia)]).toEqual(['E2003', undefined, [NAME1, NAME2]]);
    await one.sar(impi, work);
    expect((await one.lir(sip)).result).toBe('E5003');
    await change({ initialFilterCriteria: [criteria(1)] });
    expect(located(await one.lir(sip))).toEqual([2001, NAME1]);
  });

  test('a service identity is located at its AS or its S-CSCF, and not while it is inactive', async () => {
    const { one } = core;
    const hosted = await core.user(services({ applicationServerName: `sip:${AS1}` }));
    const preconfigured = await core.user(services({ scscfName: NAME2 }));
    const inactive = await core.user(services({ psiActivation: 'INACTIVE' }));
    expect(located(await one.lir(hosted.sip))).toEqual([2001, `sip:${AS1}`]);
    expect((await one.lir(hosted.sip, { 'Originating-Request': 0 })).result).toBe('E2003');
    expect(located(await one.lir(preconfigured.sip))).toEqual([2001, NAME2]);
    expect((await one.lir(inactive.sip)).result).toBe('E5001');
    const saa = await one.sar(undefined, hosted.work, SAR.unregistered);
    expect([saa.get('User-Name'), textsOf(saa.xml, 'IdentityType')]).toEqual([hosted.impi, ['2']]);
    expect(located(await one.lir(hosted.work))).toEqual([2001, NAME1]);
  });
});
