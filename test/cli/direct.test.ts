import { expect, test } from 'vitest';
import { ok, useGateway } from '../lab/support.ts';
import { ALICE, AS1, AS2, AS3 } from '../support/lab.ts';
import { freePort } from '../support/process.ts';
import { useCommand } from './run.ts';

// `udr`, `pur` and `snr` straight to an HSS, which here is a gateway's Diameter port.

const hss = useGateway({ diameter: true });
const { run, start, text, json, file } = useCommand(() => ({
  SH_GATEWAY_UPSTREAM: `hss.ims.example.net=aaa://127.0.0.1:${hss.diameterPort}`,
  SH_GATEWAY_UPSTREAM_REALM: 'ims.example.net',
  SH_GATEWAY_UPSTREAM_ORIGIN_HOST: AS1,
}));

test('pur and udr write and read in every form', async () => {
  await text(`pur ${ALICE} -s mmtel --service-data <a>1</a>`);
  const { userData } = await json(`udr ${ALICE} RepositoryData 11 -s mmtel --service-object`);
  const document = {
    serviceIndication: 'mmtel',
    sequenceNumber: 0,
    serviceData: '<a>1</a>',
    serviceObject: { a: '1' },
  };
  expect(userData).toEqual({ repositoryData: [document], imsUserState: 'NOT_REGISTERED' });

  const edited = { repositoryData: [{ ...document, sequenceNumber: 1, serviceObject: { a: '2' } }] };
  await text(`pur ${ALICE} --file ${file('edited.json', JSON.stringify(edited))}`);
  const xml = await text(`udr ${ALICE} 0 -s mmtel --xml`);
  expect(xml).toMatch(/<SequenceNumber>1<\/SequenceNumber><ServiceData><a>2<\/a>/);
  await text(`pur ${ALICE} --file -`, { input: xml.replace('>1<', '>2<') });
  expect(await hss.as(AS1).read(ALICE, 'mmtel')).toMatchObject({ sequenceNumber: 2, serviceData: '<a>2</a>' });
});

test('snr subscribes, a later command leaves the waiting PNR alone, and --follow prints it', async () => {
  const subscriptions = async () => (await ok(hss.admin('GET', '/v1/admin/subscriptions'))).subscriptions;
  await text(`snr ${ALICE} IMSUserState`);
  await ok(hss.event('register', ALICE));
  await hss.dispatched();
  await text(`udr ${ALICE} IMSUserState`);
  expect(await subscriptions()).toMatchObject([{ originHost: AS1, diameter: { originRealm: 'example.net' } }]);

  const following = start(`snr ${ALICE} IMSUserState --follow`);
  await expect
    .poll(() => following.output.stdout)
    .toMatch(/^PNR from hss.ims.example.net about sip:alice@ims.example.net\n.*"REGISTERED"/ms);
  expect((await following.interrupt()).code).toBe(0);
  await text(`snr ${ALICE} IMSUserState --unsubscribe`);
  expect(await subscriptions()).toEqual([]);
});

test('a failure names its cause, and a typed --gateway wins over the variables', async () => {
  const closed = { env: { SH_GATEWAY_UPSTREAM: `aaa://127.0.0.1:${await freePort()}` } };
  const viaGateway = `--gateway ${hss.url} --key ${hss.credentials.get(AS3).key}`;
  const outcomes = await Promise.all([
    run(`udr ${ALICE} IMSI --upstream-origin-host ${AS2}`),
    run(`udr ${ALICE} 11`, closed),
    run(`udr ${ALICE} IMSUserStat`, closed),
    run(`udr ${ALICE} 11 ${viaGateway}`, closed),
    run(`udr ${ALICE} 11 ${viaGateway} --upstream-timeout 1`),
    run(`snr ${ALICE} 11 ${viaGateway} --follow`),
  ]);
  expect(outcomes.map(({ code, stderr }) => [code, stderr])).toEqual([
    [1, expect.stringContaining('(5102 DIAMETER_ERROR_USER_DATA_CANNOT_BE_READ)')],
    [3, expect.stringMatching(/no connection to the HSS could be opened: 127.0.0.1:\d+: .*ECONNREFUSED/)],
    [1, expect.stringMatching(/dataReference.*IMSUserState/)],
    [0, ''],
    [2, expect.stringContaining('--gateway is for a gateway')],
    [2, expect.stringContaining('--follow needs --upstream')],
  ]);
});
