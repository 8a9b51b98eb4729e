import type { Notification } from '../../../../sh/gateway.ts';
import type { ShRequest } from '../../../../sh/requests.ts';
import type { TraceEntry } from '../../../../trace/trace.ts';
import { type Rows, rowsOf } from '../../api/gateway.ts';
import { badge, labelOf, type Tone } from '../../ui/text.tsx';

const PAGE = 200;
const FATES: Record<NonNullable<TraceEntry['fate']>, Tone> = {
  delivered: 'good',
  retrying: 'warn',
  failed: 'bad',
  dropped: 'warn',
};

/** Newest first. */
export function newestEntries(count: number): Promise<Rows<TraceEntry>> {
  return rowsOf('/v1/admin/trace', 'entries', { limit: Math.min(PAGE, count) }, count);
}

/** Whom and what an entry is about, if its request could be read. */
export function subjectOf({ request = {} }: TraceEntry): { identity: string; data: string } {
  const { identity = '', dataReference, dataReferences = [] } = request as Partial<ShRequest & Notification>;
  return { identity, data: (dataReference ?? dataReferences).join(', ') };
}

export function fateBadge({ fate }: TraceEntry) {
  return fate && badge(labelOf(fate), FATES[fate]);
}

export const answerName = ({ command }: TraceEntry): string => command.replace(/R$/, 'A');
