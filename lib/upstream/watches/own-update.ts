import { newId } from '../../base/ids.ts';
import { ShError } from '../../base/results.ts';
import type { Answer } from '../../sh/gateway.ts';
import type { PullRequest, UpdateRequest } from '../../sh/requests.ts';
import type { ShData } from '../../sh/sh-data.ts';
import { parseIdentity } from '../../subscriber/identity.ts';
import { isPassing } from '../client/client.ts';
import { changesBetween } from '../client/doubt.ts';
import { partOf } from '../client/parts.ts';
import { isKnown } from './check.ts';
import { hold, isHeld } from './held.ts';
import { EARLY } from './registry.ts';
import type { Services } from './services.ts';
import { tell } from './tell.ts';
import { tend } from './tend.ts';
import { type Change, doubt, type Mark, markOf, stepsTo, type Watch } from './watch.ts';
import type { WatchedIdentity } from './watched-identity.ts';

const MOST_PENDING = 32;

/**
 * An HSS does not notify the AS that made a change, and it sees all ASs here as one. So they are told of each other's
 * updates from here. An update is noted before it is sent, by which it is found later if its answer is lost.
 */
export class OwnUpdate {
  readonly #id = newId();
  /** The identity whose watches it is noted in. */
  #noted: string | undefined;

  constructor(
    private readonly services: Services,
    private readonly request: UpdateRequest,
    private readonly author: string,
    private readonly deadline: number,
  ) {}

  /** `isRepeat` if the HSS may answer with the success of an earlier copy, which other changes may have followed. */
  async around(send: () => Promise<Answer>, isRepeat: boolean): Promise<Answer> {
    const { registry, logFailure } = this.services;
    const { identity, wildcardedIdentity } = this.request;
    const named = parseIdentity(wildcardedIdentity ?? identity).value;
    await registry.ifWatched(registry.wildcardFor(named) ?? named, (watched) => this.#note(watched));
    // From here on the HSS's answer stands. What is not told now is found by a check.
    const failed = (error: unknown): void => {
      logFailure(error, 'the other ASs were not told of an update; trying again');
      registry.owe('check', this.#noted ?? named);
    };
    const answer = await send().catch(async (error) => {
      const mayBeApplied = !(error instanceof ShError) || (isPassing(error) && error.result.code >= 5000);
      await this.#withdraw(mayBeApplied).catch(failed);
      throw error;
    });
    const updated = answer.wildcardedIdentity ? parseIdentity(answer.wildcardedIdentity).value : named;
    await registry.inOrder(updated, (watched, mayWait) => this.#tell(watched, isRepeat, mayWait)).catch(failed);
    if (this.#noted !== updated) await this.#withdraw(true).catch(failed);
    await this.#tellAliases(updated, isRepeat).catch(failed);
    return answer;
  }

  /**
   * Aliases share their DSAIs (TS 29.328 7.6.11), and the HSS tells the author under none of them. Of a document it does
   * tell it under the other aliases (6.1.2.1 step 6).
   */
  async #tellAliases(updated: string, isRepeat: boolean): Promise<void> {
    const { client, registry } = this.services;
    const { identity, dataReference, userData } = this.request;
    if (!dataReference.includes('DSAI') || registry.entries.size === 0) return;
    const read: PullRequest = { identity, dataReference: ['IMSPublicIdentity'], identitySet: ['ALIAS_IDENTITIES'] };
    // A service identity has no aliases, and is refused.
    const found = (await client.pull(read, { deadline: this.deadline }).catch(() => undefined))?.userData;
    const aliases = (found?.aliasIdentities ?? found?.publicIdentifiers)?.imsPublicIdentity ?? [];
    const request: UpdateRequest = { identity, dataReference: ['DSAI'], userData };
    const ofDsai = new OwnUpdate(this.services, request, this.author, this.deadline);
    for (const alias of aliases.map((it) => parseIdentity(it).value)) {
      if (alias !== updated) await registry.ifWatched(alias, (watched) => ofDsai.#tell(watched, isRepeat, false));
    }
  }

  #concerned({ record }: WatchedIdentity): { watch: Watch; part: ShData }[] {
    const { dataReference, userData } = this.request;
    return record.watches.flatMap((watch) => {
      const part = dataReference.includes(watch.dataReference) ? partOf(userData, watch) : undefined;
      return part ? { watch, part } : [];
    });
  }

  async #note(watched: WatchedIdentity): Promise<void> {
    const follows = ({ sequenceNumber: before }: Mark, { sequenceNumber }: Mark): boolean =>
      before !== undefined && sequenceNumber !== undefined && changesBetween(before, sequenceNumber) === 1;
    // An update that this one follows has been applied unnoticed, and this is the last chance to read it.
    const behind = this.#concerned(watched).filter(({ watch, part }) =>
      watch.pending?.some((it) => !isHeld(it) && follows(it, markOf(part))),
    );
    for (const { watch } of behind) Object.assign(watch, { checkAt: 0, retryAt: undefined });
    if (behind.length > 0) await tend(this.services, watched, this.deadline);
    for (const { watch, part } of this.#concerned(watched)) {
      const update = { ...markOf(part), id: this.#id, author: this.author, sentAt: Date.now() };
      const pending = [...(watch.pending ?? []), update];
      const forgotten = pending.filter((it) => !isHeld(it)).slice(0, -MOST_PENDING);
      watch.pending = pending.filter((it) => !forgotten.includes(it));
      this.#noted = watched.record.identity;
    }
    await watched.save();
  }

  /** After a failure. An update that may have been applied stays noted, and its data is read. */
  async #withdraw(mayBeApplied: boolean): Promise<void> {
    if (this.#noted === undefined) return;
    await this.services.registry.ifWatched(this.#noted, (watched) => {
      for (const { watch } of this.#concerned(watched)) {
        if (mayBeApplied) watch.checkAt = 0;
        else watch.pending = watch.pending?.filter(({ id }) => id !== this.#id);
      }
      return watched.save();
    });
  }

  async #tell(watched: WatchedIdentity, isRepeat: boolean, mayWait: boolean): Promise<undefined | typeof EARLY> {
    const changes: Change[] = [];
    for (const { watch, part } of this.#concerned(watched)) {
      const mark = markOf(part);
      const steps = stepsTo(watch, mark);
      const isEarly = (steps ?? 0) > 1;
      if (isEarly && hold(watched, watch, this.#id, part)) continue;
      if (isEarly && mayWait) return EARLY;
      // The HSS's echo may have come first, and an update need not change anything.
      const isTold = steps === undefined ? isKnown(watch, mark) : steps === 0 && watch.known?.isTold;
      const mayBeOutdated = steps === undefined ? isRepeat : steps < 0;
      if (!isTold && mayBeOutdated) {
        doubt(watch);
        continue;
      }
      watch.pending = watch.pending?.filter(({ id }) => id !== this.#id);
      if (!isTold) changes.push({ watch, part, author: this.author });
    }
    await tell(this.services.tenantOf(watched.lab), watched, changes);
    await watched.save();
    return undefined;
  }
}
