import type { JobKind } from '../lab/jobs/kind.ts';
import { type Position, shardsOf, walk } from '../lab/jobs/partitions.ts';
import { recordIn } from '../notify/record-item.ts';
import type { Item } from '../store/store.ts';

/** Removes the notifications of an AS or a CSCF that has been deleted. Those of a new AS of its name are under other grants. */
export const serverDeletion: JobKind<{ originHost: string; position?: Position }> = {
  async *run({ originHost, position: from }, { keyspace, store, labs }) {
    const visit = async (items: Item[]): Promise<void> => {
      const lab = await labs.reload(keyspace);
      const grants = lab?.serverOf(originHost)?.grants;
      const orphans = items.filter((item) => {
        const { notification, subscriptions } = recordIn(item);
        if (notification.cx) return !lab?.cscfs.has(originHost);
        return subscriptions.every((it) => grants?.[it.dataReference] !== it.grant);
      });
      await store.commit(orphans.map(({ pk, sk }) => ({ delete: { pk, sk } })));
    };
    const prefix = `to#${originHost}#`;
    const stages = (['outbox', 'failed'] as const).map((kind) => ({
      partitions: shardsOf(keyspace, kind),
      prefix,
      visit,
    }));
    for await (const { position, done, total } of walk(store, stages, from)) {
      yield { state: { originHost, position }, done, total };
    }
    return {};
  },
};
