import { describe, expect, onTestFinished, test } from 'vitest';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { subscriber } from './support.ts';

describe("an import's new subscribers on the embedded store", () => {
  const gateway = useGateway({ store: 'embedded', lab: {} });
  const ids = Array.from({ length: 200 }, (_, n) => `user${1000 + n}`);
  const idsIn = (writes) => writes.flatMap(({ revise }) => /^subscriber#(.*)/.exec(revise?.sk)?.[1] ?? []);

  /** `before` gets the writes of each commit, and may hold it up. */
  function watchCommits(before) {
    const { store } = gateway.core;
    const { commit } = store;
    store.commit = async (writes) => {
      await before(writes);
      return commit.call(store, writes);
    };
    onTestFinished(() => void Object.assign(store, { commit }));
  }

  test("share commits, in the file's order, with their documents", async () => {
    const team = await newTeam(gateway, {});
    const commits = [];
    watchCommits((writes) => idsIn(writes).length > 0 && commits.push(idsIn(writes)));
    const repositoryData = [{ serviceIndication: 's', serviceData: '<a/>' }];
    const file = ids.map((id) => subscriber(id, { repositoryData }));
    expect(await ok(team.admin('POST', 'import', file))).toMatchObject({ created: 200, imported: 200 });
    expect(commits.flat()).toEqual(ids);
    expect(commits.length).toBeLessThan(12);
    expect((await team.get('export')).subscribers.find(({ id }) => id === ids[199])).toMatchObject(file[199]);
  });

  test('one that is refused takes no other with it', async () => {
    const team = await newTeam(gateway, { lab: { subscribers: [subscriber('holder', {}, { msisdn: '1' })] } });
    const tooLong = {
      initialFilterCriteria: Array(120).fill({
        priority: 1,
        applicationServer: { serverName: 'sip:a', serviceInfo: 'x'.repeat(4000) },
      }),
    };
    const faults = [subscriber('taker', {}, { msisdn: '1' }), subscriber('odd', {}, { additionalMsisdn: '2' })];
    const file = [...faults, ...ids.map((id) => subscriber(id)), subscriber('long', tooLong)];
    const { created, errors } = await ok(team.admin('POST', 'import', file));
    expect([created, errors.map((error) => error.subscriber).sort()]).toEqual([200, ['long', 'odd', 'taker']]);
  });

  test('one that someone else creates meanwhile is replaced as any other is', async () => {
    const team = await newTeam(gateway, {});
    let isFirst = true;
    watchCommits(async (writes) => {
      if (!isFirst || idsIn(writes).length < 2) return;
      isFirst = false;
      const other = { privateIdentities: [{ id: 'other' }], publicIdentities: [{ uri: 'sip:other@x' }] };
      await ok(team.admin('PUT', 'subscribers/a', other));
    });
    const report = await ok(team.admin('POST', 'import', [subscriber('a'), subscriber('b')]));
    expect(report).toMatchObject({ created: 1, updated: 1 });
  });
});
