import { beforeAll, describe, expect, test, vi } from 'vitest';
import { subscriberKey } from '../../lib/store/keys.ts';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { otherProcess } from '../support/hold.ts';
import { query } from '../support/http.ts';
import { STORES, subscriber } from '../support/lab.ts';

const SUBSCRIBERS = [
  {
    id: 'Front-Desk',
    privateIdentities: [
      { id: 'impi-7@core.test', imsi: '001019876543210', msisdn: '15550100001', additionalMsisdn: '4930123456' },
      { id: 'meter@core.test', externalIdentifiers: ['Meter9@iot.test'] },
    ],
    publicIdentities: ['sip:reception@ims.test'],
  },
  {
    id: 'jose',
    privateIdentities: [{ id: 'j@core.test' }],
    publicIdentities: ['sip:josé@ims.test', 'tel:+442079460000'],
  },
  // UTF-16 orders these two ids the other way round.
  ...['\uff5e', '\u{1f600}'].map((id, n) => ({ ...subscriber(`odd${n}`), id })),
];
const idsOf = ({ subscribers }) => subscribers.map(({ id }) => id);

describe.each(STORES)('search on %s', (store) => {
  const gateway = useGateway({ store, lab: { subscribers: SUBSCRIBERS } });
  const get = (parameters) => gateway.admin('GET', `/v1/admin/subscribers${query(parameters)}`);

  // What matches does not depend on the store, and a search is 32 of moto's slow calls.
  test.runIf(store === 'embedded').each([
    ['t-dE', ['Front-Desk']],
    ['IMPI-7@', ['Front-Desk']],
    ['CEPTION', ['Front-Desk']],
    ['meter9', ['Front-Desk']],
    ['00101 98765', ['Front-Desk']],
    ['+1 (555) 010-0001', ['Front-Desk']],
    ['tel:+1-555', ['Front-Desk']],
    ['0049 30/12', ['Front-Desk']],
    ['\u202a+44\u00a020 7946\u20110000\u202c', ['jose']],
    ['JOSÉ@', ['jose']],
    [' core.test ', ['Front-Desk', 'jose']],
    ['+555', []],
    ['.*', []],
    ['publicIdentities', []],
  ])('%j finds %j', async (search, ids) => {
    const page = await ok(get({ search }));
    expect([idsOf(page), page.count, page.countIsExact, page.nextCursor]).toEqual([ids, ids.length, true, undefined]);
  });

  test('pages come by id with the whole count, though subscribers come and go between them', async () => {
    const first = await ok(get({ search: '', limit: 2 }));
    expect([idsOf(first), first.count]).toEqual([['Front-Desk', 'jose'], 4]);
    await ok(gateway.admin('DELETE', '/v1/admin/subscribers/jose'));
    await ok(gateway.put(subscriber('aaron')));
    const second = await ok(get({ search: '', limit: 2, cursor: first.nextCursor }));
    expect([idsOf(second), second.count, second.nextCursor]).toEqual([['\uff5e', '\u{1f600}'], 4, undefined]);
    expect(idsOf(await ok(get({ search: 'jose' })))).toEqual([]);
  });

  test('a cursor of the plain list or of another search, or identity beside it, is refused', async () => {
    const { nextCursor: cursor } = await ok(get({ limit: 1 }));
    expect((await get({ search: 'a', cursor })).body).toMatchObject({ status: 400, field: 'cursor' });
    const { nextCursor: other } = await ok(get({ search: '', limit: 1 }));
    expect((await get({ search: 'a', cursor: other })).body).toMatchObject({ status: 400, field: 'cursor' });
    expect((await get({ search: 'a', identity: 'sip:a@b' })).body).toMatchObject({ status: 400, field: 'search' });
  });
});

describe('a lab that is larger than one call reads', () => {
  const gateway = useGateway({ store: 'embedded', lab: {} });
  const ids = Array.from({ length: 12_000 }, (_, n) => `user${`${n}`.padStart(5, '0')}`);
  let team;
  beforeAll(async () => {
    team = await newTeam(gateway, {});
    const { store } = gateway.core;
    const { keyspace } = await gateway.core.labs.get((await store.get({ pk: '_#lab', sk: team.id })).data);
    // Bare items, since provisioning so many would take seconds.
    const writes = ids.map((id) => {
      const profile = { id, privateIdentities: [], publicIdentities: [] };
      return { put: { ...subscriberKey(keyspace, id), tag: 't', data: { profile, state: {}, tenures: {} } } };
    });
    await Promise.all(Array.from({ length: 120 }, (_, n) => store.commit(writes.slice(n * 100, n * 100 + 100))));
  });

  test.each([
    ['user11999', 100],
    ['7', 1000],
  ])('%s is searched within a bound of reads, to the end', async (search, limit) => {
    const table = otherProcess(gateway, { shared: true });
    const queries = vi.spyOn(table.store, 'query');
    const pages = [];
    do {
      queries.mockClear();
      const path = `/v1/admin/subscribers${query({ search, limit, cursor: pages.at(-1)?.nextCursor })}`;
      pages.push(await ok(table.call(team.adminKey, 'GET', path)));
      expect(queries.mock.calls.length).toBeLessThan(240);
    } while (pages.at(-1).nextCursor);
    const expected = ids.filter((id) => id.includes(search));
    expect(pages.flatMap(idsOf)).toEqual(expected);
    expect(pages[0].countIsExact).toBe(false);
    expect(pages.at(-1)).toMatchObject({ count: expected.length, countIsExact: true });
  });

  test('the embedded store counts them all on the first page, and later pages read little', async () => {
    const first = await team.get('subscribers?search=user&limit=10');
    const queries = vi.spyOn(gateway.core.store, 'query');
    const second = await team.get(`subscribers?search=user&limit=10&cursor=${first.nextCursor}`);
    expect(queries.mock.calls.length).toBeLessThan(40);
    for (const page of [first, second]) expect(page).toMatchObject({ count: 12_000, countIsExact: true });
    expect(idsOf(second)).toEqual(ids.slice(10, 20));
  });
});
