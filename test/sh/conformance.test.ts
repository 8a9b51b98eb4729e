import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readShData } from '../../lib/xml/read.ts';
import { features, repositoryXml, TestAs } from '../support/diameter-as.ts';
import { connect } from '../support/diameter-peers.ts';
import { AS1, AS3, GATEWAYS, startLab, testLab } from '../support/lab.ts';
import { extension, imsData, names, ok, refused, shData, XML } from './support.ts';

// What a careful reader of TS 29.328 expects, over HTTP and over Diameter alike.

const NOTIF_EFF = features(1);
const EPS = { requestedDomain: 1, currentLocation: 0, requestedNodes: 1 };
const EPS_AVPS = { 'Requested-Domain': 1, 'Current-Location': 0, 'Requested-Nodes': 1 };
const NOT_REGISTERED = '<IMSUserState>0</IMSUserState>';

describe.each(GATEWAYS)('on %s', (store) => {
  let lab = {};
  let http = {};
  let diameter = {};
  beforeAll(async () => {
    const redirects = [{ identity: 'sip:!.*!@east.example.net', hosts: ['hss2.example.net'] }];
    lab = await startLab({ store, diameter: true, lab: { ...testLab(), subscribers: [], redirects } });
    http = lab.as(AS1);
    diameter = await TestAs.connect(lab.diameterPort);
  });
  afterAll(() => lab.close());

  async function user(more = {}) {
    const it = names();
    const entry = { id: it.id, privateIdentities: [{ id: it.impi }], publicIdentities: [{ uri: it.sip }] };
    const provision = (members) =>
      ok(lab.put({ ...entry, ...(typeof members === 'function' ? members(it) : members) }));
    await provision(more);
    return { ...it, provision };
  }

  /** The data that both protocols give. */
  async function read(identity, dataReference, keys, avps) {
    const { userData } = await ok(http.udr({ identity, dataReference, ...keys }));
    const { xml } = await diameter.udr(identity, dataReference, { ...NOTIF_EFF, ...avps });
    expect(xml && readShData(xml)).toEqual(userData);
    return userData;
  }

  test.each([
    [16, { chargingInformation: { primaryEventChargingFunctionName: 'aaa://ocs.example.net' } }],
    [21, { serviceLevelTraceInfo: 'x' }],
  ])('charging and trace information have no empty element, in any message: %i', async (reference, data) => {
    const { sip, provision } = await user();
    const stateAlone = shData(imsData(0, NOT_REGISTERED));
    expect(await read(sip, [11, reference])).toEqual({ imsUserState: 'NOT_REGISTERED' });
    const as = await connect(lab.diameterPort, { originHost: AS3 });
    expect((await as.snr(sip, [11, reference], { ...NOTIF_EFF, 'Send-Data-Indication': 1 })).xml).toBe(stateAlone);
    await provision(data);
    expect(readShData((await as.next()).xml)).toEqual(data);
    await provision({});
    expect((await as.next()).xml).toBe(shData(''));
    await as.disconnect();
  });

  test.each([{}, { purge: true }])('the node and the last location outlast a detach: %j', async (how) => {
    const { sip } = await user();
    const location = { mcc: '001', mnc: '01', tac: 7 };
    await ok(lab.event('attach', sip, { address: 'mme.example.net', location, at: '2020-01-01T00:00:00Z' }));
    await ok(lab.event('detach', sip, how));
    const epsLocationInformation = {
      mmeName: 'mme.example.net',
      trackingAreaId: Buffer.from('00f1100007', 'hex').toString('base64'),
      visitedPlmnId: '00101',
      ageOfLocationInformation: 32767,
    };
    expect(await read(sip, 14, EPS, EPS_AVPS)).toEqual({ epsLocationInformation });
    const paged = await read(sip, 14, { ...EPS, currentLocation: 1 }, { ...EPS_AVPS, 'Current-Location': 1 });
    expect(paged).toEqual({ epsLocationInformation });
    expect((await read(sip, 26)).tadsInformation).toEqual({
      imsVoiceOverPsSessionSupport: 'IMS-VOICE-OVER-PS-NOT-SUPPORTED',
    });
    await ok(lab.event('attach', sip));
    expect(await read(sip, 15, EPS, EPS_AVPS)).toEqual({ epsUserState: 'AttachedReachableForPaging' });
  });

  test.each([0, 1])('the serving node and the time zone may be asked for together: %i', async (indication) => {
    const { sip } = await user();
    await ok(lab.event('attach', sip, { address: 'mme.example.net', location: { timeZone: '+4' } }));
    const keys = { ...EPS, servingNodeIndication: 0, localTimeZoneIndication: indication };
    const avps = { ...EPS_AVPS, 'Serving-Node-Indication': 0, 'Local-Time-Zone-Indication': indication };
    expect((await read(sip, 14, keys, avps)).epsLocationInformation).toEqual({
      mmeName: 'mme.example.net',
      localTimeZone: { timeZone: '+4', daylightSavingTime: 'NO_ADJUSTMENT' },
    });
  });

  test('an MSISDN that private identities with different numbers share needs User-Name', async () => {
    const { sip, impi, msisdn } = await user((it) => ({
      privateIdentities: [
        { id: it.impi, msisdn: `${it.msisdn}1`, additionalMsisdn: it.msisdn },
        { id: it.otherImpi, msisdn: `${it.msisdn}2`, additionalMsisdn: it.msisdn },
      ],
    }));
    await refused(http.udr({ identity: msisdn, dataReference: 17 }), 400, 5005, { field: 'privateIdentity' });
    const tbcd = Buffer.from(`${msisdn}f`.replace(/(.)(.)/g, '$2$1'), 'hex');
    const byNumber = { 'User-Identity': { MSISDN: tbcd } };
    expect(await diameter.udr('', 17, byNumber)).toMatchObject({ result: 5005, failed: ['User-Name'] });
    expect((await diameter.udr('', 17, { ...byNumber, 'User-Name': impi })).xml).toBe(
      shData(`<PublicIdentifiers><MSISDN>${msisdn}1</MSISDN></PublicIdentifiers>`),
    );
    expect((await diameter.udr(sip, 17)).xml).toContain(`<MSISDN>${msisdn}1</MSISDN><MSISDN>${msisdn}2</MSISDN>`);
  });

  test('IPv6 text has the form of RFC 5952', async () => {
    const { sip } = await user();
    for (const [given, normal] of [
      ['2001:0DB8:0:0::', '2001:db8::'],
      ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
      ['2001:0:0:1:0:0:0:1', '2001:0:0:1::1'],
      ['2001:db8::1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
      ['0:0:0:0:0:FFFF:C000:0201', '::ffff:192.0.2.1'],
    ]) {
      await ok(lab.event('bind-ip', sip, { ipv6Prefix: `${given}/64`, ipv6InterfaceIdentifier: given }));
      expect(await read(sip, 22)).toEqual({ ipv6Prefix: `${normal}/64`, ipv6InterfaceIdentifier: normal });
    }
  });

  test('a bare host name goes out as a Diameter URI', async () => {
    const chargingInformation = {
      primaryChargingCollectionFunctionName: 'cdf.ims.test',
      secondaryChargingCollectionFunctionName: 'cdf2.ims.test:3869',
      primaryEventChargingFunctionName: 'aaas://ocs.ims.test',
    };
    const { sip } = await user({ chargingInformation });
    expect((await read(sip, 16)).chargingInformation).toEqual({
      primaryChargingCollectionFunctionName: 'aaa://cdf.ims.test',
      secondaryChargingCollectionFunctionName: 'aaa://cdf2.ims.test:3869',
      primaryEventChargingFunctionName: 'aaas://ocs.ims.test',
    });
    expect((await diameter.udr('sip:a@east.example.net', 11)).all('Redirect-Host')).toEqual(['aaa://hss2.example.net']);
  });

  test.each([
    ['a distinct PSI', 'service', '', 'DISTINCT_PSI', 1, undefined],
    ['a wildcarded PSI', 'service', '!.*!', 'WILDCARDED_PSI', 2, 'wildcardedPsi'],
    ['a wildcarded user identity', 'user', '!.*!', 'WILDCARDED_IMPU', 3, 'wildcardedImpu'],
  ])('DeletedIdentities has the type of %s', async (_, type, expression, identityType, number, wildcard) => {
    const uriOf = ({ id }) => `sip:${id}-${expression}@ims.example.net`;
    const it = await user((it) => ({ publicIdentities: [{ uri: uriOf(it), type }] }));
    const identity = `sip:${it.id}-@ims.example.net`;
    await ok(http.snr({ identity, dataReference: 12 }));
    await diameter.snr(identity, 12);
    await it.provision({});
    const deletedIdentities = {
      imsPublicIdentity: [uriOf(it)],
      identityType,
      ...(wildcard && { [wildcard]: uriOf(it) }),
    };
    expect((await http.take(1))[0].userData).toEqual({ deletedIdentities });
    expect((await diameter.next()).xml).toContain(`</IMSPublicIdentity><Extension><IdentityType>${number}<`);
  });

  test('an element of another namespace is passed over, whatever its name', async () => {
    const { sip } = await user();
    const other = (tag, content) => `<x:${tag} xmlns:x="urn:other">${content}</x:${tag}>`;
    const within = (xml, more) => xml.replace('</RepositoryData>', `${more}$&`);
    const update = {
      http: async (xml) => (await http.pur({ identity: sip, dataReference: 0 }, xml, XML)).code,
      diameter: async (xml) => Number(`${(await diameter.pur(sip, xml)).result}`.replace('E', '')),
    };
    for (const [service, send] of Object.entries(update)) {
      expect(await send(within(repositoryXml([service, 0]), other('ServiceData', '<a/>')))).toBe(5101);
      expect(await http.read(sip, service)).toBeUndefined();
      const foreign = `${other('SequenceNumber', 7)}<ServiceIndication xmlns="urn:other">b</ServiceIndication>`;
      const document = within(repositoryXml([service, 0, '<a/>']), foreign);
      expect(await send(document.replace('</Sh-Data>', `${other('RepositoryData', '')}$&`))).toBe(2001);
      expect(await http.read(sip, service)).toMatchObject({ sequenceNumber: 0, serviceData: '<a/>' });
    }
  });

  test("an element in the root's namespace is not passed over, and so deletes nothing", async () => {
    const { sip } = await user();
    await ok(http.write(sip, 's', 0, '<a/>'));
    const xml = repositoryXml(['s', 1, '<b/>']).replace(/Sh-Data|ServiceData/g, 'sh:$&');
    expect((await diameter.pur(sip, xml.replace('<sh:Sh-Data', '$& xmlns:sh="urn:sh"'))).result).toBe(2001);
    expect((await http.read(sip, 's')).serviceData).toBe('<b/>');
  });

  test('an AS may name an identity as it read it in XML', async () => {
    const wildcard = 'sip:desk-![0-9]+!@[2001:db8::1]:5060';
    const escaped = 'sip:desk-!%5B0-9%5D+!@%5B2001:db8::1%5D:5060';
    const desk = 'sip:desk-7@%5B2001:db8::1%5D:5060';
    await user({ publicIdentities: [{ uri: wildcard, type: 'service' }, { uri: 'tel:*#21#' }] });
    const type = extension(1, `<IdentityType>2</IdentityType><WildcardedPSI>${escaped}</WildcardedPSI>`);
    expect((await diameter.udr(desk, 10, { 'Identity-Set': 2 })).xml).toBe(
      shData(`<PublicIdentifiers><IMSPublicIdentity>${desk}</IMSPublicIdentity>${type}</PublicIdentifiers>`),
    );
    expect((await diameter.udr(desk, 18, { 'Wildcarded-Public-Identity': escaped })).result).toBe(2001);
    expect((await read(escaped, 18)).psiActivation).toBe('ACTIVE');
    expect((await diameter.udr('tel:*%2321%23', 10)).xml).toContain('>tel:*%2321%23<');
  });
});
