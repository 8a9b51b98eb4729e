import { beforeAll, expect } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import { criteria, ok, onEachStore, refused, shared, withService } from './support.ts';

/** Table 7.6.1 of Release 16: the number, the name, the identity kinds, and Read, Write, Notify. */
const TABLE = [
  [0, 'RepositoryData', 'US', 'RWN'],
  [10, 'IMSPublicIdentity', 'USME', 'RN'],
  [11, 'IMSUserState', 'U', 'RN'],
  [12, 'S-CSCFName', 'US', 'RN'],
  [13, 'InitialFilterCriteria', 'US', 'RN'],
  [14, 'LocationInformation', 'UME', 'R'],
  [15, 'UserState', 'UME', 'R'],
  [16, 'ChargingInformation', 'USME', 'RN'],
  [17, 'MSISDN', 'UME', 'R'],
  [18, 'PSIActivation', 'S', 'RWN'],
  [19, 'DSAI', 'US', 'RWN'],
  [21, 'ServiceLevelTraceInfo', 'UME', 'RN'],
  [22, 'IPAddressSecureBindingInformation', 'U', 'RN'],
  [23, 'ServicePriorityLevel', 'U', 'RN'],
  [24, 'SMSRegistrationInfo', 'UME', 'RW'],
  [25, 'UEReachabilityForIP', 'UME', 'N'],
  [26, 'TADSinformation', 'UM', 'R'],
  [27, 'STN-SR', 'UM', 'RW'],
  [28, 'UE-SRVCC-Capability', 'UM', 'RN'],
  [29, 'ExtendedPriority', 'U', 'RN'],
  [30, 'CSRN', 'UM', 'R'],
  [31, 'ReferenceLocationInformation', 'U', 'R'],
  [32, 'IMSI', 'UME', 'R'],
  [33, 'IMSPrivateUserIdentity', 'U', 'RN'],
  [34, 'IMEISV', 'UME', 'R'],
  [35, 'UE-5G-SRVCC-Capability', 'UM', 'RN'],
];
const NOBODY = 'sip:nobody@ims.example.net';
const DOCUMENT = { repositoryData: [{ serviceIndication: 's', sequenceNumber: 0, serviceData: '<a/>' }] };
const PROCEDURES = [
  ['UDR', 5102, (server, parameters) => server.udr(parameters)],
  ['PUR', 5103, (server, parameters) => server.pur(parameters, DOCUMENT)],
  ['SNR', 5104, (server, parameters) => server.snr(parameters)],
  ['SNR to unsubscribe', 5104, (server, parameters) => server.unsubscribe(parameters)],
];

onEachStore(
  (lab, store) => {
    const test = testOn(store);
    let user;
    beforeAll(async () => {
      user = await lab.user((it) => ({
        ...withService(it),
        device: { stnSr: '15559000' },
        dsai: [{ dsaiTag: 't', dsaiValue: 'ACTIVE' }],
        initialFilterCriteria: [criteria(1, lab.as1.name, { dsaiTags: ['t'] })],
      }));
    });

    test.each(TABLE)(
      'reference %i, %s, takes exactly the identity kinds %s and the operations %s',
      async (number, name, kinds, operations) => {
        const keys = { serviceIndication: 's', identitySet: 0, serverName: lab.as1.name, dsaiTag: 't' };
        const data = {
          ...DOCUMENT,
          psiActivation: 'ACTIVE',
          dsai: [{ dsaiTag: 't', dsaiValue: 'ACTIVE' }],
          smsRegistrationInfo: { ipSmGwNumber: '15559001' },
          stnSr: '15559002',
        };
        for (const [kind, identity] of Object.entries({ U: user.sip, S: user.psi, M: user.msisdn, E: user.external })) {
          const expected = (operation, denial) =>
            operations.includes(operation) ? (kinds.includes(kind) ? 2001 : 5101) : denial;
          const answers = [
            await lab.as1.udr({ identity, dataReference: name, ...keys, requestedDomain: 1, currentLocation: 0 }),
            await lab.as1.pur({ identity, dataReference: number }, data),
            await lab.as1.snr({ identity, dataReference: number, ...keys, oneTime: true }),
          ];
          expect(
            answers.map(({ code }) => code),
            kind,
          ).toEqual([expected('R', 5102), expected('W', 5103), expected('N', 5104)]);
        }
      },
    );

    test.each(PROCEDURES)(
      '%s checks the permission, then the user, then the private identity, then the kind of identity',
      async (_, denial, send) => {
        const request = { identity: '15550000000', dataReference: 0, serviceIndication: 's', privateIdentity: 'x@y' };
        const others = ['IMSUserState'];
        const barred = await lab.server({ pull: others, update: others, subscribe: others });
        await refused(send(barred, request), 403, denial, { dataReference: 'RepositoryData' });
        await refused(send(lab.as1, request), 404, 5001);
        await refused(send(lab.as1, { ...request, identity: user.msisdn }), 403, 5002);
        await refused(send(lab.as1, { ...request, identity: user.msisdn, privateIdentity: user.impi }), 403, 5101);
      },
    );

    test.each(PROCEDURES)('%s from an AS that is not on the permission list is refused', async (_, denial, send) => {
      const request = { identity: user.sip, dataReference: 0, serviceIndication: 's' };
      const problem = await refused(send(lab.as('stranger.example.net'), request), 403, denial);
      expect(problem.detail).toContain('stranger.example.net is not on the AS permission list');
    });

    test('each permission stands alone, and one reference without it fails the whole request', async () => {
      const server = await lab.server({ pull: [11], subscribe: [12], update: [27] });
      const identity = user.sip;
      await ok(server.udr({ identity, dataReference: 11 }));
      await refused(server.udr({ identity, dataReference: [11, 12] }), 403, 5102, { dataReference: 'S-CSCFName' });
      await refused(server.udr({ identity, dataReference: 27 }), 403, 5102);
      await refused(server.snr({ identity, dataReference: [12, 11] }), 403, 5104, { dataReference: 'IMSUserState' });
      expect(await server.subscriptions()).toEqual([]);
    });

    test('the kind of identity is checked against every reference of a request', async () => {
      const request = lab.as1.udr({ identity: user.msisdn, dataReference: [17, 11] });
      await refused(request, 403, 5101, { dataReference: 'IMSUserState' });
    });

    test.each([
      ['udr', { dataReference: undefined }, 'dataReference'],
      ['udr', { dataReference: 11, identity: undefined }, 'identity'],
      ['udr', { dataReference: 0 }, 'serviceIndication'],
      ['udr', { dataReference: 13 }, 'serverName'],
      ['udr', { dataReference: 14, currentLocation: 0 }, 'requestedDomain'],
      ['udr', { dataReference: 14, requestedDomain: 0 }, 'currentLocation'],
      ['udr', { dataReference: 15 }, 'requestedDomain'],
      ['udr', { dataReference: 19, serverName: 'sip:as' }, 'dsaiTag'],
      ['udr', { dataReference: 19, dsaiTag: 't' }, 'serverName'],
      ['snr', { dataReference: 0 }, 'serviceIndication'],
      ['snr', { dataReference: 10 }, 'identitySet'],
      ['snr', { dataReference: 13 }, 'serverName'],
      ['snr', { dataReference: 25 }, 'oneTime'],
    ])('a missing key is 5005 and is named: %s %j', async (procedure, parameters, field) => {
      await refused(lab.as1[procedure]({ identity: user.sip, ...parameters }), 400, 5005, { field });
    });

    test('a key that does not apply is ignored', async () => {
      const keys = { serviceIndication: 's', identitySet: 3, dsaiTag: 't', requestedDomain: 0, currentLocation: 1 };
      expect(await lab.as1.data(user.sip, 11, keys)).toEqual({ imsUserState: 'NOT_REGISTERED' });
    });

    test('an operation that the table forbids is refused as such, without its keys', async () => {
      await refused(lab.as1.snr({ identity: user.sip, dataReference: 14 }), 403, 5104);
    });

    test.each([1, 20, 36, 'IMSUserStat'])('the reference %s does not exist', async (dataReference) => {
      await refused(lab.as1.udr({ identity: user.sip, dataReference }), 400, 5004, { field: 'dataReference[0]' });
    });

    test('a request may have 32 items and no more', async () => {
      const serviceIndication = Array.from({ length: 32 }, (_, n) => `service-${n}`);
      await ok(lab.as1.udr({ identity: user.sip, dataReference: 0, serviceIndication }));
      const problem = await refused(
        lab.as1.udr({ identity: user.sip, dataReference: [0, 11], serviceIndication }),
        400,
        5004,
      );
      expect(problem.detail).toContain('the limit is 32');
    });

    test('the IP binding of a shared identity is 5101, even with a private identity', async () => {
      const { sip, tel, impi } = await lab.user(shared);
      await refused(lab.as1.udr({ identity: sip, dataReference: 22 }), 403, 5101);
      await refused(lab.as1.udr({ identity: sip, dataReference: 22, privateIdentity: impi }), 403, 5101);
      await ok(lab.as1.udr({ identity: tel, dataReference: 22 }));
    });

    test('an unknown user is 5001 without data, and one on another HSS names that HSS', async () => {
      const problem = await refused(lab.as1.udr({ identity: NOBODY, dataReference: 11 }), 404, 5001);
      expect(problem.result).toEqual({ code: 5001, name: 'DIAMETER_ERROR_USER_UNKNOWN', experimental: true });
      await refused(lab.as1.udr({ identity: 'sip:far-1@ims.example.net', dataReference: 11 }), 404, 5001, {
        redirectHosts: ['aaa://hss2.example.net'],
      });
    });
  },
  { redirects: [{ identity: 'sip:far-![0-9]+!@ims.example.net', hosts: ['aaa://hss2.example.net'] }] },
);
