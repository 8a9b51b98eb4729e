import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkedJson, readText } from './input.ts';
import { UsageError } from './remote.ts';

/**
 * Has the user edit a value as JSON, and saves it if it has changed. If saving fails, the file stays and is named, so that
 * the edit is not lost.
 */
export async function editInEditor<Saved>(
  value: object,
  save: (edited: object) => Promise<Saved>,
): Promise<Saved | undefined> {
  const editor = process.env.VISUAL || process.env.EDITOR;
  if (!editor) throw new UsageError('give the change as a JSON merge patch, or set EDITOR');
  const folder = mkdtempSync(join(tmpdir(), 'sh-gateway-'));
  const file = join(folder, 'edit.json');
  writeFileSync(file, `${JSON.stringify(value, null, 2)}\n`);
  try {
    // The variable may hold arguments, as in "code --wait".
    const { status } = spawnSync(`${editor} "${file}"`, { shell: true, stdio: 'inherit' });
    if (status !== 0) throw new Error(`the editor ${editor} failed, and nothing was changed`);
    const edited = JSON.parse(checkedJson(await readText(file), file));
    const saved = JSON.stringify(edited) === JSON.stringify(value) ? undefined : await save(edited);
    rmSync(folder, { recursive: true });
    return saved;
  } catch (error) {
    console.error(`Your edit is kept in ${file}`);
    throw error;
  }
}
