import type { Credentials } from '../cx/auth/credentials.ts';
import type { CxChange, CxHss, KeyHolder, SqnCounter } from '../cx/hss.ts';
import type { StoredSubscriber } from '../sh/hss.ts';
import { identityKey, type UserIdentity } from '../subscriber/identity.ts';
import type { Pointer } from '../subscriber/subscriber.ts';
import { readCredentials, readSqnOfKey, writeHandover, writeSqn } from './credentials.ts';
import type { StoredHss } from './hss.ts';
import { writeSubscriber } from './items.ts';
import { pointerKey } from './keys.ts';
import { claimIn } from './pointers.ts';
import type { Write } from './store.ts';

/** One lab's data, as the procedures of Cx see it. */
export class StoredCxHss implements CxHss {
  constructor(private readonly hss: StoredHss) {}

  locate(identity: UserIdentity): Promise<Pointer | undefined> {
    return this.hss.locate(identity);
  }

  async holderOf(privateIdentity: string): Promise<string | undefined> {
    const { store, keyspace } = this.hss;
    const item = await store.get(pointerKey(keyspace, identityKey({ type: 'private', value: privateIdentity })));
    return item && claimIn(item).subscriberId;
  }

  async subscriber(id: string): Promise<StoredSubscriber | undefined> {
    return (await this.hss.read(id, [])).subscriber;
  }

  credentials(subscriberId: string): Promise<Credentials[]> {
    return readCredentials(this.hss, subscriberId);
  }

  sqn(holder: KeyHolder, k: string): Promise<SqnCounter> {
    return readSqnOfKey(this.hss, holder, k);
  }

  async commit({ subscriber, sqn }: CxChange): Promise<boolean> {
    const { store, keyspace } = this.hss;
    const writes: Write[] = [];
    if (subscriber) {
      const { before, after } = subscriber;
      writes.push(writeSubscriber(keyspace, before.profile.id, before, after));
    }
    if (sqn) writes.push(writeSqn(keyspace, sqn.before, sqn.after));
    if (sqn?.before.handover) writes.push(...writeHandover(keyspace, sqn.before.handover));
    return writes.length === 0 || (await store.commit(writes)).length === 0;
  }
}
