import { describe, expect, test } from 'vitest';
import { LabGateway } from '../../lib/core/gateway.ts';
import { useCommand } from '../cli/run.ts';
import { newTeam, ok, useGateway } from '../lab/support.ts';
import { otherProcess } from '../support/hold.ts';
import { STORES } from '../support/lab.ts';
import { CSCFS, cxLab, ICSCF, newUser, SCSCF1, SCSCF2 } from './support.ts';

const user = newUser();
const request = { identity: user.sip, privateIdentity: user.impi, serverName: `sip:${SCSCF1}` };

describe.each(STORES)('CSCFs on %s', (store) => {
  const gateway = useGateway({ store, lab: { ...cxLab(), subscribers: [user.entry] } });
  const admin = (method, path, body?) => gateway.admin(method, `/v1/admin/${path}`, body);

  test('Cx is served to the listed hosts and no other, whatever * grants, from the moment they are listed', async () => {
    const cx = new LabGateway(otherProcess(gateway, { shared: true }).core, 'default');
    const caller = { originHost: 'new.example.net' };
    const calls = [
      () => cx.userAuthorization({ ...request, visitedNetwork: 'x' }, caller),
      () => cx.multimediaAuth({ ...request, scheme: 'SIP Digest' }, caller),
      () => cx.serverAssignment({ ...request, identities: [user.sip], serverAssignmentType: 'REGISTRATION' }, caller),
      () => cx.multimediaAuth({ ...request, scheme: 'SIP Digest', forPush: true }, caller),
      () => cx.locationInfo(request, caller),
      () => cx.receivePushes('RTR', {}, caller),
    ];
    for (const call of [...calls, () => cx.answerPush('RTR', 'x', { code: 2001 }, caller)]) {
      await expect(call()).rejects.toMatchObject({ result: { code: 5003 }, message: /none of the lab's CSCFs/ });
    }
    expect((await admin('PUT', 'cscfs/NEW.example.net')).status).toBe(201);
    for (const call of calls) await call();
    const ofAnother = cx.multimediaAuth({ ...request, scheme: 'SIP Digest', forPush: true }, { originHost: SCSCF2 });
    await expect(ofAnother).rejects.toThrow(/is not the user's S-CSCF/);
    await ok(admin('DELETE', 'cscfs/new.example.net'));
    expect((await admin('GET', 'cscfs/new.example.net')).status).toBe(404);
  });

  if (store !== 'embedded') return;

  test('a lab file adds and replaces them, one without them leaves them, and an export and a clone have them', async () => {
    await ok(admin('POST', 'import', { trace: false }));
    expect(await ok(admin('GET', 'cscfs'))).toEqual({ cscfs: CSCFS });
    const changed = { originHost: ICSCF, serverName: 'sip:both.example.net' };
    await ok(admin('POST', 'import', { cscfs: [changed] }));
    const cscfs = CSCFS.with(0, changed);
    const clone = await newTeam(gateway, { cloneFrom: 'default' });
    expect([(await ok(admin('GET', 'export'))).cscfs, (await clone.get('cscfs')).cscfs]).toEqual([cscfs, cscfs]);
    expect((await ok(admin('GET', 'lab'))).settings).not.toHaveProperty('cscfs');
    expect(await (await newTeam(gateway, {})).get('export')).not.toHaveProperty('cscfs');
  });

  const { text } = useCommand(() => ({ SH_GATEWAY_GATEWAY: gateway.url, SH_GATEWAY_ADMIN_KEY: gateway.adminKey }));

  test('the command puts, lists and deletes CSCFs, and shows and removes credentials', async () => {
    const [, before] = await Promise.all([text('cscf put added sip:added.test'), text(`credentials list ${user.id}`)]);
    expect(before).toMatch(/@ims.example.net +yes +yes/);
    expect(await text('cscf list')).toMatch(/^added +sip:added.test$/m);
    await Promise.all([text('cscf delete added'), text(`credentials delete ${user.id}`)]);
    expect((await admin('GET', 'cscfs/added')).status).toBe(404);
    expect((await admin('GET', `subscribers/${user.id}/credentials`)).text).toContain('"password":false,"aka":false');
  });

  test('*, a host that is listed twice and more than 64 are refused, and nothing of the file is stored', async () => {
    const many = (count) => Array.from({ length: count }, (_, n) => ({ originHost: `host${n}` }));
    expect((await admin('PUT', 'cscfs/*', {})).status).toBe(400);
    for (const [cscfs, message] of [
      [[...many(1), ...many(1)], 'host0 is listed twice'],
      [many(62), 'over the limit of 64'],
    ]) {
      expect((await admin('POST', 'import', { realm: 'other.example.net', cscfs })).text).toContain(message);
    }
    expect((await ok(admin('GET', 'lab'))).realm).toBe('ims.example.net');
    await ok(admin('POST', 'import', { cscfs: many(61) }));
    expect((await admin('PUT', 'cscfs/one.more', {})).text).toContain('limit of 64 CSCFs');
    expect((await admin('PUT', `cscfs/${ICSCF}`, {})).status).toBe(200);
  });
});
