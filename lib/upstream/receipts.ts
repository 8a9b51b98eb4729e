import { invalid } from '../base/results.ts';
import { KeyedQueue } from '../base/scheduling/keyed-queue.ts';
import type { RequestIds } from '../diameter/peer/request-ids.ts';
import type { Lab } from '../lab/lab.ts';
import type { Answer } from '../sh/gateway.ts';
import type { Claim } from '../sh/hss.ts';
import { receiptKey } from '../store/keys.ts';
import { ttlAt } from '../store/store.ts';

/** Without an answer, it stands for an update that may have reached the HSS. */
interface Receipt {
  fingerprint: string;
  expires: number;
  answer?: Answer | undefined;
  ids?: RequestIds | undefined;
}

/** What a request finds under its key, and what it can leave there. */
export interface Slot extends Pick<Receipt, 'answer' | 'ids'> {
  keep(content: Pick<Receipt, 'answer' | 'ids'>): Promise<unknown>;
  clear(): Promise<unknown>;
}

const NO_SLOT: Slot = { keep: async () => {}, clear: async () => {} };

/** Remembers requests by their Idempotency-Key. The HSS commits them, so a receipt cannot be a part of that commit. */
export class Receipts {
  readonly #queue = new KeyedQueue();

  /** Requests with one key take turns. */
  under(lab: Lab, claim: Claim | undefined, work: (slot: Slot) => Promise<Answer>): Promise<Answer> {
    return claim ? this.#queue.run(claim.key, async () => work(await slotOf(lab, claim))) : work(NO_SLOT);
  }
}

async function slotOf({ store, keyspace }: Lab, { key: name, fingerprint, expires, replaces }: Claim): Promise<Slot> {
  const key = receiptKey(keyspace, `upstream#${name}`);
  const stored = replaces === 'any' ? undefined : (await store.get<Receipt>(key))?.data;
  const earlier = stored && stored.expires > Date.now() ? stored : undefined;
  if (earlier && earlier.fingerprint !== fingerprint) {
    throw invalid('Idempotency-Key', 'was used for a different update or subscription; use a new key for each');
  }
  return {
    answer: earlier?.answer,
    ids: earlier?.ids,
    keep: (content) =>
      store.commit([{ put: { ...key, data: { fingerprint, expires, ...content }, ttl: ttlAt(expires) } }]),
    clear: () => store.commit([{ delete: key }]),
  };
}
