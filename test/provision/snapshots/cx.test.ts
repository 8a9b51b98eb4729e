import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { CREDENTIALS, connectCscf, cxLab, newUser, SCSCF } from '../../bridge/cx/support.ts';
import { ok, useGateway } from '../../lab/support.ts';
import { SCHEMES } from '../../support/diameter-cscf.ts';
import { ALICE } from '../../support/lab.ts';

const gateway = useGateway({ diameter: true, lab: cxLab() });

test('a restore brings back credentials, removes later ones, and causes no RTR or PPR', async () => {
  const scscf = await connectCscf(gateway.diameterPort, { originHost: SCSCF });
  const [deleted, changed] = [await newUser(gateway), await newUser(gateway)];
  const keyless = await newUser(gateway, { id: 'keyless', privateIdentities: [{ id: 'keyless@ims.example.net' }] });
  await ok(gateway.admin('PUT', '/v1/admin/snapshots/base'));

  await ok(gateway.admin('DELETE', `/v1/admin/subscribers/${deleted.id}`));
  await changed.put({ privateIdentities: [{ id: changed.impi, credentials: { password: 'another' } }] });
  await keyless.put({ privateIdentities: [{ id: 'keyless@ims.example.net', credentials: CREDENTIALS }] });
  expect((await scscf.sar(...changed.names)).result).toBe(2001);
  await gateway.dispatched();
  await scscf.close();
  const resumeDispatch = gateway.holdDispatch();
  await ok(gateway.admin('POST', '/v1/admin/snapshots/base/restore'));
  resumeDispatch();
  // Changes are dispatched in order, so this one shows when the restore's have been.
  await ok(gateway.event('register', ALICE));
  await gateway.dispatched();
  expect(await ok(gateway.admin('GET', '/v1/admin/deliveries'))).toEqual({ deliveries: [] });

  const again = await connectCscf(gateway.diameterPort, { originHost: SCSCF });
  for (const { impi, names } of [deleted, changed]) {
    const ha1 = createHash('md5').update(`${impi}:ims.example.net:${CREDENTIALS.password}`).digest('hex');
    expect((await again.mar(...names, SCHEMES.digest)).get('SIP-Auth-Data-Item')).toMatchObject({
      'SIP-Digest-Authenticate': { 'Digest-HA1': ha1 },
    });
  }
  expect((await again.mar('keyless@ims.example.net', keyless.impu, SCHEMES.digest)).result).toBe('E5006');
});
