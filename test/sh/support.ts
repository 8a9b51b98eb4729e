import { afterAll, beforeAll, describe, expect } from 'vitest';
import { writeShData } from '../../lib/xml/write.ts';
import { applicationServer } from '../support/http.ts';
import { GATEWAYS, STORES, startLab } from '../support/lab.ts';

export const REALM = 'ims.example.net';
export const SCSCF = 'sip:scscf1.ims.example.net';
export const XML = { 'Content-Type': 'application/xml' };
export const AS_XML = { Accept: 'application/xml' };

let count = 0;

/** The body of an answer that must have succeeded. */
export async function ok(pending) {
  const { status, text, body } = await pending;
  expect(status, text).toBeLessThan(300);
  return body;
}

/** A failure as the contract gives it: the HTTP status, the Sh result, and members of the problem. */
export async function refused(pending, status, code, members = {}) {
  const answer = await pending;
  expect([answer.status, answer.code], answer.text).toEqual([status, code]);
  expect(answer.body).toMatchObject({ status, result: { code }, ...members });
  expect(answer.body).not.toHaveProperty('userData');
  return answer.body;
}

/** `inner` within `depth` Extension elements. */
export const extension = (depth, inner) => `${'<Extension>'.repeat(depth)}${inner}${'</Extension>'.repeat(depth)}`;
export const imsData = (depth, inner) => `<Sh-IMS-Data>${extension(depth, inner)}</Sh-IMS-Data>`;
export const shData = (inner) => `<?xml version="1.0" encoding="UTF-8"?><Sh-Data>${inner}</Sh-Data>`;
export const dataOf = (notifications) => notifications.map(({ userData }) => userData);
export const criteria = (priority, serverName, more) => ({ priority, applicationServer: { serverName }, ...more });

/** Identities that no other test has. */
export function names() {
  const id = `user${++count}`;
  const msisdn = `1555${`${count}`.padStart(7, '0')}`;
  return {
    id,
    msisdn,
    impi: `${id}@${REALM}`,
    otherImpi: `${id}.tablet@${REALM}`,
    imsi: `00101${`${count}`.padStart(10, '0')}`,
    external: `${id}@things.example.net`,
    sip: `sip:${id}@${REALM}`,
    tel: `tel:+${msisdn}`,
    barred: `sip:${id}.barred@${REALM}`,
    work: `sip:${id}.work@${REALM}`,
    psi: `sip:${id}.service@${REALM}`,
  };
}

/** `sip` and `tel` are aliases, in one implicit set with `barred`; `work` is in another. */
function entryOf(it, { device, ...more }) {
  const { impi, imsi, msisdn, external } = it;
  return {
    id: it.id,
    privateIdentities: [{ id: impi, imsi, msisdn, externalIdentifiers: [external], ...device }],
    publicIdentities: [
      { uri: it.sip, aliasGroup: 'home' },
      { uri: it.tel, aliasGroup: 'home' },
      { uri: it.barred, barred: true },
      { uri: it.work, implicitSet: 'work' },
    ],
    ...more,
  };
}

async function newServer(lab, permissions = 'all', more = {}) {
  const host = `as${++count}.example.net`;
  await ok(lab.putServer({ originHost: host, permissions, ...more }));
  const { send } = lab.as(host);
  const server = applicationServer(async (...request) => {
    const answer = await send(...request);
    // What goes out as JSON here would go out as XML over Diameter, so it is put to the schema as well.
    for (const { userData } of answer.body?.notifications ?? [answer.body ?? {}]) if (userData) writeShData(userData);
    return answer;
  });
  return Object.assign(server, {
    host,
    name: `sip:${host}`,
    permit: (permissions) => ok(lab.putServer({ originHost: host, permissions, ...more })),
    data: async (identity, dataReference, keys) =>
      (await ok(server.udr({ identity, dataReference, ...keys }))).userData,
    xml: async (identity, dataReference, keys) => (await server.udr({ identity, dataReference, ...keys }, AS_XML)).text,
    subscribe: (identity, dataReference, keys) => ok(server.snr({ identity, dataReference, ...keys })),
    /** Every notification that the changes so far have caused. */
    heard: () => lab.dispatched().then(() => server.take()),
  });
}

/**
 * Runs tests against one gateway per store, and against a front. `lab.as1` may do anything. A test makes its own users with `lab.user`,
 * and its own AS with `lab.server` if it subscribes.
 */
export function onEachStore(define, settings = {}, gateways = GATEWAYS) {
  describe.each(gateways)('on %s', (store) => {
    const lab = {
      server: (...given) => newServer(lab, ...given),
      happens: (...event) => ok(lab.event(...event)),
      /** `changes` are members of the entry, with `device` for its private identity; or a function of the names. */
      async user(changes = {}) {
        const it = names();
        const given = (members) => (typeof members === 'function' ? members(it) : members);
        const provision = (later = {}) => ok(lab.put(entryOf(it, { ...given(changes), ...given(later) })));
        await provision();
        return { ...it, provision, remove: () => ok(lab.admin('DELETE', `/v1/admin/subscribers/${it.id}`)) };
      },
    };
    beforeAll(async () => {
      Object.assign(lab, await startLab({ store, lab: { realm: REALM, ...settings } }));
      lab.as1 = await lab.server();
    });
    afterAll(() => lab.close());
    define(lab, store);
  });
}

/** The same without the front, for tests of provisioning, which a front refuses. */
export const onOwnStores = (define) => onEachStore(define, {}, STORES);

/** Changes for `lab.user`: a public identity that two private identities share, and one of each's own. */
export const shared = ({ impi, otherImpi, imsi, msisdn, sip, tel, work }) => ({
  privateIdentities: [
    { id: impi, imsi, msisdn },
    { id: otherImpi, imsi: `${imsi.slice(0, 5)}9${imsi.slice(6)}`, msisdn: `${msisdn}9` },
  ],
  publicIdentities: [
    { uri: sip },
    { uri: tel, privateIdentities: [impi], implicitSet: 'phone' },
    { uri: work, privateIdentities: [otherImpi], implicitSet: 'tablet' },
  ],
});

/** Changes for `lab.user`: a user identity and a distinct PSI. */
export const withService = ({ sip, psi }) => ({ publicIdentities: [{ uri: sip }, { uri: psi, type: 'service' }] });
