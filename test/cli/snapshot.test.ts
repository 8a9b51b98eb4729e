import { expect, test } from 'vitest';
import { ok, useGateway } from '../lab/support.ts';
import { ALICE, AS1, AS2 } from '../support/lab.ts';
import { useCommand } from './run.ts';

const gateway = useGateway({ store: 'embedded' });
const { text } = useCommand(() => ({ SH_GATEWAY_GATEWAY: gateway.url, SH_GATEWAY_ADMIN_KEY: gateway.adminKey }));

test('snapshot takes, lists, restores and deletes', async () => {
  await ok(gateway.as(AS2).snr({ identity: ALICE, dataReference: 'IMSUserState' }));
  expect(await text('snapshot take baseline')).toMatch(/^baseline +\S+ +3 +0 +0 +1$/m);
  await ok(gateway.as(AS1).write(ALICE, 'mmtel', 0, '<lost/>'));
  await ok(gateway.admin('DELETE', `/v1/admin/application-servers/${AS2}`));
  const [restored, listed] = await Promise.all([text('snapshot restore baseline'), text('snapshot list')]);
  expect(restored).toMatch(/^Restored the snapshot baseline.*\nSubscriptions left out.*: 1$/m);
  expect(listed).toMatch(/^baseline /m);
  expect(await gateway.as(AS1).read(ALICE, 'mmtel')).toBeUndefined();
  await text('snapshot delete baseline');
  expect(await ok(gateway.admin('GET', '/v1/admin/snapshots'))).toEqual({ snapshots: [] });
});
