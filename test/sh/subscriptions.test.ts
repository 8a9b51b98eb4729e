import { expect, onTestFinished, vi } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import { AS_XML, dataOf, ok, onEachStore, refused, shared } from './support.ts';

const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
const seeded = (...services) => ({
  repositoryData: services.map((serviceIndication) => ({ serviceIndication, serviceData: '<a/>' })),
});
const REGISTERED = { imsUserState: 'REGISTERED' };

/** Puts the clock forward for the rest of the test. The stores' own timers, and so their TTL, do not notice. */
function skip(seconds) {
  const now = Date.now;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + seconds * 1000);
  onTestFinished(() => spy.mockRestore());
}

onEachStore(
  (lab, store) => {
    const test = testOn(store);
    const fresh = async (changes) => [await lab.user(changes), await lab.server()];

    test('several references and service indications are separate subscriptions', async () => {
      const [{ sip }, server] = await fresh(seeded('a', 'b'));
      await server.subscribe(sip, [0, 11, 12], { serviceIndication: ['a', 'b'] });
      await server.subscribe(sip, 11);
      expect(await server.subscriptions()).toHaveLength(4);
      await ok(server.unsubscribe({ identity: sip, dataReference: [0, 12], serviceIndication: 'a' }));
      for (const service of ['a', 'b']) await ok(lab.as1.write(sip, service, 1, '<b/>'));
      expect(dataOf(await server.heard())).toMatchObject([{ repositoryData: [{ serviceIndication: 'b' }] }]);
      await lab.happens('register', sip);
      expect(dataOf(await server.heard())).toEqual([REGISTERED]);
    });

    test('absent data is 5106 and an unknown DSAI 5108, and the subscriptions stay as they were', async () => {
      const [{ sip }, server] = await fresh(seeded('a'));
      await server.subscribe(sip, 11, { expiryTime: inSeconds(600) });
      const before = await server.subscriptions();
      const dsai = { dsaiTag: 'none', serverName: server.name };
      for (const send of [server.snr, server.unsubscribe]) {
        await refused(send({ identity: sip, dataReference: [11, 12, 0], serviceIndication: ['a', 'b'] }), 404, 5106);
        await refused(send({ identity: sip, dataReference: [11, 12, 19], ...dsai }), 404, 5108, {
          dataReference: 'DSAI',
        });
        // Step 3a comes before step 5.
        await refused(send({ identity: sip, dataReference: [0, 19], serviceIndication: 'b', ...dsai }), 404, 5108);
      }
      expect(await server.subscriptions()).toEqual(before);
    });

    test('unsubscribing succeeds where there was no subscription, and ends no other', async () => {
      const [{ sip, tel }, server] = await fresh();
      await server.subscribe(sip, 11);
      await ok(lab.as1.unsubscribe({ identity: sip, dataReference: 11 }));
      await ok(server.unsubscribe({ identity: tel, dataReference: 11 }));
      expect(await server.subscriptions()).toMatchObject([{ identity: sip, dataReference: 'IMSUserState' }]);
    });

    test('Send-Data-Indication gives the data, with empty elements for what is missing', async () => {
      const [{ sip }, server] = await fresh(seeded('a'));
      expect(await server.subscribe(sip, 11)).not.toHaveProperty('userData');
      const keys = { serviceIndication: 'a', serverName: server.name, sendData: true };
      expect((await server.subscribe(sip, [0, 11], keys)).userData).toEqual({
        repositoryData: [{ serviceIndication: 'a', sequenceNumber: 0, serviceData: '<a/>' }],
        imsUserState: 'NOT_REGISTERED',
      });
      expect((await server.subscribe(sip, [12, 13], keys)).userData).toEqual({ scscfName: '', ifcs: {} });
    });

    test('the expiry time is granted as asked, up to the longest that the lab allows', async () => {
      const [{ sip }, server] = await fresh();
      expect(await server.subscribe(sip, 11)).not.toHaveProperty('expiryTime');
      const expiryTime = inSeconds(600);
      expect(await server.subscribe(sip, 11, { expiryTime })).toMatchObject({ expiryTime });
      const { headers } = await server.snr({ identity: sip, dataReference: 11, expiryTime }, AS_XML);
      expect(headers.get('sh-expiry-time')).toBe(expiryTime);
      const earliest = inSeconds(86_400);
      const { expiryTime: granted } = await server.subscribe(sip, 11, { expiryTime: '2140-01-01T01:00:00+01:00' });
      expect([earliest <= granted, granted <= inSeconds(86_400)]).toEqual([true, true]);
      for (const expiryTime of [inSeconds(-1), '3600']) {
        await refused(server.snr({ identity: sip, dataReference: 11, expiryTime }), 400, 5004, { field: 'expiryTime' });
      }
    });

    test('nothing is sent after the expiry time, unless the subscription was renewed', async () => {
      const [{ sip }, expiring] = await fresh();
      const [renewed, unlimited] = [await lab.server(), await lab.server()];
      for (const server of [expiring, renewed, unlimited])
        await server.subscribe(sip, 11, { expiryTime: inSeconds(300) });
      await lab.happens('register', sip);
      await lab.dispatched();
      await renewed.subscribe(sip, 11, { expiryTime: inSeconds(3600) });
      await unlimited.subscribe(sip, 11);
      skip(301);
      await lab.happens('deregister', sip);
      // Not even what was waiting for it.
      expect([await expiring.heard(), await expiring.subscriptions()]).toEqual([[], []]);
      for (const server of [renewed, unlimited]) {
        expect(dataOf(await server.heard())).toEqual([REGISTERED, { imsUserState: 'NOT_REGISTERED' }]);
      }
    });

    test('a renewal loses no change that is still on its way', async () => {
      const [{ sip }, server] = await fresh();
      await server.subscribe(sip, 11);
      const catchUp = lab.holdDispatch();
      await lab.happens('register', sip);
      await server.subscribe(sip, 11, { expiryTime: inSeconds(600) });
      catchUp();
      expect(dataOf(await server.heard())).toEqual([REGISTERED]);
    });

    test('reachability is notified once per subscription, and names the node', async () => {
      const [{ msisdn }, server] = await fresh();
      for (const [type, event, member] of [
        ['reachable', {}, 'ueIpReachabilityMme'],
        ['reachable', {}, 'ueIpReachabilityMme'],
        ['attach', { node: 'SGSN' }, 'ueIpReachabilitySgsn'],
        ['reachable', { node: 'AMF' }, 'ueIpReachabilityAmf3gpp'],
        ['reachable', { node: 'AMF', access: 'NON-3GPP-ACCESS' }, 'ueIpReachabilityAmfNon3gpp'],
      ]) {
        expect(await server.subscribe(msisdn, 25, { oneTime: true, sendData: true })).not.toHaveProperty('userData');
        await lab.happens(type, msisdn, event);
        await lab.happens(type, msisdn, event);
        const heard = await server.heard();
        expect(heard).toMatchObject([{ identity: msisdn }]);
        expect(heard[0].userData).toEqual({ ueReachabilityForIp: { [member]: 'REACHABLE' } });
      }
      expect(await server.subscriptions()).toEqual([]);
    });

    test('a one-time subscription made again outlasts a notification that is still on its way', async () => {
      const [{ sip }, server] = await fresh();
      const catchUp = lab.holdDispatch();
      for (const _ of [1, 2]) {
        await server.subscribe(sip, 25, { oneTime: true });
        await lab.happens('reachable', sip);
      }
      await lab.happens('reachable', sip);
      catchUp();
      expect(await server.heard()).toHaveLength(2);
    });

    test('One-Time-Notification applies to reachability only', async () => {
      const [{ sip }, server] = await fresh();
      await server.subscribe(sip, 11, { oneTime: true });
      for (const type of ['register', 'deregister']) await lab.happens(type, sip);
      expect(await server.heard()).toHaveLength(2);
    });

    test('a subscription with a private identity hears of that one only, and names it as given', async () => {
      const [{ sip, imsi, impi, otherImpi }, server] = await fresh(shared);
      await server.subscribe(sip, 28, { privateIdentity: imsi });
      await lab.happens('device', sip, { privateIdentity: otherImpi, ueSrvccCapability: 0 });
      await lab.happens('device', sip, { privateIdentity: impi, ueSrvccCapability: 1 });
      expect(await server.heard()).toMatchObject([
        { privateIdentity: imsi, userData: { ueSrvccCapability: 'UE-SRVCC-CAPABILITY-SUPPORTED' } },
      ]);
    });

    test('a subscription ends when its permission is withdrawn, and stays ended when that returns', async () => {
      const [{ sip }, server] = await fresh();
      await server.subscribe(sip, [11, 12]);
      await server.permit({ subscribe: [11] });
      await server.permit('all');
      expect(await server.subscriptions()).toMatchObject([{ dataReference: 'IMSUserState' }]);
      await lab.happens('register', sip);
      expect(dataOf(await server.heard())).toEqual([REGISTERED]);

      await server.subscribe(sip, 12);
      await lab.happens('register', sip, { scscfName: 'sip:second' });
      expect(dataOf(await server.heard())).toEqual([{ scscfName: 'sip:second' }]);
      // What is waiting goes with the permission.
      await lab.happens('register', sip, { scscfName: 'sip:third' });
      await lab.dispatched();
      await server.permit({});
      expect(await server.heard()).toEqual([]);
    });
  },
  { subscriptionSeconds: 86_400 },
);
