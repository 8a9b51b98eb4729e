import { dsaiOf, effectiveCriteria, unmaskedCriteria } from '../../subscriber/criteria/effective.ts';
import { canonicalUri } from '../../subscriber/identity.ts';
import type { FilterCriteria } from '../../subscriber/profile.ts';
import type { Target } from '../../subscriber/subscriber.ts';
import type { ShData } from '../sh-data.ts';

type Dsai = NonNullable<ShData['dsai']>[number];

function serverNameOf({ applicationServer }: FilterCriteria): string {
  return canonicalUri(applicationServer.serverName, 'serverName');
}

/** TS 29.328 7.6.11: a DSAI belongs to the AS of the criteria that it is bound to. An unbound one is any AS's. */
export function dsaiBelongsTo(target: Target, dsaiTag: string, isOwn: (serverName: string) => boolean): boolean {
  const bound = effectiveCriteria(target).filter(({ dsaiTags }) => dsaiTags?.includes(dsaiTag));
  return bound.length === 0 || bound.some((criteria) => isOwn(serverNameOf(criteria)));
}

export function dsaiOfServer(target: Target, dsaiTag: string, serverName: string | undefined): Dsai | undefined {
  return dsaiBelongsTo(target, dsaiTag, (name) => name === serverName) ? dsaiOf(target, dsaiTag) : undefined;
}

/** TS 29.328 6.1.1.1: an AS reads only the criteria that lead to it. */
export function criteriaOfServer(target: Target, serverName: string | undefined): ShData | undefined {
  const initialFilterCriteria = unmaskedCriteria(target).filter((criteria) => serverNameOf(criteria) === serverName);
  return initialFilterCriteria.length > 0 ? { ifcs: { initialFilterCriteria } } : undefined;
}
