import { SHARDED } from './keys.ts';
import type { Key } from './store.ts';

// The part of the key layout that jobs use. They belong to no lab, so that one can outlive the lab that it deletes.

const LAB_DATA = new RegExp(`^[^#]+#(${SHARDED.join('|')}|identity|wildcard|service-profile)#`);

/** Each part has a partition of its own, since a job's input is written faster than one would take it. */
export function jobKey(id: string, part: string): Key {
  return { pk: `_#job#${id}#${part}`, sk: '-' };
}

/** The list of running jobs, the ids of labs that are being created, and the sweep's cursor. */
export function jobListKey(list: 'running' | 'creation' | 'sweep', sk: string): Key {
  return { pk: `_#${list}`, sk };
}

/** Whether an item is of the subscribers or their traffic, as opposed to configuration, counters and the trace. */
export function isLabData({ pk }: Key): boolean {
  return LAB_DATA.test(pk);
}
