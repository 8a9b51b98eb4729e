import { afterEach, expect, vi } from 'vitest';
import { testOn } from '../support/front-exceptions.ts';
import { AS_XML, dataOf, ok, onEachStore, refused, shData, XML } from './support.ts';

const document = (serviceIndication, sequenceNumber, serviceData) => ({
  serviceIndication,
  sequenceNumber,
  serviceData,
});
/** Well-formed, and of exactly so many bytes. */
const sized = (bytes) => `<a>é${'x'.repeat(bytes - 9)}</a>`;

afterEach(() => vi.restoreAllMocks());

onEachStore((lab, store) => {
  const test = testOn(store);
  const update = (identity, ...repositoryData) => lab.as1.pur({ identity, dataReference: 0 }, { repositoryData });

  test('0 creates, the next number changes, and the next number without data deletes', async () => {
    const { sip } = await lab.user();
    expect(await lab.as1.read(sip, 's')).toBeUndefined();
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 0, '<a/>'));
    await ok(lab.as1.write(sip, 's', 1, '<b/>'));
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 1, '<b/>'));
    await ok(lab.as1.write(sip, 's', 2));
    expect(await lab.as1.read(sip, 's')).toBeUndefined();
    // The number went with the data.
    await refused(lab.as1.write(sip, 's', 3, '<c/>'), 409, 5105);
    await ok(lab.as1.write(sip, 's', 0, '<c/>'));
  });

  test('any other number is 5105, and changes nothing', async () => {
    const { sip } = await lab.user({ repositoryData: [document('s', 5, '<a/>')] });
    for (const sent of [0, 1, 4, 5, 7, 65535]) {
      const members = { currentSequenceNumber: 5, repositoryDataId: { serviceIndication: 's', sequenceNumber: sent } };
      await refused(lab.as1.write(sip, 's', sent, '<b/>'), 409, 5105, members);
      await refused(lab.as1.write(sip, 's', sent), 409, 5105, members);
    }
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 5, '<a/>'));
    for (const serviceData of ['<a/>', undefined]) {
      const problem = await refused(lab.as1.write(sip, 'absent', 1, serviceData), 409, 5105);
      expect(problem).not.toHaveProperty('currentSequenceNumber');
    }
  });

  test('an AS that may not read is not told the stored number', async () => {
    const { sip } = await lab.user({ repositoryData: [document('s', 4711, '<a/>')] });
    const blind = await lab.server({ update: [0] });
    expect(JSON.stringify(await refused(blind.write(sip, 's', 1, '<b/>'), 409, 5105))).not.toMatch(/471[12]/);
  });

  test('65535 is followed by 1', async () => {
    const { sip } = await lab.user({ repositoryData: [document('s', 65534, '<a/>')] });
    const listener = await lab.server();
    await ok(listener.watch(sip, 's'));
    await ok(lab.as1.write(sip, 's', 65535, '<b/>'));
    await refused(lab.as1.write(sip, 's', 0, '<c/>'), 409, 5105);
    await refused(lab.as1.write(sip, 's', 65536, '<c/>'), 400, 5004);
    await ok(lab.as1.write(sip, 's', 1, '<c/>'));
    const [first, second] = await listener.heard();
    expect(dataOf([first, second])).toEqual([
      { repositoryData: [document('s', 65535, '<b/>')] },
      { repositoryData: [document('s', 1, '<c/>')] },
    ]);
    expect(second.version).toBeGreaterThan(first.version);
  });

  test('an empty ServiceData is present', async () => {
    const { sip } = await lab.user();
    const xml = (number, element) =>
      shData(
        `<RepositoryData><ServiceIndication>s</ServiceIndication><SequenceNumber>${number}</SequenceNumber>${element}</RepositoryData>`,
      );
    await ok(lab.as1.write(sip, 's', 0, ''));
    await ok(lab.as1.pur({ identity: sip, dataReference: 0 }, xml(1, '<ServiceData/>'), XML));
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 1, ''));
    expect(await lab.as1.xml(sip, 0, { serviceIndication: 's' })).toBe(xml(1, '<ServiceData></ServiceData>'));
  });

  test('creating without ServiceData is 5101', async () => {
    const { sip } = await lab.user();
    await refused(lab.as1.write(sip, 's', 0), 403, 5101);
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
  });

  test('too much data is 5008, once the sequence number has passed', async () => {
    const { sip } = await lab.user();
    const problem = await refused(lab.as1.write(sip, 's', 0, sized(65537)), 413, 5008);
    expect(problem.detail).toBe('ServiceData has 65537 bytes; the limit is 65536');
    await ok(lab.as1.write(sip, 's', 0, sized(65536)));
    await refused(lab.as1.write(sip, 's', 1, sized(65537)), 413, 5008);
    await refused(lab.as1.write(sip, 's', 2, sized(65537)), 409, 5105);
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 0, sized(65536)));
  });

  test('of eight updates at once with one number, exactly one wins', async () => {
    const { sip, tel } = await lab.user({ repositoryData: [document('s', 0, '<a/>')] });
    const answers = await Promise.all(
      Array.from({ length: 8 }, (_, n) => lab.as1.write(n % 2 ? sip : tel, 's', 1, `<n${n}/>`)),
    );
    const codes = answers.map(({ code }) => code);
    expect(codes.toSorted()).toEqual([2001, ...Array(7).fill(5105)]);
    expect((await lab.as1.read(sip, 's')).serviceData).toBe(`<n${codes.indexOf(2001)}/>`);
  });

  test('several documents are written all or not at all, and the answer names the one that failed', async () => {
    const { sip } = await lab.user();
    const stored = () => lab.as1.data(sip, 0, { serviceIndication: ['a', 'b', 'c'] });
    await ok(update(sip, document('a', 0, '<a/>'), document('b', 0, '<b/>')));
    const before = await stored();
    for (const [failing, status, code] of [
      [document('c', 7, '<c/>'), 409, 5105],
      [document('c', 0), 403, 5101],
      [document('c', 0, sized(65537)), 413, 5008],
    ]) {
      await refused(update(sip, document('a', 1, '<new/>'), failing, document('b', 9)), status, code, {
        repositoryDataId: { serviceIndication: 'c', sequenceNumber: failing.sequenceNumber },
      });
    }
    await refused(update(sip, document('a', 1, '<x/>'), document('a', 2, '<y/>')), 400, 5004);
    expect(await stored()).toEqual(before);
    await ok(update(sip, document('a', 1, '<new/>'), document('b', 1), document('c', 0, '<c/>')));
    expect((await stored()).repositoryData).toEqual([
      document('a', 1, '<new/>'),
      document('b', 0),
      document('c', 0, '<c/>'),
    ]);
  });

  test('aliases share their data, and other identities do not', async () => {
    const { sip, tel, work } = await lab.user();
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
    await ok(lab.as1.write(tel, 's', 1, '<b/>'));
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 1, '<b/>'));
    expect(await lab.as1.read(work, 's')).toBeUndefined();
  });

  test('a service indication is any text, and is compared exactly', async () => {
    const { sip } = await lab.user();
    const services = ['a', 'A', 'a#b', ' a ', '<&>"\'', 'é/😀%41+', '007'];
    await ok(update(sip, ...services.map((service, n) => document(service, 0, `<n${n}/>`))));
    const { repositoryData } = await lab.as1.data(sip, 0, { serviceIndication: services });
    expect(repositoryData).toEqual(services.map((service, n) => document(service, 0, `<n${n}/>`)));
  });

  test('serviceJson is stored as one json element, and read back as both fields', async () => {
    const { sip } = await lab.user();
    const listener = await lab.server();
    await ok(update(sip, { serviceIndication: 's', sequenceNumber: 0, serviceJson: { to: '<a&b>' } }));
    const first = await lab.as1.read(sip, 's');
    expect(first).toEqual({
      ...document('s', 0, '<json>{"to":"&lt;a&amp;b&gt;"}</json>'),
      serviceJson: { to: '<a&b>' },
    });
    await ok(listener.watch(sip, 's'));
    const values = [null, false, 0, '', [], ']]>&amp;\u0000\r\n\uffff\ud800😀'];
    for (const [index, serviceJson] of values.entries()) {
      await ok(update(sip, { serviceIndication: 's', sequenceNumber: index + 1, serviceJson }));
    }
    expect(dataOf(await listener.heard()).map((it) => it.repositoryData[0].serviceJson)).toEqual(values);
    // What was read may be sent back, but not with only one of its forms edited.
    await refused(update(sip, { ...first, sequenceNumber: 7, serviceJson: 1 }), 400, 5004);
    await ok(update(sip, { ...first, sequenceNumber: 7 }));
  });

  test('data that does not exist is a success without User-Data', async () => {
    const { sip } = await lab.user();
    const request = { identity: sip, dataReference: [0, 12], serviceIndication: ['a', 'b'] };
    expect(await ok(lab.as1.udr(request))).toEqual({ result: { code: 2001, name: 'DIAMETER_SUCCESS' } });
    expect(await lab.as1.udr(request, AS_XML)).toMatchObject({ status: 204, code: 2001, text: '' });
  });

  test('an update under an Idempotency-Key is applied once', async () => {
    const { sip } = await lab.user();
    const key = { 'Idempotency-Key': sip };
    await ok(lab.as1.write(sip, 's', 0, '<a/>', key));
    await ok(lab.as1.write(sip, 's', 1, '<b/>'));
    await ok(lab.as1.write(sip, 's', 0, '<a/>', key));
    await refused(lab.as1.write(sip, 's', 2, '<c/>', key), 400, 5004, { field: 'Idempotency-Key' });
    expect(await lab.as1.read(sip, 's')).toEqual(document('s', 1, '<b/>'));
  });

  test('32 documents are written, subscribed to and read at once', async () => {
    const [{ sip }, server] = [await lab.user(), await lab.server()];
    const documents = Array.from({ length: 32 }, (_, n) => document(`service-${n}`, 0, '<a/>'));
    await ok(update(sip, ...documents));
    const keys = { serviceIndication: documents.map((it) => it.serviceIndication), sendData: true };
    expect((await server.subscribe(sip, 0, keys)).userData).toEqual({ repositoryData: documents });
    await refused(update(sip, ...documents, document('more', 0, '<a/>')), 400, 5004);
  });

  test('while the store is down every procedure is 5012, and afterwards succeeds', async () => {
    const { sip } = await lab.user();
    const outage = vi.spyOn(lab.core.store, 'get').mockRejectedValue(new Error('connection refused'));
    const request = { identity: sip, dataReference: 11 };
    for (const pending of [lab.as1.write(sip, 's', 0, '<a/>'), lab.as1.udr(request), lab.as1.snr(request)]) {
      await refused(pending, 503, 5012);
      expect((await pending).headers.get('retry-after')).toBe('1');
    }
    outage.mockRestore();
    await ok(lab.as1.write(sip, 's', 0, '<a/>'));
  });

  test('when other writers keep coming between, an update is 4101 and a read 4100', async () => {
    const { sip } = await lab.user({ device: { stnSr: '1' } });
    // The subscriber is never found as its identity was located. Without chance, the retries do not wait.
    vi.spyOn(lab.core.store, 'getMany').mockResolvedValue([]);
    vi.spyOn(Math, 'random').mockReturnValue(0);
    await refused(lab.as1.pur({ identity: sip, dataReference: 27 }, { stnSr: '2' }), 409, 4101);
    await refused(lab.as1.udr({ identity: sip, dataReference: 27 }), 503, 4100);
  });
});
