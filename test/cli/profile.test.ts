import { expect, test } from 'vitest';
import { useGateway } from '../lab/support.ts';
import { ALICE, AS1 } from '../support/lab.ts';
import { useCommand } from './run.ts';

const gateway = useGateway({ store: 'embedded' });
const { run, text, json } = useCommand(() => ({
  SH_GATEWAY_GATEWAY: gateway.url,
  SH_GATEWAY_ADMIN_KEY: gateway.adminKey,
}));

test('profile adds an AS to subscribers, says it in words, tries a request, and takes it away', async () => {
  expect(await text('profile add voice sip:mmtel --method INVITE --priority 5')).toMatch(
    /^5 +If the method is INVITE, send the request to sip:mmtel\.$/m,
  );
  const [assigned, added, unaimed] = await Promise.all([
    text('profile assign voice --search alice'),
    json('profile add voice sip:sms --method MESSAGE'),
    run('profile assign voice'),
  ]);
  expect([assigned, added.initialFilterCriteria[1].priority]).toEqual(['1 found, 1 changed, 0 failed.\n', 15]);
  expect(unaimed).toMatchObject({ code: 2, stderr: expect.stringContaining('either --all or --search') });

  const [tried, listed, inUse, stale] = await Promise.all([
    text(['profile', 'try', 'INVITE tel:+15550100002', '--identity', ALICE]),
    text('profile list'),
    run('profile delete voice'),
    run('profile put voice {} --if-match old'),
  ]);
  expect(tried).toContain(`It reaches sip:mmtel, then sip:${AS1}.`);
  expect(tried).toMatch(/^15 \(voice\): .*\n {2}Not reached: .*\n {4}no {2}the method is MESSAGE$/m);
  expect(listed).toMatch(/^voice +2 +sip:mmtel, sip:sms$/m);
  expect([inUse.stderr, stale.stderr]).toEqual([expect.stringMatching(/in use/), expect.stringMatching(/has changed/)]);

  const [shown] = await Promise.all([run('profile show voice --json'), text('profile unassign voice --all')]);
  await text(`profile delete voice --if-match ${/^ETag: "(.*)"$/m.exec(shown.stderr)[1]}`);
  expect((await gateway.admin('GET', '/v1/admin/service-profiles/voice')).status).toBe(404);
});
