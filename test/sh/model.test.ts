import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Model } from './model.ts';
import { criteria, names, ok, onEachStore } from './support.ts';

// SEEDS=100 tries more sequences than a test run has time for.
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, index) => index + 2);
const STEPS = { front: 125, embedded: 250, dynamodb: 75 };
const SERVICES = ['a', 'b'];
const SETS = {
  ALL_IDENTITIES: 'allIdentities',
  REGISTERED_IDENTITIES: 'registeredIdentities',
  IMPLICIT_IDENTITIES: 'implicitIdentities',
  ALIAS_IDENTITIES: 'aliasIdentities',
};

/** What can be subscribed to: how it is asked for, and how its value is found in User-Data. */
const TOPICS = {
  state: [{ dataReference: 'IMSUserState' }, (data) => data.imsUserState],
  scscf: [{ dataReference: 'S-CSCFName' }, (data) => data.scscfName || undefined],
  criteria: [
    { dataReference: 'InitialFilterCriteria', serverName: 'sip:as' },
    (data) => data.ifcs?.initialFilterCriteria?.length ?? 0,
  ],
  level: [{ dataReference: 'ServicePriorityLevel' }, (data) => data.servicePriorityLevel],
};
for (const serviceIndication of SERVICES) {
  TOPICS[serviceIndication] = [
    { dataReference: 'RepositoryData', serviceIndication },
    (data) => data.repositoryData?.find((it) => it.serviceData),
  ];
}
for (const [identitySet, element] of Object.entries(SETS)) {
  TOPICS[identitySet] = [
    { dataReference: 'IMSPublicIdentity', identitySet },
    (data) => (data[element] ?? data.publicIdentifiers)?.imsPublicIdentity ?? [],
  ];
}

/** What an AS knows, by "identity topic", from the answer to its SNR and from notifications alone. */
function hear(view, { identity, dataReferences, identitySet, userData }) {
  for (const [topic, [request, pick]] of Object.entries(TOPICS)) {
    const name = `${identity} ${topic}`;
    if (userData.deletedIdentities) view.delete(name);
    if (userData.deletedIdentities || !dataReferences.includes(request.dataReference)) continue;
    if (request.identitySet && !identitySet.includes(topic)) continue;
    if (request.serviceIndication && userData.repositoryData[0].serviceIndication !== topic) continue;
    expect(view.has(name), `notified of ${name} without a subscription`).toBe(true);
    expect(pick(userData), `notified of ${name} without a change`).not.toEqual(view.get(name));
    if (request.serviceIndication && !pick(userData)) view.delete(name);
    else view.set(name, pick(userData));
  }
}

onEachStore((lab, store) => {
  test.each(SEEDS)('a view built from notifications alone equals the model and a fresh UDR: seed %i', async (seed) => {
    const dice = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEPS[store] * 20 });
    const oneOf = (...choices) => choices[dice.pop() % choices.length];
    const rarely = () => dice.pop() % 7 === 0;
    const { id, impi, sip, tel, work, barred } = names();
    const sets = { [sip]: 'home', [tel]: 'home', [work]: 'work', [barred]: 'work' };
    const anyUri = () => oneOf(...Object.keys(sets));
    const model = new Model();
    const writer = await lab.server('all', { serverNames: ['sip:as'] });
    const listeners = [await lab.server(), await lab.server()].map((server) => ({ server, view: new Map() }));
    let [notified, compared] = [0, 0];

    let release = () => {};
    onTestFinished(() => release());

    /** Until the next time, dispatch may lag. */
    async function catchUp() {
      release();
      for (const { server, view } of listeners) {
        const heard = await server.heard();
        // Lanes are not ordered among themselves, and a deletion is the last that happens to an identity.
        const last = ({ userData }) => Number(Boolean(userData.deletedIdentities));
        for (const notification of heard.sort((left, right) => last(left) - last(right))) hear(view, notification);
        notified += heard.length;
      }
      if (!rarely()) release = lab.holdDispatch();
    }

    async function compare() {
      await catchUp();
      for (const { server, view } of listeners) {
        for (const [name, value] of view) {
          const [identity, topic] = name.split(' ');
          const [request, pick] = TOPICS[topic];
          const { userData = {} } = await ok(server.udr({ identity, ...request }));
          const expected = model.read(identity, topic);
          expect({ name, heard: value, read: pick(userData) }).toEqual({ name, heard: expected, read: expected });
          compared++;
        }
        expect(await server.subscriptions({ limit: 1000 })).toHaveLength(view.size);
      }
    }

    async function provision(groups = ['x', 'x', 'x', 'y', undefined]) {
      const present = Object.keys(sets).filter((uri) => uri === sip || !rarely());
      const publicIdentities = present.map((uri) => ({
        uri,
        implicitSet: sets[uri],
        aliasGroup: oneOf(...groups),
        barred: oneOf(false, false, true),
      }));
      const servicePriorityLevel = oneOf('PRIORITY-1', 'PRIORITY-2', undefined);
      const profile = {
        dsai: [{ dsaiTag: 't', dsaiValue: 'ACTIVE' }],
        initialFilterCriteria: [criteria(1, 'sip:as', { dsaiTags: ['t'] })],
      };
      const answer = await lab.put({
        id,
        privateIdentities: [{ id: impi }],
        publicIdentities,
        servicePriorityLevel,
        ...profile,
      });
      await catchUp();
      return [answer.status < 300 ? 2001 : answer.code, model.provision(publicIdentities, servicePriorityLevel)];
    }

    async function event() {
      const [type, uri] = [oneOf('register', 'register', 'deregister', 'unregistered-services'), anyUri()];
      const scscfName = type === 'deregister' ? undefined : oneOf('sip:scscf1', 'sip:scscf2');
      const answer = await lab.event(type, uri, { scscfName });
      return [answer.status < 300 ? 2001 : answer.code, model.event(type, uri, scscfName)];
    }

    async function write() {
      const [uri, serviceIndication] = [anyUri(), oneOf(...SERVICES)];
      const stored = model.identities.get(uri)?.documents[serviceIndication];
      const sequenceNumber = (stored?.sequenceNumber ?? -1) + (rarely() ? 2 : 1);
      const serviceData = rarely() ? undefined : `<n${dice.length}/>`;
      const { code } = await writer.write(uri, serviceIndication, sequenceNumber, serviceData);
      return [code, model.write(uri, { serviceIndication, sequenceNumber, serviceData })];
    }

    async function mask() {
      const [identity, dsaiValue] = [anyUri(), oneOf('ACTIVE', 'INACTIVE')];
      const { code } = await writer.pur({ identity, dataReference: 'DSAI' }, { dsai: [{ dsaiTag: 't', dsaiValue }] });
      return [code, model.mask(identity, dsaiValue === 'INACTIVE')];
    }

    async function subscribe(topics) {
      const [{ server, view }, identity, topic] = [oneOf(...listeners), anyUri(), oneOf(...topics)];
      const [[request, pick], name] = [TOPICS[topic], `${identity} ${topic}`];
      const ending = rarely();
      // An AS that subscribes anew cannot tell what was meant for its earlier subscription.
      if (view.has(name) && (ending || request.serviceIndication)) await catchUp();
      const { code, body } = await server[ending ? 'unsubscribe' : 'snr']({ identity, ...request, sendData: true });
      if (code === 2001 && ending) view.delete(name);
      else if (code === 2001 && !view.has(name)) view.set(name, pick(body.userData ?? {}));
      if (!model.identities.has(identity)) return [code, 5001];
      return [code, request.serviceIndication && !model.read(identity, topic) ? 5106 : 2001];
    }
    const watchProfile = () =>
      subscribe([...Object.keys(SETS), 'state', 'state', 'scscf', 'scscf', 'criteria', 'level']);
    const watchDocument = () => subscribe(SERVICES);

    // They start as aliases, so that regrouping has shared documents to move.
    await provision(['x']);
    for (let step = 1; step <= STEPS[store]; step++) {
      const action = oneOf(provision, event, event, write, write, mask, watchProfile, watchProfile, watchDocument);
      const [code, expected] = await action();
      expect(code, `step ${step}, ${action.name}`).toBe(expected);
      if (step % 25 === 0) await compare();
    }
    expect(Math.min(notified, compared)).toBeGreaterThan(5);
  });
});
