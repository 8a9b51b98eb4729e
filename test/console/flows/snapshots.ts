import { describe, expect, test } from 'vitest';
import { ALICE, AS1 } from '../../support/lab.ts';
import { CHROMIUM, useConsole } from '../browser.ts';

describe.runIf(CHROMIUM)('snapshots in the console', () => {
  const ui = useConsole();

  test('takes, replaces, restores and deletes one', async () => {
    const as1 = ui.lab.as(AS1);
    await ui.open('snapshots');
    await ui.click('Take a snapshot');
    await ui.enter({ Name: 'before' });
    await ui.submit('Take');
    await as1.write(ALICE, 'mmtel', 0, '<kept/>');
    await ui.click('Replace before');
    await ui.submit('Replace');
    await as1.write(ALICE, 'mmtel', 1, '<lost/>');
    await ui.click('Restore before');
    await ui.submit('Restore');
    await ui.see('The snapshot before is restored');
    expect(await as1.read(ALICE, 'mmtel')).toMatchObject({ sequenceNumber: 0, serviceData: '<kept/>' });
    await ui.click('Delete before');
    await ui.submit('Delete');
    await ui.see('No snapshots');
  });
});
