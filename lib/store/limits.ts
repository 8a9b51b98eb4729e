import { RESULTS, ShError } from '../base/results.ts';
import { type Item, type Key, keyOf, type Write } from './store.ts';

// DynamoDB's limits. Both stores check them, so that nothing works only on a laptop.

export const WRITES_PER_COMMIT = 100;
export const ITEM_BYTES = 400 * 1024;
const COMMIT_BYTES = 4 * 1024 * 1024;
/** DynamoDB allows a partition key 2,048 bytes, but in LMDB both keys together must fit a fraction of a page. */
const KEY_BYTES = { pk: 900, sk: 1024 };
/** Attribute names, tag, generation, numbers and the tokens of the latest writes. */
const OVERHEAD_BYTES = 320;

function tooMuch(what: string): ShError {
  return new ShError(RESULTS.ERROR_TOO_MUCH_DATA, what);
}

/** What an item takes to store, with `json` as its data. */
export function bytesOf({ pk, sk, text = '' }: Pick<Item, 'pk' | 'sk' | 'text'>, json = ''): number {
  return (
    OVERHEAD_BYTES + Buffer.byteLength(pk) + Buffer.byteLength(sk) + Buffer.byteLength(json) + Buffer.byteLength(text)
  );
}

/** A UTF-16 unit takes at most three bytes, so most texts need no counting. */
function isLonger(text: string, bytes: number): boolean {
  return 3 * text.length > bytes && Buffer.byteLength(text) > bytes;
}

function checkDistinct(keys: Key[]): void {
  if (keys.length < 2) return;
  const partitions = new Set<string>();
  for (const [index, { pk, sk }] of keys.entries()) {
    const isRepeated = partitions.has(pk) && keys.findIndex((key) => key.sk === sk && key.pk === pk) < index;
    if (isRepeated) throw new Error('a commit names one item twice');
    partitions.add(pk);
  }
}

/** Checks a commit, and gives each write's `data` as JSON. */
export function serialise(writes: Write[]): (string | undefined)[] {
  if (writes.length > WRITES_PER_COMMIT) {
    throw tooMuch(`the change touches ${writes.length} stored items; the limit is ${WRITES_PER_COMMIT}`);
  }
  checkDistinct(writes.map(keyOf));
  let total = 0;
  return writes.map((write) => {
    const { pk, sk } = keyOf(write);
    if (isLonger(pk, KEY_BYTES.pk) || isLonger(sk, KEY_BYTES.sk)) throw tooMuch('a name is too long to be stored');
    const item = 'put' in write ? write.put : 'revise' in write ? write.revise : undefined;
    const json = item?.data === undefined ? undefined : JSON.stringify(item.data);
    const bytes = bytesOf(item ?? { pk, sk }, json);
    if (bytes > ITEM_BYTES) throw tooMuch(`it takes ${bytes} bytes to store; the limit is ${ITEM_BYTES}`);
    total += bytes;
    if (total > COMMIT_BYTES) throw tooMuch(`the change takes more than the limit of ${COMMIT_BYTES} bytes to store`);
    return json;
  });
}
