import { describe, expect, test } from 'vitest';
import { encodeMessage } from '../../lib/diameter/codec/encode.ts';
import { avps, SH, user } from '../support/diameter-as.ts';
import { administer, deregister, diameterLab, register, SCSCF } from '../support/diameter-lab.ts';
import { ALICE, connect } from '../support/diameter-peers.ts';
import { GATEWAYS } from '../support/lab.ts';

// The BroadWorks AS, as its Sh Interface Specification (Release 23) shows it: these AVPs and no others, in this order.

const NODES = ['node0.as.example.com', 'node1.as.example.com'];
const REALM = 'as.example.com';
const [IMS_USER_STATE, SCSCF_NAME] = [11, 12];
let serial = 372;

function request(as, command, reference, uri, more) {
  serial++;
  const header = { flags: 0xc0, command, applicationId: SH, hopByHop: 0x8d6d0ad8 + serial, endToEnd: serial };
  const fields = avps({
    'Session-Id': `${as.originHost};1261076582;${serial};001A646D093C;16777217`,
    'Origin-Host': as.originHost,
    'Origin-Realm': REALM,
    'Vendor-Specific-Application-Id': { 'Vendor-Id': 10415, 'Auth-Application-Id': SH },
    'Auth-Session-State': 1,
    'Destination-Realm': 'ims.example.net',
    'Data-Reference': reference,
    ...user(uri),
    ...more,
  });
  return as.send(encodeMessage(header, fields));
}

/** The public identity refresh procedure: two SNRs, then two UDRs. */
async function refresh(as, uri = ALICE) {
  const both = (command, more) =>
    Promise.all([SCSCF_NAME, IMS_USER_STATE].map((reference) => request(as, command, reference, uri, more)));
  return [...(await both(308, { 'Subs-Req-Type': 0 })), ...(await both(306))];
}

const content = ({ xml }) => xml && /<Sh-IMS-Data>(.*)<\/Sh-IMS-Data>/.exec(xml)[1];

async function pushes(as) {
  const both = [await as.next(), await as.next()];
  for (const pnr of both) {
    expect(pnr.flags & 0xe0).toBe(0xc0);
    expect([pnr.names[0], ...pnr.names.slice(1).sort()]).toEqual([
      'Session-Id',
      'Auth-Session-State',
      'Destination-Host',
      'Destination-Realm',
      'Origin-Host',
      'Origin-Realm',
      'User-Data',
      'User-Identity',
      'Vendor-Specific-Application-Id',
    ]);
    expect([pnr.get('Destination-Host'), pnr.get('Destination-Realm')]).toEqual([as.originHost, REALM]);
    expect(pnr.get('User-Identity')).toEqual({ 'Public-Identity': ALICE });
  }
  return both.map(content).sort();
}

describe.each(GATEWAYS)('BroadWorks on the store %s', (store) => {
  async function redundantPair() {
    const lab = await diameterLab({ store });
    const permissions = { pull: ['IMSUserState', 'S-CSCFName'], subscribe: ['IMSUserState', 'S-CSCFName'] };
    await administer(lab, 'PUT', `application-servers/${NODES[0]}`, { alternateHosts: [NODES[1]], permissions });
    const start = (index) => connect(lab.diameterPort, { originHost: NODES[index], originRealm: REALM });
    return { lab, start, nodes: [await start(0), await start(1)] };
  }
  const REGISTERED = ['<IMSUserState>1</IMSUserState>', `<SCSCFName>${SCSCF}</SCSCFName>`];
  const REMOVED = ['<IMSUserState>0</IMSUserState>', '<SCSCFName></SCSCFName>'];

  test('refreshes an identity, and is pushed its registration and an empty SCSCFName on removal', async () => {
    const { lab, nodes } = await redundantPair();
    const answers = await refresh(nodes[0]);
    expect(answers.map(({ result }) => result)).toEqual([2001, 2001, 2001, 2001]);
    expect(answers.map(content)).toEqual([undefined, undefined, undefined, '<IMSUserState>0</IMSUserState>']);
    await register(lab);
    expect(await pushes(nodes[0])).toEqual(REGISTERED);
    // Refreshed again, by the other node, it is still one subscription.
    expect((await refresh(nodes[1])).slice(2).map(content).sort()).toEqual(REGISTERED);
    await deregister(lab);
    expect(await pushes(nodes[1])).toEqual(REMOVED);
    expect(nodes[0].inbox).toEqual([]);
    expect((await refresh(nodes[0], 'sip:3331111656@ims.example.net'))[0].result).toBe('E5001');
  });

  test('has its pushes on the other node while the first is down', async () => {
    const { lab, start, nodes } = await redundantPair();
    await refresh(nodes[0]);
    await nodes[0].close();
    await register(lab);
    expect(await pushes(nodes[1])).toEqual(REGISTERED);
    const restarted = await start(0);
    await deregister(lab);
    expect(await pushes(restarted)).toEqual(REMOVED);
    expect(nodes[1].inbox).toEqual([]);
  });
});
