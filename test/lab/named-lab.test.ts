import { describe, expect, test } from 'vitest';
import { ShClient } from '../../lib/client/client.ts';
import { useCommand } from '../cli/run.ts';
import { ALICE, AS1, STORES, subscriber } from '../support/lab.ts';
import { newTeam, ok, useGateway } from './support.ts';

const STATE = { identity: ALICE, dataReference: 'IMSUserState' };

describe.each(STORES)('the header Sh-Lab on %s', (store) => {
  const gateway = useGateway({ store, lab: {} });
  const operatorIn = (lab, originHost?) => new ShClient({ url: gateway.url, key: gateway.adminKey, lab, originHost });
  const lab = { applicationServers: [{ originHost: AS1, permissions: 'all' }], subscribers: [subscriber('alice')] };

  test("makes the operator that lab's admin and bridge, and touches no other lab", async () => {
    const team = await newTeam(gateway, { lab });
    const operator = operatorIn(team.id, AS1);
    await operator.putSubscriber(subscriber('added'));
    expect((await team.get('subscribers/added')).id).toBe('added');
    expect((await gateway.admin('GET', '/v1/admin/subscribers/added')).status).toBe(404);
    expect(await operator.getOwnLab()).toMatchObject({ id: team.id, role: 'admin' });
    expect((await operator.pull(STATE)).userData).toEqual({ imsUserState: 'NOT_REGISTERED' });
    // The job is followed to its end, although the lab that the client names is gone by then.
    await operator.deleteLab(team.id);
    await expect(operator.getOwnLab()).rejects.toMatchObject({ status: 404, message: `there is no lab "${team.id}"` });
    await expect(operatorIn('x'.repeat(2000)).getOwnLab()).rejects.toMatchObject({ status: 404 });
  });

  test('refuses any other key that names a lab besides its own', async () => {
    const team = await newTeam(gateway, { lab });
    const reset = await team.admin('POST', 'reset', { deleteSubscribers: true }, { 'Sh-Lab': 'default' });
    expect(reset.body).toMatchObject({ status: 403, detail: expect.stringContaining(`of the lab ${team.id}`) });
    expect((await team.as(AS1).udr(STATE, { 'Sh-Lab': 'default' })).status).toBe(403);
    await ok(team.as(AS1).udr(STATE, { 'Sh-Lab': team.id }));
  });
});

describe('--lab', () => {
  const gateway = useGateway({ store: 'embedded', lab: {} });
  const { run, json } = useCommand(() => ({
    SH_GATEWAY_GATEWAY: gateway.url,
    SH_GATEWAY_ADMIN_KEY: gateway.adminKey,
    SH_GATEWAY_LAB: 'the-file-of-serve.yaml',
  }));

  test("aims an admin's command and an AS's at a lab", async () => {
    const { id } = await newTeam(gateway);
    await Promise.all([json(`event register ${ALICE} --lab ${id}`), json(`fault add --drop --lab ${id}`)]);
    const [read, own, nameless] = await Promise.all([
      json(`udr ${ALICE} IMSUserState --as ${AS1}`, { env: { SH_GATEWAY_LAB_ID: id } }),
      json('lab show'),
      run(`udr ${ALICE} IMSUserState --lab ${id}`),
    ]);
    expect([read.userData, own.id]).toEqual([{ imsUserState: 'REGISTERED' }, 'default']);
    expect(nameless).toMatchObject({ code: 2, stderr: expect.stringContaining('give --as') });
  });
});
