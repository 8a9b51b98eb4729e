import { describe, expect, test } from 'vitest';
import { ShClient } from '../../lib/client/client.ts';
import { ok, useGateway } from '../lab/support.ts';
import { holdCommit, otherProcess, touching } from '../support/hold.ts';
import { AS1, STORES, subscriber } from '../support/lab.ts';

const KINDS = [
  {
    collection: 'subscribers',
    partition: 'subscriber',
    entry: subscriber,
    edit: (n) => ({ serviceLevelTraceInfo: `edit ${n}` }),
    otherEdit: { extendedPriority: [{ priorityNamespace: 'ets', priorityLevel: '1' }] },
  },
  {
    collection: 'application-servers',
    partition: 'config',
    entry: (originHost) => ({ originHost, permissions: 'all' }),
    edit: (n) => ({ serverNames: [`sip:edit${n}.test`] }),
    otherEdit: { permissions: { pull: ['IMSUserState'] } },
  },
];
const tagOf = ({ headers }) => headers.get('etag');
let created = 0;

describe.each(STORES)('entity tags on %s', (store) => {
  const gateway = useGateway({ store, lab: { applicationServers: [{ originHost: AS1, permissions: 'all' }] } });

  describe.each(KINDS)('of $collection', ({ collection, partition, entry, edit, otherEdit }) => {
    async function create() {
      const name = `made${++created}`;
      const send = (method, body?, headers?, via = gateway) =>
        via.admin(method, `/v1/admin/${collection}/${name}`, body, headers);
      const put = (n, headers?, via?) => send('PUT', { ...entry(name), ...edit(n) }, headers, via);
      const first = await put(0, { 'If-None-Match': '*' });
      expect(first.status).toBe(201);
      return { send, put, tag: tagOf(first) };
    }

    test('a stale tag is 412 for every method, and nothing is written', async () => {
      const { send, put, tag } = await create();
      expect(tagOf(await send('GET'))).toBe(tag);
      const edited = await put(1, { 'If-Match': tag });
      const stale = { 'If-Match': tag };
      const refused = [
        await put(2, stale),
        await send('PATCH', edit(2), stale),
        await send('DELETE', undefined, stale),
        await send('GET', undefined, stale),
      ];
      for (const { body } of refused) expect(body).toMatchObject({ status: 412, title: 'Precondition failed' });
      const read = await send('GET');
      expect([tagOf(read), read.body]).toMatchObject([tagOf(edited), edit(1)]);
    });

    test('RFC 9110 13.1: lists, *, weak tags and If-None-Match', async () => {
      const { send, put, tag } = await create();
      const statusOf = async (headers) => (await put(1, headers)).status;
      expect(await statusOf({ 'If-Match': `W/${tag}` })).toBe(412);
      expect(await statusOf({ 'If-Match': '' })).toBe(412);
      expect(await statusOf({ 'If-Match': tag.slice(1, -1) })).toBe(400);
      expect(await statusOf({ 'If-None-Match': '*' })).toBe(412);
      expect(await statusOf({ 'If-None-Match': `W/${tag}` })).toBe(412);
      const revalidated = await send('GET', undefined, { 'If-None-Match': tag });
      expect(revalidated.status).toBe(collection === 'subscribers' ? 200 : 304);
      expect(await statusOf({ 'If-Match': `"a,b", W/"c" ,${tag}` })).toBe(200);
      await ok(send('DELETE', undefined, { 'If-Match': '*' }));
      expect(await statusOf({ 'If-Match': '*' })).toBe(412);
      // The same content again is another resource.
      await ok(put(0));
      expect(await statusOf({ 'If-Match': tag })).toBe(412);
    });

    test.each(['PUT', 'PATCH', 'DELETE'])('a %s that another edit overtakes after its read loses', async (method) => {
      const { send, put, tag } = await create();
      const [rival, ifMatch] = [otherProcess(gateway), { 'If-Match': tag }];
      const held = holdCommit(rival.store, touching(partition));
      const late = method === 'PUT' ? put(1, ifMatch, rival) : send(method, edit(1), ifMatch, rival);
      await held.reached;
      await ok(put(2, ifMatch));
      held.release();
      expect((await late).status).toBe(412);
      expect((await send('GET')).body).toMatchObject(edit(2));
    });

    test('a PATCH without a tag keeps an edit that overtakes it, removes with null, and is validated', async () => {
      const { send } = await create();
      const rival = otherProcess(gateway);
      const held = holdCommit(rival.store, touching(partition));
      const late = send('PATCH', edit(1), {}, rival);
      await held.reached;
      await ok(send('PATCH', otherEdit));
      held.release();
      expect(await ok(late)).toMatchObject({ ...edit(1), ...otherEdit });
      const [member] = Object.keys(edit(1));
      expect(await ok(send('PATCH', { [member]: null }))).not.toHaveProperty(member);
      expect((await send('PATCH', { unheardOf: 1 })).status).toBe(400);
    });
  });

  const client = () => new ShClient({ url: gateway.url, key: gateway.adminKey });

  test('traffic during an edit leaves its tag valid, and the edit keeps what the traffic wrote', async () => {
    const identity = 'sip:busy@ims.example.net';
    const busy = await client().putSubscriber(subscriber('busy', identity));
    const held = holdCommit(gateway.core.store, touching('subscriber'));
    const editing = client().putSubscriber({ ...busy, serviceLevelTraceInfo: 'x' }, { ifMatch: busy.etag });
    await held.reached;
    await ok(gateway.event('register', identity));
    await ok(gateway.as(AS1).write(identity, 'mmtel', 0, '<a/>'));
    held.release();
    expect((await editing).state.registrations).toMatchObject([{ identity }]);
    await expect(client().deleteSubscriber('busy', { ifMatch: busy.etag })).rejects.toMatchObject({ status: 412 });
  });

  test('an edit of credentials alone changes the tag, and traffic then leaves that', async () => {
    const identity = 'sip:secretive@ims.example.net';
    const first = await client().putSubscriber({
      ...subscriber('secretive', identity),
      privateIdentities: [{ id: 'secretive', stnSr: '15550100000' }],
    });
    const withPassword = (password) => ({
      ...first,
      privateIdentities: [{ ...first.privateIdentities[0], credentials: { password } }],
    });
    const { etag } = await client().putSubscriber(withPassword('one'), { ifMatch: first.etag });
    await expect(client().putSubscriber(withPassword('two'), { ifMatch: first.etag })).rejects.toMatchObject({
      status: 412,
    });
    await ok(gateway.event('register', identity));
    await ok(gateway.as(AS1).pur({ identity, dataReference: 'STN-SR' }, { stnSr: '15550109999' }));
    expect((await client().getSubscriber('secretive')).etag).toBe(etag);
  });

  test('an edit that takes several commits is not refused for its own first one', async () => {
    const uris = ['sip:one@ims.example.net', 'sip:two@ims.example.net'];
    const apart = await client().putSubscriber({ ...subscriber('pair'), publicIdentities: uris });
    const documents = (count) =>
      Array.from({ length: count }, (_, n) => ({ serviceIndication: `s${n}`, serviceData: '<a/>' }));
    const publicIdentities = uris.map((uri) => ({ uri, aliasGroup: 'both' }));
    const entry = { ...apart, publicIdentities, repositoryData: documents(1) };
    const joined = await client().putSubscriber(entry, { ifMatch: apart.etag });

    // An event between its commits has it planned again.
    const held = holdCommit(gateway.core.store, touching('document'));
    const seeded = { ...joined, serviceLevelTraceInfo: 'x', repositoryData: documents(store === 'embedded' ? 120 : 2) };
    const seeding = client().putSubscriber(seeded, { ifMatch: joined.etag });
    await held.reached;
    await ok(gateway.event('register', uris[0]));
    held.release();
    expect((await seeding).etag).toBe((await client().getSubscriber('pair')).etag);
    expect((await client().listRepositoryData('pair')).repositoryData).toHaveLength(seeded.repositoryData.length);
  });
});
