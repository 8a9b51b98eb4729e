import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { ALICE, AS1, AS2, AS3, GATEWAYS, startLab } from '../support/lab.ts';

describe.each(GATEWAYS)('on %s, an update with an Idempotency-Key', (store) => {
  let lab;
  beforeAll(async () => {
    lab = await startLab({ store });
  });
  afterAll(() => lab.close());
  afterEach(() => vi.useRealTimers());

  const write = (service, sequence, data, key, originHost = AS1) =>
    lab.as(originHost).write(ALICE, service, sequence, data, key && { 'Idempotency-Key': key });
  const code = async (...given) => (await write(...given)).code;

  test('succeeds again, also after later updates and a restart, and is applied and notified once', async () => {
    await write('a', 0, '<zero/>');
    await lab.as(AS2).watch(ALICE, 'a');
    const together = await Promise.all(Array.from({ length: 8 }, () => code('a', 1, '<one/>', 'first')));
    expect(together).toEqual(Array(8).fill(2001));
    await write('a', 2, '<two/>');
    await lab.restart();
    expect(await code('a', 1, '<one/>', 'first')).toBe(2001);
    expect(await code('a', 1, '<one/>')).toBe(5105);
    expect((await lab.as(AS1).read(ALICE, 'a')).serviceData).toBe('<two/>');
    await lab.dispatched();
    const told = (await lab.as(AS2).take()).map(({ userData }) => userData.repositoryData[0].serviceData);
    expect(told).toEqual(['<one/>', '<two/>']);
  });

  test('does not create again what has been deleted since, nor delete twice', async () => {
    await write('b', 0, '<zero/>', 'create');
    await write('b', 1, undefined, 'delete');
    expect([await code('b', 0, '<zero/>', 'create'), await code('b', 1, undefined, 'delete')]).toEqual([2001, 2001]);
    expect(await lab.as(AS1).read(ALICE, 'b')).toBeUndefined();
  });

  test('is refused if the key was used for another update, but not if another AS used it or it failed', async () => {
    await write('c', 0, '<zero/>', 'shared');
    expect((await write('c', 1, '<one/>', 'shared')).body.detail).toMatch(/Idempotency-Key.*different update/);
    expect(await code('c', 1, '<one/>', 'shared', AS3)).toBe(2001);
    expect([await code('c', 9, '<two/>', 'retry'), await code('c', 2, '<two/>', 'retry')]).toEqual([5105, 2001]);
  });

  test('is a new one after 24 hours', async () => {
    await write('d', 0, '<zero/>', 'old');
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: Date.now() + 24 * 3_600_000 + 1000 });
    expect([await code('d', 0, '<zero/>', 'old'), await code('d', 1, '<one/>', 'old')]).toEqual([5105, 2001]);
  });
});
